"""What is usual for this patient: running means that cost a few numbers each."""

import math

import numpy as np
from scipy.signal import lfilter

from arrhythmia_zoo.dsp.inputs import Arrays

MEMORY_BEATS = 60
STEADY_CHANGE = 0.04  # successive intervals this close count as a steady rhythm
SETTLED_CHANGE, LEAP = 0.1, 0.3  # in log interval
FOLLOW_RATE, LEAK_RATE, RACING_RATE = 0.3, 2e-4, 0.1  # per beat
RACING_LOG_RR = math.log(0.5)  # below 120 bpm even a leap is followed: standing up can cause one
_PRIOR_WEIGHT = 1e-6


class RunningMean:
    """A weighted mean of rows that forgets exponentially. It is zero until something has had weight."""

    def __init__(self, width: int) -> None:
        self._state = np.zeros((width + 1, 1))

    def update(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean after each of the new rows."""
        weighted = np.vstack([rows.T * weights, weights])
        sums, self._state = lfilter([1.0], [1.0, 1 / MEMORY_BEATS - 1], weighted, zi=self._state)
        return (sums[:-1] / (sums[-1] + _PRIOR_WEIGHT)).T.astype(np.float32)


class SinusRate:
    """Follows a rate that drifts, as the sinus node's does, but not one that leaps, as a tachycardia's does."""

    def __init__(self) -> None:
        self._log_rr = math.nan
        self._racing = 0.0

    def update(self, log_rr: np.ndarray, change: np.ndarray, has_rr: np.ndarray) -> np.ndarray:
        """After each beat: the followed log interval, and the recent share of steady beats far below it.

        Both start afresh wherever the rhythm was lost.
        """
        followed = []
        for value, step, known in zip(log_rr.tolist(), change.tolist(), has_rr.tolist(), strict=True):
            if not known:
                self._log_rr, self._racing = math.nan, 0.0
            elif math.isnan(self._log_rr):
                self._log_rr = value
            else:
                difference, settled = value - self._log_rr, abs(step) < SETTLED_CHANGE
                leapt = difference < -LEAP and value < RACING_LOG_RR
                if settled:
                    self._log_rr += difference * (LEAK_RATE if leapt else FOLLOW_RATE)
                self._racing += RACING_RATE * ((settled and leapt) - self._racing)
            followed.append((self._log_rr, self._racing))
        return np.nan_to_num(np.array(followed, dtype=np.float32))


class Baseline:
    """The patient's rhythm and template beat, as they stand after each beat."""

    def __init__(self, wave_width: int, p_width: int) -> None:
        self._rate, self._changes = RunningMean(1), RunningMean(2)
        self._sinus = SinusRate()
        self._template = RunningMean(wave_width + p_width + 3)
        self._split = np.cumsum([wave_width, p_width])

    def update(self, beats: Arrays) -> Arrays:
        log_rr, has_rr = beats["log_rr"], beats["has_rr"]
        usual_log_rr = self._rate.update(log_rr[:, None], has_rr)[:, 0]
        change = np.abs(beats["change"])
        rhythm = self._changes.update(
            np.stack([np.minimum(change, 0.3), np.maximum(1 - change / (2 * STEADY_CHANGE), 0)], axis=1),
            beats["has_change"],
        )
        # Early beats and wide beats count for little, so the template stays the sinus beat even where
        # ectopic ones are the majority.
        lateness = np.where(has_rr > 0, np.clip(log_rr - usual_log_rr, -0.7, 0.1), -0.3)
        sizes = [beats["log_size"], beats["log_p_size"], np.where(has_rr > 0, log_rr, usual_log_rr)]
        rows = np.column_stack([np.clip(beats["wave"], -6, 6), beats["p"], *sizes])
        means = self._template.update(rows, np.exp(8 * lateness) * beats["sharpness"])
        sinus = self._sinus.update(log_rr, beats["change"], has_rr)
        wave, p, sizes_mean = np.split(means, self._split, axis=1)
        return {
            "usual_log_rr": usual_log_rr,
            "sinus_log_rr": sinus[:, 0],
            "racing": sinus[:, 1],
            "irregularity": rhythm[:, 0],
            "steadiness": rhythm[:, 1],
            "template": wave,
            "template_p": p,
            "template_log_size": sizes_mean[:, 0],
            "template_log_p_size": sizes_mean[:, 1],
            "template_log_rr": sizes_mean[:, 2],
        }
