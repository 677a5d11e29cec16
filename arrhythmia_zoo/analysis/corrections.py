"""From a stored or corrected beat file back to `Beats`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.analysis.editing import following_beats, readable_by_labels
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.summary import amount_key
from arrhythmia_zoo.beats import Beats, Corrections, Episode, Origin
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.leads import USUAL_LEADS, Lead, rank_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.spans import merge, no_spans, overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.presets import WEARABLE_MODEL

if TYPE_CHECKING:
    from arrhythmia_zoo.io.beat_file.edits import Placed
    from arrhythmia_zoo.io.beat_file.stored import Facts, StoredBeats


UNKNOWN_MODEL = "an unknown model"


def read_beats(
    path: str | os.PathLike[str],
    recording: str | os.PathLike[str] | Recording | ArrayLike | None = None,
    fs: float | None = None,
    *,
    lead: Lead = None,
    episodes: str | os.PathLike[str] | None = None,
    find_missing: bool = True,
) -> Beats:
    """Open saved beats, also after a person has relabelled, deleted, moved or added some.

    Parameters
    ----------
    path
        A beat table (CSV or .xlsx), a JSON beat file or a WFDB annotation file.
    recording
        What was classified. Plots and the report's strips need it.
    fs
        The sampling rate in Hz, where neither the recording nor the file gives it.
    lead
        As for `classify`. By default the leads that the file names.
    episodes
        A table of episodes, perhaps corrected, to use in place of any others.
    find_missing
        A table holds no episodes, and only JSON holds the unusable stretches, without which they would read as pauses.
        So the default model looks for what is missing in ``recording``. False saves that time.

    Examples
    --------
    >>> read_beats("corrected.csv", recording="holter.edf").report("report.html")  # doctest: +SKIP
    """
    # Imported here: `classify` should not wait for the table reader.
    from arrhythmia_zoo.io.beat_file.edits import implied_rate_hz, place_rows
    from arrhythmia_zoo.io.beat_file.read import read_beat_file, read_episode_file

    path, fs_hz = Path(os.path.expanduser(path)), None if fs is None else limits.check_rate(fs)
    source = None if recording is None or isinstance(recording, np.ndarray | list) else read(recording, fs_hz)
    stored = read_beat_file(path, source.fs_hz if source else fs_hz)
    facts = stored.facts
    fs_hz = source.fs_hz if source else fs_hz or facts.fs_hz or implied_rate_hz(stored)
    if fs_hz is None:
        raise InputError(f"{path} does not show its sampling rate. Give its recording, or fs.")
    if source is None and recording is not None:  # an array, whose rate the file has just given
        source = read(recording, fs_hz)
    if source:
        _check_same_recording(path, facts, source)
        # The file's start may come from --start, and so mend that of the recording's own file.
        starts = (source.start, facts.start) if isinstance(recording, Recording) else (facts.start, source.start)
        source = replace(source, start=starts[0] or starts[1])
    if episodes is not None:
        facts = facts.with_episodes(read_episode_file(Path(os.path.expanduser(episodes))))

    duration_s = source.duration_s if source else facts.duration_s
    placed = place_rows(stored, fs_hz, limits.MAX_DAYS * 86_400 if duration_s is None else duration_s)
    if duration_s is None:
        ends_s = [episode.end_s for episode in facts.episodes if np.isfinite(episode.end_s)]
        duration_s = max([float(placed.sample.max(initial=-1) + 1) / fs_hz, *ends_s])
    beats = _as_beats(stored, placed, facts, fs_hz, duration_s)
    fresh = None
    if source:
        lead = _stored_channels(facts, source) if lead is None else lead
        if find_missing and (facts.gaps_s is None or facts.looked_for is None):
            fresh = _classified_again(beats, source, lead)
            beats = _with_missing(beats, fresh, facts)
        channel, *others = fresh.channels if fresh is not None else _channels(source, lead)
        beats = replace(beats, recording=source, channel=channel, other_channels=tuple(others))
    if stored.probabilities is not None:
        beats = replace(beats, corrections=_count_corrections(beats, placed, facts, fresh))
    if beats.origin:
        table, changed = "" if episodes is None else Path(episodes).name, _count_changed(beats, stored.facts, fresh)
        changed = changed if table else changed or 0
        beats = replace(beats, origin=beats.origin._replace(episodes_file=table, episodes_changed=changed))
    beats = _with_intervals(
        beats, stored, placed, is_own_marking=facts.gaps_s is not None and stored.probabilities is not None
    )
    beats = following_beats(beats) if len(beats) else beats
    if episodes is not None:
        _warn_of_overruled(episodes, facts.episodes, beats)
    if facts.gaps_s is None and source is None and len(Rhythm(beats).pauses()):
        message = f"{path} does not say where the signal was unusable, so its pauses may be none. Give its recording."
        warnings.warn(message, InputWarning, stacklevel=2)
    return beats


def _warn_of_overruled(path: str | os.PathLike[str], stated: tuple[Episode, ...], beats: Beats) -> None:
    for name in (name for name, kind in KINDS.items() if kind.run_of or kind.is_pause):
        spans_s = np.reshape([each[1:3] for each in stated if each.kind == name], (-1, 2))
        if spans_s.shape != beats.episodes_s(name).shape or not np.allclose(spans_s, beats.episodes_s(name), 0, 0.1):
            message = (
                f"{name} follows from the beats, which differ from its rows in {path}. To change it, correct the beats."
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _check_same_recording(path: Path, facts: "Facts", source: Recording) -> None:
    fs_hz, duration_s = facts.fs_hz or source.fs_hz, facts.duration_s or source.duration_s
    if not np.isclose(fs_hz, source.fs_hz, rtol=1e-6) or abs(duration_s - source.duration_s) > 1:
        raise InputError(
            f"{path} is of {duration_s:g} s at {fs_hz:g} Hz, but {source.name} has {source.duration_s:g} s at "
            f"{source.fs_hz:g} Hz. Give the recording that was classified, with the same --fs."
        )
    if facts.recording and source.path and facts.recording != source.name:
        message = f"{path} was made from {facts.recording}, not {source.name}. Check that they are the same recording."
        warnings.warn(message, InputWarning, stacklevel=3)


def _stored_channels(facts: "Facts", source: Recording) -> list[int] | None:
    if facts.leads and set(facts.leads) <= set(source.leads):
        return list(dict.fromkeys(map(source.leads.index, facts.leads)))
    return None


def _channels(source: Recording, lead: Lead) -> tuple[int, ...]:
    """The leads to show, however many the model took."""
    return rank_leads(source, lead)[: USUAL_LEADS if lead is None else None]


def _as_beats(stored: "StoredBeats", placed: "Placed", facts: "Facts", fs_hz: float, duration_s: float) -> Beats:
    label = stored.label[placed.row]
    if stored.probabilities is None:
        probabilities = label[:, None] == np.array(stored.scheme.names)
    else:
        probabilities = stored.probabilities[placed.row] * ~placed.is_added[:, None]
    if late := [episode for episode in facts.episodes if episode.start_s >= duration_s]:
        raise InputError(f"An episode starts at {late[0].start_s:g} s, after the recording's end. Mend or delete it.")
    return Beats(
        placed.sample,
        label,
        probabilities.astype(np.float32),
        np.diff(placed.sample, prepend=np.nan) / fs_hz,
        stored.scheme,
        fs_hz,
        duration_s,
        facts.model or UNKNOWN_MODEL,
        no_spans() if facts.unreadable_s is None else merge(facts.unreadable_s),
        no_spans() if facts.gaps_s is None else merge(facts.gaps_s),
        episodes=tuple(Episode(kind, start_s, min(end_s, duration_s), p) for kind, start_s, end_s, p in facts.episodes),
        looked_for=facts.looked_for or (),
        origin=Origin(stored.sheet.path.name, facts.recording, facts.leads, facts.start),
        silent_s=facts.silent_s,
        regular_s=facts.regular_s,
        af_doubt_s=facts.af_doubt_s,
    )


def _classified_again(beats: Beats, source: Recording, lead: Lead) -> Beats:
    """By the default model, unless the file's probabilities are ectopynet's, as those of release 0.3.0 are."""
    fresh = classify(source, lead=lead)
    if _is_same_run(beats, fresh) or np.isin(beats.probabilities, (0, 1)).all():
        return fresh
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they have just been given
        other = classify(source, model=WEARABLE_MODEL, lead=lead)
    return other if _is_same_run(beats, other) else fresh


def _with_missing(beats: Beats, fresh: Beats, facts: "Facts") -> Beats:
    """Take from a new run what the file does not hold."""
    found = []
    if facts.looked_for is None and fresh.looked_for:
        beats = replace(beats, episodes=fresh.episodes, looked_for=fresh.looked_for, af_doubt_s=fresh.af_doubt_s)
        found.append("episodes")
    if facts.gaps_s is None:
        beats = replace(
            beats, **{name: getattr(fresh, name) for name in ("unreadable_s", "gaps_s", "silent_s", "regular_s")}
        )
        found.append("unusable stretches")
    model = facts.model or (fresh.model if _is_same_run(beats, fresh) else UNKNOWN_MODEL)
    return replace(beats, model=model, origin=beats.origin and beats.origin._replace(found_anew=" or ".join(found)))


def _is_same_run(beats: Beats, fresh: Beats) -> bool:
    """Whether the file's probabilities are those of the new run, as far as a spreadsheet keeps them."""
    _, ours, theirs = np.intersect1d(beats.sample, fresh.sample, return_indices=True)
    if beats.scheme.names != fresh.scheme.names or len(ours) <= len(beats) / 2:
        return False
    return bool(np.mean(np.abs(beats.probabilities[ours] - fresh.probabilities[theirs]).max(axis=1) < 1e-4) > 0.9)


def _count_corrections(beats: Beats, placed: "Placed", facts: "Facts", fresh: Beats | None) -> Corrections:
    earlier = facts.corrections or Corrections()
    n_added = int(placed.is_added.sum())
    n_relabelled = int((replace(beats, corrections=earlier).is_corrected & ~placed.is_added).sum())
    n_deleted, is_exact = placed.n_holes, not placed.n_holes
    if facts.n_beats is not None:
        n_deleted, is_exact = earlier.deleted + facts.n_beats - earlier.added - len(beats) + n_added, earlier.is_exact
    elif fresh is not None and _is_same_run(beats, fresh):
        n_deleted, is_exact = len(fresh) - len(beats) + n_added, True
    n_moved = earlier.moved + int(placed.is_moved.sum())
    # More rows than the model wrote are copies that left no other trace.
    return Corrections(
        n_relabelled, n_added + max(-n_deleted, 0), n_moved, max(n_deleted, 0), bool(is_exact), earlier.episodes
    )


def _count_changed(beats: Beats, facts: "Facts", fresh: Beats | None) -> int | None:
    """How many episodes differ from the model's, of the kinds that do not follow from the beats."""
    kinds = [kind for kind in KINDS.values() if kind.name in beats.looked_for and not (kind.run_of or kind.is_pause)]
    if facts.looked_for is None and (fresh is None or not _is_same_run(beats, fresh)):
        return None
    before = fresh if fresh is not None and facts.looked_for is None else replace(beats, episodes=facts.episodes)
    changed, summary = 0, beats.summary()
    for kind in kinds:
        old_s, new_s = before.episodes_s(kind.name), beats.episodes_s(kind.name)
        kept = int(
            np.count_nonzero((np.abs(old_s[:, None].clip(max=beats.duration_s) - new_s).max(axis=2) < 0.1).any(axis=1))
        )
        stated, now = facts.summary.get(amount_key(kind)), summary[amount_key(kind)]
        changed += max(len(old_s), len(new_s)) - kept or (None not in (stated, now) and abs(stated - now) > 0.05)
    return int(changed)


def _with_intervals(beats: Beats, stored: "StoredBeats", placed: "Placed", is_own_marking: bool) -> Beats:
    """Blank the intervals across gaps, and let a label overrule an "unreadable" that did not come with it."""
    time_s, rr_s, was_s = beats.time_s, beats.rr_s.copy(), stored.rr_s[placed.row]
    rr_s[1:][overlaps(beats.gaps_s, time_s[:-1], time_s[1:])] = np.nan
    if np.isfinite(was_s).sum() > len(was_s) / 2:  # then an empty cell in one of the model's rows tells of a gap
        own = np.flatnonzero(~placed.is_added & np.isfinite(stored.sample + stored.time_s)[placed.row])[1:]
        rr_s[own[np.isnan(was_s[own])]] = np.nan

    return readable_by_labels(replace(beats, rr_s=rr_s), beats.is_corrected | (not is_own_marking))
