"""A training run, from the user's options to a model folder."""

import os
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from arrhythmia_zoo.augment.methods import METHODS, check_method
from arrhythmia_zoo.datasets.catalogue import database_folder
from arrhythmia_zoo.datasets.splits import find_records, patient_fold, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.training.checkpoint import Checkpoint
from arrhythmia_zoo.training.custom_model import (
    OwnNetwork,
    architecture_hash,
    builder,
    checked_copy,
    gains_from_xla,
    own_preset,
    template,
)
from arrhythmia_zoo.training.job import Callbacks, Job, Options, Recipe
from arrhythmia_zoo.training.loop import choose_strategy, fit, is_chief
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.save import check_unused, convert, save_folder
from arrhythmia_zoo.zoo.backbone import inherited_records
from arrhythmia_zoo.zoo.folder import MANIFEST, open_model
from arrhythmia_zoo.zoo.load import load_model
from arrhythmia_zoo.zoo.presets import PRESETS

_CHECKPOINT = "checkpoint.npz"


def train(
    name: str,
    out: str | os.PathLike[str],
    options: Options,
    network: OwnNetwork | None = None,
    callbacks: Callbacks = (),
) -> None:
    """Train a preset, or ``network`` in its place, into ``out``. The same call resumes a run that was cut short."""
    out = Path(out)
    choose_strategy()  # several workers must meet before TensorFlow does anything else
    job = plan(name, options, None if network is None else _own_recipe(name, network))
    if callbacks:  # they may act on the validation loss, so those patients stay out of training
        job = replace(job, validation_joins_at=1.0)
    settings = _settings(job, options)
    if network is not None:
        settings |= _own_settings(job, settings["command"])
        earlier = inherited_records(network if isinstance(network, keras.Model) else network())
        settings["records"] += sorted(earlier.difference(settings["records"]))
    if _finished(out, settings):
        return
    if job.recipe.steps:
        _train_steps(job, out, options, settings, callbacks)
        return
    checkpoint = Checkpoint(out / _CHECKPOINT, settings)
    if job.recipe.fit:
        model, history = job.recipe.fit(job, checkpoint, callbacks)
        if is_chief():
            save_folder(out, model, job.preset, settings | {"history": history}, job.notes, {})
            checkpoint.delete()
        return
    assert job.recipe.source
    source = job.recipe.source(job)
    model, history = fit(job.recipe.build, source, job.schedule, job.recipe.loss, job.seed, checkpoint, callbacks)
    if not is_chief():
        return
    model = job.recipe.finish(model)
    offsets = job.recipe.prior_correction * np.log(1 / source.growth)
    if job.preset.task == "classifier" and network is None:
        _calibrate(model, job.recipe.temperature, offsets)
    for index, epoch in enumerate(history):
        if index / job.schedule.epochs >= job.validation_joins_at:
            epoch["validation_loss"] = None  # no longer a held-out figure
    held_out = {"validation": source.validation} if source.validation and job.validation_joins_at >= 1 else {}
    if source.test is not None:
        held_out["intra_patient_test"] = source.test
    training = settings | {"logit_offsets": offsets.tolist()} if offsets.any() else settings
    preset = job.preset if network is None else own_preset(job.preset, out)
    save_folder(
        out, model, preset, training | {"history": history}, job.notes, held_out, more=job.recipe.fit_after(model, job)
    )
    checkpoint.delete()


def cross_validate(
    name: str, out: Path, options: Options, network: OwnNetwork | None = None, callbacks: Callbacks = ()
) -> None:
    """Train every fold, each into ``out/fold-K``."""
    if options.fold is not None:
        raise InputError("Give either --fold or --cross-validate.")
    for fold in range(count_folds(find_recipe(name), options)):
        train(name, out / f"fold-{fold}", replace(options, fold=fold), network, callbacks)


def _own_recipe(name: str, network: OwnNetwork) -> Recipe:
    """The preset's data and schedule, without what was fitted to the preset's own network."""
    recipe = find_recipe(name)
    if recipe.fit:
        raise InputError(f"{name} is trained in two halves, so no other network can take its place. Use stripnet.")
    build = builder(network, *template(name))
    model = checked_copy(build(), PRESETS[name])
    convert(model)  # what cannot be saved is refused before the run, not after it
    instead = {"augment": recipe.paper.instead.get("augment", recipe.augment)} if recipe.paper else {}
    return replace(
        recipe,
        build=build,
        schedule=replace(recipe.schedule, xla=gains_from_xla(model)),
        augment="none" if recipe.steps else recipe.augment,
        steps=(),
        finish=Recipe.finish,
        temperature=1.0,
        prior_correction=0.0,
        paper=recipe.paper and replace(recipe.paper, instead=instead),
        notes=(),
    )


def _own_settings(job: Job, command: str) -> dict[str, Any]:
    """The hash keeps a changed network from resuming another's run, or from passing for it."""
    return {"command": f"{command}, as az.train(network=...)", "network": architecture_hash(job.recipe.build())}


def plan(name: str, options: Options, recipe: Recipe | None = None) -> Job:
    """Check the options and settle the records, schedule and augmentation."""
    recipe = recipe or find_recipe(name)
    split = recipe.paper if options.protocol == "paper" else None
    recipe = replace(recipe, **split.instead) if split else recipe
    augment = options.augment or recipe.augment
    check_method(augment, *(PRESETS[part] for part in recipe.steps or [name]))
    folds = count_folds(recipe, options)
    if options.fold is not None and not 0 <= options.fold < folds:
        raise InputError(f"{name} has {folds} folds under this protocol. Give a --fold from 0 to {folds - 1}.")
    schedule = replace(recipe.schedule, epochs=options.epochs or (split or recipe.schedule).epochs)
    schedule = replace(schedule, learning_rate=options.learning_rate or schedule.learning_rate)
    records = _find_all((options.data,) if options.data else split.records if split else _downloaded(recipe), recipe)
    job = Job(PRESETS[name], recipe, schedule, augment, options.seed, records)
    if split:
        return replace(job, beat_split=split, fold=options.fold or 0)
    own_choice = options.fold is not None or options.data
    validation = patient_fold(records, options.fold or 0, folds) if own_choice else _find_all(recipe.validation, recipe)
    held_out = set(validation)
    records = [record for record in records if record not in held_out]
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


def _is_downloaded(name: str) -> bool:
    try:
        return bool(database_folder(name))
    except InputError:
        return False


def _downloaded(recipe: Recipe) -> tuple[str, ...]:
    """The recipe's selections, without the optional ones that are absent."""
    absent = {each: name for each in recipe.optional if not _is_downloaded(name := each.partition(":")[0])}
    if absent:
        warnings.warn(
            f"Training goes on without {', '.join(absent.values())}, so the model will fall short of the shipped one. "
            f"For the whole recipe, run `arrhythmia-zoo download {' '.join(absent.values())}` and train anew.",
            InputWarning,
            stacklevel=2,
        )
    return (*recipe.records, *(each for each in recipe.optional if each not in absent))


def _find_all(selections: tuple[str, ...], recipe: Recipe) -> list[Path]:
    """The records of these selections. Those without labels are left out, as 23 of QTDB's are."""
    found = [record for selection in selections for record in find_records(selection)]
    labelled = [record for record in found if recipe.has_labels(record)]
    if found and not labelled:
        raise InputError(f"No record of {', '.join(selections)} has labels. Each needs a WFDB .atr file.")
    return labelled


def _settings(job: Job, options: Options) -> dict[str, Any]:
    chosen = {key: value for key, value in asdict(options).items() if value != getattr(Options, key)}
    if options.data and Path(options.data).is_dir():
        chosen["data"] = Path(options.data).resolve().name
    flags = "".join(f" --{key.replace('_', '-')} {value}" for key, value in chosen.items())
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


def _train_steps(job: Job, out: Path, options: Options, settings: dict[str, Any], callbacks: Callbacks) -> None:
    for step in job.recipe.steps:
        suited = options.augment is not None and METHODS[options.augment].suits(PRESETS[step])
        train(step, out / step, options if suited else replace(options, augment=None), callbacks=callbacks)
    if is_chief():
        model = job.recipe.build(*(load_model(out / step) for step in job.recipe.steps))
        save_folder(out, model, job.preset, settings | {"history": []}, job.notes, {})


def _calibrate(model: keras.Model, temperature: float, offsets: np.ndarray) -> None:
    head = model.layers[-1]
    kernel, bias = head.get_weights()
    head.set_weights([kernel / temperature, bias / temperature + offsets])
