/* The detector's side: scaled windows in, beat times and readability out.
 * Mirrors wearable/front_end/scanning.py and picking.py.
 */
#include <math.h>
#include <string.h>

#include "az_stages.h"

#define FRAMES_PER_S (AZ_TICKS_HZ / AZ_FRAME)
#define FIRST_FRAME (AZ_MARGIN / AZ_FRAME)

static void sort(float *values, int count) {
    for (int i = 1; i < count; i++) {
        float value = values[i];
        int at = i;
        for (; at > 0 && values[at - 1] > value; at--) values[at] = values[at - 1];
        values[at] = value;
    }
}

static float local_scale(az_scanner *scanner, const float values[AZ_WINDOW]) {
    float slopes[AZ_WINDOW_S] = {0};
    for (int second = 0; second < AZ_WINDOW_S; second++) {
        const float *ticks = values + second * AZ_TICKS_HZ;
        for (int i = AZ_SLOPE_TICKS; i < AZ_TICKS_HZ; i++) {
            float slope = fabsf(ticks[i] - ticks[i - AZ_SLOPE_TICKS]);
            if (slope > slopes[second]) slopes[second] = slope;
        }
    }
    memcpy(scanner->slopes, slopes, sizeof slopes);
    sort(slopes, AZ_WINDOW_S);
    return fmaxf(slopes[AZ_WINDOW_S / 2], slopes[AZ_WINDOW_S - 1] * (float)AZ_STEEPEST_SHARE);
}

/* A share of the recent scale, which keeps the noise in a pause from being blown up. */
static float scale_floor(az_scanner *scanner, float local, bool in_gap) {
    float sorted[AZ_HISTORY];
    if (!in_gap) {
        memmove(scanner->history + 1, scanner->history, (AZ_HISTORY - 1) * sizeof(float));
        scanner->history[0] = local;
        scanner->history_count += scanner->history_count < AZ_HISTORY;
    }
    if (!scanner->history_count) return 0;
    memcpy(sorted, scanner->history, sizeof sorted);
    sort(sorted, scanner->history_count);
    return (float)AZ_RECENT_SHARE * sorted[(scanner->history_count - 1) / 2];
}

static float mean_output(const az_memory *memory, const az_network *detector, int second, int column) {
    float sum = 0;
    for (int i = 0; i < FRAMES_PER_S; i++)
        sum += az_sized_output(memory, detector, FIRST_FRAME + second * FRAMES_PER_S + i, column);
    return sum / FRAMES_PER_S;
}

static bool is_peak(const az_memory *memory, const az_network *detector, int frame) {
    float logits[5];
    for (int i = 0; i < 5; i++) logits[i] = az_sized_output(memory, detector, frame - 2 + i, AZ_BEAT);
    return logits[2] > 0 && logits[2] > fmaxf(logits[0], logits[1]) && logits[2] >= fmaxf(logits[3], logits[4]);
}

bool az_scanner_init(az_scanner *scanner, const az_model *detector) {
    memset(scanner, 0, sizeof *scanner);
    scanner->last_tick = -HUGE_VAL;
    scanner->unreadable = true;
    return detector->input_count == 1 && detector->inputs[0].count == AZ_WINDOW &&
           detector->output.count == AZ_FRAMES * AZ_COLUMNS;
}

void az_scanner_cut(az_scanner *scanner, const az_signal *signal, const az_network *detector) {
    double start = (double)signal->start;
    float local = local_scale(scanner, signal->values);
    bool in_gap = az_gaps_touch(&signal->gaps, start, start + AZ_MARGIN + AZ_HOP);
    float scale = AZ_KNOWS_ASYSTOLE ? local : fmaxf(local, scale_floor(scanner, local, in_gap));
    float gain = az_polarity(signal->values, AZ_WINDOW) / fmaxf(scale, (float)AZ_LEAST_SCALE);
    for (size_t i = 0; i < AZ_WINDOW; i++) {
        float scaled = signal->values[i] * gain;
        az_set_input(detector, 0, i, scaled / (1 + fabsf(scaled) / (float)AZ_LARGEST_SCALED));
    }
}

void az_scanner_pick(az_scanner *scanner, const az_signal *signal, const az_network *detector, az_found *found) {
    az_memory *memory = &scanner->memory;
    if (AZ_KNOWS_ASYSTOLE) az_remember(memory, detector, scanner->slopes, signal);
    found->faint = memory->faint;
    found->rescaled = memory->rescaled;
    for (int second = 0; second < AZ_HOP_S; second++) {
        float noise = mean_output(memory, detector, second, AZ_NOISE);
        scanner->unreadable = noise > (scanner->unreadable ? AZ_RECOVERY_LOGIT : 0);
        found->sliding[second] = memory->sliding[second + AZ_MARGIN / AZ_TICKS_HZ];
        found->seconds[second].noise = noise;
        found->seconds[second].vf = AZ_KNOWS_VF ? mean_output(memory, detector, second, AZ_VF) : NAN;
        found->seconds[second].unreadable = scanner->unreadable;
    }

    found->count = 0;
    for (int frame = FIRST_FRAME - AZ_OVERLAP_FRAMES; frame < FIRST_FRAME + AZ_HOP / AZ_FRAME; frame++) {
        if (!is_peak(memory, detector, frame)) continue;
        float offset = az_clip(az_sized_output(memory, detector, frame, AZ_OFFSET), -AZ_MAX_OFFSET, AZ_MAX_OFFSET);
        double tick = (double)signal->start + (frame + 0.5) * AZ_FRAME + (double)offset;
        if (tick < AZ_EDGE_GUARD) continue;
        if ((tick + AZ_EDGE_GUARD) * signal->samples_per_tick > (double)signal->gaps.count) continue;
        if (az_gaps_touch(&signal->gaps, tick - AZ_GAP_GUARD, tick + AZ_GAP_GUARD)) continue;
        if (tick - scanner->last_tick < AZ_REFRACTORY) continue;
        found->beats[found->count++] = (az_peak){
            .tick = tick,
            .logit = az_sized_output(memory, detector, frame, AZ_BEAT),
            .row = frame < FIRST_FRAME ? 0 : (frame - FIRST_FRAME) / FRAMES_PER_S,
        };
        scanner->last_tick = tick;
    }
}
