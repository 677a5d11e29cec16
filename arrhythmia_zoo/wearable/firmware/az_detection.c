/* Which beats stand, and which seconds are unreadable, VF or asystole. Mirrors wearable/detection.py. */
#include <math.h>

#include "az_stages.h"

#define KNOWN_GAPS 64 /* the bits of undecided_gaps */

static void report_unreadable(const az_outlet *outlet, int64_t second) {
    if (outlet->on_unreadable) outlet->on_unreadable(outlet->context, second);
}

/* VF was suspected and not borne out. Those seconds have no beats, so they are unreadable. */
static void dismiss(az_detection *detection, const az_outlet *outlet) {
    for (; detection->undecided; detection->undecided--) {
        int64_t age = detection->undecided - 1;
        if (age >= KNOWN_GAPS || !(detection->undecided_gaps >> age & 1))
            report_unreadable(outlet, detection->undecided_end - age);
    }
}

/* Whether VF is suspected in this second. */
static bool follow_vf(az_detection *detection, const az_outlet *outlet, const az_gaps *gaps, int64_t second,
                      float logit) {
    double start_s = (double)second, end_s = fmin(start_s + 1, (double)gaps->count / gaps->fs_hz);
    if (end_s <= start_s) return detection->vf.score > 0;
    double middle = (start_s + 0.5) * AZ_TICKS_HZ;
    bool missing = az_gaps_touch(gaps, middle, middle);
    if (!az_evidence_add(&detection->vf, outlet, start_s, end_s, missing ? NAN : logit, true)) {
        dismiss(detection, outlet);
        return false;
    }
    detection->undecided = az_evidence_ongoing(&detection->vf) ? 0 : detection->undecided + 1;
    detection->undecided_end = second;
    detection->undecided_gaps = detection->undecided_gaps << 1 | missing;
    return true;
}

/* Whether the second in this row is in doubt. Its beats begin at `next`. */
static bool follow_asystole(az_detection *detection, const az_outlet *outlet, const az_signal *signal,
                            const az_found *found, int next, int row, bool lost) {
    const az_gaps *gaps = &signal->gaps;
    double tick = (double)(signal->start + AZ_MARGIN + row * AZ_TICKS_HZ), start_s = tick / AZ_TICKS_HZ;
    az_second second = {
        .start_s = start_s,
        .end_s = fmin(start_s + 1, (double)gaps->count / gaps->fs_hz),
        .first_beat_s = NAN,
        .noise = found->seconds[row].noise,
        .lost = lost,
        .in_gap = az_gaps_touch(gaps, tick, tick + AZ_TICKS_HZ),
        .in_vf = az_evidence_ongoing(&detection->vf),
        .faint = found->faint,
        .rescaled = found->rescaled,
        .sliding = found->sliding[row],
    };
    for (; next < found->count && found->beats[next].row == row; next++) {
        second.last_beat_s = rint(found->beats[next].tick * signal->samples_per_tick) / gaps->fs_hz;
        if (isnan(second.first_beat_s)) second.first_beat_s = second.last_beat_s;
    }
    return second.end_s > start_s && az_asystole_follow(&detection->asystole, outlet, &second);
}

static az_peak confirm(az_detection *detection, const az_gaps *gaps, az_peak peak, bool readable) {
    double before = detection->last_tick;
    peak.readable = readable;
    peak.broken = before == 0 || az_gaps_touch(gaps, before, peak.tick) ||
                  (double)(detection->lost_second * AZ_TICKS_HZ) > before;
    peak.after_vf = (double)(detection->vf_second * AZ_TICKS_HZ) > before;
    detection->last_tick = peak.tick;
    return peak;
}

void az_detection_init(az_detection *detection) {
    *detection = (az_detection){.vf = {.rule = AZ_VF_RULE}, .lost_second = -1, .vf_second = -1};
    detection->asystole = (az_asystole){.since_s = NAN, .lost_s = HUGE_VAL};
}

void az_judge(az_detection *detection, const az_outlet *outlet, const az_signal *signal, az_found *found) {
    const az_gaps *gaps = &signal->gaps;
    int next = 0, kept = 0;
    for (int row = 0; row < AZ_HOP_S; row++) {
        int64_t second = (signal->start + AZ_MARGIN) / AZ_TICKS_HZ + row;
        bool unreadable = found->seconds[row].unreadable;
        bool suspected = AZ_KNOWS_VF && follow_vf(detection, outlet, gaps, second, found->seconds[row].vf);
        bool drowns = AZ_KNOWS_VF && unreadable;
        if (AZ_KNOWS_ASYSTOLE)
            unreadable |= follow_asystole(detection, outlet, signal, found, next, row, unreadable || suspected);
        bool noisy = unreadable && !suspected && (double)second * gaps->fs_hz < (double)gaps->count;
        if (noisy) report_unreadable(outlet, second);
        detection->noisy = detection->noisy << 1 | (noisy && AZ_KNOWS_VF);
        detection->judged = second + 1;

        for (; next < found->count && found->beats[next].row == row; next++) {
            /* In unreadable signal, a beat must be more certain than the noise is. */
            bool drowned = drowns && found->beats[next].logit <= found->seconds[row].noise;
            if (suspected || drowned) continue;
            float margin = found->beats[next].logit - found->seconds[row].noise;
            found->beats[next].doubted = margin < (float)AZ_CLEAR_MARGIN;
            found->beats[kept++] = confirm(detection, gaps, found->beats[next], !unreadable);
        }
        if (AZ_KNOWS_VF && (unreadable || suspected)) detection->lost_second = second;
        if (az_evidence_ongoing(&detection->vf)) detection->vf_second = second;
    }
    found->count = kept;
}

bool az_near_noise(const az_detection *detection, double time_s) {
    for (int offset = -AZ_NOISE_BEFORE_S; offset <= AZ_NOISE_AFTER_S; offset++) {
        int64_t age = detection->judged - 1 - ((int64_t)time_s + offset);
        if (age >= 0 && age < 32 && detection->noisy >> age & 1) return true;
    }
    return false;
}

void az_detection_finish(az_detection *detection, const az_outlet *outlet) {
    az_evidence_close(&detection->vf, outlet);
    dismiss(detection, outlet);
    az_asystole_close(&detection->asystole, outlet, detection->asystole.until_s);
}
