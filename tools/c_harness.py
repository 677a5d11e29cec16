"""Running a C export on this machine, with its networks on TFLite Micro.

This file needs a C compiler, NumPy and tflite-micro, and nothing of the package.
"""

import ctypes as c
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic")
STATUSES = ("AZ_OK", "AZ_BAD_RATE", "AZ_WRONG_MODEL", "AZ_INVOKE_FAILED", "AZ_WRONG_OUTPUT", "AZ_ENDED")
TASKS = ("detector", "classifier", "rhythm")
_MAX_INPUTS = 8


def _struct(name: str, /, **fields: Any) -> Any:
    return type(name, (c.Structure,), {"_fields_": list(fields.items())})


_Tensor = _struct("az_tensor", name=c.c_char_p, count=c.c_size_t, scale=c.c_float, zero_point=c.c_int)
_Model = _struct(
    "az_model",
    name=c.c_char_p,
    data=c.c_void_p,
    size=c.c_size_t,
    arena_bytes=c.c_size_t,
    inputs=c.POINTER(_Tensor),
    input_count=c.c_int,
    output=_Tensor,
    labels=c.POINTER(c.c_char_p),
    label_count=c.c_int,
    ops=c.POINTER(c.c_char_p),
    op_count=c.c_int,
)
_Invoke = c.CFUNCTYPE(c.c_int, c.c_void_p)
_Network = _struct(
    "az_network",
    model=c.POINTER(_Model),
    inputs=c.c_void_p * _MAX_INPUTS,
    output=c.c_void_p,
    invoke=_Invoke,
    context=c.c_void_p,
)
# az_beat up to its probabilities, whose number depends on the model.
_Beat = _struct("az_beat", sample=c.c_int64, label=c.c_char_p, confidence=c.c_float, rr_s=c.c_float, readable=c.c_bool)
_OnBeat = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(_Beat))
_OnGap = c.CFUNCTYPE(None, c.c_void_p, c.c_int64, c.c_int64)
_OnUnreadable = c.CFUNCTYPE(None, c.c_void_p, c.c_int64)
_Episode = _struct(
    "az_episode", kind=c.c_char_p, start_s=c.c_double, end_s=c.c_double, confidence=c.c_float, ongoing=c.c_bool
)
_OnEpisode = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(_Episode))
_Listener = _struct("az_listener", on_beat=_OnBeat, on_gap=_OnGap, on_unreadable=_OnUnreadable, context=c.c_void_p)


def compile_library(export: Path, library: Path) -> Path:
    """Build a shared library from every C file of an export."""
    sources = sorted(export.glob("*.c"))
    subprocess.run(["gcc", *STRICT, "-O2", "-shared", "-fPIC", *sources, "-lm", "-o", library], check=True)
    return library


class MicroNetwork:
    """The array ``az_classifier``, ``az_detector`` or ``az_rhythm`` of a library, in the arena that it states."""

    def __init__(self, library: c.CDLL, symbol: str) -> None:
        from tflite_micro.python.tflite_micro.runtime import Interpreter

        self._library, self._symbol = library, symbol
        self.history: list[list[np.ndarray]] | None = None  # if a list, it gets each run's inputs and output
        self.model = _Model.in_dll(library, symbol)
        content = c.string_at(self.model.data, self.model.size)
        self._interpreter = Interpreter.from_bytes(content, arena_size=self.model.arena_bytes)
        details = [*map(self._interpreter.get_input_details, range(self.model.input_count))]
        *self.inputs, self.output = (
            np.zeros(each["shape"], each["dtype"]) for each in (*details, self._interpreter.get_output_details(0))
        )
        pointers = (c.c_void_p * _MAX_INPUTS)(*(values.ctypes.data for values in self.inputs))
        self.link = _Network(c.pointer(self.model), pointers, self.output.ctypes.data, _Invoke(lambda _: self.invoke()))

    def invoke(self) -> int:
        try:
            for index, values in enumerate(self.inputs):
                self._interpreter.set_input(values, index)
            self._interpreter.invoke()
        except RuntimeError:
            return 1
        self.output[:] = self._interpreter.get_output(0)
        if self.history is not None:
            self.history.append([values.copy() for values in (*self.inputs, self.output)])
        return 0

    def self_test(self) -> str:
        vectors = c.c_int.in_dll(self._library, f"{self._symbol}_vectors")
        return STATUSES[self._library.az_self_test(c.byref(self.link), c.byref(vectors))]


@dataclass
class Heard:
    """What a stream has reported: a column for each field of its beats, its gaps, its unreadable seconds.

    An episode is its kind, start, end and confidence: in ``confirmed`` as it was then, in ``episodes`` at its end.
    """

    sample: list[int] = field(default_factory=list)
    label: list[str] = field(default_factory=list)
    confidence: list[float] = field(default_factory=list)
    rr_s: list[float] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=list)
    unreadable_seconds: list[int] = field(default_factory=list)
    confirmed: list[tuple[str, float, float, float]] = field(default_factory=list)
    episodes: list[tuple[str, float, float, float]] = field(default_factory=list)


class CStream:
    """``az_stream``. Its results collect in ``heard``; a status other than AZ_OK raises RuntimeError."""

    def __init__(
        self,
        library: c.CDLL,
        fs_hz: float,
        detector: MicroNetwork,
        classifier: MicroNetwork | None = None,
        rhythm: MicroNetwork | None = None,
    ) -> None:
        self.heard = Heard()
        self._library, self._networks = library, (detector, classifier, rhythm)  # C holds pointers into these
        self._listener = _Listener(
            _OnBeat(lambda _, beat: self._add(beat.contents)),
            _OnGap(lambda _, start, end: self.heard.gaps.append((start, end))),
            _OnUnreadable(lambda _, second: self.heard.unreadable_seconds.append(second)),
        )
        self._state = (c.c_double * (library.az_stream_size() // 8 + 1))()
        self._on_episode = _OnEpisode(lambda _, episode: self._note(episode.contents))
        links = [network and c.byref(network.link) for network in self._networks]
        _check(library.az_stream_init(self._state, c.c_double(fs_hz), *links[:2], c.byref(self._listener)))
        _check(library.az_stream_find_episodes(self._state, links[2], self._on_episode))

    def finds(self, kind: str) -> bool:
        return not self._library.az_stream_ask_for(self._state, kind.encode())

    def push(self, samples: np.ndarray) -> None:
        values = np.ascontiguousarray(samples, dtype=np.float32)
        _check(self._library.az_stream_push(self._state, c.c_void_p(values.ctypes.data), c.c_size_t(values.size)))

    def flush(self) -> Heard:
        _check(self._library.az_stream_flush(self._state))
        return self.heard

    def _add(self, beat: Any) -> None:
        self.heard.sample.append(beat.sample)
        self.heard.label.append(beat.label.decode())
        self.heard.confidence.append(beat.confidence)
        self.heard.rr_s.append(beat.rr_s)

    def _note(self, episode: Any) -> None:
        notes = self.heard.confirmed if episode.ongoing else self.heard.episodes
        notes.append((episode.kind.decode(), episode.start_s, episode.end_s, episode.confidence))


def open_networks(library: c.CDLL) -> dict[str, MicroNetwork]:
    """Those that the library has, by their tasks."""
    return {task: MicroNetwork(library, f"az_{task}") for task in TASKS if hasattr(library, f"az_{task}")}


def run_c(library: Path, samples: np.ndarray, fs_hz: float) -> Heard:
    """A whole signal through the C front end and its networks."""
    loaded = c.CDLL(str(library.resolve()))
    stream = CStream(loaded, fs_hz, **open_networks(loaded))
    stream.push(samples)
    return stream.flush()


def _check(status: int) -> None:
    if status:
        raise RuntimeError(f"The C front end returned {STATUSES[status]}.")
