"""Real inputs for a model: some to calibrate int8 on, and others to check an export on."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.catalogue import data_home
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.splits import (
    CINC2017_SETS,
    DS1,
    DS2,
    PACED_TEST,
    PTBXL_SETS,
    find_records,
    record_id,
    record_path,
)
from arrhythmia_zoo.deploy.excerpts import Stretch, openings, varied, with_noise
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, take
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

_MITDB_TEST = {f"mitdb/{number}" for number in (*DS2, *PACED_TEST)}


@dataclass(frozen=True)
class RealExamples:
    """Beats, or a detector's windows. ``calibration`` is None for the demo's: one patient is too few for that."""

    calibration: Arrays | None
    check: Arrays
    source: str


def real_examples(folder: ModelFolder, data: str | None = None) -> RealExamples:
    """From the model's training records if they are here, and otherwise from the demo's recording."""
    preset, records = folder.preset, training_records(folder, data)
    pipeline = open_pipeline(folder)
    stretches = varied(records) if pipeline.reads_any_leads else openings(preset, records)
    parts = [inputs for stretch in stretches if count_examples(inputs := pipeline.examples(stretch)) >= 3]
    if not parts:
        return demo_examples(preset)
    kind = "training record" if folder.manifest["training"]["records"] else "record"
    return RealExamples(*_halves(parts), f"{len(parts)} {kind}{'s' * (len(parts) > 1)}")


def demo_examples(preset: Preset) -> RealExamples:
    from sleepecg import get_toy_ecg

    signal, fs_hz = get_toy_ecg()
    pipeline, leads = open_pipeline(preset), 1 if preset.statements else len(preset.leads)
    stretch = Stretch(read(np.tile(signal[:, None], leads), fs_hz), tuple(range(leads)))
    _, check = _halves([pipeline.examples(with_noise(stretch) if pipeline.reads_any_leads else stretch)])
    source = "sleepecg's excerpt of MIT-BIH record 208"
    return RealExamples(None, check, f"{source}, with its one lead as every lead" if leads > 1 else source)


def training_records(folder: ModelFolder, data: str | None = None) -> list[Path]:
    """Those in the data home, or in ``data``. Never a test record, even if the model was trained on it.

    Where they are not known, as after `save_model`, the records of ``data`` or of DS1 stand in.
    """
    names = folder.manifest["training"]["records"]
    if not names:
        names = list(map(record_id, find_records(data))) if data else [f"mitdb/{number}" for number in DS1]
    names = [name for name in names if not _is_test_record(name)]
    if data is None:
        return [record for name in names if Path(f"{(record := record_path(name))}.hea").is_file()]
    wanted = set(names)
    records = [record for record in find_records(data) if record_id(record) in wanted]
    if not records:
        raise InputError(
            f"{data} holds none of the records that {folder.name} was trained on; its model.json lists them. "
            "Give --data what `train` was given, or leave it out."
        )
    return records


def _is_test_record(name: str) -> bool:
    if name.startswith("ptbxl/") and (home := data_home() / "ptbxl").is_dir():
        said = read_statements(home).get(name.partition("/")[2])
        return said is not None and said.fold in PTBXL_SETS["test"]
    return name in _MITDB_TEST or (name.startswith("cinc2017/") and name.endswith(CINC2017_SETS["test"]))


def _halves(parts: Iterable[Arrays]) -> tuple[Arrays, Arrays]:
    """The first and the second half of each part. The row between is dropped: windows overlap it."""
    middles = [(part, count_examples(part) // 2) for part in parts]
    return (
        concatenate([take(part, slice(middle)) for part, middle in middles]),
        concatenate([take(part, slice(middle + 1, None)) for part, middle in middles]),
    )
