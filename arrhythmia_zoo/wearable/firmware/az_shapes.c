/* What is measured on one beat alone. Mirrors wearable/front_end/shapes.py. */
#include <math.h>
#include <string.h>

#include "az_stages.h"

static const float ramp[AZ_P_WIDTH] = AZ_RAMP;

static void remove_mean(float *values, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++) sum += values[i];
    for (int i = 0; i < count; i++) values[i] -= sum / (float)count;
}

/* Make a unit vector of the values, and return their root mean square. */
static float unit(float *values, int count) {
    float length = sqrtf(az_dot(values, values, count) + AZ_TINY);
    for (int i = 0; i < count; i++) values[i] /= length;
    return length / sqrtf((float)count);
}

/* The P wave at half the rate, and without the slope that the last T wave leaves. */
static float p_shape(const float wave[AZ_WAVE], float p[AZ_P_WIDTH]) {
    for (int i = 0; i < AZ_P_WIDTH; i++) p[i] = (wave[AZ_P_START + 2 * i] + wave[AZ_P_START + 2 * i + 1]) / 2;
    remove_mean(p, AZ_P_WIDTH);
    float slope = az_dot(p, ramp, AZ_P_WIDTH);
    for (int i = 0; i < AZ_P_WIDTH; i++) p[i] -= slope * ramp[i];
    return unit(p, AZ_P_WIDTH);
}

/* Ticks from `at` to the centroid of the slope energy around it. */
static float shift(const float *at) {
    float moment = 0, total = 0;
    for (int lag = -AZ_CENTRING; lag <= AZ_CENTRING; lag++) {
        float slope = at[lag + 1] - at[lag - 1], reach = (float)lag / (AZ_CENTRING + 1);
        float energy = slope * slope * (1 - reach * reach);
        moment += energy * (float)lag;
        total += energy;
    }
    return az_clip(moment / (total + AZ_TINY), -AZ_CENTRING, AZ_CENTRING);
}

static float rough(const float wave[AZ_WAVE]) {
    float bends[AZ_WAVE - 2];
    for (int i = 0; i < AZ_WAVE - 2; i++) bends[i] = (wave[i + 2] - wave[i + 1]) - (wave[i + 1] - wave[i]);
    return az_outside_qrs(bends, AZ_WAVE - 2) + (float)AZ_LEAST_NOISE;
}

double az_measure_beat(const az_signal *signal, double tick, az_shape *shape, float wave[AZ_WAVE]) {
    int centre = (int)(rint(tick) - (double)signal->start);
    centre += (int)rintf(shift(signal->values + centre));
    float second = shift(signal->values + centre), fraction = second - floorf(second);
    centre += (int)floorf(second);

    const float *around = signal->values + centre - AZ_WAVE / 2;
    for (int i = 0; i < AZ_WAVE; i++) wave[i] = around[i] + fraction * (around[i + 1] - around[i]);
    remove_mean(wave, AZ_WAVE);
    float size = az_qrs_shape(wave, shape->qrs);
    for (int i = 0; i < AZ_WAVE; i++) wave[i] /= size;
    shape->log_size = logf(size);
    shape->log_p_size = logf(p_shape(wave, shape->p) + (float)AZ_LEAST_P_SIZE);
    shape->sharpness = az_sharpness(shape->qrs);
    shape->rough = rough(wave);
    return (double)(signal->start + centre) + (double)fraction;
}

float az_qrs_shape(const float wave[AZ_WAVE], float qrs[AZ_QRS_WIDTH]) {
    memcpy(qrs, wave + AZ_QRS_START, AZ_QRS_WIDTH * sizeof *qrs);
    remove_mean(qrs, AZ_QRS_WIDTH);
    return unit(qrs, AZ_QRS_WIDTH);
}

float az_sharpness(const float qrs[AZ_QRS_WIDTH]) {
    float sum = 0;
    for (int i = 1; i < AZ_QRS_WIDTH; i++) sum += (qrs[i] - qrs[i - 1]) * (qrs[i] - qrs[i - 1]);
    return sum + (float)AZ_LEAST_SHARPNESS;
}

float az_dot(const float *a, const float *b, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

float az_outside_qrs(const float *values, int count) {
    const int qrs_end = AZ_QRS_START + AZ_QRS_WIDTH;
    float before = 0, after = 0;
    for (int i = 0; i < AZ_QRS_START; i++) before += fabsf(values[i]);
    for (int i = qrs_end; i < count; i++) after += fabsf(values[i]);
    return (before / AZ_QRS_START + after / (float)(count - qrs_end)) / 2;
}

float az_gain(float log_size) {
    return expf(az_clip(log_size, -(float)AZ_LARGEST_LOG_GAIN, (float)AZ_LARGEST_LOG_GAIN));
}

float az_polarity(const float *values, int count) {
    float low = values[0], high = values[0];
    for (int i = 1; i < count; i++) {
        if (values[i] < low) low = values[i];
        if (values[i] > high) high = values[i];
    }
    return high + low < 0 ? -1.0f : 1.0f;
}
