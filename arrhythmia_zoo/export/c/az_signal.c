/* From any sampling rate to windows of the band-passed signal. Mirrors dsp/live/conditioning.py.
 *
 * The filters run in double precision, so that an ADC's offset or a long drift costs no resolution.
 */
#include <math.h>
#include <string.h>

#include "az_stages.h"

#define PI 3.14159265358979323846

static const double band[AZ_BAND_SECTION_COUNT][6] = AZ_BAND_SECTIONS;

/* One second-order section, with SciPy's layout: b0, b1, b2, 1, a1, a2. */
static double biquad(const double section[6], double state[2], double x) {
    double y = section[0] * x + state[0];
    state[0] = section[1] * x - section[4] * y + state[1];
    state[1] = section[2] * x - section[5] * y;
    return y;
}

/* One of the two sections of a fourth-order Butterworth low-pass. */
static void design_low_pass(double section[6], double fs_hz, double damping) {
    double k = tan(PI * AZ_LOW_PASS_HZ / fs_hz), a0 = 1 + damping * k + k * k;
    section[0] = section[2] = k * k / a0;
    section[1] = 2 * section[0];
    section[3] = 1;
    section[4] = 2 * (k * k - 1) / a0;
    section[5] = (1 - damping * k + k * k) / a0;
}

static double catmull_rom(const double values[4], double t) {
    double a = values[0], b = values[1], c = values[2], d = values[3];
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}

void az_signal_init(az_signal *signal, double fs_hz) {
    memset(signal, 0, sizeof *signal);
    az_gaps_init(&signal->gaps, fs_hz);
    signal->samples_per_tick = fs_hz / AZ_TICKS_HZ;
    design_low_pass(signal->low_pass[0], fs_hz, 2 * cos(PI / 8));
    design_low_pass(signal->low_pass[1], fs_hz, 2 * cos(3 * PI / 8));
    signal->start = -AZ_MARGIN; /* the first window begins with silence */
    signal->count = AZ_MARGIN;
}

void az_signal_filter(az_signal *signal, double level) {
    for (int i = 0; i < 2; i++) level = biquad(signal->low_pass[i], signal->low_state[i], level);
    memmove(signal->recent, signal->recent + 1, 3 * sizeof *signal->recent);
    signal->recent[3] = level;
    signal->filtered++;
}

bool az_signal_fill(az_signal *signal) {
    while (signal->count < AZ_WINDOW) {
        double at = (double)(signal->start + signal->count) * signal->samples_per_tick;
        if (at >= (double)(signal->filtered - 2)) return false;
        double value = catmull_rom(signal->recent, at - (double)(signal->filtered - 3));
        for (int i = 0; i < AZ_BAND_SECTION_COUNT; i++) value = biquad(band[i], signal->band_state[i], value);
        signal->values[signal->count++] = (float)value;
    }
    return true;
}

void az_signal_hop(az_signal *signal) {
    signal->start += AZ_HOP;
    signal->count -= AZ_HOP;
    memmove(signal->values, signal->values + AZ_HOP, (size_t)signal->count * sizeof *signal->values);
    az_gaps_forget(&signal->gaps, (double)signal->start);
}
