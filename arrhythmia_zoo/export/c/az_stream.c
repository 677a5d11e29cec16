/* The stages, joined. Mirrors inference/detection.py and inference/stream.py. */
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

/* Report the oldest waiting beat. If it is readable, the classifier has just run on it. */
static void report_beat(az_stream *stream) {
    const az_model *model = stream->classifier.model;
    az_waiting oldest = stream->waiting[0];
    az_beat beat = {oldest.sample, oldest.readable ? "" : "Q", 0, oldest.rr_s, oldest.readable, {0}};
    for (int i = 0; model && i < model->label_count; i++) {
        float p = oldest.readable ? az_get_output(&stream->classifier, (size_t)i) : !strcmp(model->labels[i], "Q");
        beat.probabilities[i] = p;
        if (p > beat.confidence) {
            beat.confidence = p;
            beat.label = model->labels[i];
        }
    }
    memmove(stream->waiting, stream->waiting + 1, (size_t)--stream->waiting_count * sizeof *stream->waiting);
    if (stream->listener.on_beat) stream->listener.on_beat(stream->listener.context, &beat);
}

/* Report the beats that are ready, given that every beat before `horizon` is known. */
static void settle(az_stream *stream, double horizon) {
    while (stream->waiting_count && stream->status == AZ_OK) {
        if (stream->waiting[0].readable && stream->classifier.model) {
            if (!az_context_ready(&stream->context, horizon)) return;
            az_context_describe(&stream->context, &stream->classifier);
            if (!invoke(stream, &stream->classifier)) return;
        }
        report_beat(stream);
    }
}

static void add_beat(az_stream *stream, double tick, bool readable, bool after_gap) {
    int64_t sample = (int64_t)rint(tick * stream->signal.samples_per_tick);
    float rr_s = after_gap ? NAN : (float)((double)(sample - stream->previous_sample) / stream->signal.gaps.fs_hz);
    /* Beats in unreadable signal are kept from the classifier: they would spoil its baseline. */
    if (readable && stream->classifier.model)
        az_context_add(&stream->context, &stream->signal, tick, stream->previous_readable && !after_gap);
    stream->waiting[stream->waiting_count++] = (az_waiting){sample, rr_s, readable};
    stream->previous_sample = sample;
    stream->previous_readable = readable;
}

static void scan_window(az_stream *stream) {
    const az_signal *signal = &stream->signal;
    int64_t hop_start = signal->start + AZ_MARGIN;
    az_found found;
    az_scanner_cut(&stream->scanner, signal, &stream->detector);
    if (!invoke(stream, &stream->detector)) return;
    az_scanner_pick(&stream->scanner, signal, &stream->detector, &found);

    for (int i = 0; i < AZ_HOP_S && stream->listener.on_unreadable; i++) {
        int64_t second = hop_start / AZ_TICKS_HZ + i;
        if (found.unreadable[i] && (double)second * signal->gaps.fs_hz < (double)signal->gaps.count)
            stream->listener.on_unreadable(stream->listener.context, second);
    }
    for (int i = 0; i < found.count; i++) {
        settle(stream, found.beats[i].tick);
        if (stream->status != AZ_OK) return;
        add_beat(stream, found.beats[i].tick, found.beats[i].readable, found.beats[i].after_gap);
    }
    settle(stream, (double)(hop_start + AZ_HOP - AZ_UNSETTLED));
}

static void advance(az_stream *stream) {
    az_signal_filter(&stream->signal, az_gaps_level(&stream->signal.gaps));
    while (az_signal_fill(&stream->signal)) {
        scan_window(stream);
        az_signal_hop(&stream->signal);
    }
}

static bool is_detector(const az_model *model) {
    return model->input_count == 1 && model->inputs[0].count == AZ_WINDOW &&
           model->output.count == AZ_WINDOW / AZ_FRAME * 3;
}

size_t az_stream_size(void) { return sizeof(az_stream); }

az_status az_stream_init(az_stream *stream, double fs_hz, const az_network *detector, const az_network *classifier,
                         const az_listener *listener) {
    memset(stream, 0, sizeof *stream);
    if (!(fs_hz >= AZ_LOWEST_HZ && fs_hz <= AZ_HIGHEST_HZ)) return stream->status = AZ_BAD_RATE;
    if (!is_detector(detector->model)) return stream->status = AZ_WRONG_MODEL;
    if (classifier) {
        if (classifier->model->label_count > AZ_CLASSES || !az_context_init(&stream->context, classifier->model))
            return stream->status = AZ_WRONG_MODEL;
        stream->classifier = *classifier;
    }
    stream->detector = *detector;
    stream->listener = *listener;
    az_signal_init(&stream->signal, fs_hz);
    az_scanner_init(&stream->scanner);
    return AZ_OK;
}

az_status az_stream_push(az_stream *stream, const float *samples, size_t count) {
    for (size_t i = 0; i < count && stream->status == AZ_OK; i++) {
        az_span gap;
        if (az_gaps_push(&stream->signal.gaps, samples[i], &gap)) report_gap(stream, gap);
        advance(stream);
    }
    return stream->status;
}

az_status az_stream_flush(az_stream *stream) {
    az_span gap;
    if (stream->status != AZ_OK) return stream->status;
    if (az_gaps_open(&stream->signal.gaps, &gap)) report_gap(stream, gap);
    /* Hold the last sample until the last windows are whole. */
    int held = (int)((AZ_HOP + AZ_MARGIN + 3) * stream->signal.samples_per_tick) + 3;
    for (int i = 0; i < held && stream->status == AZ_OK; i++) advance(stream);
    settle(stream, HUGE_VAL);
    if (stream->status != AZ_OK) return stream->status;
    stream->status = AZ_ENDED;
    return AZ_OK;
}
