/* A window beside the patient's own beats. Mirrors wearable/front_end/beat_memory.py, for one lead. */

#include <math.h>

#include "az_stages.h"

static float output(const az_network *detector, int frame, int column) {
    return az_get_output(detector, (size_t)(frame * AZ_COLUMNS + column));
}

static int second_of(int frame) { return frame * AZ_FRAME / AZ_TICKS_HZ; }

static bool is_sure(const az_network *detector, int frame, int beat, int noise, int vf) {
    return output(detector, frame, beat) > (float)AZ_SURE_LOGIT && output(detector, frame, noise) < 0 &&
           output(detector, frame, vf) < 0;
}

static float faintness(float slope, float remembered) {
    const float from = (float)AZ_FAINT_FROM, at = (float)AZ_FAINT_AT;
    return slope >= from * remembered ? 0 : logf(from / fmaxf(slope / remembered, at)) / logf(from / at);
}

void az_remember(az_memory *memory, const az_network *detector, const float slopes[AZ_WINDOW_S],
                 const az_signal *signal) {
    int surest = AZ_BEAT_FRAMES;
    float steepest = 0, hum = HUGE_VALF, usual = memory->slope;
    for (int frame = surest + 1; frame < AZ_FRAMES - AZ_BEAT_FRAMES; frame++)
        if (output(detector, frame, AZ_BEAT) > output(detector, surest, AZ_BEAT)) surest = frame;
    for (int second = 0; second < AZ_WINDOW_S; second++) {
        steepest = fmaxf(steepest, slopes[second]);
        memory->quiet[second] = slopes[second] < (float)AZ_QUIET * usual;
        memory->tiny[second] = slopes[second] < (float)AZ_TINY_SHARE * usual;
        float least = (float)AZ_SLIDE_SHARE * usual, now = signal->drifts[second];
        memory->sliding[second] = second > 0 && signal->drifts[second - 1] * copysignf(1, now) < -least &&
                                  fabsf(now) > fmaxf(least, (float)AZ_SLIDE_SMOOTH * signal->step_sums[second]);
        hum = fminf(hum, signal->step_sums[second] / AZ_TICKS_HZ);
    }
    int first = second_of(surest - AZ_BEAT_FRAMES), last = second_of(surest + AZ_BEAT_FRAMES);
    float slope = fmaxf(slopes[first], slopes[last]);
    float own_hum = fmaxf(signal->step_sums[first], signal->step_sums[last]) / AZ_TICKS_HZ;
    bool has_beat = own_hum <= slope && is_sure(detector, surest, AZ_BEAT, AZ_NOISE, AZ_VF) &&
                    (slope > (float)AZ_QUIET * usual ||
                     is_sure(detector, surest, AZ_FAINT_BEAT, AZ_FAINT_NOISE, AZ_FAINT_VF));
    memory->weight = faintness(steepest, usual);
    memory->rescaled = has_beat && usual > 0 && !(usual / AZ_RESCALED < slope && slope < usual * AZ_RESCALED);
    bool off = !has_beat && steepest < (float)AZ_QUIET * usual && hum > (float)AZ_HUM_SHARE * usual &&
               hum > AZ_HUM_RISE * memory->hum;
    for (int second = 0; second < AZ_WINDOW_S; second++) {
        float settled = fminf(slopes[second], slopes[second + (second + 1 < AZ_WINDOW_S)]);
        memory->off[second] = off || signal->step_sums[second] / AZ_TICKS_HZ > fmaxf(settled, usual);
    }
    for (int frame = 0; frame < AZ_FRAMES; frame++)
        if (az_sized_output(memory, detector, frame, AZ_BEAT) > 0) memory->quiet[second_of(frame)] = false;
    memory->faint = steepest < (float)AZ_QUIET * usual;
    if (!has_beat) return;
    memory->slope = usual > 0 && slope > 0 ? usual * expf((float)AZ_MEMORY_RATE * logf(slope / usual)) : slope;
    memory->hum += (usual > 0 ? (float)AZ_MEMORY_RATE : 1) * (hum - memory->hum);
}

float az_sized_output(const az_memory *memory, const az_network *detector, int frame, int column) {
    float usual = output(detector, frame, column);
    if (!AZ_KNOWS_ASYSTOLE || column == AZ_OFFSET) return usual;
    int faint = column == AZ_BEAT ? AZ_FAINT_BEAT : column == AZ_NOISE ? AZ_FAINT_NOISE : AZ_FAINT_VF;
    float mixed = usual + memory->weight * (output(detector, frame, faint) - usual);
    if (column == AZ_BEAT && memory->off[second_of(frame)]) return -AZ_OFF_LOGIT;
    if (column == AZ_BEAT) return mixed - (float)AZ_TINY_DOUBT * (memory->tiny[second_of(frame)] ? 1 : memory->weight);
    if (column == AZ_VF) return mixed;
    if (memory->off[second_of(frame)]) return AZ_OFF_LOGIT;
    return memory->quiet[second_of(frame)] ? fminf(mixed, AZ_QUIET_LOGIT) : mixed;
}
