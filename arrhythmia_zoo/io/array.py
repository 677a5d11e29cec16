"""Arrays, in memory or in a .npy file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.recording import Recording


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


def read_npy(path: Path, fs_hz: float | None) -> Recording:
    """Open a .npy file. Pickled objects are never loaded."""

    # Mapped anew for each piece: the pages of a map that stays open add up to the whole file in memory.
    def get() -> np.ndarray:
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError, OverflowError, SyntaxError, TypeError, TokenError) as error:
            raise InputError(
                f"{path} is truncated or holds no plain array ({error}). Save the samples with numpy.save."
            ) from error

    return replace(_recording(get, str(path), fs_hz), name=path.stem, path=path, files=(path,))
