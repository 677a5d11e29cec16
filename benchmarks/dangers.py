"""The findings that must not be hidden: arrests, runs, tachycardias, a monitor's alarms and pacemakers.

Usage: dangers.py [arrests] [runs] [tachycardias] [alarms] [resting]
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import FOLDS, hardware, store
from default_pipeline import fold_pipeline

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.api.scoring import rhythm_reference
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import read_alarm, strip_labels
from arrhythmia_zoo.datasets.splits import find_records, home_of, record_id, record_path
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.evaluation.alarms import score_alarm, summarise_alarms
from arrhythmia_zoo.evaluation.episodes import score_episodes, summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import DOMINANT_S_RECORD, reference_beats
from arrhythmia_zoo.preprocessing.spans import intersect, no_spans, overlaps, total_length, union
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from tools.arrests import beat_height, splice_arrest, with_noise


def unseen(*selections: str) -> Iterator[tuple[Path, ModelFolder]]:
    """Each record with a model that has not seen it: ectopynet for a named test set, and otherwise its fold's."""
    for selection in selections:
        if ":" in selection:
            yield from ((record, open_model("ectopynet")) for record in find_records(selection))
            continue
        for model, names in map(fold_pipeline, range(max(FOLDS.values()))):
            yield from ((record_path(name), model) for name in names if name.startswith(f"{selection}/"))


Unseen = Callable[..., Iterator[tuple[Path, ModelFolder]]]


def arrests(unseen: Unseen = unseen) -> dict[str, Any]:
    """One for each record, kind and level of noise, from 4 to 60 s long, read in one lead and in two."""
    found: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    rng = np.random.default_rng(0)
    for record, model in unseen("mitdb:ds2", "svdb"):
        recording = az.read(record)
        signal, fs_hz = recording.samples([0, 1]), recording.fs_hz
        beat_s = reference_beats(record, recording).sample / fs_hz
        height = beat_height(signal, fs_hz, beat_s)
        for snr_db in (24, 18, 12):
            for name in ("bw", "ma", "em"):
                excerpt, true_s = splice_arrest(signal, fs_hz, beat_s, 4.1 * (60 / 4.1) ** rng.random(), rng)
                noisy = with_noise(excerpt, fs_hz, height, name, snr_db, rng)
                for leads in (1, 2):
                    called_s = az.classify(noisy[:, :leads], fs_hz, model=model, lead="all").episodes_s("asystole")
                    is_exact = (np.abs(called_s - true_s).max(axis=1) <= 0.5).any()
                    found[f"{snr_db}"][f"{leads}"].append((is_exact, overlaps(called_s, *true_s)))
    return {
        snr_db: {
            leads: dict(zip(("exact", "some"), (100 * np.mean(rows, axis=0)).tolist(), strict=True), count=len(rows))
            for leads, rows in each.items()
        }
        for snr_db, each in found.items()
    }


def runs() -> dict[str, Any]:
    """In DS2 and SVDB against the annotators' beats, and the false alarms there and in the normal test strips."""
    scores, false = {}, []

    def false_alarms(record: Path, beats: az.Beats, true_s: dict[str, np.ndarray]) -> list[list[Any]]:
        return [
            [record_id(record), kind, start_s, end_s]
            for kind, least_s in (("asystole", 0), ("VT", KINDS["VT"].sustained_s))
            for start_s, end_s in beats.episodes_s(kind).tolist()
            if end_s - start_s >= least_s and not overlaps(true_s.get(kind, no_spans()), start_s, end_s)
        ]

    for record, model in unseen("mitdb:ds2", "svdb"):
        beats = az.classify(record, model=model)
        reference = rhythm_reference(record, beats)
        scores[record_id(record)] = score_episodes(beats, reference)
        false += false_alarms(record, beats, reference.episodes_s)
    strips = find_records("cinc2017:test")
    labels = strip_labels(strips[0].parent)
    for record in (record for record in strips if labels[record.name] == "normal"):
        false += false_alarms(record, az.classify(record, model="ectopynet"), {})
    others = {name: each for name, each in scores.items() if name != DOMINANT_S_RECORD}
    figures = summarise_episodes(scores)["episodes"] | {"S run": summarise_episodes(others)["episodes"]["S run"]}
    ds2 = summarise_episodes({name: each for name, each in scores.items() if name.startswith("mitdb/")})["episodes"]
    names = ("V run", "S run", "pause", "asystole")
    return {name: figures[name] for name in names} | {"ds2": {name: ds2[name] for name in names}, "false_alarms": false}


def tachycardias(unseen: Unseen = unseen) -> dict[str, Any]:
    """What the time that vfdb's annotators call VT is called, in seconds."""
    records = {}
    for record, model in unseen("vfdb"):
        beats = az.classify(record, model=model)
        vt_s, called_s = rhythm_reference(record, beats).episodes_s["VT"], beats.episodes_s("VT")
        either_s = union(called_s, beats.episodes_s("VF"))
        spans_s = {"all": vt_s, "VT": called_s, "VT or VF": either_s, "pause": Rhythm(beats).pauses_s()}
        records[record.name] = {name: total_length(intersect(vt_s, each)) for name, each in spans_s.items()}
    return {name: sum(each[name] for each in records.values()) for name in spans_s} | {"records": records}


def alarms(unseen: Unseen = unseen) -> dict[str, Any]:
    scores = {
        record.name: score_alarm(az.classify(record, model=model), read_alarm(record))
        for record, model in unseen("cinc2015")
    }
    return summarise_alarms(scores)["alarms"]


def resting() -> dict[str, Any]:
    """PTB-XL's test fold. For each group of records: how many have any S, any V and a paced stretch, and all."""
    groups: dict[str, list] = defaultdict(list)
    for record, model in unseen("ptbxl:test"):
        beats, codes = az.classify(record, model=model), read_statements(home_of(record))[record.name].codes
        for name in (*codes & {"STACH", "SARRH", "PAC"}, "PACE" if "PACE" in codes else "not paced"):
            groups[name].append(("S" in beats.label, "V" in beats.label, len(beats.episodes_s("paced")) > 0, True))
    return {
        name: dict(zip(("S", "V", "paced", "all"), np.sum(rows, axis=0).tolist(), strict=True))
        for name, rows in sorted(groups.items())
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {test.__name__: test for test in (arrests, runs, tachycardias, alarms, resting)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
