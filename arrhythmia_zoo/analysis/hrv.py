"""Heart rate variability in the time domain, as the Task Force of the ESC and NASPE defined it in 1996."""

from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.patterns import Rhythm, ectopic_classes
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.preprocessing.spans import episode_spans, overlaps

SEGMENT_S = 300
# The mean of a few intervals in a segment that is mostly AF or noise would add its own scatter to SDANN.
MIN_SEGMENT_NN_S = 60


def measure_hrv(beats: Beats, rhythm: Rhythm) -> dict[str, Any]:
    """See `Beats.hrv`."""
    # Without an S class, early beats hide among the N.
    is_n = (beats.aami == "N") & ("S" in ectopic_classes(beats))
    time_s = rhythm.time_s
    is_nn = is_n[:-1] & is_n[1:] & np.isfinite(rhythm.rr_s[1:])
    not_sinus_s = episode_spans(beats.episodes, lambda kind: kind.hides_p_waves or kind.is_ectopic)
    is_nn &= ~overlaps(not_sinus_s, time_s[:-1], time_s[1:])
    nn_ms = 1000 * rhythm.rr_s[1:][is_nn]
    # Only intervals that share a beat are successive. Rounded, so that exactly 50 ms never counts as more.
    steps_ms = np.diff(nn_ms)[np.diff(np.flatnonzero(is_nn)) == 1].round(6)
    return {
        "mean_nn_ms": float(nn_ms.mean()) if len(nn_ms) else None,
        "sdnn_ms": _deviation(nn_ms),
        "sdann_ms": _deviation(_segment_means_ms(time_s[1:][is_nn], nn_ms, beats.duration_s)),
        "rmssd_ms": float(np.sqrt(np.mean(steps_ms**2))) if len(steps_ms) else None,
        "pnn50_pct": 100 * int(np.count_nonzero(np.abs(steps_ms) > 50)) / len(nn_ms) if len(steps_ms) else None,
        "nn_intervals": len(nn_ms),
    }


def _deviation(values: np.ndarray) -> float | None:
    return float(values.std(ddof=1)) if len(values) > 1 else None


def _segment_means_ms(time_s: np.ndarray, nn_ms: np.ndarray, duration_s: float) -> np.ndarray:
    """The mean of each whole five minutes."""
    segment, n_whole = (time_s // SEGMENT_S).astype(int), int(duration_s // SEGMENT_S)
    count, total_ms = np.bincount(segment)[:n_whole], np.bincount(segment, nn_ms)[:n_whole]
    enough = total_ms >= 1000 * MIN_SEGMENT_NN_S
    return total_ms[enough] / count[enough]
