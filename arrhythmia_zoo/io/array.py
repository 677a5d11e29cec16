"""Arrays, in memory or in a .npy file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from tokenize import TokenError

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.recording import Recording

PICKLED = "holds no plain array, but pickled objects. They can run code, so they are never loaded"


def _columns(array: np.ndarray, name: str) -> np.ndarray:
    """A view with shape (samples, channels). Time is the longer axis."""
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} holds values of type {array.dtype}. Give the samples as real numbers.")
    if array.ndim == 0 or array.squeeze().ndim > 2:
        raise InputError(f"{name} has shape {array.shape}. Give one recording: (samples,) or (samples, channels).")
    array = np.atleast_2d(array.squeeze())
    return array.T if array.shape[0] < array.shape[1] or not array.shape[1] else array


def _recording(get: Callable[[], np.ndarray], name: str, fs_hz: float | None) -> Recording:
    n_samples, n_channels = _columns(get(), name).shape
    fs_hz = limits.settle_rate(name, None, fs_hz)
    limits.check_length(name, n_samples if n_channels else 0, fs_hz)
    limits.check_channels(name, n_channels)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        signals = np.asarray(_columns(get(), name)[start:stop, list(channels)], dtype=np.float64)
        signals[np.isinf(signals)] = np.nan
        return signals

    leads = tuple(f"channel {i}" for i in range(n_channels))
    return Recording(name, fs_hz, n_samples, leads, ("",) * n_channels, load)


def read_array(source: ArrayLike, fs_hz: float | None) -> Recording:
    """Wrap an array, list, Series or DataFrame. A DataFrame's columns name the leads."""
    try:
        if isinstance(source, np.ma.MaskedArray):
            source = np.ma.filled(source.astype(np.float64), np.nan)
        array = np.asarray(source)
        if array.dtype == object and array.ndim:  # None, or pandas' NA, among the numbers
            to_numpy = getattr(source, "to_numpy", None)
            array = to_numpy(dtype=np.float64, na_value=np.nan) if to_numpy else array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The signal is not an array of numbers ({error}). Give only the samples.") from error
    recording = replace(_recording(lambda: array, "The signal", fs_hz), name="signal")
    names = tuple(getattr(source, "columns", ()))
    if len(names) == len(recording.leads) and all(isinstance(name, str) for name in names):
        return replace(recording, leads=names)
    return recording


def read_npy(source: InputFile, fs_hz: float | None) -> Recording:
    """Open a .npy file. Pickled objects are never loaded."""

    # Mapped anew for each piece: the pages of a map that stays open add up to the whole file in memory.
    def get() -> np.ndarray:
        try:
            return np.load(source.path, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError, OverflowError, SyntaxError, TypeError, TokenError) as error:
            problem = PICKLED if "Python objects" in str(error) else "is truncated or holds no plain array"
            raise InputError(f"{source} {problem}. Save the samples, as numbers, with numpy.save.") from error

    return _recording(get, str(source), fs_hz)


def from_leads(
    source: InputFile,
    leads: Sequence[tuple[str, str, np.ndarray]],
    stated_hz: float | None,
    fs_hz: float | None,
    start: datetime | None,
) -> Recording:
    """A file's leads, each as its name, unit and samples. One that ends early has a gap there."""
    n_samples = max((len(samples) for _, _, samples in leads), default=0)
    fs_hz = limits.settle_rate(str(source), stated_hz, fs_hz)
    limits.check_length(str(source), n_samples, fs_hz)
    limits.check_channels(str(source), len(leads))

    def load(first: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        signals = np.full((stop - first, len(channels)), np.nan)
        for signal, channel in zip(signals.T, channels, strict=True):
            piece = leads[channel][2][first:stop]
            signal[: len(piece)] = np.where(np.isinf(piece), np.nan, piece)
        return signals

    names, units, _ = zip(*leads, strict=True)
    return Recording(source.shown.stem, fs_hz, n_samples, names, units, load, start=start)
