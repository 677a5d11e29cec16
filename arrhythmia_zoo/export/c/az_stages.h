/* The stages behind az_stream.h. Times are in ticks of 1 / AZ_TICKS_HZ seconds. */
#ifndef AZ_STAGES_H
#define AZ_STAGES_H

#include <stdbool.h>

#include "az_constants.h"
#include "az_network.h"

#ifdef __cplusplus
extern "C" {
#endif

/* az_gaps.c */

/* Gaps are kept for one window, and those that are closer than two guards are joined. */
#define AZ_MAX_GAPS (AZ_WINDOW / (2 * AZ_GAP_GUARD) + 2)

typedef struct {
    int64_t start, end;
} az_span;

typedef struct {
    double fs_hz, offset;
    float last; /* the last sample that was not missing */
    int64_t count, still_from, missing_at, forgotten_end;
    az_span closed[AZ_MAX_GAPS];
    int closed_count;
} az_gaps;

void az_gaps_init(az_gaps *gaps, double fs_hz);
/* Take a sample. If it ends a gap, return true and give that gap. */
bool az_gaps_push(az_gaps *gaps, float sample, az_span *ended);
/* The signal now: it starts at zero and is level across every gap. */
double az_gaps_level(const az_gaps *gaps);
/* Whether a gap is going on, and its samples so far. */
bool az_gaps_open(const az_gaps *gaps, az_span *open);
/* Whether a gap touches these ticks. They must be two guards apart or more, and end in the window. */
bool az_gaps_touch(const az_gaps *gaps, double start_tick, double end_tick);
void az_gaps_forget(az_gaps *gaps, double before_tick);

/* az_signal.c */

typedef struct {
    az_gaps gaps;
    double samples_per_tick;
    double low_pass[2][6], low_state[2][2], band_state[AZ_BAND_SECTION_COUNT][2], recent[4];
    int64_t filtered, start; /* samples so far; the tick of values[0] */
    int count;
    float values[AZ_WINDOW];
} az_signal;

void az_signal_init(az_signal *signal, double fs_hz);
/* Filter the next sample. Call az_signal_fill after each, until it returns false. */
void az_signal_filter(az_signal *signal, double level);
/* Add the ticks that are due. If that makes the window whole, return true: use it, then hop. */
bool az_signal_fill(az_signal *signal);
void az_signal_hop(az_signal *signal);

/* az_scanner.c */

#define AZ_HOP_S (AZ_HOP / AZ_TICKS_HZ)
#define AZ_MAX_FOUND ((AZ_HOP + AZ_UNSETTLED + AZ_MAX_OFFSET) / AZ_WHOLE_REFRACTORY + 1)

typedef struct {
    float history[AZ_HISTORY];
    int history_count;
    double last_tick;
    bool unreadable;
} az_scanner;

typedef struct {
    struct {
        double tick;
        bool readable, after_gap;
    } beats[AZ_MAX_FOUND];
    int count;
    bool unreadable[AZ_HOP_S];
} az_found;

void az_scanner_init(az_scanner *scanner);
/* Fill the detector's input from a whole window. */
void az_scanner_cut(az_scanner *scanner, const az_signal *signal, const az_network *detector);
/* Read the detector's output. */
void az_scanner_pick(az_scanner *scanner, const az_signal *signal, const az_network *detector, az_found *found);

/* az_shapes.c */

typedef struct {
    float qrs[AZ_QRS_WIDTH], p[AZ_P_WIDTH], log_size, log_p_size, sharpness;
    float log_rr, has_rr, change, has_change, sinus_log_rr, racing; /* filled in by az_context_add */
} az_shape;

/* Measure the beat at this tick. Give its wave, in units of its own QRS size, and return its exact time. */
double az_measure_beat(const az_signal *signal, double tick, az_shape *shape, float wave[AZ_WAVE]);
/* Give a wave's QRS as a unit vector, and return its root mean square. */
float az_qrs_shape(const float wave[AZ_WAVE], float qrs[AZ_QRS_WIDTH]);
float az_sharpness(const float qrs[AZ_QRS_WIDTH]);
float az_dot(const float *a, const float *b, int count);
float az_clip(float value, float low, float high);
/* -1 if the values reach further down than up, else 1. */
float az_polarity(const float *values, int count);

/* az_baseline.c */

/* Weighted means that forget exponentially, in three groups that have a weight each. */
typedef struct {
    float log_rr, rate_weight;
    float irregularity, steadiness, rhythm_weight;
    float wave[AZ_WAVE], p[AZ_P_WIDTH], log_size, log_p_size, template_log_rr, template_weight;
} az_baseline;

void az_baseline_update(az_baseline *baseline, const az_shape *beat, const float wave[AZ_WAVE]);
/* Give the beat its sinus rate, which follows a drift but not a leap, and the recent share of racing beats. */
void az_follow_sinus(const az_shape *last, az_shape *beat);

/* az_context.c */

#define AZ_NEIGHBOURS (AZ_PAST + 1 + AZ_FUTURE)

typedef struct {
    az_baseline baseline;
    az_shape shapes[AZ_NEIGHBOURS]; /* rings, indexed by a beat's number */
    float waves[AZ_FUTURE + 1][AZ_WAVE];
    double ticks[AZ_FUTURE + 1], last_centre;
    int64_t added, described;
    int wave_input, neighbours_input, patient_input;
} az_context;

/* Return false if the model does not take this front end's inputs. */
bool az_context_init(az_context *context, const az_model *classifier);
/* Whether the oldest waiting beat can be described, given that every beat before `horizon` is known. */
bool az_context_ready(const az_context *context, double horizon);
/* Fill the classifier's inputs with the oldest waiting beat, which then waits no longer. */
void az_context_describe(az_context *context, const az_network *classifier);
/* Describe all beats that are ready at `tick` first. `linked`: the time since the last is an RR interval. */
void az_context_add(az_context *context, const az_signal *signal, double tick, bool linked);

#ifdef __cplusplus
}
#endif
#endif
