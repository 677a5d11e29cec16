"""What goes wrong with a recording, or with the heart behind it: noise, an electrode that comes off, an arrest."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, lfilter, sosfilt
from scipy.signal.windows import tukey

from arrhythmia_zoo.augment.noise import NoiseBank, bursts, clip, high_pass, log_uniform, tremor
from arrhythmia_zoo.augment.not_ecg import electrodes_off, mains_hum, not_ecg
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.training.sources.holter.excerpt import BLOCKS, CELL, COLUMN, MARKS, Excerpt, samples
from arrhythmia_zoo.training.sources.holter.waves import placed

_READABLE, _UNREADABLE = 0.22, 0.5  # the noise within a second, in beat heights


def with_arrest(excerpt: Excerpt, quiet: np.ndarray, rng: np.random.Generator) -> Excerpt:
    """From the end of a T wave to the start of a P wave, nothing but ``quiet``. It may last to the end."""
    if len(excerpt.beat) < 8:
        return excerpt
    beat, length = excerpt.beat, len(excerpt.signal)
    before = rng.integers(2, len(beat) // 2 + 1)
    after = np.searchsorted(beat, beat[before] + samples(log_uniform(rng, 3.5, 45)))
    first = int(beat[before] + min(samples(0.5), 0.65 * (beat[before + 1] - beat[before])))
    last = length if after == len(beat) else int(beat[after] - min(samples(0.25), (beat[after] - beat[after - 1]) / 3))
    if last - first < samples(2):
        return excerpt
    ends = excerpt.signal[[first, last - 1 if last < length else first]]
    excerpt.signal[first:last] = np.linspace(ends[0], ends[1], last - first) + quiet[first:last]
    had_block = (excerpt.marks[:, COLUMN["AV block"]] == 1).any()
    excerpt = _overwritten(excerpt, first, last, "asystole")
    excerpt.mark(() if had_block else BLOCKS, 0, np.array([first, last + samples(3)]))
    return excerpt


def with_vf(excerpt: Excerpt, real: np.ndarray | None, rng: np.random.Generator) -> Excerpt:
    """From a T wave on, another patient's VF or a made one, coarse or fine. It may end in beats again."""
    length, leads = excerpt.signal.shape
    first = 0 if rng.random() < 0.15 or not len(excerpt.beat) else int(rng.choice(excerpt.beat)) + samples(0.3)
    last = min(first + samples(log_uniform(rng, 4.5, 60)), length)
    if last - first < samples(2):
        return excerpt
    waves = np.stack([_made_vf(last - first, rng) for _ in range(leads)], 1) if real is None else real[: last - first]
    fading = np.linspace(1, rng.choice([1, log_uniform(rng, 0.3, 1)]), last - first)[:, None]
    waves = waves / (waves.std(axis=0) + 1e-9) * log_uniform(rng, 0.04, 0.5) * rng.uniform(0.6, 1.4, leads) * fading
    if rng.random() < 0.2:
        waves += _futile_pacing(last - first, leads, rng) * waves.std(axis=0)
    excerpt.signal[first:last] = excerpt.signal[first] + waves
    return _overwritten(excerpt, first, last, "VF")


def with_vt(excerpt: Excerpt, rng: np.random.Generator) -> Excerpt:
    """From a beat on, a tachycardia so wide that one cycle runs into the next. Its beats lie where it is steepest.

    A burst that is too brief for VF is one too, though it is as fast as flutter and twists about its axis.
    """
    length, leads = excerpt.signal.shape
    is_burst = len(excerpt.beat) > 0 and rng.random() < 0.45
    from_start = not is_burst and (rng.random() < 0.4 or not len(excerpt.beat))
    first = 0 if from_start else int(rng.choice(excerpt.beat)) + samples(0.3)
    last = first + samples(rng.uniform(1, 3.5) if is_burst else log_uniform(rng, 4, 120))
    last = int(np.r_[excerpt.beat - samples(0.3), length][np.searchsorted(excerpt.beat, last + samples(0.3))])
    if last - first < samples(1):
        return excerpt
    period = samples(rng.uniform(0.2, 0.33) if is_burst and last - first < samples(4.5) else rng.uniform(0.27, 0.58))
    jitter, twist = log_uniform(rng, 0.004, 0.04) + 0.03 * is_burst, is_burst * rng.uniform(0, 0.5)
    beat = first - 3 * period + np.rint(np.cumsum(rng.normal(period, period * jitter, (last - first) // period + 9)))
    phase, orders = np.interp(np.arange(first, last), beat, np.arange(len(beat))), np.arange(1, 7)
    fading = tukey(last - first, is_burst * samples(0.25) / (last - first))
    for lead in range(leads):
        # A sawtooth's harmonics, which meet at its steep edge, each somewhat out of step.
        heights = np.r_[1, rng.uniform(0.3, 1.3, 5)] / orders ** rng.uniform(1.1, 2 + is_burst)
        turn = 2 * twist * np.sin(phase * rng.uniform(0.3, 1) + rng.uniform(0, 7))[:, None]
        cycles = np.sin(2 * np.pi * phase[:, None] * orders + rng.normal(0, 0.5, 6) + turn * (orders > 1)) @ heights
        swell = 1 + (rng.uniform(0, 0.2) + twist) * np.sin(phase * rng.uniform(0.3, 1.5))
        wave = cycles * swell * fading * rng.choice([-1, 1]) * log_uniform(rng, 0.2, 1)
        baseline = np.linspace(excerpt.signal[first, lead], excerpt.signal[last - 1, lead], last - first)
        excerpt.signal[first:last, lead] = baseline + wave
    excerpt, beat = _overwritten(excerpt, first, last, "VT"), beat[(beat > first) & (beat < last)]
    excerpt.mark(BEAT_RHYTHMS[1:], 0, np.array([first, last]))
    excerpt.mark("VT", 1, np.array([first, last]))
    excerpt.mark(("P waves", "ectopy"), UNLABELLED, np.array([first, last]))
    at = np.searchsorted(excerpt.beat, beat)
    return replace(excerpt, beat=np.insert(excerpt.beat, at, beat), aami=np.insert(excerpt.aami, at, V))


def with_lead_off(excerpt: Excerpt, noise: NoiseBank, rng: np.random.Generator) -> Excerpt:
    """For a while, or throughout, one lead or all hold no ECG."""
    length, leads = excerpt.signal.shape
    maker = list(_OPEN_INPUTS)[rng.choice(len(_OPEN_INPUTS), p=list(_OPEN_INPUTS.values()))]
    first = 0 if rng.random() < 0.35 and maker is not _overdriven else int(rng.integers(length))
    length_s = log_uniform(rng, 2, 10 if maker is _overdriven else 40) if first or rng.random() < 0.5 else np.inf
    last = int(min(first + length_s * TRACK_HZ, length))
    affected = rng.permutation(leads)[: leads if rng.random() < 0.6 else 1]
    if last - first < samples(1):
        return excerpt
    for lead in affected:
        open_input = maker(last - first, noise, rng) * rng.choice([-1, 1])
        hiss = rng.standard_normal(last - first) * log_uniform(rng, 1e-4, 0.03)
        excerpt.signal[first:last, lead] = excerpt.signal[first, lead] + open_input + hiss
    return _overwritten(excerpt, first, last, "unreadable") if len(affected) == leads else excerpt


def with_noise(excerpt: Excerpt, noise: NoiseBank, heavy_share: float, rng: np.random.Generator) -> Excerpt:
    """Where every lead drowns, the signal is unreadable. Between that and a little noise, nothing is said."""
    length, leads = excerpt.signal.shape
    added = np.zeros((length, leads))
    if rng.random() < 0.6:
        added += np.stack([noise.mild(length, TRACK_HZ, rng) for _ in range(leads)], axis=1)
    if rng.random() < heavy_share:
        is_steady = rng.random() < 0.6
        when = 1 if is_steady else bursts(length, rng, rng.uniform(0.1, 0.5), 10)
        is_still = (excerpt.marks[:, COLUMN["asystole"]] == 1).any()
        size = log_uniform(rng, 0.015, 0.1 if is_still else 0.3) if is_steady else log_uniform(rng, 0.08, 3)
        for lead in rng.permutation(leads)[: rng.integers(1, leads + 2)]:
            heavy = _heavy_noise(length, noise, rng)
            heavy = heavy * (size / max(np.median(_roughness(heavy)), 0.08)) * when
            added[:, lead] += heavy
        level = np.min([_roughness(lead) for lead in added.T], axis=0)
        level = np.resize(level, len(excerpt.marks))
        is_lost = excerpt.marks[:, COLUMN["unreadable"]] == 1
        excerpt.marks[level > 0.08, COLUMN["P waves"]] = UNLABELLED
        excerpt.marks[(level > _READABLE) & ~is_lost, COLUMN["unreadable"]] = UNLABELLED
        excerpt.marks[(level > 0.12) & (excerpt.marks[:, COLUMN["asystole"]] == 1), COLUMN["unreadable"] :] = UNLABELLED
        drowned = (level > _UNREADABLE) & (excerpt.marks[:, COLUMN["VF"]] != 1)
        excerpt.marks[drowned & ~is_lost] = UNLABELLED
        excerpt.marks[drowned, COLUMN["unreadable"] : COLUMN["asystole"] + 1] = 1, 0, 0
    return replace(excerpt, signal=excerpt.signal + added.astype(np.float32))


def as_recorded(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Through another amplifier, whose gain may jump and whose leads may change places."""
    filtering, clipping, change = rng.random(3)
    if filtering < 0.06:
        signal = high_pass(signal, rng)
    elif filtering < 0.3:
        signal = lfilter(
            [1, -1], [1, 2 * np.pi * log_uniform(rng, 0.3, 1.5) / TRACK_HZ - 1], signal - signal[0], axis=0
        )
    elif filtering < 0.42:
        signal = lfilter([1 - (pole := rng.uniform(0.2, 0.6))], [1, -pole], signal - signal[0], axis=0)
    if clipping < 0.06:
        signal[:, 0] = clip(signal[:, 0], rng)
    at = rng.integers(len(signal))
    if change < 0.05:
        signal[at:] *= log_uniform(rng, 0.015, 60)
    elif change < 0.08:
        signal[at:] = signal[at:, ::-1] * rng.choice([-1, 1], signal.shape[1])
    return (signal * rng.choice([-1, 1], signal.shape[1])).astype(np.float32)


def _overwritten(excerpt: Excerpt, first: int, last: int, kind: str) -> Excerpt:
    span = np.array([first, last])
    excerpt.mark(MARKS[:-1], 0, span)
    excerpt.mark(BEAT_RHYTHMS, UNLABELLED, span + np.array([0, samples(3)]))
    excerpt.mark(("beats", "P waves", kind), 1, span)
    return excerpt.without_waves(first, last)


def _roughness(noise: np.ndarray) -> np.ndarray:
    """In each cell, the size of what is left of the second around it without its wander."""
    power = np.square(noise - uniform_filter1d(noise, samples(0.7)))
    return np.sqrt(uniform_filter1d(power, samples(1.2))[::CELL].clip(0))


def _heavy_noise(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    kind = rng.random()
    if kind < 0.75:
        return noise.real("em" if kind < 0.35 else "ma" if kind < 0.55 else "bw", length, rng)
    return tremor(length, rng) if kind < 0.8 else electrodes_off(length, rng) if kind < 0.9 else noise.any(length, rng)


def _made_vf(length: int, rng: np.random.Generator) -> np.ndarray:
    """A wave of some hertz whose rate, size and shape never settle; or flutter, in which they nearly do."""
    slow = sosfilt(
        butter(2, log_uniform(rng, 0.3, 1.5), fs=TRACK_HZ, output="sos"), rng.standard_normal((3, length + 400))
    )
    slow, disorder = slow[:, 400:] / slow.std(), log_uniform(rng, 0.12, 1)
    phase = 2 * np.pi * np.cumsum(log_uniform(rng, 4.4 - disorder, 8) * (1 + 0.22 * disorder * slow[0])) / TRACK_HZ
    overtone = rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 7) + 2 * disorder * slow[1])
    return (np.sin(phase) + overtone) * (1 + 0.45 * disorder * slow[2])


def _futile_pacing(length: int, leads: int, rng: np.random.Generator) -> np.ndarray:
    """A pacemaker that does not sense VF goes on firing. A monitor's filters can make each pulse as wide as a QRS."""
    period, time_s = samples(rng.uniform(0.7, 1.1)), np.arange(samples(0.4))[:, None] / TRACK_HZ
    at = np.cumsum(np.where(rng.random(length // period + 1) < 0.85, period, rng.uniform(1, 3) * period)).astype(int)
    rise, fall, spike = (
        np.exp(-time_s / log_uniform(rng, *each)) for each in ((0.004, 0.04), (0.01, 0.14), (0.003, 0.02))
    )
    pulse = (1 - rise) * fall / ((1 - rise) * fall).max() + rng.uniform(-1.2, 1.2, leads) * spike
    pulse = pulse * [rng.choice([-1, 1]) * log_uniform(rng, 1.5, 7) for _ in range(leads)]
    return placed(
        np.broadcast_to(pulse, (len(at), *pulse.shape)), at - rng.integers(period), np.arange(len(pulse)), length
    )


def _at_the_rail(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    return log_uniform(rng, 1.2, 40) * -np.expm1(-np.arange(1, length + 1) / log_uniform(rng, 0.2, samples(0.6)))


def _overdriven(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    """The baseline leaps, and the amplifier is blind while it slides back."""
    time_s = np.arange(1, length + 1) / TRACK_HZ
    rise, fall = (np.exp(-time_s / log_uniform(rng, *range_s)) for range_s in ((0.003, 0.3), (0.6, 4)))
    return log_uniform(rng, 1.2, 15) * (1 - rise) * fall


def _swaying(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    """A pure wave that is slower than any flutter, or a random walk."""
    if rng.random() < 0.5:
        walk = np.cumsum(rng.standard_normal(length))
        return walk * log_uniform(rng, 0.03, 0.3)
    return log_uniform(rng, 0.5, 4) * np.sin(2 * np.pi * log_uniform(rng, 0.3, 1.9) / TRACK_HZ * np.arange(length))


def _touched(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    signal = electrodes_off(length, rng)
    return signal / (signal.std() + 1e-9) * log_uniform(rng, 0.3, 3)


def _drifting(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    white = rng.standard_normal(length)
    if rng.random() < 0.35:
        drift = np.cumsum(white) + np.arange(length) * rng.normal(0, 0.05)
    else:
        drift = sosfilt(butter(2, log_uniform(rng, 0.05, 0.8), fs=TRACK_HZ, output="sos"), white)
    return drift / drift.std() * log_uniform(rng, 0.6, 8) + rng.integers(2) * rng.normal(0, 2)


def _humming(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    hum = np.sin(2 * np.pi * rng.normal(rng.choice([50, 60]), 0.1) / TRACK_HZ * np.arange(length))
    hum = (hum if rng.random() < 0.4 else mains_hum(length, rng)) * log_uniform(rng, 0.12, 5)
    return hum + rng.integers(2) * _drifting(length, noise, rng) * log_uniform(rng, 0.05, 1)


def _pulses(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    """A calibrator's square pulses."""
    period, width = samples(log_uniform(rng, 0.4, 2)), samples(rng.uniform(0.06, 0.3))
    pulses = ((np.arange(length) + rng.integers(period)) % period < width) * log_uniform(rng, 0.5, 6)
    pulses = lfilter([1, -1], [1, log_uniform(rng, 1e-4, 0.02) - 1], pulses)
    return pulses + rng.standard_normal(length) * log_uniform(rng, 1e-3, 0.04) * np.ptp(pulses)


def _recoil(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    """The body rings at a few hertz with each heartbeat, as a bed's or a chest's motion sensor sees it."""
    time_s, period = np.arange(-samples(0.4), samples(0.4)) / TRACK_HZ, samples(log_uniform(rng, 0.55, 1.3))
    pitch_hz = log_uniform(rng, 3.5, 14)
    ring = np.exp(-0.5 * np.square(time_s * pitch_hz / rng.uniform(0.5, 1.2)))
    ring *= np.cos(2 * np.pi * pitch_hz * time_s + rng.uniform(-1.5, 1.5))
    at = np.cumsum(rng.normal(period, period * log_uniform(rng, 0.005, 0.06), length // period + 2)).astype(int)
    train = np.bincount(at, rng.normal(1, 0.1, len(at)), length)[:length]
    return np.convolve(train, ring)[:length] + rng.standard_normal(length) * log_uniform(rng, 0.01, 0.2)


def _other_sensor(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    return not_ecg(length, rng) * log_uniform(rng, 0.2, 3)


def _noise_alone(length: int, noise: NoiseBank, rng: np.random.Generator) -> np.ndarray:
    return noise.any(length, rng) * log_uniform(rng, 0.4, 4)


_OPEN_INPUTS = {
    _at_the_rail: 0.07,
    _overdriven: 0.11,
    _drifting: 0.1,
    _swaying: 0.06,
    _humming: 0.14,
    _touched: 0.16,
    _pulses: 0.06,
    _recoil: 0.05,
    _other_sensor: 0.13,
    _noise_alone: 0.12,
}
