"""A training run, from the user's options to a model folder."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from arrhythmia_zoo.augment.methods import METHODS, check_method
from arrhythmia_zoo.datasets.splits import find_records, patient_fold, record_id
from arrhythmia_zoo.datasets.tracks import beat_annotator
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.export.load import load_model
from arrhythmia_zoo.training.checkpoint import Checkpoint
from arrhythmia_zoo.training.job import Job, Options, Recipe
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.training.strategy import choose_strategy, is_chief
from arrhythmia_zoo.zoo.folder import MANIFEST, open_model
from arrhythmia_zoo.zoo.presets import PRESETS

_CHECKPOINT = "checkpoint.npz"


def train(name: str, out: str | os.PathLike[str], options: Options) -> None:
    """Train a preset into the folder ``out``. The same call resumes a run that was cut short."""
    out = Path(out)
    choose_strategy()  # several workers must meet before TensorFlow does anything else
    job = plan(name, options)
    settings = _settings(job, options)
    if _finished(out, settings):
        return
    if job.recipe.steps:
        _train_steps(job, out, options, settings)
        return
    checkpoint = Checkpoint(out / _CHECKPOINT, settings)
    source = job.recipe.source(job)
    model, history = fit(job.recipe.build, source, job.schedule, job.recipe.loss, job.seed, checkpoint)
    if not is_chief():
        return
    model = job.recipe.finish(model)
    offsets = job.recipe.prior_correction * np.log(1 / source.growth)
    if job.preset.scheme:
        _calibrate(model, job.recipe.temperature, offsets)
    for index, epoch in enumerate(history):
        if index / len(history) >= job.validation_joins_at:
            epoch["validation_loss"] = None  # no longer a held-out figure
    held_out = {"validation": source.validation} if source.validation and job.validation_joins_at >= 1 else {}
    if source.test is not None:
        held_out["intra_patient_test"] = source.test
    training = settings | {"logit_offsets": offsets.tolist()} if offsets.any() else settings
    save_folder(out, model, job.preset, training | {"history": history}, job.notes, held_out)
    checkpoint.path.unlink()


def plan(name: str, options: Options) -> Job:
    """Check the options and settle the records, schedule and augmentation."""
    recipe = find_recipe(name)
    augment = options.augment or recipe.augment
    check_method(augment, *(PRESETS[part] for part in recipe.steps or [name]))
    split = recipe.paper if options.protocol == "paper" else None
    folds = count_folds(recipe, options)
    if options.fold is not None and not 0 <= options.fold < folds:
        raise InputError(f"{name} has {folds} folds under this protocol. Give a --fold from 0 to {folds - 1}.")
    schedule = replace(recipe.schedule, epochs=options.epochs or (split or recipe.schedule).epochs)
    records = _find_all((options.data,) if options.data else (split or recipe).records)
    job = Job(PRESETS[name], recipe, schedule, augment, options.seed, records)
    if split:
        return replace(job, beat_split=split, fold=options.fold or 0)
    own_choice = options.fold is not None or options.data
    validation = patient_fold(records, options.fold or 0, folds) if own_choice else _find_all(recipe.validation)
    records = [record for record in records if record not in validation]
    if not records or not validation:
        raise InputError(
            "There are too few records to keep some patients aside for validation. Give at least two, "
            "or use `arrhythmia-zoo finetune` to adapt a model to one."
        )
    joins_at = 1.0 if own_choice else recipe.validation_joins_at
    return replace(job, records=records, validation=validation, validation_joins_at=joins_at)


def find_recipe(name: str) -> Recipe:
    if name not in RECIPES:
        raise InputError(f"There is no recipe '{name}'. Choose one of: {', '.join(RECIPES)}.")
    return RECIPES[name]


def count_folds(recipe: Recipe, options: Options) -> int:
    return recipe.paper.folds if recipe.paper and options.protocol == "paper" else recipe.folds


def _find_all(selections: tuple[str, ...]) -> list[Path]:
    """The records of these selections. Those without labels are left out, as 23 of QTDB's are."""
    found = [record for selection in selections for record in find_records(selection)]
    labelled = [record for record in found if beat_annotator(record)]
    if found and not labelled:
        raise InputError(f"No record of {', '.join(selections)} has labels. Each needs a WFDB .atr file.")
    return labelled


def _settings(job: Job, options: Options) -> dict[str, Any]:
    chosen = {key: value for key, value in asdict(options).items() if value != getattr(Options, key)}
    if options.data and Path(options.data).is_dir():
        chosen["data"] = Path(options.data).resolve().name
    flags = "".join(f" --{key} {value}" for key, value in chosen.items())
    return {
        "command": f"arrhythmia-zoo train {job.preset.name}{flags} --out DIR",
        "protocol": "intra-patient" if job.beat_split else "inter-patient",
        "augment": job.augment,
        "seed": job.seed,
        "schedule": asdict(job.schedule),
        "temperature": job.recipe.temperature,
        "records": [record_id(record) for record in job.records_at(1 - 1 / job.schedule.epochs)],
        "validation_records": [record_id(record) for record in job.validation],
    }


def _finished(out: Path, settings: dict[str, Any]) -> bool:
    """Whether ``out`` already holds this very run. Anything else in it is never overwritten."""
    if (out / MANIFEST).exists() and settings.items() <= open_model(out).manifest["training"].items():
        return True
    check_unused(out, ours={_CHECKPOINT, *PRESETS})
    return False


def _train_steps(job: Job, out: Path, options: Options, settings: dict[str, Any]) -> None:
    for step in job.recipe.steps:
        suited = options.augment is not None and METHODS[options.augment].suits(PRESETS[step])
        train(step, out / step, options if suited else replace(options, augment=None))
    if is_chief():
        model = job.recipe.build(*(load_model(out / step) for step in job.recipe.steps))
        save_folder(out, model, job.preset, settings | {"history": []}, job.notes, {})


def _calibrate(model: keras.Model, temperature: float, offsets: np.ndarray) -> None:
    head = model.layers[-1]
    kernel, bias = head.get_weights()
    head.set_weights([kernel / temperature, bias / temperature + offsets])
