"""From a network's logits, moment by moment, to episodes that do not flicker."""

import math
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.episodes import KINDS, Episode

LONGEST_RR_S = 3.0  # more time than this without a beat says nothing of the atria
CLEARANCE_S = 0.05  # between the start of an AF episode and the beat before it
STRIP_SHARE = 0.4  # of a recording: AF that lasts this long is an episode, however short the recording


@dataclass(frozen=True)
class Rule:
    """Evidence is the integral of a logit over time, held between 0 and ``cap``.

    It starts with a logit above ``onset``, and the rhythm is suspected while there is any. That is an episode if the
    evidence reaches ``enough``, and if it lasts ``shortest_s``. ``bias`` is added to each logit, which then counts for
    no more than ``limit`` either way. Time that cannot be judged has ``idle``.
    """

    kind: str
    limit: float
    idle: float
    cap: float
    enough: float
    shortest_s: float
    onset: float = 0.0
    bias: float = 0.0


AF = Rule("AF", limit=3.0, idle=-0.7, cap=36.0, enough=6.0, shortest_s=KINDS["AF"].sustained_s)
VF = Rule("VF", limit=3.0, idle=-0.5, cap=12.0, enough=8.0, shortest_s=KINDS["VF"].shortest_s, onset=0.5, bias=1.5)
PACED = Rule(
    "paced", limit=2.0, idle=-0.5, cap=20.0, enough=2.5, shortest_s=KINDS["paced"].shortest_s, onset=-0.7, bias=0.7
)


class Evidence:
    """Follows one kind of rhythm."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._ended: list[Episode] = []
        self._brief: Episode | None = None  # the last stretch that had enough evidence, and was too short
        self._score = self._peak = 0.0
        self._start_s = self._end_s = 0.0
        self._sum = self._weight = self._confidence = 0.0

    @property
    def ongoing(self) -> Episode | None:
        """The episode so far, once it is certain to be one."""
        episode = self._candidate()
        return episode if episode and episode.end_s - episode.start_s >= self._rule.shortest_s else None

    def take(self) -> tuple[Episode, ...]:
        """The episodes that have ended since the last call."""
        ended, self._ended = tuple(self._ended), []
        return ended

    def _add(self, start_s: float, end_s: float, logit: float, extend: bool = False) -> bool:
        """Take a stretch of time, with NaN for no logit, and say whether the rhythm is suspected in it.

        An episode ends where its evidence was last at its peak, or with the last stretch that may ``extend`` it.
        """
        if not self._score:
            if not logit > self._rule.onset:
                return False
            self._start_s, self._sum, self._weight = start_s, 0.0, 0.0
        rule, length_s = self._rule, end_s - start_s
        rate = rule.idle if math.isnan(logit) else min(max(logit + rule.bias, -rule.limit), rule.limit)
        self._score = min(self._score + rate * length_s, rule.cap)
        if self._score <= 0:
            self._close()
            return False
        if not math.isnan(logit):
            self._sum += length_s * (1 + math.tanh(logit / 2)) / 2
            self._weight += length_s
        if extend or self._score >= self._peak:
            self._peak, self._end_s, self._confidence = max(self._peak, self._score), end_s, self._sum / self._weight
        return True

    def _close(self) -> None:
        if episode := self.ongoing:
            self._ended.append(episode)
        else:
            self._brief = self._candidate() or self._brief
        self._score = self._peak = 0.0

    def _candidate(self) -> Episode | None:
        enough = self._peak >= self._rule.enough
        return Episode(self._rule.kind, self._start_s, self._end_s, self._confidence) if enough else None


class BeatEvidence(Evidence):
    """AF, or by another rule pacing, beat by beat. Every beat of an episode is a suspected one."""

    def __init__(self, rule: Rule = AF) -> None:
        super().__init__(rule)
        self._last_s, self._last_logit = -CLEARANCE_S, math.nan

    def follow(self, time_s: np.ndarray, logits: np.ndarray, after_vf: np.ndarray) -> np.ndarray:
        """Whether the rhythm is suspected at each of these beats. A beat that cannot be read has a logit of NaN."""
        suspected = []
        for now_s, logit, interrupted in zip(time_s.tolist(), logits.tolist(), after_vf.tolist(), strict=True):
            start_s = self._last_s + CLEARANCE_S
            if interrupted:
                self._close()
            if interrupted or now_s - self._last_s > LONGEST_RR_S:
                self._add(start_s, now_s, math.nan)
                start_s = now_s
            suspected.append(self._add(min(start_s, now_s), now_s, logit))
            self._last_s, self._last_logit = now_s, logit
        return np.array(suspected, dtype=bool)

    def finish(self, duration_s: float) -> None:
        if self._score and self._last_logit > 0:
            reaches_end = duration_s - self._last_s < LONGEST_RR_S
            self._add(self._last_s, duration_s if reaches_end else self._last_s, self._last_logit, extend=True)
        self._close()
        if self._brief and self._brief.end_s - self._brief.start_s >= STRIP_SHARE * duration_s:
            self._ended.append(self._brief)


class VentricularEvidence(Evidence):
    """VF, second by second. An episode is all the time in which it was suspected, since no beat is reported there."""

    def __init__(self, rule: Rule = VF) -> None:
        super().__init__(rule)
        self._undecided: list[float] = []
        self._dismissed: list[float] = []

    def follow(self, seconds: np.ndarray, logits: np.ndarray, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
        """For each second: whether VF is suspected, and whether that is an episode by now. A gap's logit is NaN."""
        states = np.zeros((2, len(seconds)), dtype=bool)
        for index, (second, logit) in enumerate(zip(seconds.tolist(), logits.tolist(), strict=True)):
            if second >= duration_s:
                states[0, index] = bool(self._score)
            elif self._add(float(second), min(second + 1.0, duration_s), logit, extend=True):
                states[:, index] = True, bool(self.ongoing)
                self._undecided = [] if self.ongoing else self._undecided + [second] * (not math.isnan(logit))
        return states[0], states[1]

    def finish(self) -> None:
        self._close()

    def take_dismissed(self) -> np.ndarray:
        """The seconds in which VF was suspected and not borne out, since the last call."""
        dismissed, self._dismissed = np.array(self._dismissed), []
        return dismissed

    def _close(self) -> None:
        super()._close()
        self._dismissed, self._undecided = self._dismissed + self._undecided, []
