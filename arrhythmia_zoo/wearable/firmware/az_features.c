/* The inputs of the classifier and the rhythm network: a beat beside the patient's template, and beside its
 * neighbours. Mirrors wearable/front_end/comparison.py, and all_leads.py for one lead.
 *
 * Every feature of either version is a field here. Which are used, in what order and how they are squashed, is for
 * the lists in az_constants.h to say.
 */
#include <math.h>

#include "az_stages.h"

typedef struct {
    float beat, template, departure, surprise;
} tick_features;

typedef struct {
    float has_rr, rr_vs_usual, rr_vs_own, rr_vs_previous;
    float qrs_unlike_template, qrs_unlike_own, size_vs_template, residue, roughness;
    float p_like_template, p_like_own, p_like_lasting, p_like_previous, p_size_vs_template;
} neighbour_features;

typedef struct {
    float usual_rr, own_rr, rr_vs_template, rr_vs_sinus, rr_vs_lasting, racing, irregularity, steadiness;
    float p_coherence, qrs_coherence, template_p_size, template_sharpness, own_sharpness;
    float qrs_unlike_template, previous_unlike_template, next_unlike_template, p_like_template, size_vs_template;
    float share, nearby_residue, residue, roughness, settled, several_leads, unreadable, in_af;
} beat_features;

/* The beat that is being described, and the patient's template in the form that it is compared with. */
typedef struct {
    const az_context *context;
    const az_baseline *usual;
    const az_shape *own;
    float own_log_rr, qrs[AZ_QRS_WIDTH], p[AZ_P_WIDTH], lasting_p[AZ_P_WIDTH], coherence, p_coherence;
} subject;

/* The next element of one of a network's inputs. */
typedef struct {
    const az_network *network;
    int input;
    size_t at;
} cursor;

static cursor open_input(const az_network *network, const char *name) {
    return (cursor){network, az_find_input(network->model, name), 0};
}

/* Squashed into -1..1, finely near zero: `half` maps to 0.5. */
static void put(cursor *out, float value, float half) {
    az_set_input(out->network, out->input, out->at++, half > 0 ? value / (fabsf(value) + half) : value);
}

#define PUT(name, half) put(&out, features.name, half);

/* A mean of unit vectors as a unit vector. Return its length, which is 1 if they were all alike. */
static float direction(const float mean[AZ_P_WIDTH], float unit[AZ_P_WIDTH]) {
    float length = sqrtf(az_dot(mean, mean, AZ_P_WIDTH));
    for (int i = 0; i < AZ_P_WIDTH; i++) unit[i] = mean[i] / (length + (float)AZ_LEAST_P_COHERENCE);
    return length;
}

/* The beat at this place among the neighbours, or NULL if there is none to be seen. */
static const az_shape *neighbour(const subject *s, int at) {
    int64_t number = s->context->described - AZ_PAST + at;
    return number < 0 || number >= s->context->added ? NULL : &s->context->shapes[number % AZ_NEIGHBOURS];
}

static neighbour_features compare(const subject *s, int at) {
    const az_shape *other = neighbour(s, at);
    if (!other) return (neighbour_features){0};
    float log_size = other->log_size - s->usual->log_size;
    return (neighbour_features){
        .has_rr = other->has_rr,
        .rr_vs_usual = (other->log_rr - s->usual->log_rr) * other->has_rr,
        .rr_vs_own = (other->log_rr - s->own_log_rr) * other->has_rr,
        .rr_vs_previous = other->change,
        .qrs_unlike_template = 1 - az_dot(s->qrs, other->qrs, AZ_QRS_WIDTH),
        .qrs_unlike_own = 1 - az_dot(s->own->qrs, other->qrs, AZ_QRS_WIDTH),
        .size_vs_template = log_size,
        .residue = other->residue,
        .roughness = other->roughness,
        .p_like_template = az_dot(s->p, other->p, AZ_P_WIDTH),
        .p_like_own = az_dot(s->own->p, other->p, AZ_P_WIDTH),
        .p_like_lasting = az_dot(s->lasting_p, other->p, AZ_P_WIDTH),
        .p_like_previous = other->p_like_previous,
        .p_size_vs_template = other->log_p_size + log_size - s->usual->log_p_size,
    };
}

static float nearby_residue(const subject *s) {
    float sum = 0, count = 0;
    for (int at = AZ_NEARBY_START; at < AZ_NEARBY_END; at++) {
        const az_shape *other = neighbour(s, at);
        if (!other) continue;
        sum += other->residue;
        count++;
    }
    return sum / count;
}

static beat_features summarise(const subject *s, bool in_af) {
    neighbour_features own = compare(s, AZ_PAST);
    return (beat_features){
        .usual_rr = s->usual->log_rr,
        .own_rr = s->own_log_rr,
        .rr_vs_template = s->own_log_rr - s->usual->template_log_rr,
        .rr_vs_sinus = (s->own_log_rr - s->own->sinus_log_rr) * own.has_rr,
        .rr_vs_lasting = (s->own_log_rr - s->usual->lasting_log_rr) * own.has_rr,
        .racing = s->own->racing,
        .irregularity = s->usual->irregularity / (float)AZ_LARGEST_CHANGE,
        .steadiness = s->usual->steadiness,
        .p_coherence = s->p_coherence,
        .qrs_coherence = s->coherence,
        .template_p_size = s->usual->log_p_size - (float)AZ_USUAL_LOG_P_SIZE,
        .template_sharpness = az_sharpness(s->qrs),
        .own_sharpness = s->own->sharpness,
        .qrs_unlike_template = own.qrs_unlike_template,
        .previous_unlike_template = compare(s, AZ_PAST - 1).qrs_unlike_template,
        .next_unlike_template = compare(s, AZ_PAST + 1).qrs_unlike_template,
        .p_like_template = own.p_like_template,
        .size_vs_template = own.size_vs_template,
        .share = 1,
        .nearby_residue = nearby_residue(s),
        .residue = own.residue,
        .roughness = own.roughness,
        .settled = fminf((float)s->context->added / AZ_MEMORY_BEATS, 1),
        .several_leads = 0,
        .unreadable = 1 - s->own->usable,
        .in_af = in_af,
    };
}

/* Turned so that the template points up. The one lead stands for every lead that the network is shown. */
static void put_wave(const subject *s, const az_network *network) {
    const az_shape *previous = neighbour(s, AZ_PAST - 1);
    const float *wave = s->context->waves[s->context->described % AZ_KEPT_WAVES];
    const float *before = s->context->waves[(s->context->described + AZ_KEPT_WAVES - 1) % AZ_KEPT_WAVES];
    float polarity = az_polarity(s->qrs, AZ_QRS_WIDTH);
    float beat_gain = polarity * az_gain(s->own->log_size - s->usual->log_size);
    float before_gain = previous ? polarity * az_gain(previous->log_size - s->usual->log_size) : 0;
    float usual_gain = polarity / (s->coherence + (float)AZ_LEAST_COHERENCE);
    cursor out = open_input(network, "wave");
    for (int lead = 0; lead < AZ_SHOWN_LEADS; lead++) {
        for (int i = 0; i < AZ_WAVE; i++) {
            tick_features features = {.beat = wave[i] * beat_gain, .template = s->usual->wave[i] * usual_gain};
            features.departure = features.beat - features.template;
            features.surprise = features.beat - before[i] * before_gain;
            AZ_EACH_WAVE_FEATURE(PUT)
        }
    }
}

static void put_neighbours(const subject *s, const az_network *network) {
    cursor out = open_input(network, "neighbours");
    for (int at = 0; at < AZ_NEIGHBOURS; at++) {
        neighbour_features features = compare(s, at);
        AZ_EACH_NEIGHBOURS_FEATURE(PUT)
    }
}

static void put_beat(const subject *s, const az_network *network, bool in_af) {
    beat_features features = summarise(s, in_af);
    cursor out = open_input(network, "patient");
    AZ_EACH_PATIENT_FEATURE(PUT)
#ifdef AZ_EACH_LEADS_FEATURE
    out = open_input(network, "leads");
    for (int lead = 0; lead < AZ_SHOWN_LEADS; lead++) {
        AZ_EACH_LEADS_FEATURE(PUT)
    }
#endif
}

bool az_takes_features(const az_model *model) {
    static const struct {
        const char *name;
        size_t count;
    } wanted[] = AZ_INPUTS;
    const int inputs = sizeof wanted / sizeof *wanted;
    for (int i = 0; i < inputs; i++) {
        int input = az_find_input(model, wanted[i].name);
        if (input < 0 || model->inputs[input].count != wanted[i].count) return false;
    }
    return model->input_count == inputs;
}

void az_describe(const az_context *context, const az_network *network, bool in_af) {
    subject s = {.context = context, .usual = &context->baseline};
    s.own = neighbour(&s, AZ_PAST);
    s.own_log_rr = s.own->has_rr > 0 ? s.own->log_rr : s.usual->log_rr;
    s.coherence = az_qrs_shape(s.usual->wave, s.qrs);
    s.p_coherence = direction(s.usual->p, s.p);
    direction(s.usual->lasting_p, s.lasting_p);
    put_wave(&s, network);
    put_neighbours(&s, network);
    put_beat(&s, network, in_af);
}
