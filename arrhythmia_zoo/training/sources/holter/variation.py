"""Each stretch of beats as a slightly different heart would give it, or the labeller learns its pool by heart."""

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.holter import BASELINE, BEAT_LAGS, LONGEST_RR_S

_LAGS = BEAT_LAGS.astype(np.float32)
_SIDES = np.array([-_LAGS, _LAGS])  # how far a sample lies towards the P wave, and towards the T wave


def varied(stretches: Arrays, rng: np.random.Generator) -> Arrays:
    """With other widths, PR and QT, heights of P and T, filter, mix of the leads, and pace."""

    def normal(deviation: float, *shape: int) -> np.ndarray:
        return deviation * rng.standard_normal((len(wave), *shape), np.float32)

    wave, rr_s = stretches["wave"].astype(np.float32), stretches["rr_s"]
    count, leads = wave.shape[:2]
    source = _LAGS * np.exp(normal(0.055, 1)) + normal(0.5, 1) + normal(0.055, 2) @ np.maximum(_SIDES - 8, 0)
    warp = np.maximum(1 - np.abs(_LAGS[:, None] - source.clip(_LAGS[0], _LAGS[-1])[:, None]), 0)
    warp *= np.exp(normal(0.28, 2) @ np.clip(_SIDES / 6 - 1, 0, 1))[:, None]
    wave -= wave[..., BASELINE].mean(axis=-1, keepdims=True)
    wave[..., 1:-1] += (wave[..., 2:] - wave[..., :-2]) * normal(0.2, leads, 1, 1)
    mixes = np.eye(leads, dtype=np.float32) + normal(0.2, leads, leads)
    mixed = mixes @ (wave.reshape(count, -1, len(_LAGS)) @ warp).reshape(count, leads, -1)
    return stretches | {
        "wave": mixed.reshape(wave.shape).astype(np.float16),
        "rr_s": np.where(rr_s < LONGEST_RR_S, rr_s * np.exp(normal(0.02, 1, 1)), rr_s),
    }
