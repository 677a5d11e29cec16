"""What is usual for this patient: running means that cost a few numbers each."""

import math

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.conditioning import Filter
from arrhythmia_zoo.wearable.front_end.shapes import P_WIDTH, WAVE

MEMORY_BEATS, LASTING_BEATS = 60, 600
STEADY_CHANGE = 0.04  # successive intervals this close count as a steady rhythm
SETTLED_CHANGE, LEAP = 0.1, 0.3  # in log interval
FOLLOW_RATE, LEAK_RATE, RACING_RATE = 0.3, 2e-4, 0.1  # per beat
RACING_LOG_RR = math.log(0.5)  # below 120 bpm even a leap is followed: standing up can cause one
LARGEST_CHANGE = 0.3
SHORTEST_RR_S, LONGEST_RR_S = 0.15, 4.0
# How early or late a beat can count as, and does without an interval, and how much that decides its weight.
EARLIEST, LATEST, UNTIMED, LATENESS_GAIN = -0.7, 0.1, -0.3, 8
LARGEST_WAVE = 6
PRIOR_WEIGHT = 1e-6


class RunningMean:
    """A weighted mean of rows that forgets exponentially. It is zero until something has had weight."""

    def __init__(self, width: int, memory: int = MEMORY_BEATS) -> None:
        self._decay = Filter(np.array([[1, 0, 0, 1, 1 / memory - 1, 0]]), width + 1)

    def update(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean after each of the new rows."""
        sums = np.empty((rows.shape[1] + 1, len(rows)))
        sums[:-1], sums[-1] = rows.T * weights, weights
        sums = self._decay(sums)
        return (sums[:-1] / (sums[-1] + PRIOR_WEIGHT)).T.astype(np.float32)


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


class Timing:
    """Each beat's interval, and the patient's rhythm as it stands after that beat."""

    def __init__(self) -> None:
        self._rate, self._changes, self._sinus = RunningMean(1), RunningMean(2), SinusRate()
        self._last_log_rr = self._last_has_rr = np.float32(0)

    def update(self, rr_s: np.ndarray, linked: np.ndarray) -> Arrays:
        """``linked`` says whether the time since each beat's forerunner is a true RR interval."""
        has_rr = (linked & np.isfinite(rr_s)).astype(np.float32)
        log_rr = (np.log(np.clip(np.nan_to_num(rr_s), SHORTEST_RR_S, LONGEST_RR_S)) * has_rr).astype(np.float32)
        has_change = has_rr * np.append(self._last_has_rr, has_rr[:-1])
        change = np.diff(log_rr, prepend=self._last_log_rr) * has_change
        self._last_log_rr, self._last_has_rr = log_rr[-1], has_rr[-1]

        usual_log_rr = self._rate.update(log_rr[:, None], has_rr)[:, 0]
        steps = [np.minimum(np.abs(change), LARGEST_CHANGE), np.maximum(1 - np.abs(change) / (2 * STEADY_CHANGE), 0)]
        irregularity, steadiness = self._changes.update(np.stack(steps, axis=1), has_change).T
        sinus_log_rr, racing = self._sinus.update(log_rr, change, has_rr).T
        lateness = np.where(has_rr > 0, np.clip(log_rr - usual_log_rr, EARLIEST, LATEST), UNTIMED)
        return {
            "has_rr": has_rr,
            "log_rr": log_rr,
            "filled_log_rr": np.where(has_rr > 0, log_rr, usual_log_rr),
            "change": change,
            "usual_log_rr": usual_log_rr,
            "sinus_log_rr": sinus_log_rr,
            "racing": racing,
            "irregularity": irregularity,
            "steadiness": steadiness,
            "punctuality": np.exp(LATENESS_GAIN * lateness),
        }


class Template:
    """One lead's usual beat, as it stands after each beat."""

    def __init__(self) -> None:
        self._mean = RunningMean(WAVE + P_WIDTH + 3)

    def update(self, shapes: Arrays, timing: Arrays, trust: np.ndarray | float = 1) -> Arrays:
        """Early beats and wide beats count for little, so it stays the sinus beat even where those are the majority."""
        sizes = [shapes["log_size"], shapes["log_p_size"], timing["filled_log_rr"]]
        rows = np.column_stack([np.clip(shapes["wave"], -LARGEST_WAVE, LARGEST_WAVE), shapes["p"], *sizes])
        means = self._mean.update(rows, timing["punctuality"] * shapes["sharpness"] * trust)
        wave, p, sizes_mean = np.split(means, [WAVE, WAVE + P_WIDTH], axis=1)
        return {
            "template": wave,
            "template_p": p,
            "template_log_size": sizes_mean[:, 0],
            "template_log_p_size": sizes_mean[:, 1],
            "template_log_rr": sizes_mean[:, 2],
        }
