"""Whether the count of V morphologies agrees with the notes "uniform" and "multiform" in mitdb's headers.

The V beats are the annotators', so the figure does not depend on a model.
"""

import re

import numpy as np

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.morphologies import morphologies
from arrhythmia_zoo.datasets.splits import find_records

for selection in ("mitdb:ds1", "mitdb:ds2"):
    agrees = {}
    for record in find_records(selection):
        if note := re.search("uniform|multiform|forms", record.with_suffix(".hea").read_text()):
            beats = az.read_beats(record.with_suffix(".atr"), record, find_missing=False)
            shapes, _ = morphologies(beats, np.flatnonzero(beats.label == "V"))
            agrees[record.name] = (len(shapes) == 1) == (note[0] == "uniform")
    wrong = ", ".join(name for name, is_right in agrees.items() if not is_right)
    print(f"{selection}: {sum(agrees.values())} of {len(agrees)} records agree. The others: {wrong}")
