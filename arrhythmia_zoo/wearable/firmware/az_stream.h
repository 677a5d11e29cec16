/* Samples of one ECG lead in, labelled beats and episodes out. No heap, no globals: all state is in az_stream.
 *
 * Do not compile with -ffast-math: NaN marks a missing sample.
 */
#ifndef AZ_STREAM_H
#define AZ_STREAM_H

#include "az_stages.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int64_t sample;    /* counted from the first sample pushed */
    const char *label; /* "Q" in unreadable signal; otherwise "" if there is no classifier */
    float confidence;
    float rr_s; /* NaN for the first beat, and after a gap */
    bool readable;
    float probabilities[AZ_CLASSES]; /* in the order of the classifier's labels */
} az_beat;

typedef struct az_episode {
    const char *kind;      /* "VF", "asystole", "VT", "AF" or "SVT" */
    double start_s, end_s; /* from the first sample pushed */
    float confidence;
    bool ongoing; /* it has just been confirmed, and `end_s` is how far it is known to reach */
} az_episode;

/* Called from within az_stream_push and az_stream_flush. Any of the three may be NULL. */
typedef struct {
    /* In time order, and at most AZ_MAX_DELAY_S after the beat. */
    void (*on_beat)(void *context, const az_beat *beat);
    /* Samples start to end - 1 were missing or flat. Called when the gap is over. */
    void (*on_gap)(void *context, int64_t start, int64_t end);
    /* This second of the signal looks like no ECG. It may lie in a gap. One that looked like VF comes once that
     * is dismissed. */
    void (*on_unreadable)(void *context, int64_t second);
    void *context;
} az_listener;

/* A beat waits no longer than the look-ahead, and beats are a refractory period apart. */
#define AZ_MAX_WAITING (AZ_LOOK_AHEAD / AZ_WHOLE_REFRACTORY + 2)

typedef struct {
    int64_t sample;
    float rr_s;
    bool readable, after_vf, doubted;
} az_waiting;

/* The fields are private. */
typedef struct {
    az_network detector, classifier, rhythm;
    az_listener listener;
    az_outlet outlet;
    az_status status;
    az_signal signal;
    az_scanner scanner;
    az_detection detection;
    az_context context;
    az_atrial atrial;
    az_onsets onsets;
    az_run runs[AZ_RUN_KINDS];
    az_waiting waiting[AZ_MAX_WAITING];
    int waiting_count;
    int64_t previous_sample;
    bool previous_readable;
} az_stream;

/* sizeof(az_stream), for callers in other languages. */
size_t az_stream_size(void);

/* Start, or start again. The networks and the listener are copied. `classifier` may be NULL. */
az_status az_stream_init(az_stream *stream, double fs_hz, const az_network *detector, const az_network *classifier,
                         const az_listener *listener);

/* Call this after az_stream_init to hear of every kind of episode that the networks find: VF and asystole from the
 * detector, VT and SVT from the classifier, and AF from `rhythm`, which is copied and needs a classifier. With
 * `rhythm`, no beat in AF is S. Either argument may be NULL.
 * `on_episode` gets the listener's context, and is called twice for each episode: when it is confirmed, and when it
 * has ended. An asystole is confirmed after 4 s, a VT once it has lasted 30 s, and any other run at its end. */
az_status az_stream_find_episodes(az_stream *stream, const az_network *rhythm,
                                  void (*on_episode)(void *context, const az_episode *episode));

/* Asks whether these networks can find a kind of episode: AZ_OK if so, and AZ_WRONG_MODEL if not. It changes nothing. */
az_status az_stream_ask_for(const az_stream *stream, const char *kind);

/* Any number of samples, in any unit, with NaN for missing ones. Every third second a call runs the
 * networks, so call this from a task and not from an interrupt. After an error, every call returns it. */
az_status az_stream_push(az_stream *stream, const float *samples, size_t count);

/* End the stream, and report the beats and episodes that were still waiting. */
az_status az_stream_flush(az_stream *stream);

#ifdef __cplusplus
}
#endif
#endif
