/* Beats wait here until enough of what follows them is known. Mirrors wearable/front_end/context.py, and the
 * measuring half of all_leads.py.
 *
 * A beat is described before the first beat that it may not see is added. So the baseline as it stands
 * is always the one that the beat needs, and no older one is kept.
 */
#include <math.h>

#include "az_stages.h"

/* What the template leaves unexplained outside the QRS. */
static float residue(const az_baseline *usual, const az_shape *beat, const float wave[AZ_WAVE]) {
    float qrs[AZ_QRS_WIDTH], left[AZ_WAVE];
    float coherence = az_qrs_shape(usual->wave, qrs) + (float)AZ_LEAST_COHERENCE;
    float gain = az_gain(beat->log_size - usual->log_size);
    for (int i = 0; i < AZ_WAVE; i++) left[i] = wave[i] * gain - usual->wave[i] / coherence;
    return logf((az_outside_qrs(left, AZ_WAVE) + (float)AZ_LEAST_NOISE) / (float)AZ_USUAL_RESIDUE);
}

bool az_context_ready(const az_context *context, double horizon) {
    int64_t waiting = context->added - context->described;
    return waiting > AZ_FUTURE ||
           (waiting > 0 && context->ticks[context->described % AZ_KEPT_WAVES] + AZ_LOOK_AHEAD < horizon);
}

void az_context_add(az_context *context, const az_signal *signal, double tick, bool linked, bool readable) {
    int64_t number = context->added++;
    const az_shape *last = &context->shapes[(number + AZ_NEIGHBOURS - 1) % AZ_NEIGHBOURS];
    az_shape *beat = &context->shapes[number % AZ_NEIGHBOURS];
    float *wave = context->waves[number % AZ_KEPT_WAVES];

    double centre = az_measure_beat(signal, tick, beat, wave);
    float rr_s = (float)(centre - context->last_centre) / AZ_TICKS_HZ;
    beat->usable = readable;
    beat->has_rr = linked;
    beat->log_rr = logf(az_clip(rr_s, (float)AZ_SHORTEST_RR_S, (float)AZ_LONGEST_RR_S)) * beat->has_rr;
    beat->has_change = beat->has_rr * last->has_rr;
    beat->change = (beat->log_rr - last->log_rr) * beat->has_change;
    az_follow_sinus(last, beat);
    az_baseline_update(&context->baseline, beat, wave);
    beat->roughness = logf(beat->rough / (float)AZ_USUAL_ROUGHNESS);
    beat->residue = residue(&context->baseline, beat, wave);
    beat->p_like_previous = az_dot(beat->p, last->p, AZ_P_WIDTH);
    context->ticks[number % AZ_KEPT_WAVES] = tick;
    context->last_centre = centre;
}
