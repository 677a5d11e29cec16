/* What is usual for this patient. Mirrors wearable/front_end/baseline.py. */
#include <math.h>

#include "az_stages.h"

/* A mean is its weighted sum over its total weight. A new value makes it kept * mean + share * value. */
typedef struct {
    float kept, share;
} blend;

static blend weigh(float *total, float weight, float memory) {
    const float decay = 1 - 1 / memory, prior = (float)AZ_PRIOR_WEIGHT;
    float before = *total + prior;
    *total = decay * *total + weight;
    return (blend){decay * before / (*total + prior), weight / (*total + prior)};
}

static void mix(float *mean, blend step, float value) { *mean = step.kept * *mean + step.share * value; }

/* Early, wide and noisy beats count for little, so the template stays the sinus beat. */
static float template_weight(const az_baseline *baseline, const az_shape *beat) {
    float lateness = az_clip(beat->log_rr - baseline->log_rr, (float)AZ_EARLIEST, (float)AZ_LATEST);
    float punctuality = expf((float)AZ_LATENESS_GAIN * (beat->has_rr > 0 ? lateness : (float)AZ_UNTIMED));
    float doubt = AZ_FRONT_END > 1 ? beat->rough / (float)AZ_DOUBTED_ROUGHNESS : 0;
    return punctuality * beat->sharpness * beat->usable / (1 + doubt * doubt);
}

void az_baseline_update(az_baseline *baseline, const az_shape *beat, const float wave[AZ_WAVE]) {
    const float largest = (float)AZ_LARGEST_WAVE;
    mix(&baseline->log_rr, weigh(&baseline->rate_weight, beat->has_rr, AZ_MEMORY_BEATS), beat->log_rr);
    mix(&baseline->lasting_log_rr, weigh(&baseline->lasting_rate_weight, beat->has_rr, AZ_LASTING_BEATS), beat->log_rr);

    float change = fabsf(beat->change);
    blend step = weigh(&baseline->rhythm_weight, beat->has_change, AZ_MEMORY_BEATS);
    mix(&baseline->irregularity, step, fminf(change, (float)AZ_LARGEST_CHANGE));
    mix(&baseline->steadiness, step, fmaxf(1 - change / (float)(2 * AZ_STEADY_CHANGE), 0));

    float weight = template_weight(baseline, beat);
    step = weigh(&baseline->lasting_p_weight, weight, AZ_LASTING_BEATS);
    for (int i = 0; i < AZ_P_WIDTH; i++) mix(&baseline->lasting_p[i], step, beat->p[i]);
    step = weigh(&baseline->template_weight, weight, AZ_MEMORY_BEATS);
    for (int i = 0; i < AZ_WAVE; i++) mix(&baseline->wave[i], step, az_clip(wave[i], -largest, largest));
    for (int i = 0; i < AZ_P_WIDTH; i++) mix(&baseline->p[i], step, beat->p[i]);
    mix(&baseline->log_size, step, beat->log_size);
    mix(&baseline->log_p_size, step, beat->log_p_size);
    mix(&baseline->template_log_rr, step, beat->has_rr > 0 ? beat->log_rr : baseline->log_rr);
}

void az_follow_sinus(const az_shape *last, az_shape *beat) {
    if (beat->has_change == 0) { /* both start afresh wherever the rhythm was lost */
        beat->sinus_log_rr = beat->log_rr;
        beat->racing = 0;
        return;
    }
    float difference = beat->log_rr - last->sinus_log_rr;
    bool settled = fabsf(beat->change) < (float)AZ_SETTLED_CHANGE;
    bool leapt = difference < -(float)AZ_LEAP && beat->log_rr < (float)AZ_RACING_LOG_RR;
    float rate = leapt ? (float)AZ_LEAK_RATE : (float)AZ_FOLLOW_RATE;
    beat->sinus_log_rr = last->sinus_log_rr + (settled ? difference * rate : 0);
    beat->racing = last->racing + (float)AZ_RACING_RATE * ((float)(settled && leapt) - last->racing);
}
