"""A recording whose samples are read on demand, so that days of signal need little memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from arrhythmia_zoo import _methods

CHUNK_SAMPLES = 1 << 19

Loader = Callable[[int, int, Sequence[int]], np.ndarray]


@dataclass(frozen=True)
class Recording:
    """One or more channels on a regular time grid. Missing samples are NaN.

    Attributes
    ----------
    name
        File name without its extension.
    leads, units
        Name and physical unit of each channel. A unit is ``""`` when the file gives none.
    loader
        ``loader(start, stop, channels)`` gives samples ``start:stop`` with shape (samples, channels).
    path
        The file, a path within one, or a WFDB record's path without extension. None for an array.
    files
        Every file that the samples or their description come from.
    auxiliary
        Channels whose values rule out an ECG, such as flags and constants.
    start
        The date and time of the first sample, as the recorder's clock showed it. None if the file has no date.
    skips
        The first sample and the end of stretches that the file is known to skip, in every channel.
    """

    name: str
    fs_hz: float
    n_samples: int
    leads: tuple[str, ...]
    units: tuple[str, ...]
    loader: Loader = field(repr=False, compare=False)
    path: Path | None = None
    files: tuple[Path, ...] = ()
    auxiliary: frozenset[int] = frozenset()
    start: datetime | None = None
    skips: tuple[tuple[int, int], ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        start = f" from {self.start:%Y-%m-%d %H:%M:%S}" if self.start else ""
        leads = ", ".join(self.leads[:12]) + ", ..." * (len(self.leads) > 12)
        return f"<Recording {self.name}: {self.duration_s:.1f} s at {self.fs_hz:g} Hz{start}; {leads}>"

    def _repr_html_(self) -> str:
        return _methods.recording_html(self)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs_hz

    def samples(self, channels: Sequence[int], start: int = 0, stop: int | None = None) -> np.ndarray:
        """Samples ``start:stop``, clipped to the recording, with shape (samples, channels)."""
        start = max(start, 0)
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        if stop <= start:
            return np.empty((0, len(channels)))
        return self.loader(start, stop, channels)
