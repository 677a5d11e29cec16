"""What a network says of a whole recording, in words: strip by strip, and only where the signal bears it out."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.analysis.intervals import INTERVALS, describe_intervals
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.summary import urgent_findings
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.classify import RecordingLike, as_recording, classify
from arrhythmia_zoo.inference.pipelines.base import Model
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.io.leads import USUAL_LEADS, Lead, rank_leads
from arrhythmia_zoo.io.wording import count_of, format_duration, printable
from arrhythmia_zoo.preprocessing.spans import covered, merge, union
from arrhythmia_zoo.statements import FAST_BPM, SINUS_CODES, SLOW_BPM, STATEMENTS
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import BACKBONE

if TYPE_CHECKING:
    import pandas as pd

_MOST_HIDDEN = 0.3  # of a strip that still gets statements
_MANY_LEADS, _LEAST_BEATS = 6, 3
_UNSEEN = {"V1": "bundle branch block", "axis": "fascicular block"}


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
        What had to be assumed, and what could not be read.
    beats
        The default pipeline's, which tell the rate and what is unreadable. None for a model with labels of your own.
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
    notes: list[str] = field(default_factory=list)
    beats: Beats | None = None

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
        return {code: STATEMENTS[code].words if self.beats is not None else code for code in self.statements}

    @property
    def heart_rate_bpm(self) -> float | None:
        return None if self.beats is None else Rhythm(self.beats).mean_heart_rate_bpm()

    @cached_property
    def intervals(self) -> dict[str, float | None]:
        """As `Beats.intervals` gives them."""
        return dict.fromkeys(INTERVALS) if self.beats is None else self.beats.intervals()

    @property
    def urgent(self) -> list[str]:
        """The default pipeline's dangerous findings, of which the network knows nothing."""
        return [] if self.beats is None else urgent_findings(self.beats, until="AF")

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
        title = f"{self.recording}, {leads}: {format_duration(self.spans_s[-1, 1])}{rate}, read by {self.model}"
        width = max(map(len, self.statements), default=0) + 2
        named = {code: f"{code:<{width}}" * (self.beats is not None) for code in self.statements}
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
        As for `classify`. A DataFrame's columns name its leads, in mV.
    lead
        The leads to read, and by default all. For channels without names, their names in order, such as ``"I"``.
    model
        ``"ecgnet"``, or a folder that `finetune` made from a table of files.

    >>> interpret("resting.xml").statements
    ['AFIB', 'CRBBB']
    """
    folder = open_interpreter(model)
    strips = Strips.of(folder.preset, as_recording(source, fs), lead)
    if not is_scp(folder):
        return _own_labels(folder, strips)
    ranked = [each for each in rank_leads(strips.recording, "all") if each in strips.channels] or strips.channels
    return state(folder, strips, classify(strips.recording, lead=list(ranked[:USUAL_LEADS])))


def open_interpreter(model: Model) -> ModelFolder:
    if not (folder := open_model(model)).preset.statements:
        raise InputError(f"{folder.name} does not label whole recordings. Use `classify` for it, or use {BACKBONE}.")
    return folder


def is_scp(folder: ModelFolder) -> bool:
    """Whether its labels are PTB-XL's, with thresholds fitted to them."""
    return "many_leads" in (folder.manifest.get("thresholds") or {})


def state(folder: ModelFolder, strips: Strips, beats: Beats) -> Interpretation:
    """ecgnet's statements, given the beats of the same recording."""
    assert strips.standard is not None
    standard, spans_s, labels = strips.standard, strips.spans_s, folder.preset.statements
    hidden_s = union(beats.unreadable_s, beats.gaps_s)
    probabilities = strips.probabilities(folder, hidden_s)
    rate_bpm = Rhythm(beats).heart_rate_bpm(np.r_[spans_s[:, 0], spans_s[-1, 1]], min_readable=0.3)
    unknown_s = merge(np.concatenate([hidden_s, beats.silent_s, *map(beats.episodes_s, ("VF", "asystole", "VT"))]))
    is_read = covered(unknown_s, spans_s) <= _MOST_HIDDEN * np.diff(spans_s)[:, 0]
    is_read &= np.diff(np.searchsorted(beats.time_s, spans_s))[:, 0] >= _LEAST_BEATS

    named = () if standard.assumption and len(standard.names) == 1 else standard.names
    thresholds = folder.manifest["thresholds"]["many_leads" if len(named) >= _MANY_LEADS else "few_leads"]
    p = dict(zip(labels, probabilities.T, strict=True))
    is_sinus = sum(p[code] for code in SINUS_CODES) >= 0.5
    by_rate = {"SBRAD": rate_bpm < SLOW_BPM, "STACH": rate_bpm > FAST_BPM}
    by_rate["SR"] = ~by_rate["SBRAD"] & ~by_rate["STACH"]
    by_rate["SBRAD"] &= covered(beats.episodes_s("AV block"), spans_s) == 0  # there it is the ventricles that are slow
    if len(named) < _MANY_LEADS:  # in few leads a bundle branch block can look paced, so the beats must agree
        p["PACE"] = p["PACE"] * (np.diff(np.searchsorted(beats.time_s[beats.aami == "Q"], spans_s))[:, 0] > 0)
    shown: dict[str, np.ndarray] = {}
    for code, each in STATEMENTS.items():
        holds = is_sinus & by_rate[code] if code in by_rate else p[code] >= thresholds[code]
        shown[code] = holds & is_read & each.shows_in(named) & ~np.any([shown[other] for other in each.unless], axis=0)
    least = {code: max(is_read.sum() / 2 * each.lasts, 1) for code, each in STATEMENTS.items()}
    statements = [code for code in STATEMENTS if shown[code].sum() >= least[code]]

    notes = [standard.assumption] * bool(standard.assumption)
    if not is_read.all():
        what = "The signal" if len(is_read) == 1 else f"{(~is_read).sum():,} of {count_of(len(is_read), 'strip')}"
        kinds = [name for name in ("VF", "asystole", "VT") if len(beats.episodes_s(name))]
        notes.append(f"{what} got no statement: too much is {' or '.join(['unreadable', *kinds])}.")
    if unseen := [words for needs, words in _UNSEEN.items() if not _can_show(needs, named)]:
        notes.append(f"These leads cannot show {' or '.join(unseen)}.")
    name = strips.recording.name
    return Interpretation(
        name, folder.name, standard.names, labels, spans_s, probabilities, is_read, shown, statements, notes, beats
    )


def _can_show(needs: str, leads: tuple[str, ...]) -> bool:
    return any(each.shows_in(leads) for each in STATEMENTS.values() if each.needs == needs)


def _own_labels(folder: ModelFolder, strips: Strips) -> Interpretation:
    """The likeliest label if they exclude each other, and otherwise each that is likelier than not."""
    probabilities, labels, recording = strips.probabilities(folder), folder.preset.statements, strips.recording
    is_read = np.concatenate([np.ptp(np.nan_to_num(batch), axis=1).any(axis=1) for batch in strips.batches()])

    def holds(rows: np.ndarray) -> np.ndarray:
        return rows == rows.max(axis=-1, keepdims=True) if folder.manifest.get("exclusive") else rows >= 0.5

    shown = dict(zip(labels, (holds(probabilities) & is_read[:, None]).T, strict=True))
    statements = np.array(labels)[holds(probabilities[is_read].mean(axis=0))].tolist() if is_read.any() else []
    leads = strips.standard.names if strips.standard else tuple(recording.leads[k] for k in strips.channels)
    notes = [strips.standard.assumption] if strips.standard and strips.standard.assumption else []
    notes += [f"Flat or missing, and so left out: {count_of((~is_read).sum(), 'strip')}."] * (not is_read.all())
    return Interpretation(
        recording.name, folder.name, leads, labels, strips.spans_s, probabilities, is_read, shown, statements, notes
    )
