"""What a network says of a whole recording, in words: strip by strip, and only where the signal bears it out."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.analysis.criteria import NOT_SINUS, agreeing, shown_in_strips
from arrhythmia_zoo.analysis.electrodes import Fault, limb_fault, mended
from arrhythmia_zoo.analysis.intervals import describe_intervals
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.summary import urgent_findings
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.classify import RecordingLike, as_recording, classify
from arrhythmia_zoo.inference.pipelines.base import Model
from arrhythmia_zoo.inference.pipelines.recordings import MOST_HIDDEN, Strips
from arrhythmia_zoo.io.leads import USUAL_LEADS, Lead, by_usefulness
from arrhythmia_zoo.io.wording import count_of, format_duration, printable
from arrhythmia_zoo.preprocessing.spans import covered, merge, total_length, union
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import BORDERLINE_PR_MS, CHEST_LEADS, LONG_PR_MS, MANY_LEADS, NOT_LOOKED_FOR, STATEMENTS
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import BACKBONE

if TYPE_CHECKING:
    import pandas as pd

_LEAST_BEATS = 3
_UNSEEN = {"V1": "bundle branch block", "axis": "fascicular block"}
_MISPLACED = "recorded with faulty limb leads"


@dataclass(frozen=True, eq=False, repr=False)
class Interpretation:
    """What `interpret` returns. ``print`` shows it in words.

    Attributes
    ----------
    probabilities
        Of every label of the model: the mean over the strips that could be read, or over all if none could.
    statements
        The codes that it states, the most urgent first.
    counts
        In how many of the ``n_read`` strips each code showed.
    notes
        What had to be assumed, what could not be read, and what is not looked for.
    beats
        Those of `classify` with holternet, which tell the rate, the urgent findings and what is unreadable.
    intervals
        As `Beats.intervals` gives them, but with no PR beside a rhythm that has none.
    """

    recording: str
    model: str
    leads: tuple[str, ...]
    labels: tuple[str, ...]
    spans_s: np.ndarray
    strip_probabilities: np.ndarray
    is_read: np.ndarray
    shown: dict[str, np.ndarray]
    statements: list[str]
    beats: Beats
    intervals: dict[str, float | None]
    notes: list[str] = field(default_factory=list)
    has_own_labels: bool = False

    @property
    def probabilities(self) -> dict[str, float]:
        rows = self.strip_probabilities[self.is_read] if self.is_read.any() else self.strip_probabilities
        return dict(zip(self.labels, rows.mean(axis=0).tolist(), strict=True))

    @property
    def counts(self) -> dict[str, int]:
        return {code: int(strips.sum()) for code, strips in self.shown.items() if strips.any()}

    @property
    def n_read(self) -> int:
        return int(self.is_read.sum())

    @property
    def words(self) -> dict[str, str]:
        """Each statement in plain words. A label of your own is its own word."""
        return {code: code if self.has_own_labels else STATEMENTS[code].words for code in self.statements}

    @property
    def heart_rate_bpm(self) -> float | None:
        return Rhythm(self.beats).mean_heart_rate_bpm()

    @property
    def urgent(self) -> list[str]:
        """The dangerous findings of `classify`, of which the network knows nothing."""
        return urgent_findings(self.beats, until="AF")

    def to_dataframe(self) -> "pd.DataFrame":
        """One row a strip: start_s, end_s, is_read, its statements, then p_<label> for each label."""
        import pandas as pd

        stated = [";".join(code for code, strips in self.shown.items() if strips[k]) for k in range(len(self.is_read))]
        columns = {"start_s": self.spans_s[:, 0], "end_s": self.spans_s[:, 1], "is_read": self.is_read}
        each = {f"p_{label}": p for label, p in zip(self.labels, self.strip_probabilities.T, strict=True)}
        return pd.DataFrame(columns | {"statements": stated} | each)

    def to_dict(self) -> dict[str, Any]:
        names = (
            "recording",
            "model",
            "urgent",
            "statements",
            "words",
            "counts",
            "heart_rate_bpm",
            "intervals",
            "notes",
        )
        strips = {"leads": list(self.leads), "strips": len(self.is_read), "strips_read": self.n_read}
        return {name: getattr(self, name) for name in names} | strips | {"probabilities": self.probabilities}

    def describe(self, code: str) -> str:
        """Such as "Atrial fibrillation, in 2 of 3 strips"."""
        return self.words[code] + f", in {self.counts.get(code, 0):,} of {self.n_read:,} strips" * (self.n_read > 1)

    def __repr__(self) -> str:
        leads = (
            "twelve leads" if len(self.leads) == 12 else f"lead{'s' * (len(self.leads) > 1)} {', '.join(self.leads)}"
        )
        rate = f", {self.heart_rate_bpm:.0f} bpm" if self.heart_rate_bpm else ""
        title = f"{self.recording}, {leads}: {format_duration(total_length(self.spans_s))}{rate}, read by {self.model}"
        width = max(map(len, self.statements), default=0) + 2
        named = {code: f"{code:<{width}}" * (not self.has_own_labels) for code in self.statements}
        stated = [f"  {name}{self.describe(code)}" for code, name in named.items()] or ["  No statement"]
        measured = [f"  {describe_intervals(self.intervals)}"] * any(self.intervals.values())
        return "\n".join(map(printable, [*self.urgent, title, *stated, *measured, *self.notes]))


def interpret(
    source: RecordingLike, fs: float | None = None, lead: Lead = None, model: Model = BACKBONE
) -> Interpretation:
    """State the rhythm, ectopy and conduction of a recording, from any of the twelve leads.

    Parameters
    ----------
    source, fs
        As for `classify`. A DataFrame's columns name its leads.
    lead
        The leads to read, and by default all. For channels without names, their names in order, such as ``"I"``.
    model
        ``"ecgnet"``, or a folder that `finetune` made from a table of files.

    >>> interpret("resting.xml").statements
    ['AFIB', 'CRBBB']
    """
    folder = open_interpreter(model)
    padded = Strips.for_model(folder, as_recording(source, fs), lead)
    strips = padded.without_padding()
    fault = find_limb_fault(strips)
    reading = (state if is_scp(folder) else _own_labels)(folder, strips, beats_of(strips, fault), fault)
    first, _ = padded.unpadded
    if unread_s := round(padded.recording.duration_s - total_length(strips.spans_s), 1):
        reading.notes.insert(len(strips.notes), f"Left out as padding or gaps: {format_duration(unread_s)}.")
    return replace(reading, spans_s=padded.spans_s, beats=_within(padded.recording, first, reading.beats))


def open_interpreter(model: Model) -> ModelFolder:
    if not (folder := open_model(model)).preset.statements:
        raise InputError(f"{folder.name} does not label whole recordings. Use `classify` for it, or use {BACKBONE}.")
    return folder


def is_scp(folder: ModelFolder) -> bool:
    """Whether its labels are PTB-XL's, with thresholds fitted to them."""
    return "many_leads" in (folder.manifest.get("thresholds") or {})


def find_limb_fault(strips: Strips) -> Fault | None:
    return limb_fault(strips.standard, strips.spans_s[len(strips.spans_s) // 2].mean()) if strips.standard else None


def beats_of(strips: Strips, fault: Fault | None) -> Beats:
    leads = strips.standard.channels.items() if strips.standard else ()
    channels = [channel for name, channel in leads if fault and name in CHEST_LEADS] or strips.channels
    best = by_usefulness(strips.recording, channels)[:USUAL_LEADS]
    return classify(strips.recording, lead=best)


def obstacles(strips: Strips, beats: Beats, fault: Fault | None = None) -> dict[str, np.ndarray]:
    """By its cause, whether each strip is too unlike a readable ECG for a network that has met only those."""
    spans_s, most_s = strips.spans_s, MOST_HIDDEN * np.diff(strips.spans_s)[:, 0]
    found_s = {name: beats.episodes_s(name) for name, kind in KINDS.items() if kind.is_emergency}
    found = {name: covered(each_s, spans_s) > most_s for name, each_s in found_s.items()}
    unknown_s = merge(
        np.concatenate([beats.unreadable_s, beats.gaps_s, beats.silent_s, strips.gaps_s, *found_s.values()])
    )
    has_few_beats = np.diff(np.searchsorted(beats.time_s, spans_s))[:, 0] < _LEAST_BEATS
    is_unknown = (covered(unknown_s, spans_s) > most_s) | has_few_beats
    unreadable = is_unknown & ~np.any(list(found.values()), axis=0)
    return {"unreadable": unreadable, **found, _MISPLACED: ~is_unknown & bool(fault)}


def state(folder: ModelFolder, strips: Strips, beats: Beats, fault: Fault | None) -> Interpretation:
    """ecgnet's statements, given the beats of the same recording and what `find_limb_fault` says of it."""
    assert strips.standard is not None
    labels, unread, notes = folder.preset.statements, obstacles(strips, beats), list(strips.notes)
    is_read, leads = ~np.any(list(unread.values()), axis=0), strips.standard
    trusted = strips.leads
    if fault and is_read.any():
        sound, trusted = mended(leads, fault), leads.only(CHEST_LEADS).names
        strips = replace(strips, standard=sound, channels=tuple(sound.channels.values()))
        notes.append(f"{fault.words}. Nothing is stated of the axis. Check the limb leads, and record again.")
    hidden_s = union(beats.unreadable_s, beats.gaps_s)
    probabilities, intervals = strips.probabilities(folder, hidden_s), beats.intervals()
    p = dict(zip(labels, probabilities.T, strict=True))
    thresholds = folder.manifest["thresholds"]["many_leads" if len(strips.leads) >= MANY_LEADS else "few_leads"]
    shown = shown_in_strips(p, thresholds, strips, trusted, is_read, beats, intervals)
    shown, statements, intervals = agreeing(shown, p, thresholds, trusted, is_read, intervals)

    notes += _unread_notes(unread)
    if is_read.any() and "1AVB" not in statements and LONG_PR_MS < round(intervals["pr_ms"] or 0) <= BORDERLINE_PR_MS:
        notes.append("The PR interval is borderline for first-degree AV block.")
    if other := [KINDS[name].words for name in NOT_SINUS if total_length(beats.episodes_s(name))]:
        notes.append(f"`classify` also finds: {'; '.join(other)}.")
    if unseen := [words for needs, words in _UNSEEN.items() if not _can_show(needs, trusted)]:
        notes.append(f"These leads cannot show {' or '.join(unseen)}.")
    read = (labels, strips.spans_s, probabilities, is_read, shown, statements, beats, intervals)
    return Interpretation(strips.recording.name, folder.name, leads.names, *read, [*notes, NOT_LOOKED_FOR])


def _can_show(needs: str, leads: tuple[str, ...]) -> bool:
    return any(each.shows_in(leads) for each in STATEMENTS.values() if each.needs == needs)


def _unread_notes(unread: dict[str, np.ndarray]) -> list[str]:
    is_unread = np.any(list(unread.values()), axis=0)
    what = "The signal" if len(is_unread) == 1 else f"{is_unread.sum():,} of {count_of(len(is_unread), 'strip')}"
    causes = " or ".join(cause for cause, strips in unread.items() if strips.any())
    return [f"{what} got no statement: too much is {causes}."] * bool(causes)


def _own_labels(folder: ModelFolder, strips: Strips, beats: Beats, fault: Fault | None) -> Interpretation:
    """The likeliest label if they exclude each other, and otherwise each that is likelier than not.

    A strip of noise, VF or the like can only get a label that was learnt from such strips.
    """
    probabilities, labels, recording = strips.probabilities(folder), folder.preset.statements, strips.recording

    def holds(rows: np.ndarray) -> np.ndarray:
        return rows == rows.max(axis=-1, keepdims=True) if folder.manifest.get("exclusive") else rows >= 0.5

    shown, unread = holds(probabilities), obstacles(strips, beats, fault)
    may_hold = np.repeat(strips.has_signal[:, None], len(labels), axis=1)
    for cause, is_there in unread.items():
        may_hold[is_there] &= np.isin(labels, folder.manifest.get("learnt_despite", {}).get(cause, []))
        unread[cause] = is_there & ~(shown & may_hold).any(axis=1)
    is_read = ~np.any(list(unread.values()), axis=0)
    stated = holds(probabilities[is_read].mean(axis=0)) & may_hold[is_read].any(axis=0) if is_read.any() else []
    statements = [label for label, is_stated in zip(labels, stated, strict=False) if is_stated]

    notes = list(strips.notes)
    if fault and unread[_MISPLACED].any():
        notes.append(f"{fault.words}. Check the limb leads, and record again.")
    notes += _unread_notes(unread)
    if "learnt_leads" not in folder.manifest:
        notes.append(f"{folder.name} does not record which leads it learnt from. Check that these are the same.")
    notes.append(f"Not looked for: anything but the labels of {folder.name}, and the urgent findings of `classify`.")
    leads = strips.standard.names if strips.standard else tuple(recording.leads[k] for k in strips.channels)
    read = (labels, strips.spans_s, probabilities, is_read, dict(zip(labels, (shown & may_hold).T, strict=True)))
    return Interpretation(recording.name, folder.name, leads, *read, statements, beats, beats.intervals(), notes, True)


def _within(whole: Recording, first: int, beats: Beats) -> Beats:
    """The beats of a part that starts at the sample ``first``, at their times in the whole. The rest is a gap."""
    if beats.duration_s == whole.duration_s:
        return beats
    start_s, end_s = first / whole.fs_hz, first / whole.fs_hz + beats.duration_s
    timed = {each.name: getattr(beats, each.name) for each in fields(beats) if each.name.endswith("_s")}
    spans_s = {name: value + start_s for name, value in timed.items() if np.ndim(value) == 2}
    padding_s = np.array([[0, start_s], [end_s, whole.duration_s]])
    spans_s["gaps_s"] = union(spans_s["gaps_s"], padding_s[np.diff(padding_s)[:, 0] > 1e-9])
    episodes = tuple(
        each._replace(start_s=each.start_s + start_s, end_s=each.end_s + start_s) for each in beats.episodes
    )
    return replace(
        beats, sample=beats.sample + first, duration_s=whole.duration_s, recording=whole, episodes=episodes, **spans_s
    )
