"""What each database's labels say, as excerpts, as waves to build with, and as timing to build by."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.ndimage import maximum_filter1d

from arrhythmia_zoo.datasets.labelled import strip_label
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import PAROXYSM_S, all_in_af, read_alarm
from arrhythmia_zoo.datasets.splits import home_of
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, S, V, track_signal
from arrhythmia_zoo.datasets.wave_marks import read_wave_marks
from arrhythmia_zoo.datasets.weak_labels import tachycardia_beats
from arrhythmia_zoo.evaluation.alarms import ALARM_S, Alarm
from arrhythmia_zoo.evaluation.episodes import RhythmReference
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI, UNLABELLED
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS, SIGNAL_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import merge, no_spans, overlaps, subtract
from arrhythmia_zoo.training.sources.holter.excerpt import CELL, COLUMN, N_OR_S, Excerpt, samples
from arrhythmia_zoo.training.sources.holter.strips import (
    fast_strip,
    normal_strip,
    proposed_strip,
    resting_strip,
    with_rhythm,
)
from arrhythmia_zoo.training.sources.holter.waves import Waves, take_apart

_NOTES = {
    "(AFIB": "AF",
    "(AFL": "AF",
    "(NOD": "junctional",
    "(IVR": "IVR",
    "(VER": "IVR",
    "(P": "paced",
    "(PM": "paced",
}
_USUAL_BEAT = dict.fromkeys(("(N", "(NSR", "(SBR", "(BI", "(AFIB", "(NOD"), N) | {"(SVTA": N_OR_S, "(PM": Q, "(VER": V}
_CART_LEADS = ("II", "I", "V1", "V2", "V5")
_WIDE = {"CLBBB", "CRBBB", "IVCD", "WPW"}
_RARE = {
    *_WIDE,
    "PACE",
    "PAC",
    "PVC",
    "STACH",
    "SARRH",
    "AFIB",
    "AFLT",
    "SVTAC",
    "PSVT",
    "1AVB",
    "2AVB",
    "3AVB",
    "SBRAD",
}
_TELLING_ALARMS = (Alarm("tachycardia", True), Alarm("VT", False), Alarm("VF", False))


@dataclass(frozen=True)
class Timing:
    """The beats of a record that has no signal here."""

    rr_s: np.ndarray
    aami: np.ndarray
    in_af: np.ndarray


@dataclass(frozen=True)
class Material:
    """What one record gives. Examples are drawn from each ``group`` by its share."""

    group: str
    excerpt: Excerpt | None = None
    waves: tuple[Waves, ...] = ()
    timing: Timing | None = None


def teaches(record: Path) -> bool:
    """Most of PTB-XL is plain sinus rhythm, of which a part is enough. Of the alarms, only some say anything."""
    if (database := home_of(record).name) == "ptbxl":
        statements = read_statements(home_of(record))[record.name]
        return bool(statements.codes & _RARE or statements.hinted or int(record.name[:5]) % 5 == 0)
    if database == "cinc2015":
        return read_alarm(record) in _TELLING_ALARMS
    return database in _READERS or Path(f"{record}.atr").is_file()


def read_material(record: Path) -> Material:
    """Of a record that `teaches`. One of any other database counts as annotated beat by beat."""
    material = _READERS.get(home_of(record).name, _annotated)(record)
    if material.excerpt is None:
        return material
    return replace(material, excerpt=replace(material.excerpt, signal=material.excerpt.signal.astype(np.float16)))


def _marked(record: Path) -> tuple[Excerpt, list[tuple[str, np.ndarray]]]:
    """With the annotators' beats and VF. Also each rhythm note, with its span."""
    recording, marks = read(record), read_annotations(record, "atr")
    signal, scale = track_signal(recording), TRACK_HZ / recording.fs_hz
    excerpt = Excerpt.unmarked(signal, marks.beats().sample * scale, AAMI.encode(marks.beats().symbol))
    excerpt.mark(SIGNAL_RHYTHMS, 0)
    rhythms = marks.select((marks.symbol == "+") & np.char.startswith(marks.note, "("))
    edges = np.r_[rhythms.sample * scale, len(signal)]
    noted = [(note.partition("\0")[0], edges[row : row + 2]) for row, note in enumerate(rhythms.note.tolist())]
    for note, span in noted:
        excerpt.mark(BEAT_RHYTHMS, 0, span)
        excerpt.mark(_NOTES.get(note, ()), 1, span)
    noise = marks.select(marks.symbol == "~")
    edges = np.r_[noise.sample * scale, len(signal)]
    excerpt.mark(SIGNAL_RHYTHMS, UNLABELLED, np.c_[edges[:-1], edges[1:]][noise.subtype == -1])
    vf = RhythmReference.from_annotations(marks, recording.fs_hz, recording.duration_s).episodes_s["VF"] * TRACK_HZ
    excerpt.mark("VF", 1, vf)
    excerpt.mark("beats", 1, vf)
    return excerpt, noted


def _annotated(record: Path) -> Material:
    excerpt, noted = _marked(record)
    excerpt.mark("beats", 1, excerpt.beat[[0, -1]])
    excerpt.marks[excerpt.marks[:, COLUMN["unreadable"]] == UNLABELLED, COLUMN["beats"]] = UNLABELLED
    excerpt.mark("asystole", UNLABELLED, np.c_[excerpt.beat[:-1], excerpt.beat[1:]][excerpt.rr_s[1:] > 2.5])
    if not noted:
        # Beats that the annotators call N, and that come irregularly, may be in AF.
        excerpt.mark(("AF", "AV block", "Wenckebach", "complete block", "paced"), 0)
        normal = (excerpt.aami == N) & (np.roll(excerpt.aami, 1) == N) & (np.roll(excerpt.aami, 2) == N)
        leaps = normal & (np.abs(np.diff(np.log(excerpt.rr_s + 1e-3), prepend=np.nan)) > 0.12)
        doubtful = excerpt.beat[np.convolve(leaps, np.ones(21) / 21, "same") > 0.25]
        excerpt.mark("AF", UNLABELLED, merge(doubtful[:, None] + np.array([-10, 10]) * TRACK_HZ))
    excerpt.marks[excerpt.marks[:, COLUMN["AF"]] == 1, COLUMN["P waves"]] = 1
    starts = np.linspace(0, len(excerpt.signal), 8, endpoint=False).astype(int)
    is_wide = np.isin(read_annotations(record, "atr").beats().symbol, list("LRB")).mean() > 0.5
    strips = (excerpt.cut(start, samples(20)) for start in [*starts, *_some(excerpt.beat[excerpt.aami == V] - 1800, 6)])
    known = (strip for strip in strips if (strip.marks[:, COLUMN["AF"]] != UNLABELLED).all())
    return Material("annotated", excerpt, tuple(filter(None, (take_apart(strip, is_wide) for strip in known))))


def _qtdb(record: Path) -> Material:
    """Cardiologists marked the waves of thirty beats or more. Only some records have the classes of all beats."""
    if Path(f"{record}.atr").is_file():
        material = replace(_annotated(record), group="sinus")
    else:
        material = Material("sinus", _in_pieces(track_signal(read(record)), proposed_strip))
    assert material.excerpt is not None
    return replace(material, excerpt=_with_p_marks(material.excerpt, record, "q1c"))


def _ludb(record: Path) -> Material:
    """Diagnoses per record settle each beat's class only where there is no extrasystole."""
    recording, text = read(record), " ".join(wfdb.rdheader(str(record)).comments).lower()
    beat = read_annotations(record, "ii").beats().sample * (TRACK_HZ / recording.fs_hz)
    is_paced, in_af = "ventricular pacing" in text, "rhythm: atrial f" in text
    aami = UNLABELLED if "extrasystole" in text or "wandering" in text else Q if is_paced else N
    strip = Excerpt.unmarked(track_signal(recording, [1, 0, 6, 7, 10]), beat, np.full(len(beat), aami))
    strip.mark("beats", 1, beat[[0, -1]])
    strip.mark(SIGNAL_RHYTHMS, 0)
    if "iii degree" not in text:
        with_rhythm(strip, *("paced",) * is_paced, *("AF",) * in_af)
    return Material("resting", _with_p_marks(strip, record, "ii"), tuple(filter(None, [take_apart(strip)])))


def _with_p_marks(excerpt: Excerpt, record: Path, annotator: str) -> Excerpt:
    fs_hz = wfdb.rdheader(str(record)).fs
    p_wave, qrs, _ = (marks * TRACK_HZ / fs_hz for marks in read_wave_marks(record, annotator))
    if len(p_wave) > len(qrs) / 2:
        pairs = np.c_[qrs[:-1, 1], qrs[1:, 1]]
        excerpt.mark("P waves", 1, pairs[np.diff(qrs[:, 1]) < 1.3 * np.median(np.diff(qrs[:, 1]))])
    return replace(excerpt, p_wave=p_wave[:, 1])


def _cudb(record: Path) -> Material:
    """It calls every beat N, and marks none in much of what follows a shock."""
    excerpt, _ = _marked(record)
    excerpt.mark("beats", 1, merge(np.c_[excerpt.beat[:-1], excerpt.beat[1:]][excerpt.rr_s[1:] < 1.5]))
    excerpt.mark(BEAT_RHYTHMS, UNLABELLED)
    unmarked = excerpt.marks[:, COLUMN["beats"]] != 1
    excerpt.marks[np.ix_(unmarked, [COLUMN["unreadable"], COLUMN["asystole"]])] = UNLABELLED
    return Material("monitor", replace(excerpt, aami=np.full(len(excerpt.beat), UNLABELLED)))


def _vfdb(record: Path) -> Material:
    """It marks no beats. Where what it calls VT is not periodic, it counts as VF."""
    excerpt, noted = _marked(record)
    beat, aami = [np.empty(0)], [np.empty(0, int)]
    vf = excerpt.spans("VF")
    for note, span in noted:
        first, last = span.astype(int)
        if note == "(VT":
            found, filled = tachycardia_beats(excerpt.signal, span[None])
            rest = subtract(span[None], filled)
            excerpt.mark("VF", UNLABELLED, span)
            excerpt.mark(("VF", "beats"), 1, rest[np.diff(rest)[:, 0] > samples(3)])
            excerpt.mark("VF", 0, filled)
            excerpt.mark(("beats", "VT"), 1, filled)
            beat, aami = [*beat, found], [*aami, np.full(len(found), V)]
        elif note == "(NOISE":
            excerpt.mark(("unreadable", "asystole", *BEAT_RHYTHMS), UNLABELLED, span)
        elif note == "(ASYS":
            excerpt.mark("asystole", 1, span)
        elif last - first > samples(5) and not overlaps(vf, first + CELL, last - CELL):
            usual = _USUAL_BEAT.get(note, UNLABELLED)
            part = _in_pieces(excerpt.signal[first:last], partial(proposed_strip, aami=usual))
            if usual == N and note != "(AFIB":
                part.aami[~(part.rr_s > 0.9 * np.nanmedian(part.rr_s))] = UNLABELLED
            excerpt.marks[first // CELL :][: len(part.marks) - 1, COLUMN["beats"]] = part.marks[:-1, COLUMN["beats"]]
            beat, aami = [*beat, first + part.beat], [*aami, part.aami]
    return Material("monitor", replace(excerpt, beat=np.concatenate(beat), aami=np.concatenate(aami)))


def _cinc2015(record: Path) -> Material:
    """The time before a monitor's alarm. A true tachycardia is not ventricular, and a false VT or VF is noise."""
    recording, is_fast = read(record), read_alarm(record) == _TELLING_ALARMS[0]
    channels = [index for index, name in enumerate(recording.leads) if is_ecg(name)]
    span = (round(at_s * recording.fs_hz) for at_s in (ALARM_S - (40 if is_fast else 24), ALARM_S))
    signal = track_signal(read(recording.samples((channels * 2)[:2], *span), recording.fs_hz))
    strip = fast_strip(signal) if is_fast else proposed_strip(signal, N_OR_S)
    strip.mark("VF", 0)
    return Material("SVT" if S in strip.aami else "alarm", strip)


def _in_pieces(signal: np.ndarray, label: Callable[[np.ndarray], Excerpt]) -> Excerpt:
    """Half a minute at a time, since the usual beat changes."""
    starts = np.linspace(0, len(signal) // CELL, max(round(len(signal) / samples(30)), 1) + 1).astype(int) * CELL
    parts = [label(signal[first:last]) for first, last in pairwise(starts)]
    beat = np.concatenate([part.beat + first for part, first in zip(parts, starts, strict=False)])
    marks = np.concatenate([*(part.marks[:-1] for part in parts), parts[-1].marks[-1:]])
    return Excerpt(signal, beat, np.concatenate([part.aami for part in parts]), marks)


def _ptbxl(record: Path) -> Material:
    recording, statements = read(record), read_statements(home_of(record))[record.name]
    channels = [[name.upper() for name in recording.leads].index(name) for name in _CART_LEADS]
    strip = resting_strip(track_signal(recording, channels), statements)
    is_rare = np.isin(strip.aami, [S, V, Q]).any() or statements.codes & {"AFLT", "2AVB", "3AVB"}
    is_svt, is_wide = (strip.marks[:, COLUMN["SVT"]] == 1).any(), bool(statements.codes & _WIDE)
    group = "resting SVT" if is_svt else "rare resting" if is_rare else "wide resting" if is_wide else "resting"
    return _with_waves(group, strip, is_wide)


def _cinc2017(record: Path) -> Material:
    signal, label = track_signal(read(record)), strip_label(record)
    if label == "normal":
        return _with_waves("handheld", normal_strip(signal))
    if label == "AF":
        return _with_waves("handheld AF", with_rhythm(proposed_strip(signal, N), "AF"))
    strip = proposed_strip(signal, UNLABELLED if label == "noisy" else N_OR_S)
    strip.mark(("VF", "AF"), 0)
    if label == "noisy":
        # Part of such a strip is often clean.
        clean = maximum_filter1d(strip.marks[:, COLUMN["beats"]], samples(1) // CELL) == 1
        strip.marks[:, COLUMN["unreadable"]] = np.where(clean, UNLABELLED, 1)
        strip.mark("asystole", 0)
    return Material("handheld noisy" if label == "noisy" else "handheld other", strip)


def _with_waves(group: str, strip: Excerpt, is_wide: bool = False) -> Material:
    """In a sinus rhythm, the P wave of the median beat lies before each N beat."""
    waves = take_apart(strip, is_wide)
    if waves and waves.p_wave is not None and (strip.marks[:, COLUMN["AV block"]] == 0).all():
        pairs = (strip.aami[:-1] == N) & (strip.aami[1:] == N) & (strip.rr_s[1:] < 1.3 * waves.rr_s)
        strip.mark("P waves", 1, np.c_[strip.beat[:-1], strip.beat[1:]][pairs])
        strip = replace(strip, p_wave=strip.beat[strip.aami == N] - waves.pr_s * TRACK_HZ)
    return Material(group, strip, (waves,) if waves else ())


def _paroxysmal(record: Path) -> Material:
    """A record of aftdb or afpdb. Those without AF are rich in S beats, which are not labelled."""
    signal = track_signal(read(record))
    if all_in_af(record) is False:
        excerpt = _in_pieces(signal, partial(proposed_strip, aami=N_OR_S))
        excerpt.mark(("VF", "AF"), 0)
        return Material("before AF", excerpt)
    excerpt = with_rhythm(_in_pieces(signal[: samples(PAROXYSM_S)], partial(proposed_strip, aami=N)), "AF")
    return Material("Holter AF", excerpt, tuple(filter(None, [take_apart(excerpt.cut(0, samples(30)))])))


def _timing(record: Path) -> Material:
    marks, fs_hz = read_annotations(record, "atr"), wfdb.rdheader(str(record)).fs
    time_s = marks.beats().sample / fs_hz
    af_s = RhythmReference.from_annotations(marks, fs_hz, np.inf).episodes_s.get("AF", no_spans())
    return _timed(time_s, AAMI.encode(marks.beats().symbol), overlaps(af_s, time_s, time_s))


def _vitaldb(record: Path) -> Material:
    """It calls the beats of AF S. Block, sick sinus and multifocal rhythms are left out, since no P wave is marked."""
    table = pd.read_csv(record.with_suffix(".csv"), encoding="utf-8-sig").dropna(subset="beat_type")
    aami = table.beat_type.map({"N": N, "S": S, "V": V}).fillna(UNLABELLED).to_numpy(int, copy=True)
    aami[table.rhythm_label.isin(["AVB", "SND", "MAT", "Unclassifiable"]) | table.bad_signal_quality] = UNLABELLED
    return _timed(table.time_second.to_numpy(), aami, (table.rhythm_label == "AFIB/AFL").to_numpy())


def _timed(time_s: np.ndarray, aami: np.ndarray, in_af: np.ndarray) -> Material:
    rr_s, aami = np.diff(time_s, prepend=-np.inf), np.where(in_af & (aami == S), N, aami)
    aami[(rr_s < 0.24) | (rr_s > 2.5) | ~np.isin(aami, [N, S, V])] = UNLABELLED
    return Material("timing", timing=Timing(rr_s.astype(np.float32), aami.astype(np.int8), in_af))


def _some(positions: np.ndarray, count: int) -> Iterator[int]:
    return map(int, positions[:: len(positions) // count + 1])


_READERS: dict[str, Callable[[Path], Material]] = {
    "qtdb": _qtdb,
    "ludb": _ludb,
    "cudb": _cudb,
    "vfdb": _vfdb,
    "cinc2015": _cinc2015,
    "ptbxl": _ptbxl,
    "cinc2017": _cinc2017,
    "aftdb": _paroxysmal,
    "afpdb": _paroxysmal,
    **dict.fromkeys(("ltafdb", "nsrdb", "incartdb"), _timing),
    "vitaldb": _vitaldb,
}
