/* Missing samples and lead-off stretches. Mirrors preprocessing/gaps.py. */
#include <math.h>
#include <string.h>

#include "az_stages.h"

static double to_samples(const az_gaps *gaps, double ticks) { return ticks * (gaps->fs_hz / AZ_TICKS_HZ); }

static bool touches(az_span span, double start, double end) {
    return (double)span.start <= end && (double)span.end > start;
}

/* Whether no interval that is ever asked about fits between two gaps, so that joining them changes no answer. */
static bool too_close(const az_gaps *gaps, az_span first, az_span second) {
    double middle = (ceil((double)first.end / gaps->fs_hz - 0.5) + 0.5) * AZ_TICKS_HZ;
    return (double)(second.start - first.end) < to_samples(gaps, 2 * AZ_GAP_GUARD) &&
           to_samples(gaps, middle) >= (double)second.start;
}

static void remember(az_gaps *gaps, az_span gap) {
    int last = gaps->closed_count - 1;
    if (last >= 0 && too_close(gaps, gaps->closed[last], gap))
        gaps->closed[last].end = gap.end;
    else
        gaps->closed[gaps->closed_count++] = gap;
}

void az_gaps_init(az_gaps *gaps, double fs_hz) {
    memset(gaps, 0, sizeof *gaps);
    gaps->fs_hz = fs_hz;
    gaps->flat_samples = (int)ceil(AZ_FLAT_S * fs_hz);
    gaps->dropout_samples = (int)(AZ_DROPOUT_S * fs_hz);
    gaps->last = NAN;
    gaps->missing_at = -1;
    gaps->forgotten_end = INT64_MIN;
}

bool az_gaps_push(az_gaps *gaps, float sample, az_span *ended) {
    bool resumes = false;
    gaps->step = 0;
    if (!(fabsf(sample) <= (float)AZ_LARGEST_SAMPLE)) {
        gaps->missing_at = gaps->count;
    } else if (sample != gaps->last) {
        resumes = az_gaps_open(gaps, ended);
        if (resumes)
            remember(gaps, *ended);
        else if (!isnan(gaps->last))
            gaps->step = sample - gaps->last;
        gaps->last = sample;
        gaps->still_from = gaps->count + 1;
    }
    gaps->count++;
    return resumes;
}

bool az_gaps_open(const az_gaps *gaps, az_span *open) {
    int64_t length = gaps->count - gaps->still_from;
    open->start = gaps->still_from;
    open->end = gaps->count;
    return length >= gaps->flat_samples || (gaps->missing_at >= gaps->still_from && length > gaps->dropout_samples);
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
