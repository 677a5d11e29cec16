/* A tachycardia is judged by how it begins. Mirrors wearable/onsets.py. */

#include <math.h>

#include "az_stages.h"

static const az_shape *earlier(const az_context *context, int beats) {
    return &context->shapes[(context->described + AZ_NEIGHBOURS - beats) % AZ_NEIGHBOURS];
}

static bool is_alike(const az_context *context, const int range[2]) {
    for (int beats = range[0]; beats <= range[1]; beats++) {
        if (beats > context->described) return true; /* as in the features, where a missing beat is all zeros */
        float likeness = az_dot(earlier(context, 0)->qrs, earlier(context, beats)->qrs, AZ_QRS_WIDTH);
        if (1 - likeness < (float)AZ_SAME_SHAPE) return true;
    }
    return false;
}

static int likeliest(const float *p, int count) {
    int best = 0;
    for (int i = 1; i < count; i++) best = p[i] > p[best] ? i : best;
    return best;
}

static void favour(float *p, int count, int own, int other, float odds) {
    float sum = 0;
    p[own] = (p[own] + p[other]) * odds;
    p[other] = 0;
    for (int i = 0; i < count; i++) sum += p[i];
    for (int i = 0; i < count; i++) p[i] /= sum;
}

void az_judge_onset(az_onsets *run, const az_context *context, float *p, int count, int n, int s, int v) {
    static const int ranges[2][2] = AZ_EARLIER, most_odd[2] = AZ_MOST_ODD;
    const az_shape *beat = earlier(context, 0);
    int64_t number = run->count++;
    if (!((p[s] + p[v]) * AZ_V_ODDS > 1)) return;
    if (number - run->last_in_run > most_odd[run->length >= AZ_VOTERS] + 1) run->length = run->v_votes = 0;

    bool running = run->length >= AZ_RUN_FROM, voted = run->length >= AZ_VOTERS;
    bool same_shape = is_alike(context, ranges[voted]);
    bool fast = beat->has_rr > 0 && beat->log_rr < (float)AZ_FAST_LOG_RR;
    bool on_time = beat->has_change > 0 && fminf(beat->change, beat->log_rr - beat->sinus_log_rr) > (float)AZ_ON_TIME;
    int label = likeliest(p, count);
    bool is_v = 3 * run->v_votes >= run->length;
    if (running && same_shape && ((fast && fabsf(beat->change) < (float)AZ_STEADY) || (voted && is_v))) {
        if (voted || (label != s && label != v))
            favour(p, count, is_v ? v : s, is_v ? s : v, is_v ? AZ_V_ODDS : AZ_S_ODDS);
    } else if (label == s && on_time && run->last_s != number - 1) {
        p[n] += p[s];
        p[s] = 0;
    }
    label = likeliest(p, count);
    if (label == s) run->last_s = number;
    if ((label == s || label == v) && fast && (same_shape || !running)) {
        if (!running && run->last_in_run != number - 1) run->length = run->v_votes = 0;
        run->v_votes += label == v && !voted;
        run->length += !voted;
        run->last_in_run = number;
    }
}
