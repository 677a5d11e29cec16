/* The stages behind az_stream.h. Times are in ticks of 1 / AZ_TICKS_HZ seconds.
 *
 * Signal is float. Time is double, because a float would lose the fraction of a tick within minutes.
 */
#ifndef AZ_STAGES_H
#define AZ_STAGES_H

#include <stdbool.h>

#include "az_constants.h"
#include "az_network.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Not fminf and fmaxf, which are calls on a Cortex-M4. NaN becomes `low`. */
static inline float az_clip(float value, float low, float high) {
    return value > low ? (value < high ? value : high) : low;
}

/* az_gaps.c */

/* Gaps are kept for one window, and those that are closer than two guards are joined, unless the middle of a
 * second lies between them. */
#define AZ_MAX_GAPS (AZ_WINDOW / (2 * AZ_GAP_GUARD) + AZ_WINDOW / AZ_TICKS_HZ + 3)

typedef struct {
    int64_t start, end;
} az_span;

typedef struct {
    double fs_hz;
    int flat_samples, dropout_samples;
    float last; /* the last sample that was not missing */
    float step; /* by how much the newest sample moved the signal, which is level across every gap */
    int64_t count, still_from, missing_at, forgotten_end;
    az_span closed[AZ_MAX_GAPS];
    int closed_count;
} az_gaps;

void az_gaps_init(az_gaps *gaps, double fs_hz);
/* Take a sample. If it ends a gap, return true and give that gap. */
bool az_gaps_push(az_gaps *gaps, float sample, az_span *ended);
/* Whether a gap is going on, and its samples so far. */
bool az_gaps_open(const az_gaps *gaps, az_span *open);
/* Whether a gap touches these ticks. They end in the window, and are two guards apart or a second's middle. */
bool az_gaps_touch(const az_gaps *gaps, double start_tick, double end_tick);
void az_gaps_forget(az_gaps *gaps, double before_tick);

/* az_signal.c */

typedef struct {
    az_gaps gaps;
    double samples_per_tick;
    float low_pass[2][6], low_state[2][2], band_state[AZ_BAND_SECTION_COUNT][2];
    float steps[3], rise;    /* between the last four samples; from the last tick to the second of those */
    int64_t due;             /* the next tick lies this fraction after this sample */
    float fraction;
    int64_t filtered, start; /* samples so far; the tick of values[0] */
    int count;
    float values[AZ_WINDOW];
    float step_sums[AZ_WINDOW_S]; /* of each second, before the notches: they show mains hum */
    float drifts[AZ_WINDOW_S];    /* the same steps, with their signs */
} az_signal;

void az_signal_init(az_signal *signal, double fs_hz);
/* Filter the step to the next sample. Call az_signal_fill after each, until it returns false. */
void az_signal_filter(az_signal *signal, float step);
/* Add the ticks that are due. If that makes the window whole, return true: use it, then hop. */
bool az_signal_fill(az_signal *signal);
void az_signal_hop(az_signal *signal);

/* az_beat_memory.c */

typedef struct {
    float slope, hum; /* of the patient's beats */
    float weight;     /* the window's faintness */
    bool faint, rescaled, off[AZ_WINDOW_S], quiet[AZ_WINDOW_S], tiny[AZ_WINDOW_S], sliding[AZ_WINDOW_S];
} az_memory;

/* Judge the window that the detector has just read. `slopes` has each second's steepest. */
void az_remember(az_memory *memory, const az_network *detector, const float slopes[AZ_WINDOW_S],
                 const az_signal *signal);
/* One of the detector's usual outputs, as it holds for this patient. */
float az_sized_output(const az_memory *memory, const az_network *detector, int frame, int column);

/* az_scanner.c */

#define AZ_KNOWS_VF (AZ_DETECTOR_VERSION > 1)
#define AZ_KNOWS_ASYSTOLE (AZ_DETECTOR_VERSION > 2)
#define AZ_FRAMES (AZ_WINDOW / AZ_FRAME)
#define AZ_MAX_FOUND ((AZ_HOP + AZ_UNSETTLED + AZ_MAX_OFFSET) / AZ_WHOLE_REFRACTORY + 1)

typedef struct {
    float history[AZ_HISTORY]; /* only for detectors before version 3 */
    int history_count;
    float slopes[AZ_WINDOW_S];
    az_memory memory;
    double last_tick;
    bool unreadable;
} az_scanner;

typedef struct {
    double tick;
    float logit;
    int row;                          /* its second within the hop */
    bool readable, broken, after_vf; /* filled in by az_judge. `broken`: beats may be missing before it */
    bool doubted;                    /* the detector was not much surer of it than of noise */
} az_peak;

typedef struct {
    az_peak beats[AZ_MAX_FOUND];
    int count;
    struct {
        float noise, vf; /* mean logits */
        bool unreadable;
    } seconds[AZ_HOP_S];
    bool faint, rescaled, sliding[AZ_HOP_S];
} az_found;

/* Return false if the model is no detector. */
bool az_scanner_init(az_scanner *scanner, const az_model *detector);
/* Fill the detector's input from a whole window. */
void az_scanner_cut(az_scanner *scanner, const az_signal *signal, const az_network *detector);
/* Read the detector's output. */
void az_scanner_pick(az_scanner *scanner, const az_signal *signal, const az_network *detector, az_found *found);

/* az_episodes.c */

struct az_episode;

/* Where news of the signal goes. Either function may be NULL. */
typedef struct {
    void (*on_unreadable)(void *context, int64_t second);
    void (*on_episode)(void *context, const struct az_episode *episode);
    void *context;
} az_outlet;

typedef struct {
    const char *kind;
    double limit, idle, cap, enough, shortest_s, onset, bias;
} az_rule;

typedef struct {
    double start_s, end_s;
    float confidence;
} az_stretch;

typedef struct {
    az_rule rule;
    double score, peak, sum, weight;
    az_stretch now, brief; /* `brief` is the last that had enough evidence, and was too short */
    bool announced;
} az_evidence;

typedef struct {
    az_evidence evidence;
    double last_s;
    float last_logit;
} az_atrial;

void az_report(const az_outlet *outlet, const char *kind, az_stretch stretch, bool ongoing);
/* Take a stretch of time, with NaN for no logit, and say whether the rhythm is suspected in it. */
bool az_evidence_add(az_evidence *evidence, const az_outlet *outlet, double start_s, double end_s, float logit,
                     bool extend);
/* Whether what is suspected is certain to be an episode. */
bool az_evidence_ongoing(const az_evidence *evidence);
void az_evidence_close(az_evidence *evidence, const az_outlet *outlet);

void az_atrial_init(az_atrial *atrial);
/* Whether AF is suspected at this beat. A beat that cannot be read has a logit of NaN. */
bool az_atrial_follow(az_atrial *atrial, const az_outlet *outlet, double now_s, float logit, bool after_vf);
void az_atrial_finish(az_atrial *atrial, const az_outlet *outlet, double duration_s);

/* az_asystole.c */

typedef struct {
    double since_s, until_s; /* the readable time without a beat */
    double lost_s, beating_s, sum, count;
    bool in_noise, announced;
} az_asystole;

typedef struct {
    double start_s, end_s, first_beat_s, last_beat_s; /* the last two are NaN without a beat */
    float noise;
    bool lost, in_gap, in_vf, faint, rescaled, sliding;
} az_second;

/* Whether this second passes for readable, though its lack of beats may be the recorder's doing. */
bool az_asystole_follow(az_asystole *watch, const az_outlet *outlet, const az_second *second);
/* Return whether there was an episode to close. */
bool az_asystole_close(az_asystole *watch, const az_outlet *outlet, double end_s);

/* az_runs.c */

typedef struct {
    const char *kind, *label;
    double sustained_s, start_s, last_s, sum;
    int64_t count;
    float last_confidence;
    bool announced;
} az_run;

void az_run_follow(az_run *run, const az_outlet *outlet, const char *label, double time_s, float rr_s,
                   float confidence);
/* End the run if it cannot go on, given that every beat before `known_s` has been followed. */
void az_run_wait(az_run *run, const az_outlet *outlet, double known_s);

/* az_detection.c */

typedef struct {
    az_evidence vf;
    az_asystole asystole;
    double last_tick;
    int64_t lost_second, vf_second;       /* the last that had no beats for want of signal, and for VF */
    int64_t undecided_end, undecided;     /* so many seconds up to this one may be VF or not */
    uint64_t undecided_gaps;              /* a bit for each of the newest of them: it lies in a gap */
    int64_t judged;                       /* seconds so far */
    uint32_t noisy;                       /* a bit for each of the newest of them: it is unreadable */
} az_detection;

/* Whether a beat at this time has an unreadable second close by. */
bool az_near_noise(const az_detection *detection, double time_s);

void az_detection_init(az_detection *detection);
/* Report the hop's unreadable seconds, VF and asystole, and leave in `found` the beats that stand. */
void az_judge(az_detection *detection, const az_outlet *outlet, const az_signal *signal, az_found *found);
void az_detection_finish(az_detection *detection, const az_outlet *outlet);

/* az_shapes.c */

typedef struct {
    float qrs[AZ_QRS_WIDTH], p[AZ_P_WIDTH], log_size, log_p_size, sharpness, rough;
    /* Filled in by az_context_add. */
    float usable, log_rr, has_rr, change, has_change, sinus_log_rr, racing, roughness, residue, p_like_previous;
} az_shape;

/* Measure the beat at this tick. Give its wave, in units of its own QRS size, and return its exact time. */
double az_measure_beat(const az_signal *signal, double tick, az_shape *shape, float wave[AZ_WAVE]);
/* Give a wave's QRS as a unit vector, and return its root mean square. */
float az_qrs_shape(const float wave[AZ_WAVE], float qrs[AZ_QRS_WIDTH]);
float az_sharpness(const float qrs[AZ_QRS_WIDTH]);
float az_dot(const float *a, const float *b, int count);
/* The mean absolute value before and after the QRS. */
float az_outside_qrs(const float *values, int count);
/* From the logarithm of a size to a bounded factor. */
float az_gain(float log_size);
/* -1 if the values reach further down than up, else 1. */
float az_polarity(const float *values, int count);

/* az_baseline.c */

/* Weighted means that forget exponentially, in groups that have a weight each. */
typedef struct {
    float log_rr, rate_weight;
    float irregularity, steadiness, rhythm_weight;
    float wave[AZ_WAVE], p[AZ_P_WIDTH], log_size, log_p_size, template_log_rr, template_weight;
    float lasting_log_rr, lasting_rate_weight;
    float lasting_p[AZ_P_WIDTH], lasting_p_weight;
} az_baseline;

void az_baseline_update(az_baseline *baseline, const az_shape *beat, const float wave[AZ_WAVE]);
/* Give the beat its sinus rate, which follows a drift but not a leap, and the recent share of racing beats. */
void az_follow_sinus(const az_shape *last, az_shape *beat);

/* az_context.c */

#define AZ_NEIGHBOURS (AZ_PAST + 1 + AZ_FUTURE)
#define AZ_KEPT_WAVES (AZ_FUTURE + 2) /* those of the waiting beats, and of the one before */

typedef struct {
    az_baseline baseline;
    az_shape shapes[AZ_NEIGHBOURS]; /* rings, indexed by a beat's number */
    float waves[AZ_KEPT_WAVES][AZ_WAVE];
    double ticks[AZ_KEPT_WAVES], last_centre;
    int64_t added, described; /* the oldest waiting beat has the number `described` */
} az_context;

/* Whether the oldest waiting beat can be described, given that every beat before `horizon` is known. */
bool az_context_ready(const az_context *context, double horizon);
/* Describe all beats that are ready at `tick` first. `linked`: the time since the last is an RR interval. */
void az_context_add(az_context *context, const az_signal *signal, double tick, bool linked, bool readable);

/* az_onsets.c */

typedef struct {
    int64_t count, last_s, last_in_run; /* readable beats so far, and the numbers of two of them */
    int length, v_votes;
} az_onsets;

/* Change the probabilities of the oldest waiting beat. `n`, `s` and `v` are the places of those classes. */
void az_judge_onset(az_onsets *run, const az_context *context, float *p, int count, int n, int s, int v);

/* az_features.c */

/* Whether the model takes this front end's inputs. */
bool az_takes_features(const az_model *model);
/* Fill a network's inputs with the oldest waiting beat. */
void az_describe(const az_context *context, const az_network *network, bool in_af);

#ifdef __cplusplus
}
#endif
#endif
