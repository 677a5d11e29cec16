"""The classifier's inputs: a beat beside the patient's template, and beside its neighbours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.dsp.inputs import Arrays, concatenate, take
from arrhythmia_zoo.dsp.live.baseline import MEMORY_BEATS, Baseline
from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.dsp.live.shapes import P_WAVE, WAVE, measure_beats, qrs_shape, sharpness

PAST, FUTURE = 23, 8
NEIGHBOURS = PAST + 1 + FUTURE
LOOK_AHEAD = 5.5 * TICKS_HZ  # later beats are not waited for
SHAPES = {"wave": (WAVE, 3), "neighbours": (NEIGHBOURS, 10), "patient": (13,)}


class BeatContext:
    """Takes beats in time order, and describes each once enough of what follows it is known."""

    def __init__(self) -> None:
        self._baseline = Baseline(WAVE, (P_WAVE.stop - P_WAVE.start) // 2)
        self._beats: Arrays = {}  # PAST rows that are done with, then the waiting ones
        self._count = 0
        self._last = {"centre": np.nan, "log_rr": 0.0, "has_rr": 0.0}

    def add(self, signal: LiveSignal, ticks: np.ndarray, linked: np.ndarray) -> None:
        """``linked`` says whether the time since each beat's forerunner is a true RR interval."""
        if not len(ticks):
            return
        beats = measure_beats(signal, ticks)
        beats |= self._intervals(beats["centre"], linked)
        beats |= self._baseline.update(beats)
        beats |= {"tick": ticks.astype(np.float64), "number": self._count + 1 + np.arange(len(ticks))}
        self._count += len(ticks)
        self._beats = concatenate([self._beats or _blank(beats, PAST), beats])

    def describe(self, horizon: float) -> Arrays | None:
        """Inputs of the waiting beats that are ready, given that every beat before ``horizon`` is known."""
        if not self._beats:
            return None
        ticks = self._beats["tick"][PAST:]
        count = max(int(np.searchsorted(ticks, horizon - LOOK_AHEAD)), len(ticks) - FUTURE)
        if count == 0:
            return None
        ahead = np.searchsorted(ticks, ticks[:count] + LOOK_AHEAD, side="right") - 1 - np.arange(count)
        inputs = _describe(self._beats, np.minimum(ahead, FUTURE))
        self._beats = take(self._beats, slice(count, None))
        return inputs

    def _intervals(self, centre: np.ndarray, linked: np.ndarray) -> Arrays:
        rr_s = np.diff(centre, prepend=self._last["centre"]) / TICKS_HZ
        has_rr = (linked & np.isfinite(rr_s)).astype(np.float32)
        log_rr = (np.log(np.clip(np.nan_to_num(rr_s), 0.15, 4)) * has_rr).astype(np.float32)
        has_change = has_rr * np.r_[np.float32(self._last["has_rr"]), has_rr[:-1]]
        change = np.diff(log_rr, prepend=np.float32(self._last["log_rr"])) * has_change
        self._last = {"centre": centre[-1], "log_rr": log_rr[-1], "has_rr": has_rr[-1]}
        return {"log_rr": log_rr, "has_rr": has_rr, "change": change, "has_change": has_change}


def _blank(like: Arrays, count: int) -> Arrays:
    return {name: np.zeros((count, *values.shape[1:]), values.dtype) for name, values in like.items()}


def _squash(values: np.ndarray, half: float) -> np.ndarray:
    """Into -1..1, finely near zero: ``half`` maps to 0.5. One int8 scale then suits every feature."""
    return values / (np.abs(values) + np.float32(half))


def _describe(beats: Arrays, ahead: np.ndarray) -> Arrays:
    """Inputs of the first ``len(ahead)`` waiting beats, each of which may see that many later ones."""
    count = len(ahead)
    own = take(beats, slice(PAST, PAST + count))
    usual_names = (name for name in beats if name.startswith(("template", "usual", "irreg", "stead", "number")))
    usual = {name: beats[name][PAST + np.arange(count) + ahead] for name in usual_names}

    def around(name: str) -> np.ndarray:
        """Shape (beats, NEIGHBOURS), or (beats, width, NEIGHBOURS) for a vector."""
        padded = np.concatenate([beats[name], np.zeros((FUTURE, *beats[name].shape[1:]), beats[name].dtype)])
        return sliding_window_view(padded, NEIGHBOURS, axis=0)[:count]

    template_qrs, coherence = qrs_shape(usual["template"])
    p_coherence = np.sqrt(np.square(usual["template_p"]).sum(axis=1))
    template_p = usual["template_p"] / (p_coherence[:, None] + np.float32(1e-6))
    qrs_match = np.stack([template_qrs, own["qrs"]], axis=1) @ around("qrs")
    p_match = np.stack([template_p, own["p"]], axis=1) @ around("p")
    log_rr, has_rr = around("log_rr"), around("has_rr")
    own_log_rr = np.where(own["has_rr"] > 0, own["log_rr"], usual["usual_log_rr"])
    log_size = around("log_size") - usual["template_log_size"][:, None]
    neighbours = np.stack(
        [
            has_rr,
            _squash(log_rr - usual["usual_log_rr"][:, None], 0.3) * has_rr,
            _squash(log_rr - own_log_rr[:, None], 0.15) * has_rr,
            _squash(around("change"), 0.15),
            _squash(1 - qrs_match[:, 0], 0.15),
            _squash(1 - qrs_match[:, 1], 0.15),
            p_match[:, 0],
            p_match[:, 1],
            _squash(log_size, 0.4),
            _squash(around("log_p_size") + log_size - usual["template_log_p_size"][:, None], 0.7),
        ],
        axis=2,
    )
    neighbours *= ((around("number") > 0) & (np.arange(-PAST, FUTURE + 1) <= ahead[:, None]))[..., None]

    polarity = np.where(template_qrs.max(axis=1) + template_qrs.min(axis=1) < 0, -1, 1).astype(np.float32)
    template = usual["template"] * (polarity / (coherence + np.float32(0.01)))[:, None]
    beat = own["wave"] * (polarity * np.exp(np.clip(log_size[:, PAST], -3, 3)))[:, None]
    wave = _squash(np.stack([beat, template, beat - template], axis=2), 1.0)

    patient = [
        _squash(usual["usual_log_rr"], 0.7),
        _squash(own_log_rr, 0.7),
        _squash(own_log_rr - usual["template_log_rr"], 0.3),
        _squash(own_log_rr - own["sinus_log_rr"], 0.3) * own["has_rr"],
        own["racing"],
        usual["irregularity"] / np.float32(0.3),
        usual["steadiness"],
        p_coherence,
        coherence,
        _squash(usual["template_log_p_size"] + 2, 1.0),
        _squash(sharpness(template_qrs), 0.4),
        _squash(own["sharpness"], 0.4),
        np.minimum(usual["number"] / MEMORY_BEATS, 1),
    ]
    return {"wave": wave, "neighbours": neighbours, "patient": np.stack(patient, axis=1, dtype=np.float32)}
