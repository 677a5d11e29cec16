"""From ecgnet's probabilities to statements. The network names a pattern; the measured rate and intervals define it."""

from collections.abc import Mapping

import numpy as np

from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.preprocessing.spans import covered, merge, union
from arrhythmia_zoo.statements import (
    BORDERLINE_PR_MS,
    FAST_BPM,
    LONG_PR_MS,
    MANY_LEADS,
    SINUS_CODES,
    SLOW_BPM,
    STATEMENTS,
    WIDE_QRS_MS,
    WIDENED_QRS_MS,
)

NOT_SINUS = ("IVR", "junctional", "ectopic atrial")  # kinds of episode that have no statement
_WITHOUT_PR = {"3AVB", "2AVB", "AFIB", "AFLT"}
_BUNDLES = {"CRBBB": "IRBBB", "CLBBB": "ILBBB"}
_BY_TIMING = ("2AVB", "SARRH", "PAC", "BIGU", "TRIGU")
# ecgnet has met a dozen complete blocks, and is never sure of one. Other slow rhythms seldom get this much.
_HINT_OF_COMPLETE_BLOCK = 0.1
_GAP_THAT_HIDES_A_BEAT_S = 0.1

ByCode = Mapping[str, np.ndarray]  # a value for each strip
Intervals = dict[str, float | None]


def shown_in_strips(
    p: ByCode,
    thresholds: Mapping[str, float],
    strips: Strips,
    leads: tuple[str, ...],
    is_read: np.ndarray,
    beats: Beats,
    intervals: Intervals,
) -> dict[str, np.ndarray]:
    """Whether each strip shows each code, by the network and by the beats. Only ``leads`` can be trusted."""
    spans_s = strips.spans_s

    def share(*kinds: str) -> np.ndarray:
        return covered(merge(np.concatenate(list(map(beats.episodes_s, kinds)))), spans_s) / np.diff(spans_s)[:, 0]

    def has_beat(aami: str) -> np.ndarray:
        return np.diff(np.searchsorted(beats.time_s[beats.aami == aami], spans_s))[:, 0] > 0

    holds = {code: p[code] >= thresholds[code] for code in STATEMENTS}
    rate_bpm, is_blocked = np.round(Rhythm(beats).rate_within_bpm(spans_s)), share("AV block") > 0
    is_slow, is_fast, has_no_pr = rate_bpm < SLOW_BPM, rate_bpm > FAST_BPM, intervals["pr_ms"] is None
    is_sinus = (sum(p[code] for code in SINUS_CODES) >= 0.5) & (share(*NOT_SINUS) < 0.5)
    holds |= {"SR": is_sinus & ~is_slow & ~is_fast, "STACH": is_sinus & is_fast, "SARRH": is_sinus & holds["SARRH"]}
    # Many leads seldom miss a P wave that leads the QRS. Without one, a slow rhythm is an escape.
    holds["SBRAD"] = is_sinus & is_slow & (not has_no_pr or len(leads) < MANY_LEADS)
    if len(leads) < MANY_LEADS:  # in few leads a bundle branch block can look paced, so the beats must agree
        holds["PACE"] &= has_beat("Q")
    # To the network, a beat that a gap hides is a dropped one.
    has_gap = covered(union(strips.gaps_s, beats.gaps_s), spans_s) > _GAP_THAT_HIDES_A_BEAT_S
    for code in _BY_TIMING:
        holds[code] &= ~has_gap | (code == "PAC") & has_beat("S")
    is_hinted = (p["3AVB"] >= _HINT_OF_COMPLETE_BLOCK) & (p["3AVB"] > p["2AVB"])
    holds["3AVB"] |= (share("complete block") > 0) | (is_hinted & is_slow & (is_blocked | has_no_pr))
    holds["2AVB"] |= is_blocked
    return _without_excluded({code: holds[code] & is_read & each.shows_in(leads) for code, each in STATEMENTS.items()})


def agreeing(
    shown: ByCode,
    p: ByCode,
    thresholds: Mapping[str, float],
    leads: tuple[str, ...],
    is_read: np.ndarray,
    intervals: Intervals,
) -> tuple[dict[str, np.ndarray], list[str], Intervals]:
    """The strips, the statements of the whole recording and its intervals, such that none contradicts another."""
    stated = set(_stated(shown, is_read))
    if is_read.any() and np.any([shown[code] for code in _WITHOUT_PR], axis=0)[is_read].mean() > 0.5:
        intervals = intervals | {"pr_ms": None}
    defined: dict[str, bool] = {}
    if (pr_ms := intervals["pr_ms"]) is not None:
        is_long = round(pr_ms) > (LONG_PR_MS if "1AVB" in stated else BORDERLINE_PR_MS)
        defined |= {"1AVB": is_long} | ({"WPW": False} if is_long else {})
    if (qrs_ms := intervals["qrs_ms"]) is not None and is_read.any():
        is_wide = round(qrs_ms) >= WIDE_QRS_MS
        for complete, incomplete in _BUNDLES.items():
            # At a wide QRS, the network may have split its belief between the two.
            is_likely = is_wide and (p[complete] + p[incomplete])[is_read].mean() >= thresholds[complete]
            has_pattern = bool(stated & {complete, incomplete}) or is_likely
            defined |= {complete: has_pattern and is_wide, incomplete: has_pattern and not is_wide}
        defined["IVCD"] = is_wide or ("IVCD" in stated and round(qrs_ms) > WIDENED_QRS_MS)
    changed = {code: is_so for code, is_so in defined.items() if is_so != (code in stated)}
    shown = _without_excluded(
        {**shown} | {code: is_read & is_so & STATEMENTS[code].shows_in(leads) for code, is_so in changed.items()}
    )
    return shown, _stated(shown, is_read), intervals


def _without_excluded(shown: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for code, each in STATEMENTS.items():
        shown[code] = shown[code] & ~np.any([shown[other] for other in each.unless], axis=0)
    return shown


def _stated(shown: ByCode, is_read: np.ndarray) -> list[str]:
    return [code for code, each in STATEMENTS.items() if shown[code].sum() >= max(is_read.sum() / 2 * each.lasts, 1)]
