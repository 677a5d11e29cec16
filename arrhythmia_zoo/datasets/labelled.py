"""What each database's labels say, as a `Track`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import uniform_filter1d

from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import PAROXYSM_S, all_in_af, read_alarm, strip_labels
from arrhythmia_zoo.datasets.splits import home_of
from arrhythmia_zoo.datasets.tracks import ALWAYS, TRACK_HZ, N, Q, Track, V, track_signal
from arrhythmia_zoo.datasets.weak_labels import (
    alarm_track,
    beats_around,
    normal_track,
    proposed_track,
    resting_track,
    tachycardia_beats,
)
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.episodes import RhythmReference
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI, UNLABELLED
from arrhythmia_zoo.preprocessing.spans import merge, no_spans, subtract, union

_LEAP, _IRREGULAR_SHARE = 0.12, 0.35  # in log interval; of the beats nearby
_CONDUCTED = ("(N", "(NSR", "(SBR", "(BI", "(AFIB")
_RARE_STATEMENTS = {"PACE", "PAC", "STACH", "SARRH", "CLBBB", "AFLT"}
_strip_labels = cache(strip_labels)


def has_labels(record: Path) -> bool:
    return _reader(record) is not None


def strip_label(record: Path) -> str | None:
    """The experts' label of a whole strip, if its folder lists one."""
    return (_strip_labels(record.parent) or {}).get(record.name)


def read_tracks(records: Sequence[Path]) -> dict[Path, Track]:
    """The records that have labels."""
    return {record: reader(record) for record in records if (reader := _reader(record))}


def _reader(record: Path) -> Callable[[Path], Track] | None:
    if home_of(record).name == "ptbxl" and not _is_telling(record):
        return None
    own = _READERS.get(home_of(record).name)
    return own or (_annotated if Path(f"{record}.atr").is_file() else None)


def _annotated(record: Path, annotator: str = "atr") -> Track:
    track = _marked(record, annotator, track_signal(read(record)))
    if len(track.sample) < 3:
        raise InputError(f"{record}.{annotator} marks fewer than three beats. Leave the record out.")
    ends = [[-np.inf, track.sample[0] - 0.2 * TRACK_HZ], [track.sample[-1] + 0.2 * TRACK_HZ, np.inf]]
    return replace(track, unmarked=np.array(ends), doubtful=no_spans())


def _marked(record: Path, annotator: str, signal: np.ndarray) -> Track:
    marks, fs_hz = read_annotations(record, annotator), wfdb.rdheader(str(record)).fs
    rhythms = RhythmReference.from_annotations(marks, fs_hz, len(signal) / TRACK_HZ or np.inf)
    af, vf = (rhythms.episodes_s.get(kind, no_spans()) * TRACK_HZ for kind in ("AF", "VF"))
    sample = marks.beats().sample * (TRACK_HZ / fs_hz)
    inside = sample < (len(signal) or np.inf)
    target = AAMI.encode(marks.beats().symbol[inside])
    return Track(signal, sample[inside], target, af=af, vf=vf, doubtful=rhythms.left_out_s["VF"] * TRACK_HZ)


def _cudb(record: Path) -> Track:
    """It calls every beat N, and marks none in much of what follows a shock."""
    track = _marked(record, "atr", track_signal(read(record)))
    pairs = np.c_[track.sample[:-1], track.sample[1:]][np.diff(track.sample) < 1.5 * TRACK_HZ]
    marked = subtract(merge(pairs), track.doubtful)
    unmarked = subtract(np.array([[0.0, len(track.signal)]]), marked)
    return replace(track, target=np.full(len(track.sample), UNLABELLED), unmarked=unmarked, source="monitor")


def _vfdb(record: Path) -> Track:
    """It marks no beats. Where what it calls VT is not periodic, that is as much like VF."""
    recording, marks = read(record), read_annotations(record, "atr")
    track, rhythms = _marked(record, "atr", track_signal(recording)), marks.select(np.char.startswith(marks.note, "("))
    edges = np.r_[rhythms.sample * (TRACK_HZ / recording.fs_hz), len(track.signal)]
    spans, notes = np.c_[edges[:-1], edges[1:]], [note.partition("\0")[0] for note in rhythms.note.tolist()]
    sample, vt = tachycardia_beats(track.signal, spans[np.isin(notes, KINDS["VT"].notes)])
    around, target = beats_around(recording, union(vt, track.vf), spans[np.isin(notes, _CONDUCTED)])
    order = np.argsort(sample := np.r_[sample, around])
    target = np.r_[np.full(len(sample) - len(around), V), target]
    unmarked, doubtful = (subtract(each, vt) for each in (np.array([[0.0, len(track.signal)]]), track.doubtful))
    labels = {"sample": sample[order], "target": target[order], "unmarked": unmarked, "vt": vt, "doubtful": doubtful}
    return replace(track, source="monitor", **labels)


def _cinc2015(record: Path) -> Track:
    if (alarm := read_alarm(record)) is None:
        raise InputError(f"{record}.hea names no alarm. Run `arrhythmia-zoo download cinc2015`.")
    return alarm_track(read(record), alarm)


def _ptbxl(record: Path) -> Track:
    return resting_track(read(record), read_statements(home_of(record))[record.name])


def _is_telling(record: Path) -> bool:
    """Most of PTB-XL is plain sinus rhythm, of which a part is enough."""
    codes, number = read_statements(home_of(record))[record.name].codes, int(record.name[:5])
    return bool(codes & _RARE_STATEMENTS) or number % (3 if codes & {"PVC", "AFIB"} else 12) == 0


def _timing_only(record: Path) -> Track:
    """A track without signal: day-long records serve as scripts for synthetic rhythms."""
    return _marked(record, "atr", np.empty((0, 0)))


def _svdb(record: Path) -> Track:
    """It has no rhythm labels. Where beats that the annotators call N come irregularly, it may be in AF."""
    track = _annotated(record)
    normal = (track.target[:-2] == N) & (track.target[1:-1] == N) & (track.target[2:] == N)
    leaps = normal & (np.abs(np.diff(np.log(np.diff(track.sample) + 1))) > _LEAP)
    irregular = track.sample[1:-1][uniform_filter1d(leaps.astype(float), 31) > _IRREGULAR_SHARE]
    return replace(track, doubtful=merge(irregular[:, None] + np.array([-10, 10]) * TRACK_HZ))


def _ludb(record: Path) -> Track:
    """Diagnoses per record settle each beat's class only where there is no extrasystole."""
    track, text = _annotated(record, "ii"), " ".join(wfdb.rdheader(str(record)).comments).lower()
    known = Q if "ventricular pacing" in text else N
    track.target[:] = UNLABELLED if "extrasystole" in text or "wandering" in text else known
    return replace(track, af=ALWAYS) if "rhythm: atrial f" in text else track


def _cinc2017(record: Path) -> Track:
    recording, label = read(record), strip_label(record)
    if label == "normal":
        return normal_track(recording)
    if label == "AF":
        return replace(proposed_track(recording, N), af=ALWAYS)
    return replace(proposed_track(recording), noisy=label == "noisy")


def _aftdb(record: Path) -> Track:
    return replace(proposed_track(read(record), N), af=ALWAYS)


def _afpdb(record: Path) -> Track:
    if all_in_af(record) is None:
        return _aftdb(record).cut(0, round(PAROXYSM_S * TRACK_HZ))
    return proposed_track(read(record))


def _cpsc2018(record: Path) -> Track:
    named = diagnoses(record)
    track = proposed_track(read(record), UNLABELLED if named & {"PAC", "284470004", "PVC", "164884008"} else N)
    return replace(track, af=ALWAYS) if named & {"AF", "164889003"} else track


def diagnoses(record: Path) -> set[str]:
    """The names or SNOMED codes in the header of a CPSC 2018 record."""
    comments = wfdb.rdheader(str(record)).comments
    return {code.strip() for line in comments if line.startswith("Dx:") for code in line[3:].split(",")}


_READERS = {
    "svdb": _svdb,
    "ludb": _ludb,
    **dict.fromkeys(("ltafdb", "nsrdb", "incartdb"), _timing_only),
    "cudb": _cudb,
    "vfdb": _vfdb,
    "cinc2015": _cinc2015,
    "ptbxl": _ptbxl,
    "cinc2017": _cinc2017,
    "aftdb": _aftdb,
    "afpdb": _afpdb,
    "cpsc2018": _cpsc2018,
}
