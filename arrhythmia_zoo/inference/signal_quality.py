"""What a user should be told about a recording before trusting its beats."""

from collections.abc import Iterator

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.preprocessing.cleaning import fill_gaps
from arrhythmia_zoo.preprocessing.clipping import plateaus
from arrhythmia_zoo.preprocessing.inputs import spread_excerpts
from arrhythmia_zoo.preprocessing.spans import overlaps, total_length, union
from arrhythmia_zoo.preprocessing.windows import cut_windows
from arrhythmia_zoo.recording import Recording

_PROBE_S, _MOST_PROBES = 150, 12  # half an hour in all
_USUAL_BPM, _POSSIBLE_BPM = (48, 95), (20, 255)
# Of `_qrs_width_s`, which is 30 to 60 ms in most adults.
# A wrong rate changes the heart rate and the width together, and a tachycardia only the first.
_NARROWEST_S, _NARROW_S, _WIDE_S = 0.014, 0.0255, 0.063
_LONG_LOSS_S = 10
_MANY_Q = 0.2


def quality_warnings(beats: Beats, recording: Recording) -> Iterator[str]:
    """Each names what is wrong, its likely cause and what to do."""
    rate = f"that the sampling rate really is {beats.fs_hz:g} Hz"
    are_hidden = any(KINDS[episode.kind].hides_beats for episode in beats.episodes)
    lost_s = _without_ecg(beats)
    unreadable_s, n_read = total_length(beats.unreadable_s), np.count_nonzero(beats.label != "Q")
    if len(beats.regular_s):
        yield (
            f"{recording.name} cannot be read for {_listed(beats.regular_s)}, though its signal is large and regular "
            "there. That may be a dangerous rhythm, or no ECG at all. Look at the strip in the report."
        )
    is_empty = not len(beats) or beats.duration_s <= 1
    if not are_hidden and (is_empty or (unreadable_s > beats.duration_s / 2 and (n_read < 10 or not len(lost_s)))):
        if len(beats.regular_s):
            cause = "It does not look like an ECG that the model knows: it may be from another sensor"
        elif n_read >= 10:
            cause = "It is too noisy, as with motion or loose electrodes"
        else:
            cause = "It does not look like an ECG: it may be from another sensor, or the electrodes were off"
        yield f"Little or nothing of {recording.name} can be read as an ECG. {cause}. Check the lead, and {rate}."
        return
    if len(lost_s):
        cause = "The electrodes were probably off or loose"
        if overlaps(beats.silent_s, *lost_s.T).any():
            cause = "The electrodes may have been off, but where the signal is quiet the heart may also have stopped"
        advice = f" If the ECG looks sound, check {rate}." * bool(total_length(lost_s) > beats.duration_s / 4)
        problem = f"{recording.name} has no readable ECG for {_listed(lost_s)}"
        yield f"{problem}. {cause}; no beats are labelled there.{advice}"
    probes = list(spread_excerpts(recording, beats.channels, _PROBE_S, _MOST_PROBES))
    for index, channel in enumerate(beats.channels):
        if any(_is_clipped(_readable(beats, start, samples[:, index]), beats.fs_hz) for start, samples in probes):
            lead = f"Lead {recording.leads[channel]} of " * (len(recording.leads) > 1)
            yield (
                f"{lead}{recording.name} is clipped: its peaks are cut off at the amplifier's limit. Beats are "
                "labelled all the same; record with less gain to keep their shapes."
            )
    # A pacemaker's spike is narrower than any beat, and an arrest says nothing of the rate.
    is_timed = np.isfinite(beats.rr_s) & ~overlaps(beats.episodes_s("asystole"), *[beats.time_s - 0.5] * 2)
    if len(rr_s := beats.rr_s[is_timed]) and total_length(beats.episodes_s("paced")) < beats.duration_s / 2:
        bpm, is_q = 60 / rr_s.mean(), beats.label == "Q"
        width_s = _qrs_width_s(beats, ~is_q, probes)
        if bpm > _USUAL_BPM[1] and is_q[is_timed].mean() > _MANY_Q:  # beats that are far too brief pass for spikes
            width_s = np.fmin(width_s, _qrs_width_s(beats, is_q & is_timed, probes))
        too_fast = bpm > _POSSIBLE_BPM[1] or (bpm > _USUAL_BPM[1] and width_s < _NARROW_S) or width_s < _NARROWEST_S
        if too_fast or bpm < _POSSIBLE_BPM[0] or (bpm < _USUAL_BPM[0] and width_s > _WIDE_S):
            shape, truth = ("narrow", "a small child's") if too_fast else ("wide", "a heart block's")
            yield (
                f"The heart rate of {recording.name} is implausible: {bpm:.0f} bpm, with beats that are unusually "
                f"{shape}. Check the lead, and {rate}. If it is, this ECG may be {truth}."
            )


def _listed(spans_s: np.ndarray) -> str:
    shown = ", ".join(f"{start:.0f} to {end:.0f} s" for start, end in spans_s[:3]) + ", ..." * (len(spans_s) > 3)
    return f"{total_length(spans_s):.0f} s ({shown})"


def _without_ecg(beats: Beats) -> np.ndarray:
    """Long stretches that are noise, or noise and gaps, with few beats. A gap alone speaks for itself."""
    spans = union(beats.unreadable_s, beats.gaps_s)
    length_s, count = np.diff(spans)[:, 0], np.diff(np.searchsorted(beats.time_s, spans))[:, 0]
    noisy = overlaps(beats.unreadable_s + np.array([0.5, -0.5]), *spans.T)
    return spans[(length_s >= _LONG_LOSS_S) & (count < length_s / 4) & noisy & ~overlaps(beats.regular_s, *spans.T)]


def _readable(beats: Beats, start: int, samples: np.ndarray) -> np.ndarray:
    """An excerpt with NaN where it is unusable. An open electrode drives an amplifier to its limit too."""
    samples = samples.copy()
    spans = np.concatenate([beats.unreadable_s, beats.gaps_s]) * beats.fs_hz - start
    for first, last in spans[(spans[:, 1] > 0) & (spans[:, 0] < len(samples))].clip(0).astype(int):
        samples[first:last] = np.nan
    return samples


def _is_clipped(samples: np.ndarray, fs_hz: float) -> bool:
    """Whether the signal often stays for a moment at its greatest or its least value."""
    samples = fill_gaps(samples)
    centre, height = np.median(samples[::7]), np.ptp(samples)
    for limit in (samples.min(), samples.max()):
        if len(plateaus(np.abs(samples - limit) <= 1e-3 * height, fs_hz)) and abs(limit - centre) > 0.1 * height:
            return True
    return False


def _qrs_width_s(beats: Beats, rows: np.ndarray, probes: list[tuple[int, np.ndarray]]) -> float:
    """The time in which the median beat has nine tenths of its slope's energy, in the first lead that shows it."""
    half = round(min(0.2, 0.3 * np.nanmedian(beats.rr_s)) * beats.fs_hz)
    sample = beats.sample[rows]
    inside = [sample[(sample >= start) & (sample < start + len(each))][:50] - start for start, each in probes]
    for lead in range(len(beats.channels)):
        parts = [_slopes(fill_gaps(each[:, lead]), at, half) for (_, each), at in zip(probes, inside, strict=True)]
        slopes = np.concatenate(parts)
        heights = np.ptp(slopes, axis=1)
        if len(slopes := slopes[heights > 1e-4 * heights.max(initial=0)]):  # not where the lead is off
            energy = np.cumsum(np.square(np.median(slopes, axis=0)))
            first, last = np.interp(np.array([0.05, 0.95]) * energy[-1], energy, np.arange(len(energy)))
            return float((last - first) / beats.fs_hz)
    return np.nan


def _slopes(signal: np.ndarray, sample: np.ndarray, half: int) -> np.ndarray:
    """Around each beat's own peak: at a wrong rate the detector's marks wander."""
    around = cut_windows(signal, sample, half // 3, half // 3 + 1)
    peaks = sample - half // 3 + np.abs(around - np.median(around, axis=1, keepdims=True)).argmax(axis=1)
    return np.diff(cut_windows(signal, peaks.clip(0, len(signal) - 1), half, half + 1))
