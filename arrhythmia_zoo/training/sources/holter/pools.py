"""Examples laid end to end, as the detector and the labeller take them. Stretches are cut from anywhere."""

from collections.abc import Callable, Iterator

import numpy as np

from arrhythmia_zoo.datasets.tracks import Q, S, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, take
from arrhythmia_zoo.preprocessing.holter import (
    BEAT_RHYTHMS,
    FRAME,
    FRAME_HZ,
    FS_HZ,
    SIGNAL_RHYTHMS,
    beat_inputs,
    beat_times_s,
    intervals_s,
)
from arrhythmia_zoo.training.sources.holter.excerpt import COLUMN, N_OR_Q, N_OR_S
from arrhythmia_zoo.training.sources.holter.library import BUILT, Example, Library, Mix
from arrhythmia_zoo.training.sources.holter.variation import varied

Network = Callable[[np.ndarray], Arrays]
_TOGETHER, _SAME_BEAT_S, _PR_S = 8, 0.15, 0.16
_SHORT_S, _USUAL_S, _LONG_S = 12, 32, 64
_FRAME_INPUTS = ("scaled", "levels")


def frame_pool(
    library: Library, mix: Mix, leads: int, total_s: float, front_end: Network, rng: np.random.Generator
) -> Arrays:
    """A row for each second: the front end's outputs, and each frame's targets."""
    parts = []
    for example, filtered in _through(front_end, library, mix, leads, total_s, _USUAL_S, rng):
        seconds = min(-(-len(example.signal) // FS_HZ), filtered["levels"].shape[1] // 2)
        rows = {name: filtered[name].reshape(leads, filtered["levels"].shape[1] // 2, -1) for name in _FRAME_INPUTS}
        rows = {name: each[:, :seconds].swapaxes(0, 1).astype(np.float16) for name, each in rows.items()}
        parts.append(rows | {"target": _frame_targets(example, seconds * FRAME_HZ).reshape(seconds, FRAME_HZ, -1)})
    return concatenate(parts)


def beat_pool(
    library: Library, mix: Mix, leads: int, total_s: float, detector: Network, rng: np.random.Generator
) -> Arrays:
    """A row for each beat that the detector finds, be it a true one or not."""
    parts = []
    for example, frames in _through(detector, library, mix, leads, total_s, _LONG_S, rng):
        time_s = beat_times_s(frames)
        time_s = time_s[time_s < len(example.marks) / FRAME_HZ]
        if len(time_s):
            inputs = {name: each.astype(np.float16) for name, each in beat_inputs(frames, time_s).items()}
            parts.append(inputs | {"rr_s": intervals_s(time_s), "target": beat_targets(example, time_s)})
    return concatenate(parts)


def frame_stretches(pool: Arrays, count: int, seconds: int, rng: np.random.Generator) -> Arrays:
    cut = _stretches(pool, count, seconds, rng)
    scaled = cut["scaled"].swapaxes(1, 2).reshape(count, -1, seconds * FRAME_HZ, 2 * FRAME)
    # Either way up. A float's sign is its top bit, and NumPy is slow to multiply such short ones.
    scaled.view(np.uint16)[rng.random(scaled.shape[:2]) < 0.5] ^= 0x8000
    return {
        "scaled": scaled,
        "levels": cut["levels"].swapaxes(1, 2).reshape(*scaled.shape[:2], 2 * seconds, -1),
        "target": cut["target"].reshape(count, seconds * FRAME_HZ, -1),
    }


def beat_stretches(pool: Arrays, count: int, beats: int, rng: np.random.Generator) -> Arrays:
    cut = _stretches(pool, count, beats, rng)
    return varied(cut | {name: np.ascontiguousarray(cut[name].swapaxes(1, 2)) for name in ("wave", "weight")}, rng)


def _stretches(pool: Arrays, count: int, length: int, rng: np.random.Generator) -> Arrays:
    rows = count_examples(pool)
    return take(pool, (rng.integers(rows, size=(count, 1)) + np.arange(length)) % rows)


def _through(
    network: Network, library: Library, mix: Mix, leads: int, total_s: float, long_s: int, rng: np.random.Generator
) -> Iterator[tuple[Example, Arrays]]:
    """Each group's share of examples, with what the network makes of each."""
    present = library.groups(leads)
    shares = {group: share for group, share in mix.shares.items() if group in present}
    for group, share in shares.items():
        duration_s = _SHORT_S if "resting" in group else long_s if group in ("annotated", *BUILT) else _USUAL_S
        left_s = total_s * share / sum(shares.values())
        while left_s > 0:
            examples = [library.draw(group, duration_s, leads, mix, rng) for _ in range(_TOGETHER)]
            signals = np.full((_TOGETHER, leads, duration_s * FS_HZ), np.nan, np.float32)
            for signal, example in zip(signals, examples, strict=True):
                signal[:, : len(example.signal)] = example.signal.T
                left_s -= len(example.signal) / FS_HZ
            outputs = network(signals.reshape(_TOGETHER, leads, -1, FRAME))
            yield from ((each, {name: rows[at] for name, rows in outputs.items()}) for at, each in enumerate(examples))


def _frame_targets(example: Example, frames: int) -> np.ndarray:
    """Whether a beat is near, how far away, whether a P wave is near, `SIGNAL_RHYTHMS`, and whether the beats mislead.

    They do where a P wave has no QRS behind it, or a QRS no P wave before it.
    """
    marks = np.pad(example.marks, ((0, frames - len(example.marks)), (0, 0)), constant_values=UNLABELLED)
    middle_s = (np.arange(frames) + 0.5) / FRAME_HZ
    to_beat, to_p_wave = (
        (_nearest(at_s, middle_s) - middle_s) * FRAME_HZ for at_s in (example.beat_s, example.p_wave_s)
    )
    beat, p_wave = (np.clip(1.5 - np.abs(each), 0, 1) for each in (to_beat, to_p_wave))
    is_hidden = (p_wave > 0) & (to_beat > -1.5) & (to_beat < 0.7)  # in a QRS
    is_due, is_near = (
        np.abs(_nearest(example.beat_s, middle_s + _PR_S) - middle_s - _PR_S) < each for each in (0.06, 0.14)
    )
    has_p_wave = np.abs(to_p_wave) < 3
    return np.column_stack([
        np.where(marks[:, COLUMN["beats"]] == 1, beat, UNLABELLED),
        to_beat.clip(-2, 2),
        np.where((marks[:, COLUMN["P waves"]] == 1) & ~is_hidden, p_wave, UNLABELLED),
        marks[:, [COLUMN[name] for name in SIGNAL_RHYTHMS]],
        (is_due & ~has_p_wave) | ((p_wave > 0) & ~is_near),
    ]).astype(np.float16)  # fmt: skip


def beat_targets(example: Example, time_s: np.ndarray) -> np.ndarray:
    """The class, and `BEAT_RHYTHMS`. What the detector took for a beat and is none, is Q."""
    marks = example.marks[(time_s * FRAME_HZ).astype(int)]
    nearest_s = _nearest(example.beat_s, time_s)
    is_true = np.abs(nearest_s - time_s) < _SAME_BEAT_S
    aami = np.where(marks[:, COLUMN["beats"]] == 1, Q, UNLABELLED)
    aami[marks[:, COLUMN["VT"]] == 1] = V  # in so wide a cycle, any place is as good as another
    aami[is_true] = example.aami[np.searchsorted(example.beat_s, nearest_s[is_true])]
    aami[(aami == UNLABELLED) & (marks[:, COLUMN["ectopy"]] == 0)] = N_OR_Q
    is_lost = (marks[:, COLUMN["VF"]] == 1) | (marks[:, COLUMN["unreadable"]] == 1)
    aami[is_lost & (is_true | (marks[:, COLUMN["VF"]] == 1))] = UNLABELLED
    rr_s = np.diff(time_s, prepend=np.nan, append=np.nan)
    is_fast = np.fmin(rr_s[:-1], rr_s[1:]) <= 0.6
    for kind, run_of, fast in (("VT", V, True), ("IVR", V, False), ("SVT", S, True)):
        in_run = np.convolve(np.convolve(aami == run_of, np.ones(3))[1:-1] == 3, np.ones(3))[1:-1] > 0
        marks[:, COLUMN[kind]] = np.where(np.isin(aami, [UNLABELLED, N_OR_S]), UNLABELLED, in_run & (is_fast == fast))
    marks[is_lost] = UNLABELLED
    return np.column_stack([aami, marks[:, [COLUMN[name] for name in BEAT_RHYTHMS]]]).astype(np.int8)


def _nearest(marked_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    padded = np.r_[-1e4, marked_s, 1e4]
    return padded[np.searchsorted((padded[:-1] + padded[1:]) / 2, time_s)]
