"""The beat-by-beat comparison of ANSI/AAMI EC57, with the results of PhysioNet's ``bxb -S``.

It differs from `metrics` on purpose: the first five minutes are a learning period, supraventricular escape
beats count as S, flutter episodes are left out, and beats are paired in one pass through time.
"""

import math
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.metrics import CLASSES, MATCH_WINDOW_S, Counts
from arrhythmia_zoo.evaluation.rates import check_counted_rate
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.labels import AAMI_ESCAPES_AS_S

LEARNING_PERIOD_S = 300.0
# O stands for "no beat here", and X for the same inside a stretch that the file marks as unreadable.
AXIS = (*CLASSES, "O", "X")

# A flutter wave (!) takes part in the pairing as a beat does, but is counted as no beat.
_CLASS_OF = {symbol: label.name for label in AAMI_ESCAPES_AS_S.labels for symbol in label.symbols}
_CLASS_OF["!"] = "O"
_FLUTTER_ON, _FLUTTER_OFF, _NOISE = "[", "]", "~"
_BOTH_LEADS_UNREADABLE = 0x30
_NEVER = 1 << 62


@dataclass(frozen=True, eq=False)
class Comparison:
    """A 7 x 7 matrix with the reference in its rows and the test in its columns, both ordered as `AXIS`."""

    matrix: np.ndarray
    from_s: float

    @property
    def qrs(self) -> Counts:
        n = len(CLASSES)
        parts = self.matrix[:n, :n], self.matrix[:n, n:], self.matrix[n:, :n]
        return Counts(*(int(part.sum()) for part in parts))

    @property
    def veb(self) -> Counts:
        return self._counts("V", false_if="NSOX")

    @property
    def sveb(self) -> Counts:
        return self._counts("S", false_if="NVFOX")

    def to_dict(self) -> dict[str, object]:
        counts = {"qrs": self.qrs.to_dict(), "veb": self.veb.to_dict(), "sveb": self.sveb.to_dict()}
        return {**counts, "from_s": self.from_s, "labels": list(AXIS), "matrix": self.matrix.tolist()}

    def _counts(self, name: str, false_if: str) -> Counts:
        k = AXIS.index(name)
        tp, fp = self.matrix[k, k], sum(self.matrix[AXIS.index(row), k] for row in false_if)
        return Counts(int(tp), int(self.matrix[k].sum() - tp), int(fp))


def score(
    record: str | os.PathLike[str],
    test_file: str | os.PathLike[str],
    reference: str = "atr",
    from_s: float = LEARNING_PERIOD_S,
) -> Comparison:
    """Compare a WFDB annotation file, in any folder, with the record's own file ``<record>.<reference>``.

    The record's header is read, but not its signal.
    """
    record, test_file = Path(os.fspath(record).removesuffix(".hea")), Path(test_file)
    fs_hz, n_samples = _rate_and_length(record)
    if not 0 <= from_s < math.inf:
        raise InputError(f"Scoring cannot start at {from_s:g} s. Give --from a time of 0 s or later.")
    if not test_file.suffix:
        raise InputError(
            f"{test_file} is not the name of an annotation file. Give the whole path, "
            f"such as {record.name}.{test_file.name or 'tst'}."
        )
    truth = read_annotations(record, reference, fs_hz)
    test = read_annotations(test_file.with_suffix(""), test_file.suffix[1:], fs_hz)
    duration_s = (n_samples or truth.sample.max(initial=0)) / fs_hz
    if from_s >= duration_s:
        raise InputError(
            f"Record {record.name} lasts {duration_s:g} s, but scoring starts at {from_s:g} s "
            "(EC57 leaves out the first 5 minutes). Use --from 0 to score all of it."
        )
    check_counted_rate(test.beats().sample, truth.beats().sample, fs_hz, test_file.name, record.name)
    return compare(truth, test, fs_hz, n_samples, from_s)


def compare(
    reference: Annotations,
    test: Annotations,
    fs_hz: float,
    n_samples: int | None = None,
    from_s: float = LEARNING_PERIOD_S,
) -> Comparison:
    """Compare two sets of annotations up to ``n_samples``, or else up to the last reference beat."""
    # WFDB rounds halves up, where Python's round() would go to the even neighbour.
    window, start = int(MATCH_WINDOW_S * fs_hz + 0.5), int(from_s * fs_hz + 0.5)
    matrix = np.zeros((len(AXIS), len(AXIS)), dtype=np.int64)
    for row, column in _pairs(_Track(reference, window), _Track(test, window), start, n_samples, window):
        matrix[AXIS.index(row), AXIS.index(column)] += 1
    matrix[len(CLASSES) :, len(CLASSES) :] = 0
    return Comparison(matrix, from_s)


class _Track:
    """The beats of one annotation file, with a cursor, and its flutter and unreadable stretches.

    Stretches are kept as their edges in time order: first sample, one past the last, first sample, ...
    """

    def __init__(self, annotations: Annotations, window: int) -> None:
        self.samples: list[int] = []
        self.classes: list[str] = []
        self.flutter: list[int] = []
        self.unreadable: list[int] = []
        self.cursor = 0

        columns = annotations.sample, annotations.symbol, annotations.subtype
        marks = [*zip(*(column.tolist() for column in columns), strict=True), (_NEVER, _NOISE, 0)]
        for k, (sample, symbol, subtype) in enumerate(marks):
            if len(self.flutter) % 2:
                if symbol == _FLUTTER_OFF:
                    self.flutter.append(sample + 1)
            elif symbol == _FLUTTER_ON:
                self.flutter.append(sample)
            elif symbol in _CLASS_OF:
                self.samples.append(sample)
                self.classes.append(_CLASS_OF[symbol])
            elif symbol == _NOISE and _is_unreadable(subtype):
                self._add_unreadable(sample, marks[k + 1], window)
        # The pairing looks one beat ahead, so neither track may run out.
        self.samples += [_NEVER] * 3

    def _add_unreadable(self, first: int, following: tuple[int, str, int], window: int) -> None:
        last, symbol, subtype = following
        if symbol != _NOISE or _is_unreadable(subtype):
            # A lone mark, as in the AHA database, stands for the whole space between its neighbours.
            previous = max([0, *self.samples[-1:], *(edge - 1 for edge in self.flutter[-1:])])
            last -= window
            first = min(previous + window, last)
        if self.unreadable and first < self.unreadable[-1]:
            self.unreadable[-1] = max(self.unreadable[-1], last + 1)
        else:
            self.unreadable += [first, last + 1]

    @property
    def now(self) -> int:
        return self.samples[self.cursor]

    @property
    def next(self) -> int:
        return self.samples[self.cursor + 1]

    def take(self) -> str:
        self.cursor += 1
        return self.classes[self.cursor - 1]

    def no_beat(self, sample: int) -> str:
        return "X" if _inside(self.unreadable, sample) else "O"


def _pairs(reference: _Track, test: _Track, start: int, end: int | None, window: int) -> Iterator[tuple[str, str]]:
    """The reference class and the test class of every beat that counts."""
    reference.cursor, test.cursor = bisect_left(reference.samples, start), bisect_left(test.samples, start)

    # A pair may straddle the end of the learning period. It counts if its reference beat is the later one.
    distance = abs(reference.now - test.now)
    if test.cursor and reference.now - test.samples[test.cursor - 1] < min(distance, window + 1):
        test.cursor -= 1
        yield reference.take(), test.take()
    elif start and test.now - start <= window and abs(reference.now - test.next) < distance:
        test.take()

    while min(reference.now, test.now) <= end if end else reference.now < _NEVER:
        early, late = (test, reference) if test.now < reference.now else (reference, test)
        distance, rival = late.now - early.now, abs(late.now - early.next)
        # The earlier beat gives way to a successor that is as near, unless that has a better partner.
        if distance <= window and (distance < rival or abs(late.next - early.next) < rival):
            yield reference.take(), test.take()
        elif early is reference:
            column = test.no_beat(reference.now)
            yield reference.take(), column
        elif _inside(reference.flutter, test.now):
            test.take()
        else:
            yield reference.no_beat(test.now), test.take()


def _inside(edges: list[int], sample: int) -> bool:
    return bisect_right(edges, sample) % 2 == 1


def _is_unreadable(noise_subtype: int) -> bool:
    return noise_subtype & _BOTH_LEADS_UNREADABLE == _BOTH_LEADS_UNREADABLE


def _rate_and_length(record: Path) -> tuple[float, int | None]:
    path = Path(f"{record}.hea")
    if not path.is_file():
        raise InputError(f"There is no WFDB header {path}. Give the record's path, such as mitdb/100.")
    try:
        header = wfdb.rdheader(str(record.absolute()))
    except Exception as error:  # wfdb raises anything, down to a bare Exception
        raise InputError(f"{path} is not a readable WFDB header ({error}). Get a fresh copy.") from error
    if not header.fs > 0:
        raise InputError(f"{path} gives a sampling rate of {header.fs} Hz. Correct its first line.")
    return header.fs, header.sig_len
