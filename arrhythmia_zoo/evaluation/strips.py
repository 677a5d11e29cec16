"""Scoring short strips that have one label each: normal, AF, other or noisy."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from arrhythmia_zoo.analysis.patterns import readable_af_s, unusable_s
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.evaluation.metrics import Counts, percent_of
from arrhythmia_zoo.labels import STRIP_RHYTHMS as LABELS
from arrhythmia_zoo.preprocessing.spans import total_length

VERDICTS = ("AF", "noisy", "neither")


@dataclass(frozen=True)
class StripScore:
    """A strip's reference label beside its verdict, its numbers of beats, and the seconds called VF."""

    label: str
    verdict: str
    beats: int = 0
    s: int = 0
    v: int = 0
    q: int = 0
    vf_s: float = 0.0


def score_strip(beats: Beats | None, label: str) -> StripScore:
    """Noisy if over half is unusable, or if it was refused (None). Else AF if that is over half of the readable time.

    >>> score_strip(az.classify("cinc2017/A00001"), "normal").verdict
    """
    if beats is None:
        return StripScore(label, "noisy")
    readable_s = beats.duration_s - total_length(unusable_s(beats))
    if readable_s < beats.duration_s / 2:
        verdict = "noisy"
    else:
        verdict = "AF" if total_length(readable_af_s(beats)) > readable_s / 2 else "neither"
    counts, vf_s = Counter(beats.aami.tolist()), total_length(beats.episodes_s("VF"))
    return StripScore(label, verdict, len(beats), counts["S"], counts["V"], counts["Q"], round(vf_s, 2))


def summarise_strips(scores: Mapping[str, StripScore]) -> dict[str, Any]:
    """Se, +P and F1 for AF and noisy, and what was found in the strips of each label. Figures are in percent."""
    pairs = Counter((score.label, score.verdict) for score in scores.values())

    def counts(name: str) -> Counts:
        hits = pairs[name, name]
        return Counts(
            hits,
            sum(pairs[name, verdict] for verdict in VERDICTS) - hits,
            sum(pairs[label, name] for label in LABELS) - hits,
        )

    def findings(strips: list[StripScore]) -> dict[str, Any]:
        return {
            "strips": len(strips),
            "verdicts": {verdict: sum(strip.verdict == verdict for strip in strips) for verdict in VERDICTS},
            "any_v_pct": percent_of(sum(strip.v > 0 for strip in strips), len(strips)),
            "any_v_or_s_pct": percent_of(sum(strip.v + strip.s > 0 for strip in strips), len(strips)),
            "q_beats_pct": percent_of(sum(strip.q for strip in strips), sum(strip.beats for strip in strips)),
            "with_vf": sum(strip.vf_s > 0 for strip in strips),
        }

    return {
        "strips": {name: counts(name).to_dict() for name in VERDICTS[:2]},
        "by_label": {label: findings([each for each in scores.values() if each.label == label]) for label in LABELS},
        "records": {name: asdict(score) for name, score in scores.items()},
    }
