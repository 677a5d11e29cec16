"""What a beat file holds, before it is fitted to a recording."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from arrhythmia_zoo import labels
from arrhythmia_zoo.beats import Corrections
from arrhythmia_zoo.episodes import KINDS, Episode, Kind, episode_kind, in_time_order, with_wider_kinds
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.beat_file.sheet import Sheet
from arrhythmia_zoo.labels import UNLABELLED, LabelScheme

# All that release 0.2.0 knew. A file that does not say what it looked for means these.
_FIRST_KINDS = ("AF", "VF")
_SCHEMES = [scheme for scheme in vars(labels).values() if isinstance(scheme, LabelScheme)]


@dataclass(frozen=True)
class Facts:
    """What a file says beside its beats. None where it does not say."""

    fs_hz: float | None = None
    duration_s: float | None = None
    model: str | None = None
    recording: str | None = None
    leads: tuple[str, ...] = ()
    start: datetime | None = None
    n_beats: int | None = None
    corrections: Corrections | None = None
    unreadable_s: np.ndarray | None = None
    gaps_s: np.ndarray | None = None
    episodes: tuple[Episode, ...] = ()
    looked_for: tuple[str, ...] | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    silent_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    regular_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    af_doubt_s: float = 0.0

    def with_episodes(self, episodes: tuple[Episode, ...]) -> "Facts":
        """A kind that occurs was looked for. A file that does not say has looked for AF and VF."""
        episodes = with_wider_kinds(episodes)
        kinds = *(_FIRST_KINDS if self.looked_for is None else self.looked_for), *(each.kind for each in episodes)
        return replace(self, episodes=episodes, looked_for=tuple(dict.fromkeys(kinds)))


@dataclass(frozen=True, eq=False)
class StoredBeats:
    """A beat file's rows, in its own order. An empty cell is NaN, or 0 among the probabilities.

    ``probabilities`` is None if the file has none. ``sheet`` words an error about a row.
    ``as_written`` is each ``label`` as the file has it, such as L where the scheme counts that as N.
    """

    sheet: Sheet
    scheme: LabelScheme
    label: np.ndarray
    sample: np.ndarray
    time_s: np.ndarray
    rr_s: np.ndarray
    probabilities: np.ndarray | None
    facts: Facts
    as_written: np.ndarray


def beats_of_sheet(sheet: Sheet, facts: Facts, classes: Sequence[str] = ()) -> StoredBeats:
    """``classes`` are the model's, for a table that has no p_ columns to name them."""
    if not {"sample", "time_s"} & sheet.columns.keys():
        raise InputError(f"{sheet.path} does not say where its beats are. Keep the column sample or time_s.")
    texts, columns = sheet.texts("label"), [name for name in sheet.columns if name.startswith("p_")]
    scheme = _scheme_of([name[2:] for name in columns] or classes, set(texts))
    names = {text: _label_of(text, scheme) for text in dict.fromkeys(texts)}
    for text, name in names.items():
        if name is None:
            known = ", ".join(dict.fromkeys([*scheme.names, "Q"]))
            has = f"has the label {text[:40]!r}" if text else "has no label"
            raise sheet.error(texts.index(text), f"{has}. Give one of {known}, or delete the row.")
    label = np.array([names[text] for text in texts], str)
    sample, time_s = sheet.numbers("sample", is_whole=True), sheet.numbers("time_s")
    if (nowhere := np.isnan(sample) & np.isnan(time_s)).any():
        raise sheet.error(int(nowhere.argmax()), "has neither a sample nor a time_s. Give one, or delete the row.")
    probabilities = None
    spelled = [name if name in columns else _any_case(name, columns) for name in (f"p_{n}" for n in scheme.names)]
    if all(spelled):
        probabilities = np.nan_to_num(np.column_stack([sheet.numbers(str(name), is_strict=False) for name in spelled]))
        if ((probabilities < 0) | (probabilities > 1)).any():  # a spreadsheet took 0.9876 for 9876
            probabilities = None
    rr_s = sheet.numbers("rr_s", is_strict=False)
    sheet, as_written = replace(sheet, columns={}), np.array(texts, str)
    return StoredBeats(sheet, scheme, label, sample, time_s, rr_s, probabilities, facts, as_written)


def _any_case(text: str, choices: Iterable[str]) -> str | None:
    return next((choice for choice in choices if choice.lower() == text.lower()), None)


def _scheme_of(classes: Sequence[str], used: set[str]) -> LabelScheme:
    """The scheme with these classes; failing that the first that has every label used, or AAMI's."""
    wanted = {name.upper() for name in (*classes, "Q")}
    named = (scheme for scheme in _SCHEMES if {name.upper() for name in (*scheme.names, "Q")} == wanted)
    if scheme := next(named, None):
        return scheme
    are_symbols = len(set(classes) & labels.BEAT_SYMBOLS) == len(classes) > 1  # as those of a fine-tuned model are
    schemes = [labels.scheme_of_symbols(classes), *_SCHEMES] if are_symbols else _SCHEMES
    return next((scheme for scheme in schemes if all(_label_of(text, scheme) for text in used)), labels.AAMI)


def _label_of(text: str, scheme: LabelScheme) -> str | None:
    """The class that a person means: its name in any letter case, or a WFDB symbol that it holds."""
    if text in scheme.names:
        return text
    if name := _any_case(text, (*scheme.names, "Q")):
        return name
    index = scheme.encode([text])[0]
    return None if index == UNLABELLED else scheme.names[index]


def episodes_of_sheet(sheet: Sheet) -> tuple[Episode, ...]:
    """In time order. A confidence that is not given is NaN."""
    numbers = sheet.numbers("start_s"), sheet.numbers("end_s"), sheet.numbers("confidence", is_strict=False)
    found = []
    for k, (text, start_s, end_s, confidence) in enumerate(zip(sheet.texts("kind"), *numbers, strict=True)):
        if (kind := episode_kind(text)) is None:
            raise sheet.error(k, f"has the kind {text[:40]!r}. Give one of {', '.join(KINDS)}, or delete the row.")
        if not 0 <= start_s < end_s < math.inf:
            raise sheet.error(k, "is no stretch of time. Give start_s, and a later end_s, in seconds from the start.")
        found.append((Episode(kind, float(start_s), float(end_s), float(confidence)), k))
    last: dict[str, Episode] = {}
    for later, k in sorted(found, key=lambda pair: pair[0].start_s):
        for earlier in last.values():
            if later.start_s < earlier.end_s and _exclude(KINDS[earlier.kind], KINDS[later.kind]):
                raise sheet.error(k, f"overlaps the episode that ends at {earlier.end_s:g} s. Shorten or join them.")
        last[later.kind] = later
    return in_time_order(episode for episode, _ in found)


def _exclude(a: Kind, b: Kind) -> bool:
    """Kinds may overlap, but no rhythm of the beats goes on where there are none."""
    return a is b or (a.hides_beats and b.has_burden) or (b.hides_beats and a.has_burden)
