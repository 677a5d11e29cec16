/* The classifier's inputs: a beat beside the patient's template, and beside its neighbours.
 * Mirrors dsp/live/context.py.
 *
 * A beat is described before the first beat that it may not see is added. So the baseline as it stands
 * is always the one that the beat needs, and no older one is kept.
 */
#include <math.h>
#include <string.h>

#include "az_stages.h"

#define WAITING (AZ_FUTURE + 1)

/* The beat that is being described, and the patient's template in the form that it is compared with. */
typedef struct {
    const az_baseline *usual;
    const az_shape *own;
    float own_log_rr, qrs[AZ_QRS_WIDTH], p[AZ_P_WIDTH], coherence, p_coherence;
} subject;

/* Into -1..1, finely near zero: `half` maps to 0.5. */
static float squash(float value, float half) { return value / (fabsf(value) + half); }

static void set_row(const az_network *network, int input, int row, const float *values, int width) {
    for (int i = 0; i < width; i++) az_set_input(network, input, (size_t)(row * width + i), values[i]);
}

static void set_wave(const az_network *network, int input, const subject *s, const float wave[AZ_WAVE]) {
    float polarity = az_polarity(s->qrs, AZ_QRS_WIDTH);
    float beat_gain = polarity * expf(az_clip(s->own->log_size - s->usual->log_size, -3, 3));
    float usual_gain = polarity / (s->coherence + 0.01f);
    for (int i = 0; i < AZ_WAVE; i++) {
        float beat = wave[i] * beat_gain, usual = s->usual->wave[i] * usual_gain;
        const float row[AZ_WAVE_FEATURES] = {squash(beat, 1), squash(usual, 1), squash(beat - usual, 1)};
        set_row(network, input, i, row, AZ_WAVE_FEATURES);
    }
}

static void set_neighbour(const az_network *network, int input, int at, const subject *s, const az_shape *other) {
    float log_size = other->log_size - s->usual->log_size;
    const float row[AZ_NEIGHBOUR_FEATURES] = {
        other->has_rr,
        squash(other->log_rr - s->usual->log_rr, 0.3f) * other->has_rr,
        squash(other->log_rr - s->own_log_rr, 0.15f) * other->has_rr,
        squash(other->change, 0.15f),
        squash(1 - az_dot(s->qrs, other->qrs, AZ_QRS_WIDTH), 0.15f),
        squash(1 - az_dot(s->own->qrs, other->qrs, AZ_QRS_WIDTH), 0.15f),
        az_dot(s->p, other->p, AZ_P_WIDTH),
        az_dot(s->own->p, other->p, AZ_P_WIDTH),
        squash(log_size, 0.4f),
        squash(other->log_p_size + log_size - s->usual->log_p_size, 0.7f),
    };
    set_row(network, input, at, row, AZ_NEIGHBOUR_FEATURES);
}

static void set_patient(const az_network *network, int input, const subject *s, int64_t beats) {
    const float row[AZ_PATIENT_FEATURES] = {
        squash(s->usual->log_rr, 0.7f),
        squash(s->own_log_rr, 0.7f),
        squash(s->own_log_rr - s->usual->template_log_rr, 0.3f),
        squash(s->own_log_rr - s->own->sinus_log_rr, 0.3f) * s->own->has_rr,
        s->own->racing,
        s->usual->irregularity / 0.3f,
        s->usual->steadiness,
        s->p_coherence,
        s->coherence,
        squash(s->usual->log_p_size + 2, 1),
        squash(az_sharpness(s->qrs), 0.4f),
        squash(s->own->sharpness, 0.4f),
        fminf((float)beats / AZ_MEMORY_BEATS, 1),
    };
    set_row(network, input, 0, row, AZ_PATIENT_FEATURES);
}

static bool find_input(const az_model *model, const char *name, size_t count, int *input) {
    *input = az_find_input(model, name);
    return *input >= 0 && model->inputs[*input].count == count;
}

bool az_context_init(az_context *context, const az_model *classifier) {
    memset(context, 0, sizeof *context);
    return find_input(classifier, "wave", AZ_WAVE * AZ_WAVE_FEATURES, &context->wave_input) &&
           find_input(classifier, "neighbours", AZ_NEIGHBOURS * AZ_NEIGHBOUR_FEATURES, &context->neighbours_input) &&
           find_input(classifier, "patient", AZ_PATIENT_FEATURES, &context->patient_input);
}

bool az_context_ready(const az_context *context, double horizon) {
    int64_t waiting = context->added - context->described;
    return waiting > AZ_FUTURE ||
           (waiting > 0 && context->ticks[context->described % WAITING] + AZ_LOOK_AHEAD < horizon);
}

void az_context_describe(az_context *context, const az_network *classifier) {
    static const float blank[AZ_NEIGHBOUR_FEATURES] = {0};
    int64_t number = context->described++;
    subject s;
    s.usual = &context->baseline;
    s.own = &context->shapes[number % AZ_NEIGHBOURS];
    s.own_log_rr = s.own->has_rr > 0 ? s.own->log_rr : s.usual->log_rr;
    s.coherence = az_qrs_shape(s.usual->wave, s.qrs);
    s.p_coherence = sqrtf(az_dot(s.usual->p, s.usual->p, AZ_P_WIDTH));
    for (int i = 0; i < AZ_P_WIDTH; i++) s.p[i] = s.usual->p[i] / (s.p_coherence + 1e-6f);

    set_wave(classifier, context->wave_input, &s, context->waves[number % WAITING]);
    for (int at = 0; at < AZ_NEIGHBOURS; at++) {
        int64_t other = number - AZ_PAST + at;
        if (other < 0 || other >= context->added)
            set_row(classifier, context->neighbours_input, at, blank, AZ_NEIGHBOUR_FEATURES);
        else
            set_neighbour(classifier, context->neighbours_input, at, &s, &context->shapes[other % AZ_NEIGHBOURS]);
    }
    set_patient(classifier, context->patient_input, &s, context->added);
}

void az_context_add(az_context *context, const az_signal *signal, double tick, bool linked) {
    int64_t number = context->added++;
    const az_shape *last = &context->shapes[(number + AZ_NEIGHBOURS - 1) % AZ_NEIGHBOURS];
    az_shape *beat = &context->shapes[number % AZ_NEIGHBOURS];
    float *wave = context->waves[number % WAITING];

    double centre = az_measure_beat(signal, tick, beat, wave);
    float rr_s = (float)((centre - context->last_centre) / AZ_TICKS_HZ);
    beat->has_rr = linked;
    beat->log_rr = logf(az_clip(rr_s, 0.15f, 4)) * beat->has_rr;
    beat->has_change = beat->has_rr * last->has_rr;
    beat->change = (beat->log_rr - last->log_rr) * beat->has_change;
    az_follow_sinus(last, beat);
    az_baseline_update(&context->baseline, beat, wave);
    context->ticks[number % WAITING] = tick;
    context->last_centre = centre;
}
