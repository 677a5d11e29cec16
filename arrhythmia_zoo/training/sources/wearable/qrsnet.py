"""Examples for qrsnet: excerpts of labelled records at other rates, in other leads and in noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from arrhythmia_zoo.augment.altered_beats import (
    pacing_spikes,
    reshape_beats,
    retime,
    with_arrest,
    with_extra_beats,
    with_spikes,
)
from arrhythmia_zoo.augment.noise import NoiseBank, bursts, clip, high_pass, log_uniform, random_lead, tremor
from arrhythmia_zoo.augment.not_ecg import electrodes_off, mains_hum, not_ecg
from arrhythmia_zoo.augment.rhythms import pacing, ventricular_runs
from arrhythmia_zoo.augment.synthesis import donor_beats, play_script, ventricular_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import read_tracks
from arrhythmia_zoo.datasets.tracks import ALWAYS, TRACK_HZ, Q, Track, V
from arrhythmia_zoo.datasets.weak_labels import steepest_phase
from arrhythmia_zoo.preprocessing.spans import overlaps, union
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.training.sources.wearable.qrsnet_targets import IGNORED, labelled_windows, noise_ratio

_EXCERPT = round(30 * TRACK_HZ)
# The noise's steepest slope over the beats' own, at which the signal is as likely unreadable as not.
_UNREADABLE, _UNREADABLE_IN_ARREST = 1.5, 0.75
# The share of each kind of excerpt.
_MIX = {
    "annotated": 0.41,
    "arrest": 0.11,
    "synthetic": 0.075,
    "strip": 0.1,
    "noisy strip": 0.02,
    "cart": 0.015,
    "vf": 0.08,
    "vt": 0.035,
    "near vf": 0.065,
    "alarm": 0.025,
    "no ecg": 0.08,
}


@dataclass(frozen=True)
class _Props:
    noise: NoiseBank
    ventricular: list[np.ndarray]


def detector_windows(job: Job) -> Source:
    tracks = read_tracks([*job.records, *job.validation])
    bank = NoiseBank(tracks[record] for record in job.records)

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        return _draw([tracks[record] for record in job.records_at(progress)], job.schedule.per_class, bank, rng)

    return Source(epoch, _draw([tracks[record] for record in job.validation], 2000, bank, np.random.default_rng(0)))


def _kind(track: Track) -> str:
    if track.is_strip:
        return "noisy strip" if track.noisy else "strip"
    if track.source == "monitor":
        return "near vf" if len(track.signal) > 3 * _EXCERPT else "alarm"
    return track.source or "annotated"


def _draw(tracks: list[Track], count: int, bank: NoiseBank, rng: np.random.Generator) -> Examples:
    ventricular = ventricular_beats(tracks)
    pools = {kind: [track for track in tracks if _kind(track) == kind] for kind in _MIX}
    pools |= {"vf": [track for track in tracks if len(track.vf)], "no ecg": tracks[:1]}
    pools["vt"] = [track for track in tracks if len(track.vt)]
    pools["arrest"] = [track for track in pools["annotated"] if len(track.sample) > 100]
    pools["synthetic"] = [track for track in pools["annotated"] if len(donor_beats(track)) >= 4]
    pools["cart"] = [track for track in pools["cart"] if (track.target == Q).any()]
    total = sum(share for kind, share in _MIX.items() if pools[kind])
    parts = []
    for kind, pool in pools.items():
        # Long records count for more than short ones, and those with ectopic beats or artefacts for more again.
        weights = np.sqrt([1 + len(t.sample) + 8 * (t.target == V).sum() + 60 * len(t.artefacts) for t in pool])
        weights = weights if kind in ("annotated", "strip", "vt") else np.ones(len(pool))
        if pool:
            picks = rng.choice(len(pool), int(np.ceil(count / 18 * _MIX[kind] / total)), p=weights / weights.sum())
            parts += [_MAKERS[kind](pool[pick], _Props(bank, ventricular), rng) for pick in picks]
    examples = Examples.join(parts)
    # Making them costs as much as a pass, so each is also shown the other way up.
    return Examples.join([examples, Examples.of({"signal": -examples.x["signal"]}, examples.y)])


def _excerpt(track: Track, rng: np.random.Generator, start: float | None = None) -> Track:
    first = rng.integers(max(len(track.signal) - _EXCERPT, 1)) if start is None else max(start, 0)
    part = track.cut(int(first), _EXCERPT)
    return replace(part, signal=random_lead(part.signal, rng).astype(np.float64)[:, None])


def _rate_hz(rng: np.random.Generator, low: float, high: float) -> int:
    """Calling the rate something else makes the heart faster or slower, and its complexes narrower or wider."""
    return round(TRACK_HZ * log_uniform(rng, low, high))


def _annotated(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    ventricular, kind = track.sample[track.target == V], rng.random()
    start = rng.choice(ventricular) - _EXCERPT / 2 if len(ventricular) and rng.random() < 0.3 else None
    part = _excerpt(track, rng, start)
    fs_hz = _rate_hz(rng, 0.65, 1.4) if rng.random() < 0.88 else _rate_hz(rng, 1.4, 2)
    if not overlaps(part.vf, np.array(0), np.array(_EXCERPT)) and len(part.sample) > 8:
        # Odd rhythms are kept out of heavy noise, where the rhythm is all that tells a beat from an artefact.
        odd = 0.02 if 0.04 < kind < 0.62 else 0.22
        part = with_spikes(part, True, False, rng) if rng.random() < 0.04 else part
        part = reshape_beats(retime(part, fs_hz, rng) if rng.random() < odd else part, rng)
        part = with_extra_beats(part, props.ventricular, rng) if rng.random() < odd else part
    ecg = high_pass(part.signal[:, 0], rng) if rng.random() < 0.07 else part.signal[:, 0]
    noise = props.noise.mild(len(ecg), fs_hz, rng)
    if kind < 0.04:
        noise += log_uniform(rng, 0.1, 0.7) * tremor(len(ecg), rng)
    elif kind < 0.16:
        gain = log_uniform(rng, 0.05, 0.8) * (bursts(len(ecg), rng) if rng.random() < 0.5 else 1)
        noise += gain * props.noise.any(len(ecg), rng)
    elif kind < 0.54:  # electrode motion, which looks most like beats
        noise += log_uniform(rng, 0.12, 0.38) * props.noise.real("em", len(ecg), rng)
    elif kind < 0.62:
        noise += props.noise.handheld(len(ecg), rng)
    elif kind < 0.72:
        ecg, noise = clip(ecg + noise, rng), np.zeros_like(noise)
    ratio = noise_ratio(ecg, noise, part.sample, fs_hz)
    if kind > 0.92:  # the electrodes come off, or go on
        off = (np.arange(len(ecg)) < rng.integers(len(ecg))) == rng.integers(2)
        noise += off * (_open_input(len(ecg), rng) - ecg)
        kept = ~off.take(part.sample.astype(np.int64), mode="clip")
        part, ratio = replace(part, sample=part.sample[kept]), np.where(off, np.inf, ratio)
    return labelled_windows(part, ecg + noise, fs_hz, expit(4 * np.log(ratio / _UNREADABLE + 1e-6)), rng)


def _open_input(length: int, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < 0.75:
        return electrodes_off(length, rng) * log_uniform(rng, 0.3, 3)
    return mains_hum(length, rng) * log_uniform(rng, 0.5, 10)


def _arrest(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    """A quiet baseline is readable, whatever else goes on in it, until the noise could hide a beat."""
    part, fs_hz = _excerpt(track, rng), _rate_hz(rng, 0.8, 1.25)
    if len(part.sample) < 8 or len(track.vf):
        return _annotated(track, props, rng)
    is_paced = rng.random() < 0.55
    stopped, inside = with_arrest(part, rng, longest_s=8 if is_paced else 30)
    ecg, kind = stopped.signal[:, 0], rng.random()
    if is_paced:  # a pacemaker that does not capture, mostly again and again
        while len(stopped.sample) > 8 and rng.random() < 0.8:
            stopped, more = with_arrest(stopped, rng, longest_s=2)
            inside |= more
        at = part.sample - log_uniform(rng, 0.03, 0.2) * TRACK_HZ
        ecg = stopped.signal[:, 0] + pacing_spikes(len(ecg), at, rng) * rng.choice([1, 2])
    noise = props.noise.mild(len(ecg), fs_hz, rng)
    if kind < 0.5:
        name = rng.choice(["em", "em", "ma", "bw"])
        noise += props.noise.real(name, len(ecg), rng) * log_uniform(rng, 0.02, 0.5 if name == "bw" else 0.25)
    ratio = noise_ratio(part.signal[:, 0], noise, part.sample, fs_hz)
    unreadable = expit(4 * np.log(ratio / np.where(inside, _UNREADABLE_IN_ARREST, _UNREADABLE) + 1e-6))
    return labelled_windows(stopped, ecg + noise, fs_hz, unreadable, rng, may_fade=False)


def _synthetic(donor: Track, props: _Props, rng: np.random.Generator) -> Examples:
    """Ventricular tachycardia, or paced beats behind their spikes."""
    is_paced = rng.random() < 0.4
    part = _excerpt(
        play_script((pacing if is_paced else ventricular_runs)(80, rng), donor, props.ventricular, rng), rng
    )
    if is_paced:
        part = with_spikes(part, rng.random() < 0.5, True, rng)
    ecg, fs_hz = part.signal[:, 0], _rate_hz(rng, 0.85, 1.1)
    noise = props.noise.mild(len(ecg), fs_hz, rng)
    return labelled_windows(part, ecg + noise, fs_hz, np.full(len(ecg), 0.002), rng)


def _vt(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    return _near_vf(
        track, props, rng, min(rng.choice(track.sample[track.target == V]) - _EXCERPT / 2, len(track.signal) - _EXCERPT)
    )


def _alarm(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    """What a monitor took for VT or VF. Beats are not taught: the detector that proposed them knew no pacemaker."""
    return _near_vf(replace(track, unmarked=ALWAYS), props, rng, len(track.signal) - 0.6 * _EXCERPT)


def _strip(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    """Experts judged the strip as a whole. Where its beats are in doubt, so is the readability of a good one."""
    part, fs_hz = _excerpt(track, rng), _rate_hz(rng, 0.85, 1.2)
    if not track.noisy and rng.random() < 0.2:
        part = with_extra_beats(part, props.ventricular, rng)
    ecg, index = part.signal[:, 0], np.arange(len(part.signal))
    unreadable = np.full(len(ecg), 0.9) if track.noisy else np.where(overlaps(part.unmarked, index, index), 0.05, 0.005)
    if track.noisy and rng.random() < 0.5:
        ecg = ecg + 0.5 * props.noise.handheld(len(ecg), rng)
    return labelled_windows(part, ecg + props.noise.mild(len(ecg), fs_hz, rng) / 2, fs_hz, unreadable, rng)


def _vf(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    spans = np.minimum(track.vf, len(track.signal))
    lengths = np.sqrt(np.diff(spans)[:, 0])
    first, last = spans[rng.choice(len(spans), p=lengths / lengths.sum())]
    start = min(rng.uniform(first - 0.3 * _EXCERPT, max(last - 0.7 * _EXCERPT, first)), len(track.signal) - _EXCERPT)
    return _near_vf(track, props, rng, start)


def _near_vf(track: Track, props: _Props, rng: np.random.Generator, start: float | None = None) -> Examples:
    """The rhythm is known, and some of the beats. VF and VT are readable, whatever they look like."""
    part, fs_hz = _excerpt(track, rng, start), _rate_hz(rng, 0.8, 1.3)
    ecg, index = part.signal[:, 0], np.arange(len(part.signal))
    ecg = ecg / (np.ptp(ecg) + 1e-6)
    ecg = ecg + props.noise.mild(len(ecg), fs_hz, rng) / 4
    if rng.random() < 0.12:  # a pacemaker takes VF for silence
        at = np.arange(0, len(ecg), rng.uniform(0.7, 1.2) * TRACK_HZ)
        ecg = ecg + pacing_spikes(len(ecg), at[overlaps(part.vf, at, at)], rng) / 2
    unreadable = np.where(overlaps(union(part.vf, part.vt), index, index), 0, IGNORED)
    if len(part.vt) and (part.target == V).sum() > 2:  # each lead shows a wide beat's steepest part at another time
        sample = part.sample[part.target == V]
        period = int(np.median(np.diff(sample)).clip(max=0.65 * TRACK_HZ))
        for run in np.split(sample, np.flatnonzero(np.diff(sample) > 1.3 * period) + 1):
            run += steepest_phase(ecg[:, None], run, period)
        part = replace(part, sample=np.sort(sample))
    return labelled_windows(part, clip(2 * ecg, rng) if rng.random() < 0.05 else ecg, fs_hz, unreadable, rng)


def _no_ecg(track: Track, props: _Props, rng: np.random.Generator) -> Examples:
    signal = not_ecg(_EXCERPT, rng) if rng.random() < 0.6 else props.noise.any(_EXCERPT, rng)
    if rng.random() < 0.12:
        signal = props.noise.handheld(_EXCERPT, rng)
    elif rng.random() < 0.3:
        signal = signal + log_uniform(rng, 0.02, 0.5) * props.noise.any(_EXCERPT, rng)
    empty = Track(signal[:, None], np.empty(0), np.empty(0, np.int64))
    # Beside far taller beats, it could as well be the baseline of an arrest.
    remembered = log_uniform(rng, 1.5, 30) if rng.random() < 0.15 else 0.0
    unreadable = np.full(_EXCERPT, IGNORED if remembered else 1)
    return labelled_windows(empty, signal, _rate_hz(rng, 0.85, 1.2), unreadable, rng, remembered)


_MAKERS: dict[str, Callable[[Track, _Props, np.random.Generator], Examples]] = {
    "annotated": _annotated,
    "arrest": _arrest,
    "synthetic": _synthetic,
    "cart": _strip,
    "vt": _vt,
    "alarm": _alarm,
    "strip": _strip,
    "noisy strip": _strip,
    "vf": _vf,
    "near vf": _near_vf,
    "no ecg": _no_ecg,
}
