"""How large the patient's beats are. qrsnet sees every window at full scale, so it cannot tell a quiet one itself."""

import math
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ
from arrhythmia_zoo.wearable.front_end.scanning import BEAT, FAINT_BEAT, FAINT_NOISE, FAINT_VF, FRAME, NOISE, VF

# Of the remembered slope of a beat: where a window's steepest slope begins to be faint, and where it is so in full.
FAINT_FROM, FAINT_AT = 0.8, 0.1
SURE_LOGIT, MEMORY_RATE = 2.0, 0.25  # of a beat that is remembered; per window
BEAT_FRAMES = 2  # a beat reaches so far to each side of its frame
RESCALED = 5  # a beat that is so many times larger or smaller shows a change of gain
# An open electrode picks up the mains: more than this share of a beat's slope, and so many times the usual.
HUM_SHARE, HUM_RISE = 0.1, 3
# No beat can hide in a second below this share, whatever its noise looks like. A beat that small may be a P wave, so
# it is remembered only if the faint logits are sure of it too.
QUIET, QUIET_LOGIT = 0.5, -3.0
TINY_SHARE, TINY_DOUBT = 0.2, 1.5  # below this share, or in a faint window, so much is taken off a beat's logit
# An overdriven amplifier's baseline leaps, and then slides back with hardly a step the other way. Each is by more than
# this share of a beat's slope in a second.
SLIDE_SHARE, SLIDE_SMOOTH = 0.5, 0.8
OFF_LOGIT = 3.0  # of noise, and against any beat, in a lead that is off
_OFF_WINDOWS = 2  # a lead that has missed the other leads' beats for so long stays off until it shows one

_FRAMES_PER_S = TICKS_HZ // FRAME
_USUAL, _FAINT = [BEAT, NOISE, VF], [FAINT_BEAT, FAINT_NOISE, FAINT_VF]


class Sized(NamedTuple):
    """The detector's usual columns as they hold for this patient, and for each window what its size says.

    ``is_faint``: no lead has a wave that is nearly as steep as a beat. ``is_rescaled``: a lead's gain has changed.
    ``is_sliding``, for each second that a window answers for: every lead looks like an overdriven amplifier.
    """

    frames: np.ndarray
    is_faint: np.ndarray
    is_rescaled: np.ndarray
    is_sliding: np.ndarray


def faintness(slope: float, remembered: float) -> float:
    """From 0 to 1, for a window's steepest slope. It is 0 while no beat is remembered."""
    if slope >= FAINT_FROM * remembered:
        return 0.0
    return math.log(FAINT_FROM / max(slope / remembered, FAINT_AT)) / math.log(FAINT_FROM / FAINT_AT)


class BeatMemory:
    """Remembers how steep each lead's beats are, for however long there are none."""

    def __init__(self, leads: int) -> None:
        self._slope, self._hum, self._missed = [0.0] * leads, [0.0] * leads, [0] * leads

    def read(self, outputs: np.ndarray, slopes: np.ndarray, hum: np.ndarray, drift: np.ndarray) -> Sized:
        """``outputs`` has shape (leads, windows, frames, columns). The others are each lead's `Windows`."""
        rows = np.stack([*_surest_beat(outputs, slopes, hum), slopes.max(axis=2), hum.min(axis=2)], axis=2).swapaxes(
            0, 1
        )
        weight, is_off, is_rescaled, beat_slope = np.array([self._follow(row) for row in rows.tolist()], np.float32).T
        is_quiet, is_tiny = (slopes < np.float32(share) * beat_slope[..., None] for share in (QUIET, TINY_SHARE))

        frames = _mix(outputs, weight)
        frames[..., BEAT] -= (TINY_DOUBT * np.maximum(weight[..., None], is_tiny)).repeat(_FRAMES_PER_S, axis=2)
        noise, is_empty = frames[..., NOISE], frames[..., BEAT].reshape(*slopes.shape, -1).max(axis=3) <= 0
        np.minimum(noise, QUIET_LOGIT, out=noise, where=(is_quiet & is_empty).repeat(_FRAMES_PER_S, axis=2))
        # What the notches leave of hum that dwarfs everything else can look like beats. They ring where it begins.
        settled = np.minimum(slopes, np.concatenate([slopes[..., 1:], slopes[..., -1:]], axis=2))
        is_hum = hum > np.maximum(settled, beat_slope[..., None])
        is_off = ((is_off > 0)[..., None] | is_hum).repeat(_FRAMES_PER_S, axis=2)
        frames[is_off, NOISE], frames[is_off, BEAT] = OFF_LOGIT, -OFF_LOGIT
        least = SLIDE_SHARE * beat_slope[..., None]
        now, before = np.abs(drift[..., 1:-1]), drift[..., :-2] * np.sign(drift[..., 1:-1])
        is_sliding = (before < -least) & (now > np.maximum(least, SLIDE_SMOOTH * TICKS_HZ * hum[..., 1:-1]))
        return Sized(frames, is_quiet.all(axis=(0, 2)), is_rescaled.any(axis=0), is_sliding.all(axis=0).ravel())

    def _follow(self, leads: list[list[float]]) -> list[tuple[float, bool, bool, float]]:
        """For one window in each lead: its faintness, whether it is off or rescaled, and the beats' slope so far."""
        has_beat = [
            row[0] and (row[1] or row[2] > QUIET * usual) for row, usual in zip(leads, self._slope, strict=True)
        ]
        return [self._update(lead, bool(has_beat[lead]), any(has_beat), *row[2:]) for lead, row in enumerate(leads)]

    def _update(
        self, lead: int, has_beat: bool, any_has_beat: bool, slope: float, steepest: float, hum: float
    ) -> tuple[float, bool, bool, float]:
        usual, usual_hum = self._slope[lead], self._hum[lead]
        weight = faintness(steepest, usual)
        if has_beat:
            self._slope[lead] = usual * (slope / usual) ** MEMORY_RATE if usual and slope else slope
            self._hum[lead], self._missed[lead] = usual_hum + (MEMORY_RATE if usual else 1) * (hum - usual_hum), 0
            return weight, False, usual > 0 and not usual / RESCALED < slope < usual * RESCALED, usual
        if steepest >= QUIET * usual:
            return weight, False, False, usual
        self._missed[lead] += any_has_beat
        hums = hum > HUM_SHARE * usual and hum > HUM_RISE * usual_hum
        return weight, hums or any_has_beat or self._missed[lead] >= _OFF_WINDOWS, False, usual


def _surest_beat(outputs: np.ndarray, slopes: np.ndarray, hum: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each window: whether the usual logits are sure of it, whether the faint ones are, and its slope."""
    frame = BEAT_FRAMES + outputs[:, :, BEAT_FRAMES:-BEAT_FRAMES, BEAT].argmax(axis=2)[..., None]
    surest = np.take_along_axis(outputs, frame[..., None], axis=2)[:, :, 0]
    usual, faint = ((surest[..., each] * [1, -1, -1] > [SURE_LOGIT, 0, 0]).all(axis=2) for each in (_USUAL, _FAINT))
    seconds = (frame + np.array([-BEAT_FRAMES, BEAT_FRAMES])) // _FRAMES_PER_S
    slope, own_hum = (np.take_along_axis(each, seconds, axis=2).max(axis=2) for each in (slopes, hum))
    return usual & (own_hum <= slope), faint, slope


def _mix(outputs: np.ndarray, weight: np.ndarray) -> np.ndarray:
    frames, some = outputs[..., : VF + 1].copy(), weight > 0
    mixed, raw = frames[some], outputs[some]
    mixed[..., _USUAL] += weight[some][:, None, None] * (raw[..., _FAINT] - raw[..., _USUAL])
    frames[some] = mixed
    return frames
