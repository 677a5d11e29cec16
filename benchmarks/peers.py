"""ectopynet beside NeuroKit2 and OpenECG, on the first lead. peer_programs.py must have run."""

import json
import warnings

from common import PEERS, PEERS_HOME, hardware, store
from dangers import unseen

import arrhythmia_zoo as az

warnings.simplefilter("ignore", az.InputWarning)
result = {
    "hardware": hardware(),
    "versions": {name: json.loads((PEERS_HOME / f"{name}.json").read_text())["version"] for name in PEERS},
}
for selection in ("mitdb:ds2", "svdb"):
    models = {record.name: model for record, model in unseen(selection)}

    def ours(recording: az.Recording, models: dict = models) -> az.Beats:
        return az.classify(recording, model=models[recording.name], lead=0)

    table = az.compare({"ours": ours} | {name: PEERS_HOME / name for name in PEERS}, on=selection).to_dataframe()
    result[selection] = json.loads(table.reset_index().to_json(orient="records"))
store("peers", result)
