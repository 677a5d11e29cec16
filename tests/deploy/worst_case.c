/* Fills the front end's fixed arrays as far as any signal and detector can. Built with sanitizers. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "az_classifier.h"
#include "az_detector.h"
#include "az_rhythm.h"
#include "az_stream.h"

static int8_t frames[AZ_WINDOW / AZ_FRAME][AZ_COLUMNS], probabilities[AZ_CLASSES], af_logit;
static long beats, episodes;

static int detect(void *context) {
    int dense = rand() % 2, noisy = rand() % 2, in_vf = rand() % 8 == 0;
    (void)context;
    for (int i = 0; i < AZ_WINDOW / AZ_FRAME; i++) {
        frames[i][AZ_BEAT] = (int8_t)(dense ? (i % 3 ? -128 : 127) : rand() % 256 - 128);
        frames[i][AZ_OFFSET] = (int8_t)(dense ? i * 6 % 256 - 128 : rand() % 256 - 128);
        frames[i][AZ_NOISE] = noisy ? 127 : -128;
        frames[i][AZ_VF] = in_vf ? 127 : -128;
        frames[i][AZ_FAINT_BEAT] = frames[i][AZ_BEAT];
        frames[i][AZ_FAINT_NOISE] = frames[i][AZ_NOISE];
        frames[i][AZ_FAINT_VF] = frames[i][AZ_VF];
    }
    return 0;
}

static int classify(void *context) {
    af_logit = rand() % 8 ? 127 : -128;
    return context != NULL;
}

static void count_episode(void *context, const az_episode *episode) {
    (void)context;
    episodes += !episode->ongoing;
}

static void count(void *context, const az_beat *beat) {
    (void)context;
    beats += beat->sample >= 0;
}

static float sample(int phase, int i, int fs_hz) {
    const float extremes[] = {3e38f, -3e38f, 1e15f, -1e15f, 1e-40f, INFINITY, 0};
    int dropout = fs_hz / 40 + 1;
    if (phase == 1) return i % (dropout + 1) ? NAN : (float)i;
    if (phase == 2) return i % (dropout + 2 * AZ_GAP_GUARD * fs_hz / AZ_TICKS_HZ + 1) < dropout ? NAN : (float)i;
    if (phase == 3) return extremes[rand() % 7];
    return (float)rand();
}

int main(void) {
    static az_stream stream;
    const int rates_hz[] = {AZ_LOWEST_HZ, 360, AZ_HIGHEST_HZ};
    const az_listener listener = {count, NULL, NULL, NULL};
    az_network detector = {&az_detector, {0}, frames, detect, NULL};
    az_network classifier = {&az_classifier, {0}, probabilities, classify, NULL};
    az_network rhythm = {&az_rhythm, {0}, &af_logit, classify, NULL};
    for (int i = 0; i < az_rhythm.input_count; i++) rhythm.inputs[i] = malloc(az_rhythm.inputs[i].count);
    detector.inputs[0] = malloc(az_detector.inputs[0].count);
    for (int i = 0; i < az_classifier.input_count; i++) classifier.inputs[i] = malloc(az_classifier.inputs[i].count);

    for (int rate = 0; rate < 3; rate++) {
        int fs_hz = rates_hz[rate];
        if (az_stream_init(&stream, fs_hz, &detector, &classifier, &listener)) return 1;
        if (az_stream_find_episodes(&stream, &rhythm, count_episode)) return 1;
        for (int i = 0; i < 600 * fs_hz; i++) {
            float value = sample(i / (30 * fs_hz) % 5, i, fs_hz);
            if (az_stream_push(&stream, &value, 1)) return 2;
        }
        if (az_stream_flush(&stream)) return 3;
    }
    printf("%ld %ld\n", beats, episodes);
    return 0;
}
