/* The stages, joined. Mirrors wearable/pipelines.py. */
#include "az_stream.h"

#include <math.h>
#include <string.h>

static bool invoke(az_stream *stream, const az_network *network) {
    if (network->invoke(network->context)) stream->status = AZ_INVOKE_FAILED;
    return stream->status == AZ_OK;
}

static void report_gap(const az_stream *stream, az_span gap) {
    if (stream->listener.on_gap) stream->listener.on_gap(stream->listener.context, gap.start, gap.end);
}

static int find_label(const az_model *model, const char *name) {
    for (int i = 0; i < model->label_count; i++)
        if (strcmp(model->labels[i], name) == 0) return i;
    return -1;
}

/* Read the classifier's output, if the beat is readable, and otherwise call it Q. */
static void label(az_stream *stream, az_beat *beat, bool in_af) {
    const az_network *classifier = &stream->classifier;
    const az_model *model = classifier->model;
    int n = find_label(model, "N"), s = find_label(model, "S"), q = find_label(model, "Q");
    float *p = beat->probabilities;
    for (int i = 0; i < model->label_count; i++)
        p[i] = beat->readable ? az_get_output(classifier, (size_t)i) : (float)(i == q);
    if (AZ_JUDGES_ONSETS && beat->readable)
        az_judge_onset(&stream->onsets, &stream->context, p, model->label_count, n, s, find_label(model, "V"));
    if (in_af && n >= 0 && s >= 0) { /* in fibrillation no beat is premature */
        p[n] += p[s];
        p[s] = 0;
    }
    for (int i = 0; i < model->label_count; i++) {
        if (p[i] > beat->confidence) {
            beat->confidence = p[i];
            beat->label = model->labels[i];
        }
    }
}

static bool suspect_af(az_stream *stream, const az_waiting *beat) {
    float logit = NAN;
    if (!stream->rhythm.model) return false;
    if (beat->readable) {
        az_describe(&stream->context, &stream->rhythm, false);
        if (!invoke(stream, &stream->rhythm)) return false;
        logit = az_get_output(&stream->rhythm, 0);
    }
    double now_s = (double)beat->sample / stream->signal.gaps.fs_hz;
    return az_atrial_follow(&stream->atrial, &stream->outlet, now_s, logit, beat->after_vf);
}

/* Version 1 keeps beats in unreadable signal from the context: they would spoil its baseline. */
static bool joins_context(const az_stream *stream, bool readable) {
    return stream->classifier.model && (readable || AZ_FRONT_END > 1);
}

/* Report the beats that are ready, given that every beat before `horizon` is known. */
static void settle(az_stream *stream, double horizon) {
    while (stream->waiting_count && stream->status == AZ_OK) {
        az_waiting oldest = stream->waiting[0];
        az_beat beat = {oldest.sample, oldest.readable ? "" : "Q", 0, oldest.rr_s, oldest.readable, {0}};
        bool in_af = false;
        if (joins_context(stream, oldest.readable)) {
            if (!az_context_ready(&stream->context, horizon)) return;
            in_af = suspect_af(stream, &oldest);
            if (stream->status != AZ_OK) return;
            if (oldest.readable) {
                az_describe(&stream->context, &stream->classifier, in_af);
                if (!invoke(stream, &stream->classifier)) return;
            }
        }
        if (stream->classifier.model) label(stream, &beat, in_af);
        stream->context.described += joins_context(stream, oldest.readable);
        double fs_hz = stream->signal.gaps.fs_hz, time_s = (double)beat.sample / fs_hz;
        bool cut_off = AZ_JUDGES_ONSETS && time_s > (double)stream->signal.gaps.count / fs_hz - AZ_CUT_OFF_S;
        if (AZ_FRONT_END > 1 && stream->classifier.model && beat.confidence < (float)AZ_SURE_NEAR_NOISE &&
            (cut_off || oldest.doubted || az_near_noise(&stream->detection, time_s))) {
            beat = (az_beat){oldest.sample, "Q", 0, oldest.rr_s, false, {0}};
            label(stream, &beat, false);
        }
        memmove(stream->waiting, stream->waiting + 1, (size_t)--stream->waiting_count * sizeof *stream->waiting);
        if (stream->listener.on_beat) stream->listener.on_beat(stream->listener.context, &beat);
        for (int i = 0; i < AZ_RUN_KINDS; i++)
            az_run_follow(&stream->runs[i], &stream->outlet, beat.label, time_s, beat.rr_s, beat.confidence);
    }
}

static void end_runs(az_stream *stream, double horizon) {
    for (int i = 0; i < AZ_RUN_KINDS; i++)
        az_run_wait(&stream->runs[i], &stream->outlet, (horizon - AZ_LOOK_AHEAD) / AZ_TICKS_HZ);
}

static void add_beat(az_stream *stream, const az_peak *peak) {
    int64_t sample = (int64_t)rint(peak->tick * stream->signal.samples_per_tick);
    float rr_s = peak->broken ? NAN : (float)((double)(sample - stream->previous_sample) / stream->signal.gaps.fs_hz);
    bool linked = stream->previous_readable && peak->readable && !peak->broken;
    if (joins_context(stream, peak->readable))
        az_context_add(&stream->context, &stream->signal, peak->tick, linked, peak->readable);
    stream->waiting[stream->waiting_count++] = (az_waiting){sample, rr_s, peak->readable, peak->after_vf, peak->doubted};
    stream->previous_sample = sample;
    stream->previous_readable = peak->readable;
}

static void scan_window(az_stream *stream) {
    const az_signal *signal = &stream->signal;
    az_found found;
    az_scanner_cut(&stream->scanner, signal, &stream->detector);
    if (!invoke(stream, &stream->detector)) return;
    az_scanner_pick(&stream->scanner, signal, &stream->detector, &found);
    az_judge(&stream->detection, &stream->outlet, signal, &found);
    for (int i = 0; i < found.count; i++) {
        settle(stream, found.beats[i].tick);
        if (stream->status != AZ_OK) return;
        add_beat(stream, &found.beats[i]);
    }
    double horizon = (double)(signal->start + AZ_MARGIN + AZ_HOP - AZ_UNSETTLED);
    settle(stream, horizon);
    end_runs(stream, horizon);
}

static void advance(az_stream *stream, float step) {
    az_signal_filter(&stream->signal, step);
    while (az_signal_fill(&stream->signal)) {
        scan_window(stream);
        az_signal_hop(&stream->signal);
    }
}

size_t az_stream_size(void) { return sizeof(az_stream); }

az_status az_stream_init(az_stream *stream, double fs_hz, const az_network *detector, const az_network *classifier,
                         const az_listener *listener) {
    memset(stream, 0, sizeof *stream);
    if (!(fs_hz >= AZ_LOWEST_HZ && fs_hz <= AZ_HIGHEST_HZ)) return stream->status = AZ_BAD_RATE;
    if (!az_scanner_init(&stream->scanner, detector->model)) return stream->status = AZ_WRONG_MODEL;
    if (classifier) {
        int labels = classifier->model->label_count;
        if (labels < 1 || labels > AZ_CLASSES || !az_takes_features(classifier->model))
            return stream->status = AZ_WRONG_MODEL;
        stream->classifier = *classifier;
    }
    stream->detector = *detector;
    stream->listener = *listener;
    stream->outlet = (az_outlet){listener->on_unreadable, NULL, listener->context};
    az_signal_init(&stream->signal, fs_hz);
    az_detection_init(&stream->detection);
    az_atrial_init(&stream->atrial);
    stream->onsets.last_s = stream->onsets.last_in_run = -2;
    static const az_run runs[AZ_RUN_KINDS] = AZ_RUNS;
    memcpy(stream->runs, runs, sizeof runs);
    return AZ_OK;
}

az_status az_stream_find_episodes(az_stream *stream, const az_network *rhythm,
                                  void (*on_episode)(void *context, const az_episode *episode)) {
    if (stream->status != AZ_OK) return stream->status;
    if (rhythm) {
        if (!stream->classifier.model || rhythm->model->output.count != 1 || !az_takes_features(rhythm->model))
            return stream->status = AZ_WRONG_MODEL;
        stream->rhythm = *rhythm;
    }
    stream->outlet.on_episode = on_episode;
    return AZ_OK;
}

az_status az_stream_ask_for(const az_stream *stream, const char *kind) {
    if (stream->status != AZ_OK) return stream->status;
    bool finds = (AZ_KNOWS_VF && strcmp(kind, AZ_VF_KIND) == 0) ||
                 (AZ_KNOWS_ASYSTOLE && strcmp(kind, AZ_ASYSTOLE_KIND) == 0) ||
                 (stream->rhythm.model && strcmp(kind, AZ_AF_KIND) == 0);
    for (int i = 0; i < AZ_RUN_KINDS; i++) finds |= stream->classifier.model && strcmp(kind, stream->runs[i].kind) == 0;
    return finds ? AZ_OK : AZ_WRONG_MODEL;
}

az_status az_stream_push(az_stream *stream, const float *samples, size_t count) {
    for (size_t i = 0; i < count && stream->status == AZ_OK; i++) {
        az_span gap;
        if (az_gaps_push(&stream->signal.gaps, samples[i], &gap)) report_gap(stream, gap);
        advance(stream, stream->signal.gaps.step);
    }
    return stream->status;
}

az_status az_stream_flush(az_stream *stream) {
    az_span gap;
    if (stream->status != AZ_OK) return stream->status;
    if (az_gaps_open(&stream->signal.gaps, &gap)) report_gap(stream, gap);
    /* Hold the last sample until the last windows are whole. */
    int held = (int)((AZ_HOP + AZ_MARGIN + 3) * stream->signal.samples_per_tick) + 3;
    for (int i = 0; i < held && stream->status == AZ_OK; i++) advance(stream, 0);
    settle(stream, HUGE_VAL);
    if (stream->status != AZ_OK) return stream->status;
    end_runs(stream, HUGE_VAL);
    az_detection_finish(&stream->detection, &stream->outlet);
    az_atrial_finish(&stream->atrial, &stream->outlet, (double)stream->signal.gaps.count / stream->signal.gaps.fs_hz);
    stream->status = AZ_ENDED;
    return AZ_OK;
}
