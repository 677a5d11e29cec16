"""A preset with the window, rate and leads of a user's own network."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.leads import lead_key
from arrhythmia_zoo.preprocessing.inputs import HIGHEST_HZ, BeatWindow
from arrhythmia_zoo.zoo.presets import PRESETS, Preset

_LOWEST_HZ, _LONGEST_S = 50, 10
_WINDOWS = {name: each.inputs[0] for name, each in PRESETS.items() if isinstance(each.inputs[0], BeatWindow)}


def make_preset(
    like: str = "resnet19",
    *,
    window_s: tuple[float, float] | None = None,
    fs: float | None = None,
    leads: str | Sequence[str] | None = None,
) -> Preset:
    """State what your own network takes. `train`, `save_model`, `prepare` and `beat_arrays` take it for a name.

    Its input ``beat`` has the shape (samples, leads). Each side of the window is rounded to whole samples.

    Parameters
    ----------
    like
        The preset that gives all else: labels, filters, records and schedule.
    window_s
        The seconds before the R peak, and from it on.
    fs
        The network's sampling rate in Hz. Recordings are resampled to it.
    leads
        Their names, in the order of the input's columns.

    >>> az.train(az.make_preset(window_s=(0.4, 0.6), fs=250, leads=["II", "V1"]), out="mine", network=build)
    """
    if not isinstance(like, str) or like not in _WINDOWS:
        raise InputError(
            f"{like} is no preset that takes a window around each beat. Use one of: {', '.join(_WINDOWS)}."
        )
    preset, window = PRESETS[like], _WINDOWS[like]
    if fs is not None and not (isinstance(fs, Real) and _LOWEST_HZ <= float(fs) <= HIGHEST_HZ):
        raise InputError(f"`fs` must be from {_LOWEST_HZ} to {HIGHEST_HZ} Hz, not {fs!r}.")
    fs_hz = float(fs or window.fs_hz)
    sides_s = (window.before / window.fs_hz, window.after / window.fs_hz) if window_s is None else window_s
    before, after = _samples(sides_s, fs_hz)
    inputs = (replace(window, before=before, after=after, fs_hz=fs_hz), *preset.inputs[1:])
    return replace(preset, inputs=inputs, leads=preset.leads if leads is None else _names(leads))


def _samples(window_s: Sequence[float], fs_hz: float) -> list[int]:
    is_pair = np.iterable(window_s) and len(window_s) == 2 and all(isinstance(side, Real) for side in window_s)
    if not (is_pair and all(0 <= side <= _LONGEST_S for side in window_s) and round(window_s[1] * fs_hz)):
        raise InputError(
            f"`window_s` is the seconds before and after the R peak, such as (0.3, 0.5), not {window_s!r}. "
            f"Each is at most {_LONGEST_S}, and the second is above 0."
        )
    return [round(side * fs_hz) for side in window_s]


def _names(leads: str | Sequence[str]) -> tuple[str, ...]:
    names = leads.split(",") if isinstance(leads, str) else list(leads) if np.iterable(leads) else []
    keys = {lead_key(name) for name in names if isinstance(name, str) and name.strip()}
    if not names or len(keys) != len(names):
        raise InputError(f'`leads` names each lead once, such as ["II", "V1"], not {leads!r}.')
    return tuple(name.strip() for name in names)
