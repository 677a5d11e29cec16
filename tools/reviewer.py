"""A simulated reviewer, who knows the annotators' labels and makes one decision for each group of beats."""

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.evaluation.metrics import pair_beats
from arrhythmia_zoo.io.annotations import Annotations
from arrhythmia_zoo.labels import AAMI


def simulated_review(beats: Beats, reference: Annotations) -> tuple[Beats, int, int]:
    """Each group gets its most common true label, or is deleted. Also how many groups there were, and were changed."""
    in_reference, in_test = pair_beats(reference.sample, beats.sample, beats.fs_hz)
    truth, group = np.full(len(beats), len(AAMI.names)), beats.groups()
    truth[in_test] = AAMI.encode(reference.symbol[in_reference])
    votes = np.zeros((group.max() + 1, len(AAMI.names) + 1), int)
    np.add.at(votes, (group, truth), 1)
    decided = np.array([*AAMI.names, ""])[votes.argmax(axis=1)][group]
    n_changed = len(np.unique(group[decided != beats.label]))
    for name in AAMI.names:
        beats = beats.relabel(decided == name, name)
    return beats.relabel(decided == "", None), len(votes), n_changed
