/* From a network's logits, moment by moment, to episodes that do not flicker. Mirrors wearable/evidence.py. */
#include <math.h>

#include "az_stream.h"

void az_report(const az_outlet *outlet, const char *kind, az_stretch stretch, bool ongoing) {
    az_episode episode = {kind, stretch.start_s, stretch.end_s, stretch.confidence, ongoing};
    if (outlet->on_episode) outlet->on_episode(outlet->context, &episode);
}

bool az_evidence_ongoing(const az_evidence *evidence) {
    return evidence->peak >= evidence->rule.enough &&
           evidence->now.end_s - evidence->now.start_s >= evidence->rule.shortest_s;
}

bool az_evidence_add(az_evidence *evidence, const az_outlet *outlet, double start_s, double end_s, float logit,
                     bool extend) {
    const az_rule *rule = &evidence->rule;
    if (evidence->score == 0) {
        if (!((double)logit > rule->onset)) return false;
        evidence->now.start_s = start_s;
        evidence->sum = evidence->weight = 0;
    }
    double length_s = end_s - start_s;
    double rate = isnan(logit) ? rule->idle : fmin(fmax((double)logit + rule->bias, -rule->limit), rule->limit);
    evidence->score = fmin(evidence->score + rate * length_s, rule->cap);
    if (evidence->score <= 0) {
        az_evidence_close(evidence, outlet);
        return false;
    }
    if (!isnan(logit)) {
        evidence->sum += length_s * (double)(1 / (1 + expf(-logit)));
        evidence->weight += length_s;
    }
    if (extend || evidence->score >= evidence->peak) {
        evidence->peak = fmax(evidence->peak, evidence->score);
        evidence->now.end_s = end_s;
        evidence->now.confidence = (float)(evidence->sum / evidence->weight);
    }
    if (!evidence->announced && az_evidence_ongoing(evidence)) {
        evidence->announced = true;
        az_report(outlet, evidence->rule.kind, evidence->now, true);
    }
    return true;
}

void az_evidence_close(az_evidence *evidence, const az_outlet *outlet) {
    if (az_evidence_ongoing(evidence))
        az_report(outlet, evidence->rule.kind, evidence->now, false);
    else if (evidence->peak >= evidence->rule.enough)
        evidence->brief = evidence->now;
    evidence->score = evidence->peak = 0;
    evidence->announced = false;
}

void az_atrial_init(az_atrial *atrial) {
    *atrial = (az_atrial){.evidence = {.rule = AZ_AF_RULE}, .last_s = -AZ_AF_CLEARANCE_S, .last_logit = NAN};
}

bool az_atrial_follow(az_atrial *atrial, const az_outlet *outlet, double now_s, float logit, bool after_vf) {
    double start_s = atrial->last_s + AZ_AF_CLEARANCE_S;
    if (after_vf) az_evidence_close(&atrial->evidence, outlet);
    if (after_vf || now_s - atrial->last_s > AZ_AF_LONGEST_RR_S) {
        az_evidence_add(&atrial->evidence, outlet, start_s, now_s, NAN, false);
        start_s = now_s;
    }
    atrial->last_s = now_s;
    atrial->last_logit = logit;
    return az_evidence_add(&atrial->evidence, outlet, fmin(start_s, now_s), now_s, logit, false);
}

void az_atrial_finish(az_atrial *atrial, const az_outlet *outlet, double duration_s) {
    az_evidence *evidence = &atrial->evidence;
    if (evidence->score > 0 && atrial->last_logit > 0) {
        double end_s = duration_s - atrial->last_s < AZ_AF_LONGEST_RR_S ? duration_s : atrial->last_s;
        az_evidence_add(evidence, outlet, atrial->last_s, end_s, atrial->last_logit, true);
    }
    az_evidence_close(evidence, outlet);
    double brief_s = evidence->brief.end_s - evidence->brief.start_s;
    if (brief_s > 0 && brief_s >= AZ_AF_STRIP_SHARE * duration_s) {
        az_report(outlet, evidence->rule.kind, evidence->brief, true);
        az_report(outlet, evidence->rule.kind, evidence->brief, false);
    }
}
