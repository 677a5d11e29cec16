"""Examples for pqrstnet: the cardiologists' marks, their waves in other rhythms, and beats that rule P out."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import tensorflow as tf
from keras import ops
from scipy.signal import resample

from arrhythmia_zoo.augment.conduction import SOMEWHERE, UNKNOWN, WAVE_HZ, Marked, play_conduction
from arrhythmia_zoo.augment.noise import NoiseBank, bursts, log_uniform
from arrhythmia_zoo.datasets import labelled
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.splits import home_of
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Track, V
from arrhythmia_zoo.datasets.wave_marks import read_wave_marks
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.waves import QRS, P, T
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing import cleaning
from arrhythmia_zoo.preprocessing.spans import overlaps, stretches
from arrhythmia_zoo.training.job import Job, Source

_LENGTH = 7 * WAVE_HZ + 2
_MIX = {"ludb": 0.48, "qtdb": 0.1, "played": 0.22, "holter": 0.1, "cart": 0.1}
_LOOSE = 6  # samples by which QTDB's boundaries, which are those of two leads together, may miss one lead's
_WEIGHTS = np.array([1.5, 1.5, 1], np.float32)


def wave_loss(target: tf.Tensor, predicted: tf.Tensor) -> tf.Tensor:
    target = ops.cast(target, "float32")
    each = ops.binary_crossentropy(ops.clip(target, 0, 1), predicted) * _WEIGHTS
    loss = ops.mean(ops.where(ops.logical_or(target == 0, target == 1), each, 0.0), axis=(1, 2))
    somewhere = ops.cast(target[..., P] == SOMEWHERE, "float32")
    likeliest = ops.mean(ops.top_k(predicted[..., P] * somewhere, 12)[0], axis=1)
    return 10 * loss - 0.06 * ops.max(somewhere, axis=1) * ops.log(likeliest + 1e-3)


def is_of_use(record: Path) -> bool:
    """Of PTB-XL a part, and no record with second- or third-degree block: those are the test."""
    if home_of(record).name == "ptbxl":
        codes = read_statements(home_of(record))[record.name].codes
        return not codes & {"2AVB", "3AVB", "PACE", "AFLT"} and labelled.has_labels(record)
    return any(Path(f"{record}.{annotator}").is_file() for annotator in ("ii", "q1c", "atr"))


def marked_waves(job: Job) -> Source:
    every = [*job.records, *job.validation]
    leads = {record: _marked_leads(record) for record in every if home_of(record).name != "ptbxl"}
    if not any(leads.values()):
        raise InputError("These records have no marks of waves. As in LUDB, each lead needs a file such as 1.ii.")
    tracks, bank = labelled.read_tracks([record for record in every if not leads.get(record)]), NoiseBank()
    donors = {record: [found for lead in each if (found := _waves_of(lead))] for record, each in leads.items()}

    def draw(records: list[Path], count: int, rng: np.random.Generator) -> Examples:
        is_ludb = {record: Path(f"{record}.ii").is_file() for record in records if leads.get(record)}
        pools: dict[str, list] = {
            "ludb": [lead for record in is_ludb if is_ludb[record] for lead in leads[record]],
            "qtdb": [lead for record in is_ludb if not is_ludb[record] for lead in leads[record]],
            "played": [each for record in is_ludb if is_ludb[record] for each in donors[record]],
            "holter": [tracks[record] for record in records if record in tracks and not tracks[record].source],
            "cart": [tracks[record] for record in records if record in tracks and tracks[record].source],
        }
        shares = np.array([share * bool(pools[kind]) for kind, share in _MIX.items()])
        signals, marks = np.empty((count, _LENGTH, 1), np.float32), np.empty((count, _LENGTH, 3), np.int8)
        for row, kind in enumerate(rng.choice(list(_MIX), count, p=shares / shares.sum())):
            drawn = pools[kind][rng.integers(len(pools[kind]))]
            if kind == "played":  # now and then with another patient's complexes, which are all that escape beats are
                other = pools[kind][rng.integers(len(pools[kind]))] if rng.random() < 0.25 else drawn
                drawn = play_conduction(drawn[0], other[1], 10 * WAVE_HZ, rng)
            window = _window(_loosely_marked(drawn, rng) if isinstance(drawn, Track) else drawn, rng)
            signals[row, :, 0], marks[row] = _degraded(window.signal, bank, rng, kind == "played"), window.marks
        return Examples.of({"signal": signals}, marks)

    return Source(
        lambda rng, progress: draw(job.records_at(progress), job.schedule.per_class, rng),
        draw(job.validation, 400, np.random.default_rng(0)),
    )


def _marked_leads(record: Path) -> list[Marked]:
    """LUDB has a file for each lead. QTDB has one for both, and marks only some beats."""
    recording, is_shared = read(record), Path(f"{record}.q1c").is_file()
    found = []
    for channel, name in enumerate(recording.leads):
        if Path(f"{record}.{(annotator := 'q1c' if is_shared else name)}").is_file():
            waves = [each * WAVE_HZ / recording.fs_hz for each in read_wave_marks(record, annotator)]
            if len(waves[QRS]) > 2:
                signal = cleaning.clean(recording.samples([channel])[:, 0], recording.fs_hz, WAVE_HZ, denoise=False)
                found.append(Marked(signal, _marks(waves, len(signal), _LOOSE * is_shared)))
    return found


def _marks(waves: list[np.ndarray], length: int, loose: int) -> np.ndarray:
    """Known between neighbouring marked beats, and within the waves. A boundary that is not marked is unknown."""
    marks, peaks = np.full((length, 3), UNKNOWN, np.int8), waves[QRS][:, 1].astype(int)
    longest = 1.5 * np.median(np.diff(peaks)) if loose else np.inf
    for first, last in np.c_[peaks[:-1], peaks[1:]][np.diff(peaks) < min(longest, 2.2 * WAVE_HZ)]:
        marks[first:last] = 0
    for wave, spans in enumerate(waves):
        if loose and not len(spans):
            marks[:, wave] = UNKNOWN
        for onset, peak, offset in spans.tolist():
            outer = np.nan_to_num([onset - loose, offset + loose], nan=-1)
            outer = np.where(outer < 0, peak + np.array([-50, 50]), outer).clip(0)
            inner = np.where(np.isnan([onset, offset]), peak, [min(onset + loose, peak), max(offset - loose, peak)])
            marks[int(np.ceil(outer[0])) : int(outer[1]) + 1, wave] = UNKNOWN
            marks[int(np.ceil(inner[0])) : int(inner[1]) + 1, wave] = 1
    return marks


def _waves_of(lead: Marked) -> tuple[Marked, list[Marked]] | None:
    """A P wave, and the QRS-T complexes that no other wave touches."""
    p, qrs, t = map(stretches, lead.marks.T == 1)
    ends = t[:, 1].take(np.searchsorted(t[:, 0], qrs[:, 1]), mode="clip") if len(t) else qrs[:, 0]
    spans = [(a - 2, b + 4) for a, b in zip(qrs[:, 0], ends, strict=True) if a > 2 and 60 < b - a < 150]
    complexes = [lead.piece(a, b) for a, b in spans if not (lead.marks[a:b, P] == 1).any()]
    complexes = [each for each in complexes if (each.marks[:, T] == 1).any()]
    if len(p) < 3 or len(complexes) < 2:
        return None
    first, last = p[len(p) // 2]
    p_wave = lead.piece(first - 3, last + 3)
    return Marked(p_wave.signal, p_wave.marks * np.array([1, 0, 0], np.int8)), complexes


def _loosely_marked(track: Track, rng: np.random.Generator) -> Marked:
    """What beat labels tell: where the QRS is, and that no P wave lies early in a normal interval, or in AF.

    Some lose one QRS-T. That leaves a blocked P wave in a real Holter's signal, somewhere before the gap.
    """
    length = 10 * round(TRACK_HZ)
    part = track.cut(int(rng.integers(max(len(track.signal) - length, 1))), length)
    signal = part.signal[:, rng.integers(part.signal.shape[1])]
    made = Marked.blank(round(len(signal) * WAVE_HZ / TRACK_HZ))
    made.signal[:], made.marks[:] = resample(signal, len(made.signal)), UNKNOWN
    time_s, in_af = part.sample / TRACK_HZ, overlaps(part.af, part.sample, part.sample)

    def at(start_s: float, end_s: float) -> slice:
        return slice(max(round(start_s * WAVE_HZ), 0), max(round(end_s * WAVE_HZ), 0))

    steady = []
    for k, (now_s, next_s) in enumerate(pairwise(time_s)):
        if part.target[k] in (N, V) and part.target[k + 1] in (N, V) and next_s - now_s < 2:
            made.marks[at(now_s + 0.2, next_s - 0.16), QRS] = 0
            made.marks[at(now_s - 0.008, now_s + 0.008)] = [0, 1, 0]
            if in_af[k] and in_af[k + 1]:
                made.marks[at(now_s, next_s), P] = 0
            elif part.target[k] == part.target[k + 1] == N and next_s - now_s < 1.25 * np.median(np.diff(time_s)):
                made.marks[at(now_s, next_s - 0.44), P] = 0
                steady.append(k)
    droppable = [k for k in steady if k - 1 in steady and 2 < time_s[k] < 7 and time_s[k + 1] - time_s[k] > 0.68]
    if droppable and not len(part.af) and rng.random() < 0.5:
        k = rng.choice(droppable)
        gone = at(time_s[k] - 0.07, min(time_s[k] + 0.55, time_s[k + 1] - 0.25))
        made.signal[gone] = np.linspace(made.signal[gone.start], made.signal[gone.stop], gone.stop - gone.start)
        made.marks[gone] = 0
        made.marks[at(time_s[k] - 0.32, time_s[k] - 0.05), P] = SOMEWHERE
    return made


def _window(lead: Marked, rng: np.random.Generator) -> Marked:
    known, stretch = np.flatnonzero(lead.marks[::25, QRS] >= 0) * 25, log_uniform(rng, 0.8, 1.3)
    middle = (
        rng.choice(known) if len(known) and len(lead.signal) > 12 * WAVE_HZ else rng.normal(len(lead.signal) / 2, 100)
    )
    start = np.clip(middle - stretch * _LENGTH / 2, 0, max(len(lead.signal) - stretch * _LENGTH, 0))
    return lead.stretched(start + stretch * np.arange(_LENGTH))


def _degraded(signal: np.ndarray, bank: NoiseBank, rng: np.random.Generator, is_bare: bool) -> np.ndarray:
    """As recorders of other rates, filters and steps would give it, and with their noise."""
    if is_bare or rng.random() < 0.55:
        signal = signal + bank.mild(_LENGTH, WAVE_HZ, rng) * log_uniform(rng, 0.2, 1)
    if rng.random() < 0.08:
        signal = signal + bank.real("ma", _LENGTH, rng) * bursts(_LENGTH, rng) * log_uniform(rng, 0.02, 0.12)
    if rng.random() < 0.4:
        hz = np.fft.rfftfreq(_LENGTH, 1 / WAVE_HZ)
        gain = (hz < rng.choice([50, 64, 125])) / np.sqrt(1 + (hz / log_uniform(rng, 30, 150)) ** 6)
        gain = gain * (1j * hz / (1j * hz + log_uniform(rng, 0.05, 1)) if rng.random() < 0.4 else 1)
        ramp = np.linspace(signal[0], signal[-1], _LENGTH)
        signal = np.fft.irfft(np.fft.rfft(signal - ramp) * gain, _LENGTH) + ramp
    return signal * rng.choice([-1, 1])
