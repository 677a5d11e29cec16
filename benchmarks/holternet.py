"""holternet against the floors that the default must pass.

Usage: holternet.py [folds] [test]

``folds`` reads each record with a fold that has not learnt from it, and needs only as many folds as there are.
So to try a design, train one short fold and run this.
``test`` reads the test records, and is for a finished recipe.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dangers
import numpy as np
from common import RUNS_HOME, hardware, store
from default_pipeline import brief, episode_scores
from measure import compact, evaluate

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.evaluation.episodes import summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats, summarise
from arrhythmia_zoo.evaluation.metrics import match_beats
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.zoo.folder import MANIFEST, ModelFolder, open_model
from tools.arrests import OPEN_INPUTS, beat_height, with_lead_off

NAME, CUT_S = "holternet", 5


def unseen(*selections: str) -> Iterator[tuple[Path, ModelFolder]]:
    """A named test set goes to the whole run, and any other record to a fold that has not learnt from it."""
    paths = sorted(path.parent for path in RUNS_HOME.glob(f"{NAME}-fold*/{MANIFEST}"))
    folds = [(fold := open_model(path), set(fold.manifest["training"]["records"])) for path in paths]
    for selection in selections:
        for number, record in enumerate(find_records(selection)):
            if ":" in selection:
                yield record, open_model(RUNS_HOME / NAME)
            elif models := [fold for fold, seen in folds if record_id(record) not in seen]:
                yield record, models[number % len(models)]


def svdb() -> dict[str, Any]:
    """Also how many labels, past the first minute, stay the same when the recording starts a little later."""
    scores: dict[str, dict] = defaultdict(dict)
    same = count = 0
    for record, model in unseen("svdb"):
        recording = az.read(record)
        reference, beats = reference_beats(record, recording), az.classify(recording, model=model)
        scores["svdb"][record_id(record)] = score_beats(beats, reference)
        scores["svdb_one_lead"][record_id(record)] = score_beats(az.classify(recording, model=model, lead=0), reference)
        cut = recording.samples(beats.channels, round(CUT_S * recording.fs_hz))
        later, past = az.classify(cut, recording.fs_hz, model=model, lead="all"), beats.time_s > 60 + CUT_S
        rows, others = match_beats(beats.time_s[past], later.time_s + CUT_S, 0.05)
        same, count = same + int(np.sum(beats.label[past][rows] == later.label[others])), count + int(past.sum())
    return {name: compact(summarise(each)) for name, each in scores.items()} | {"same_when_cut": 100 * same / count}


def vf() -> dict[str, Any]:
    records = unseen("cudb", "vfdb")
    scores = {
        record_id(each): episode_scores(az.classify(each, model=model), record_id(each)) for each, model in records
    }
    return brief(summarise_episodes(scores), "VF")


def leads_off() -> dict[str, float]:
    """The share of made lead-off stretches in which a pause or an asystole is called."""
    rng, called = np.random.default_rng(0), defaultdict(list)
    for record, model in unseen("svdb"):
        recording = az.read(record)
        signal, fs_hz = recording.samples([0]), recording.fs_hz
        [height] = beat_height(signal, fs_hz, reference_beats(record, recording).sample / fs_hz)
        for kind in OPEN_INPUTS:
            excerpt, (start_s, end_s) = with_lead_off(signal[:, 0], fs_hz, height, kind, rng)
            pauses_s = Rhythm(az.classify(excerpt, fs_hz, model=model)).pauses_s()
            called[kind].append(bool(overlaps(pauses_s, start_s + 1, end_s - 1)))
    return {kind: 100 * float(np.mean(each)) for kind, each in (called | {"all": list(called.values())}).items()}


def graph_alone(model: ModelFolder) -> dict[str, Any]:
    """The whole network on DS2, a minute at a time, with no code behind it."""
    scores = {}
    for record in find_records("mitdb:ds2"):
        recording, prepared = az.read(record), az.prepare(model, record)
        minutes = [open_network(model).outputs({"signal": signal[None]}) for signal in prepared.inputs["signal"]]
        used = [each["beat_s"] >= 0 for each in minutes]
        parts = zip(prepared.sample, minutes, used, strict=True)
        sample = np.concatenate([first + each["beat_s"][rows] * recording.fs_hz for first, each, rows in parts])
        classes = np.concatenate([each["beat_class"][rows] for each, rows in zip(minutes, used, strict=True)])
        label, rr_s = np.array(model.scheme.names)[classes.argmax(axis=1)], np.full(len(sample), np.nan)
        beats = az.Beats(
            np.rint(sample).astype(int), label, classes, rr_s, model.scheme, recording.fs_hz, recording.duration_s, NAME
        )
        scores[record_id(record)] = score_beats(beats, reference_beats(record, recording))
    return compact(summarise(scores))


def folds() -> dict[str, Any]:
    tachycardias, alarms = dangers.tachycardias(unseen), dangers.alarms(unseen)
    return svdb() | {"vf": vf(), "vt": tachycardias, "alarms": alarms, "leads_off": leads_off()}


def test() -> dict[str, Any]:
    model = open_model(RUNS_HOME / NAME)
    strips = az.evaluate(model, "cinc2017:test", rhythms=True)
    rhythms = az.evaluate(model, "mitdb:ds2", rhythms=True)
    return {
        "weights": model.fingerprint,
        "ds2_one_lead": evaluate(model, "mitdb:ds2", detected=True, lead=0),
        "graph_alone": graph_alone(model),
        "af": brief(rhythms, "AF"),
        "runs": {name: rhythms["episodes"][name] for name in ("V run", "pause", "asystole")},
        "strips": {key: strips[key] for key in ("strips", "by_label")},
        "paced": evaluate(model, "mitdb:paced-test", detected=True)["confusion"]["matrix"][4],
        "arrests": dangers.arrests(unseen),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    for part in sys.argv[1:] or ("folds", "test"):
        store(f"{NAME}_{part}", result := {"hardware": hardware()} | {"folds": folds, "test": test}[part]())
        for name in ("svdb", "svdb_one_lead") * (part == "folds"):
            print(name, {label: round(result[name]["classes"][label]["f1"], 2) for label in ("QRS", "V", "S")})
