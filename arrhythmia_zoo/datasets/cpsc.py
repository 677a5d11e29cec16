"""Model-labelled beats from CPSC 2018, whose own labels are per record. For training only."""

import numpy as np

from arrhythmia_zoo.datasets.beats import beat_examples
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import diagnoses
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.io.annotations import Annotations
from arrhythmia_zoo.zoo.presets import WEARABLE_MODEL, Preset

# For each diagnosis, by name or SNOMED code: which beats show it, and the symbol that they are given.
_DIAGNOSES = {
    ("LBBB", "164909002"): ("N", "L"),
    ("RBBB", "59118001"): ("N", "R"),
    ("PAC", "284470004"): ("S", "A"),
    ("PVC", "164884008"): ("V", "V"),
}
_MIN_CONFIDENCE = 0.7


def model_labelled_beats(preset: Preset) -> Examples:
    """The beats for which ectopynet and the record's diagnosis agree."""
    parts = []
    for record in find_records("cpsc2018"):
        named = diagnoses(record)
        wanted = [rule for codes, rule in _DIAGNOSES.items() if named.intersection(codes)]
        if not wanted:
            continue
        beats = classify(record, model=WEARABLE_MODEL, lead="II")
        symbol = np.full(len(beats), "?")
        for label, given in wanted:
            symbol[(beats.label == label) & (beats.confidence >= _MIN_CONFIDENCE)] = given
        if beats.recording and (symbol != "?").any():
            marks = Annotations(beats.sample, symbol, np.full(len(beats), ""), np.zeros(len(beats)))
            parts.append(beat_examples(preset, beats.recording, [beats.channel], marks))
    return Examples.join(parts)
