/* What is measured on one beat alone. Mirrors dsp/live/shapes.py. */
#include <math.h>
#include <string.h>

#include "az_stages.h"

#define TINY 1e-30f

static const float ramp[AZ_P_WIDTH] = AZ_RAMP;

static void remove_mean(float *values, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++) sum += values[i];
    for (int i = 0; i < count; i++) values[i] -= sum / (float)count;
}

/* Make a unit vector of the values, and return their root mean square. */
static float unit(float *values, int count) {
    float length = sqrtf(az_dot(values, values, count) + TINY);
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
    return az_clip(moment / (total + TINY), -AZ_CENTRING, AZ_CENTRING);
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
    shape->log_p_size = logf(p_shape(wave, shape->p) + 0.01f);
    shape->sharpness = az_sharpness(shape->qrs);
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
    return sum + 1e-3f;
}

float az_dot(const float *a, const float *b, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

float az_clip(float value, float low, float high) { return fminf(fmaxf(value, low), high); }

float az_polarity(const float *values, int count) {
    float low = values[0], high = values[0];
    for (int i = 1; i < count; i++) {
        low = fminf(low, values[i]);
        high = fmaxf(high, values[i]);
    }
    return high + low < 0 ? -1.0f : 1.0f;
}
