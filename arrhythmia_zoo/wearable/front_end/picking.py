"""From the detector's outputs to beat times and readability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.preprocessing.gaps import GAP_GUARD_S
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal, in_all_gaps, in_gaps
from arrhythmia_zoo.wearable.front_end.scanning import BEAT, FRAME, HOP, MARGIN, NOISE, OFFSET, WINDOW

MAX_OFFSET = 12
REFRACTORY = 0.2 * TICKS_HZ
# Frames before its own that a window also looks at: two windows may each see a peak on the other's side.
OVERLAP_FRAMES = 2
# How far before the end of the last hop a later window can still put a beat.
UNSETTLED = OVERLAP_FRAMES * FRAME + MAX_OFFSET
GAP_GUARD = round(GAP_GUARD_S * TICKS_HZ)
EDGE_GUARD = 5  # ticks at the two ends of the signal, where the filters ring
_MISSING = 1e3  # the noise logit of a lead in a gap
# A lead counts in full until its noise logit passes this, and the cleanest lead's.
_CLEAN_LOGIT = -3.5
_DOUBT = 2.0  # what each further step of noise takes off a lead's beat logit
# A beat may show in one lead only, so the surest lead decides. The others' mean has this much of a say.
_VETO = 0.3
_HOP_S, _FRAMES_PER_S = HOP // TICKS_HZ, TICKS_HZ // FRAME


@dataclass(frozen=True)
class Found:
    """Beats, and the seconds in which they were found.

    Attributes
    ----------
    ticks, logit, row
        Of each beat: its time, the detector's certainty, and its second as a row of the other arrays.
    seconds, logits, unreadable
        Of each second: its number, the detector's mean outputs, and whether each lead is unreadable.
    """

    ticks: np.ndarray
    logit: np.ndarray
    row: np.ndarray
    seconds: np.ndarray
    logits: np.ndarray
    unreadable: np.ndarray


class PeakPicker:
    """Reads the detector's outputs, window after window."""

    def __init__(self, leads: int, recovery_logit: float) -> None:
        self.windows, self._recovery_logit = 0, recovery_logit
        self._last_tick = -np.inf
        self._unreadable = [True] * leads

    @property
    def horizon(self) -> int:
        """Every beat before this tick has been found."""
        return self.windows * HOP - UNSETTLED

    def pick(self, outputs: np.ndarray, signals: Sequence[LiveSignal]) -> Found:
        """``outputs`` has shape (leads, windows, frames, columns)."""
        count = outputs.shape[1]
        centres = (self.windows + np.arange(count))[:, None] * HOP - MARGIN + np.arange(FRAME / 2, WINDOW, FRAME)
        frames = (
            _fuse(outputs, in_gaps(signals, centres - GAP_GUARD, centres + GAP_GUARD))
            if len(signals) > 1
            else outputs[0]
        )
        first, last = MARGIN // FRAME - OVERLAP_FRAMES, (MARGIN + HOP) // FRAME
        two_before, before, here, after, two_after = (
            frames[:, first + shift : last + shift, BEAT] for shift in range(-2, 3)
        )
        is_peak = (here > 0) & (here > np.maximum(two_before, before)) & (here >= np.maximum(after, two_after))
        window, frame = np.nonzero(is_peak)
        frame += first
        ticks = centres[window, frame] + np.clip(frames[window, frame, OFFSET], -MAX_OFFSET, MAX_OFFSET)
        kept = ~in_all_gaps(signals, ticks - GAP_GUARD, ticks + GAP_GUARD)
        kept &= (ticks >= EDGE_GUARD) & ((ticks + EDGE_GUARD) * signals[0].samples_per_tick <= signals[0].gaps.count)
        kept[kept] = self._outside_refractory(ticks[kept])
        row = window * _HOP_S + np.maximum(frame - MARGIN // FRAME, 0) // _FRAMES_PER_S

        seconds = self.windows * _HOP_S + np.arange(count * _HOP_S)
        unreadable = np.array([self._with_hysteresis(lead, _per_second(each)) for lead, each in enumerate(outputs)])
        missing = in_gaps(signals, (seconds + 0.5) * TICKS_HZ, (seconds + 0.5) * TICKS_HZ)
        unreadable |= missing & ~missing.all(axis=0)
        self.windows += count
        return Found(
            ticks[kept], frames[window, frame, BEAT][kept], row[kept], seconds, _per_second(frames), unreadable.T
        )

    def _outside_refractory(self, ticks: np.ndarray) -> np.ndarray:
        kept = np.zeros(len(ticks), dtype=bool)
        for index, tick in enumerate(ticks.tolist()):
            if tick - self._last_tick >= REFRACTORY:
                kept[index], self._last_tick = True, tick
        return kept

    def _with_hysteresis(self, lead: int, logits: np.ndarray) -> list[bool]:
        states = [self._unreadable[lead]]
        for logit in logits[:, NOISE].tolist():
            states.append(logit > (self._recovery_logit if states[-1] else 0))
        self._unreadable[lead] = states[-1]
        return states[1:]


def _per_second(frames: np.ndarray) -> np.ndarray:
    own = frames[:, MARGIN // FRAME : (MARGIN + HOP) // FRAME]
    return np.ascontiguousarray(own.reshape(-1, _FRAMES_PER_S, own.shape[2]).swapaxes(1, 2)).mean(axis=2)


def _fuse(frames: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """One reading from those of several leads, which are the first axis. ``missing`` marks gaps."""
    noise = np.where(missing & ~missing.all(axis=0), _MISSING, frames[..., NOISE])
    worse = np.maximum(noise - np.maximum(noise.min(axis=0), _CLEAN_LOGIT), 0)
    weights, beat = _softmax(-worse), frames[..., BEAT] - _DOUBT * worse
    fused = (frames * weights[..., None]).sum(axis=0)
    fused[..., BEAT] = (1 - _VETO) * beat.max(axis=0) + _VETO * fused[..., BEAT]
    fused[..., OFFSET] = (frames[..., OFFSET] * _softmax(beat)).sum(axis=0)
    fused[..., NOISE] = noise.min(axis=0)
    return fused


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=0))
    return odds / odds.sum(axis=0)
