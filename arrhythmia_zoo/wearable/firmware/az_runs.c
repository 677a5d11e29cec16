/* Tachycardias that follow from the labels. Mirrors inference/runs.py. */

#include <string.h>

#include "az_stages.h"

static void report(az_run *run, const az_outlet *outlet, bool ongoing) {
    az_stretch stretch = {run->start_s, run->last_s, (float)(run->sum / (double)run->count)};
    az_report(outlet, run->kind, stretch, ongoing);
    run->announced = ongoing;
}

static void close_run(az_run *run, const az_outlet *outlet) {
    if (run->count >= AZ_RUN_BEATS) {
        if (!run->announced) report(run, outlet, true);
        report(run, outlet, false);
    }
    run->count = 0;
}

void az_run_follow(az_run *run, const az_outlet *outlet, const char *label, double time_s, float rr_s,
                   float confidence) {
    bool belongs = strcmp(label, run->label) == 0;
    if (!belongs || !(rr_s < AZ_PAUSE_S)) close_run(run, outlet);
    if (!belongs) return;
    if (run->count >= AZ_RUN_BEATS - 1 && time_s - run->start_s > (double)run->count * AZ_SLOWEST_RR_S + 1e-6) {
        if (run->count >= AZ_RUN_BEATS) {
            close_run(run, outlet);
        } else {
            run->count = 1;
            run->start_s = run->last_s;
            run->sum = (double)run->last_confidence;
        }
    }
    if (!run->count++) {
        run->start_s = time_s;
        run->sum = 0;
    }
    run->sum += (double)confidence;
    run->last_s = time_s;
    run->last_confidence = confidence;
    if (!run->announced && time_s - run->start_s >= run->sustained_s) report(run, outlet, true);
}

void az_run_wait(az_run *run, const az_outlet *outlet, double known_s) {
    if (known_s - run->last_s >= AZ_PAUSE_S) close_run(run, outlet);
}
