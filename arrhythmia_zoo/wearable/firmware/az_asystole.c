/* Asystole: readable signal that goes on without a beat. Mirrors wearable/asystole.py. */

#include <math.h>

#include "az_stages.h"

static bool lasts(const az_asystole *watch, double end_s) { return end_s - watch->since_s >= AZ_ASYSTOLE_SHORTEST_S; }

static double settled_s(const az_asystole *watch) { return watch->until_s - (double)AZ_UNSETTLED / AZ_TICKS_HZ; }

static void report(az_asystole *watch, const az_outlet *outlet, double end_s, bool ongoing) {
    az_stretch stretch = {watch->since_s, end_s, (float)(watch->sum / watch->count)};
    az_report(outlet, AZ_ASYSTOLE_KIND, stretch, ongoing);
    watch->announced = ongoing;
}

bool az_asystole_close(az_asystole *watch, const az_outlet *outlet, double end_s) {
    bool was_arrest = lasts(watch, end_s);
    if (was_arrest && !watch->announced) report(watch, outlet, end_s, true);
    if (was_arrest) report(watch, outlet, end_s, false);
    watch->since_s = NAN;
    watch->sum = watch->count = 0;
    return was_arrest;
}

bool az_asystole_follow(az_asystole *watch, const az_outlet *outlet, const az_second *second) {
    bool has_beat = !isnan(second->first_beat_s);
    double quiet_s = (has_beat ? second->first_beat_s : second->end_s) - watch->since_s;
    bool doubted = second->rescaled && quiet_s >= AZ_PAUSE_S && !lasts(watch, settled_s(watch));
    if (second->sliding && !has_beat && !(second->start_s - watch->since_s >= AZ_PAUSE_S)) {
        doubted = true;
        watch->beating_s = 0;
    }
    if (second->lost || second->in_gap || doubted) {
        bool was_arrest = az_asystole_close(watch, outlet, second->start_s);
        watch->in_noise = !second->in_gap;
        watch->lost_s = second->in_vf ? 0 : second->in_gap ? HUGE_VAL : was_arrest ? 1 : watch->lost_s + 1;
        watch->beating_s = second->in_vf ? HUGE_VAL : watch->lost_s <= AZ_BRIEF_NOISE_S ? watch->beating_s : 0;
    } else if (has_beat) {
        az_asystole_close(watch, outlet, second->first_beat_s);
        watch->since_s = ++watch->beating_s >= AZ_BEATING_S ? second->last_beat_s : (double)NAN;
        watch->lost_s = 0;
        watch->in_noise = false;
    } else if (!isnan(watch->since_s) || watch->beating_s >= AZ_BEATING_BEFORE_NOISE_S) {
        if (isnan(watch->since_s)) watch->since_s = second->start_s;
        watch->sum += (double)(1 / (1 + expf(second->noise)));
        watch->count++;
    } else {
        doubted = second->faint || watch->in_noise;
    }
    watch->until_s = second->end_s;
    if (!watch->announced && lasts(watch, settled_s(watch))) report(watch, outlet, settled_s(watch), true);
    return doubted;
}
