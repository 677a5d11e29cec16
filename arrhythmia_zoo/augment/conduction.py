"""Signal whose waves are marked sample by sample, and its waves laid out anew in the rhythms of AV block."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.inference.waves import QRS, P, T

WAVE_HZ = 250
UNKNOWN, SOMEWHERE = -1, 2  # beside 0 and 1. The second: a P wave lies somewhere among these samples.
_RHYTHMS = {"sinus": 0.2, "second": 0.3, "third": 0.25, "pause": 0.08, "fibrillation": 0.1, "escape": 0.07}


@dataclass(frozen=True)
class Marked:
    """One lead at ``WAVE_HZ`` in units of its beat height, and ``marks`` of shape (samples, waves)."""

    signal: np.ndarray
    marks: np.ndarray

    @classmethod
    def blank(cls, length: int) -> "Marked":
        return cls(np.zeros(length, np.float32), np.zeros((length, 3), np.int8))

    def piece(self, first: int, last: int) -> "Marked":
        """From and back to the baseline, so that it can be added to any signal."""
        signal = self.signal[first:last]
        return Marked(signal - np.linspace(signal[:3].mean(), signal[-3:].mean(), len(signal)), self.marks[first:last])

    def stretched(self, at: np.ndarray) -> "Marked":
        """Read at these positions. What lies outside is flat and unknown."""
        marks = self.marks.take(np.rint(at).astype(int), axis=0, mode="clip")
        marks[(at < 0) | (at > len(self.signal) - 1)] = UNKNOWN
        first = max(int(at[0]), 0)
        near = self.signal[first : int(at[-1]) + 2]
        return Marked(np.interp(at - first, np.arange(len(near)), near).astype(np.float32), marks)

    def add(self, wave: "Marked", start: int, gain: float = 1) -> None:
        part = slice(max(-start, 0), max(len(self.signal) - start, 0))
        at = slice(max(start, 0), max(start, 0) + len(wave.signal[part]))
        self.signal[at] += gain * wave.signal[part]
        self.marks[at] |= wave.marks[part] == 1


def play_conduction(p_wave: Marked, complexes: list[Marked], length: int, rng: np.random.Generator) -> Marked:
    """A patient's P wave and QRS-T complexes in sinus rhythm, block, a pause, fibrillation or an escape rhythm."""
    kind = rng.choice(list(_RHYTHMS), p=list(_RHYTHMS.values()))
    p_s, qrs_s = _timing(str(kind), length / WAVE_HZ, rng)
    made, gain = Marked.blank(length), log_uniform(rng, 0.6, 1.6)
    qt = np.clip(np.cbrt(np.median(np.diff(qrs_s)) if len(qrs_s) > 1 else 1) * rng.uniform(0.85, 1.2), 0.7, 1.5)
    u_wave = Marked.blank(round(rng.uniform(0.16, 0.3) * WAVE_HZ))
    u_wave.signal[:] = np.hanning(len(u_wave.signal))
    u_gain = (rng.random() < 0.3) * rng.uniform(0.05, 0.3)
    for time_s in p_s:
        made.add(p_wave, round(time_s * WAVE_HZ), gain * rng.uniform(0.9, 1.1))
    for time_s in qrs_s:
        beat = complexes[rng.integers(len(complexes))]
        width, end = np.count_nonzero(beat.marks[:, QRS] == 1) + 2, len(beat.signal) - 1
        beat = beat.stretched(np.r_[np.arange(width), np.linspace(width, end, max(round((end - width) * qt), 2))])
        made.add(beat, start := round(time_s * WAVE_HZ))
        t_wave = beat.signal[beat.marks[:, T] == 1]
        made.add(u_wave, start + len(beat.signal) - 4, u_gain * t_wave[np.abs(t_wave).argmax()])
    if kind == "fibrillation":
        is_flutter = rng.random() < 0.3
        hz = rng.uniform(4, 5.5) if is_flutter else rng.uniform(5, 9) + rng.normal(0, 12, length)
        phase = 2 * np.pi * np.cumsum(np.broadcast_to(hz, length)) / WAVE_HZ
        made.signal[:] += (np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase)) * log_uniform(rng, 0.005, 0.07)
    made.marks[made.marks[:, QRS] == 1, P] *= UNKNOWN  # nobody can see it there
    return made


def _timing(kind: str, duration_s: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The onsets of the P waves and of the QRS complexes."""

    def train_s(interval_s: float, spread: float) -> np.ndarray:
        count = int((duration_s + 4) / interval_s) + 2
        return np.cumsum(interval_s * np.exp(rng.normal(0, spread, count))) - 2 - rng.uniform(0, interval_s)

    p_s = train_s(
        log_uniform(rng, 0.65, 1.7) if kind == "sinus" else log_uniform(rng, 0.48, 1.2), log_uniform(rng, 0.005, 0.07)
    )
    pr_s, number = log_uniform(rng, 0.13, 0.4 if kind == "sinus" else 0.28), np.arange(len(p_s)) + rng.integers(6)
    if kind in ("fibrillation", "escape"):
        return p_s[:0], train_s(log_uniform(rng, 0.8, 2), 0.2 if kind == "fibrillation" else 0.01)
    if kind == "third":
        return p_s, train_s(log_uniform(rng, 1.1, 3 if rng.random() < 0.9 else 12), 0.01)
    if kind == "second":
        cycle = rng.choice([2, 2, 2, 3, 3, 4, 6])
        conducted = number % cycle == 0 if cycle == 3 and rng.random() < 0.3 else number % cycle < cycle - 1
        return p_s, (p_s + pr_s + rng.choice([0, rng.uniform(0.03, 0.1)]) * np.sqrt(number % cycle))[conducted]
    p_s = p_s[rng.random(len(p_s)) > 0.25 * (kind == "pause")]
    return p_s, p_s + pr_s
