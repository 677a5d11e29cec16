"""Whether a person should look at a recording, and why: an urgent finding, noise, or the model's own doubt."""

from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.analysis.patterns import Rhythm, unusable_s
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.preprocessing.spans import total_length

if TYPE_CHECKING:
    from arrhythmia_zoo.beats import Beats

URGENT, NOISE, DOUBT = "urgent", "noise", "doubt"  # the word that opens each reason
# Shares of the time, of the readable time, and of the readable beats. Chosen on validation patients.
_UNUSABLE, _AF_DOUBT, _BEAT_DOUBT = 0.2, 0.05, 0.018


def review_reasons(beats: "Beats", rhythm: Rhythm) -> list[str]:
    """Such as ``["urgent: VT", "doubt: AF, S beats"]``. Empty if nothing calls for a look."""
    found = [name for name, kind in KINDS.items() if kind.is_urgent and len(beats.episodes_s(name))]
    found += [name for name, spans_s in beats.unexplained_s.items() if len(spans_s)]
    lost_s = total_length(unusable_s(beats))
    is_noisy = lost_s > _UNUSABLE * beats.duration_s
    doubts_af = beats.af_doubt_s > _AF_DOUBT * max(beats.duration_s - lost_s, 1)
    reasons = {
        URGENT: found,
        NOISE: [f"{lost_s / beats.duration_s:.0%} of the time is unusable"] if is_noisy else [],
        DOUBT: ["AF"] * bool(doubts_af) + _doubted_classes(beats, rhythm),
    }
    return [f"{word}: {', '.join(what)}" for word, what in reasons.items() if what]


def _doubted_classes(beats: "Beats", rhythm: Rhythm) -> list[str]:
    """By its own probabilities, the model expects so many mistakes that a burden may be off. One beat is too few."""
    probabilities = beats.probabilities[rhythm.readable & ~beats.is_corrected]
    classes = beats.scheme.to_aami(beats.scheme.names)
    shares = {aami: probabilities[:, classes == aami].sum(axis=1, dtype=float) for aami in "SV"}
    mistakes = {aami: float(np.minimum(share, 1 - share).sum()) for aami, share in shares.items()}
    enough = max(_BEAT_DOUBT * np.count_nonzero(rhythm.readable), 1)
    return [
        f"{aami} beats" for aami, count in mistakes.items() if sum(mistakes.values()) > enough and count > enough / 2
    ]
