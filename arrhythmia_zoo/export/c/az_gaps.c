/* Missing samples and lead-off stretches. Mirrors dsp/live/gaps.py. */
#include <math.h>
#include <string.h>

#include "az_stages.h"

static double to_samples(const az_gaps *gaps, double ticks) { return ticks * (gaps->fs_hz / AZ_TICKS_HZ); }

static bool touches(az_span span, double start, double end) {
    return (double)span.start <= end && (double)span.end > start;
}

static void remember(az_gaps *gaps, az_span gap) {
    /* No interval that is asked about fits between gaps this close, so joining them changes no answer. */
    int last = gaps->closed_count - 1;
    if (last >= 0 && (double)(gap.start - gaps->closed[last].end) < to_samples(gaps, 2 * AZ_GAP_GUARD))
        gaps->closed[last].end = gap.end;
    else
        gaps->closed[gaps->closed_count++] = gap;
}

void az_gaps_init(az_gaps *gaps, double fs_hz) {
    memset(gaps, 0, sizeof *gaps);
    gaps->fs_hz = fs_hz;
    gaps->last = NAN;
    gaps->missing_at = -1;
    gaps->forgotten_end = INT64_MIN;
}

bool az_gaps_push(az_gaps *gaps, float sample, az_span *ended) {
    bool resumes = false;
    if (!(fabsf(sample) <= (float)AZ_LARGEST_SAMPLE)) {
        gaps->missing_at = gaps->count;
    } else if (sample != gaps->last) {
        resumes = az_gaps_open(gaps, ended);
        if (resumes) remember(gaps, *ended);
        if (isnan(gaps->last))
            gaps->offset = (double)sample;
        else if (resumes)
            gaps->offset += (double)sample - (double)gaps->last;
        gaps->last = sample;
        gaps->still_from = gaps->count + 1;
    }
    gaps->count++;
    return resumes;
}

double az_gaps_level(const az_gaps *gaps) { return isnan(gaps->last) ? 0 : (double)gaps->last - gaps->offset; }

bool az_gaps_open(const az_gaps *gaps, az_span *open) {
    double length = (double)(gaps->count - gaps->still_from);
    open->start = gaps->still_from;
    open->end = gaps->count;
    return length >= AZ_FLAT_S * gaps->fs_hz ||
           (gaps->missing_at >= gaps->still_from && length > AZ_DROPOUT_S * gaps->fs_hz);
}

bool az_gaps_touch(const az_gaps *gaps, double start_tick, double end_tick) {
    double start = to_samples(gaps, start_tick), end = to_samples(gaps, end_tick);
    az_span open;
    for (int i = 0; i < gaps->closed_count; i++)
        if (touches(gaps->closed[i], start, end)) return true;
    return (double)gaps->forgotten_end > start || (az_gaps_open(gaps, &open) && touches(open, start, end));
}

void az_gaps_forget(az_gaps *gaps, double before_tick) {
    int old = 0;
    while (old < gaps->closed_count && (double)gaps->closed[old].end < to_samples(gaps, before_tick))
        gaps->forgotten_end = gaps->closed[old++].end;
    gaps->closed_count -= old;
    memmove(gaps->closed, gaps->closed + old, (size_t)gaps->closed_count * sizeof *gaps->closed);
}
