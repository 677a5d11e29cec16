/* From any sampling rate to windows of the band-passed signal. Mirrors wearable/front_end/conditioning.py.
 *
 * The filters take the steps between samples, and not their level. So an ADC's offset or a long drift costs no
 * resolution, and float is enough.
 */
#include <math.h>
#include <string.h>

#include "az_stages.h"

#define PI 3.14159265f

/* These take steps: the high-pass is left with one of its two zeros at 0 Hz. */
static const float band[AZ_BAND_SECTION_COUNT][6] = AZ_BAND_SECTIONS;

/* One second-order section, with SciPy's layout: b0, b1, b2, 1, a1, a2. */
static float biquad(const float section[6], float state[2], float x) {
    float y = section[0] * x + state[0];
    state[0] = section[1] * x - section[4] * y + state[1];
    state[1] = section[2] * x - section[5] * y;
    return y;
}

/* One of the two sections of a fourth-order Butterworth low-pass. */
static void design_low_pass(float section[6], float fs_hz, float damping) {
    float k = tanf(PI * AZ_LOW_PASS_HZ / fs_hz), a0 = 1 + damping * k + k * k;
    section[0] = section[2] = k * k / a0;
    section[1] = 2 * section[0];
    section[3] = 1;
    section[4] = 2 * (k * k - 1) / a0;
    section[5] = (1 - damping * k + k * k) / a0;
}

/* How far the curve through four samples has risen above the second, at `t` of the way to the third. */
static float catmull_rom(const float steps[3], float t) {
    float a = steps[0], b = steps[1], c = steps[2];
    return 0.5f * t * (a + b + t * (3 * b - 2 * a - c + t * (a - 2 * b + c)));
}

static void locate_next_tick(az_signal *signal) {
    double at = (double)(signal->start + signal->count) * signal->samples_per_tick;
    signal->due = (int64_t)at;
    signal->fraction = (float)(at - (double)signal->due);
}

void az_signal_init(az_signal *signal, double fs_hz) {
    memset(signal, 0, sizeof *signal);
    az_gaps_init(&signal->gaps, fs_hz);
    signal->samples_per_tick = fs_hz / AZ_TICKS_HZ;
    design_low_pass(signal->low_pass[0], (float)fs_hz, sqrtf(2 + sqrtf(2)));
    design_low_pass(signal->low_pass[1], (float)fs_hz, sqrtf(2 - sqrtf(2)));
    signal->start = -AZ_MARGIN; /* the first window begins with silence */
    signal->count = AZ_MARGIN;
}

void az_signal_filter(az_signal *signal, float step) {
    for (int i = 0; i < 2; i++) step = biquad(signal->low_pass[i], signal->low_state[i], step);
    signal->steps[0] = signal->steps[1];
    signal->steps[1] = signal->steps[2];
    signal->steps[2] = step;
    signal->rise += signal->steps[0];
    signal->filtered++;
}

bool az_signal_fill(az_signal *signal) {
    while (signal->count < AZ_WINDOW) {
        if (signal->due >= signal->filtered - 2) return false;
        float within = catmull_rom(signal->steps, signal->fraction), value = signal->rise + within;
        signal->rise = -within;
        signal->step_sums[signal->count / AZ_TICKS_HZ] += fabsf(value);
        signal->drifts[signal->count / AZ_TICKS_HZ] += value;
        for (int i = 0; i < AZ_BAND_SECTION_COUNT; i++) value = biquad(band[i], signal->band_state[i], value);
        signal->values[signal->count++] = value;
        locate_next_tick(signal);
    }
    return true;
}

void az_signal_hop(az_signal *signal) {
    signal->start += AZ_HOP;
    signal->count -= AZ_HOP;
    memmove(signal->values, signal->values + AZ_HOP, (size_t)signal->count * sizeof *signal->values);
    for (int i = 0; i < AZ_WINDOW_S; i++) {
        signal->step_sums[i] = i + AZ_HOP_S < AZ_WINDOW_S ? signal->step_sums[i + AZ_HOP_S] : 0;
        signal->drifts[i] = i + AZ_HOP_S < AZ_WINDOW_S ? signal->drifts[i + AZ_HOP_S] : 0;
    }
    az_gaps_forget(&signal->gaps, (double)signal->start);
}
