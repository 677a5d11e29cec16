"""A training run, from the user's options to a model folder."""

import os
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np

from arrhythmia_zoo.augment.methods import METHODS, check_method
from arrhythmia_zoo.datasets.beats import with_own_leads
from arrhythmia_zoo.datasets.catalogue import database_folder
from arrhythmia_zoo.datasets.splits import find_records, patient_fold, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.training.checkpoint import Checkpoint, History
from arrhythmia_zoo.training.custom_model import OwnNetwork, own_preset, own_recipe, own_settings
from arrhythmia_zoo.training.job import Callbacks, Job, Options, Recipe, Source
from arrhythmia_zoo.training.loop import choose_strategy, fit, is_chief
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.zoo.backbone import inherited_records
from arrhythmia_zoo.zoo.folder import MANIFEST, open_model
from arrhythmia_zoo.zoo.load import load_model
from arrhythmia_zoo.zoo.presets import PRESETS, Preset

_CHECKPOINT = "checkpoint.npz"


def train(
    name: str | Preset,
    out: str | os.PathLike[str],
    options: Options,
    network: OwnNetwork | None = None,
    callbacks: Callbacks = (),
) -> None:
    """Train a preset, or ``network`` in its place, into ``out``. The same call resumes a run that was cut short."""
    out = Path(out)
    choose_strategy()  # several workers must meet before TensorFlow does anything else
    job = plan(name, options, network)
    if callbacks or job.recipe.is_warm:  # the validation loss may decide something, so those patients stay held out
        job = replace(job, validation_joins_at=1.0)
    settings = _settings(job, options)
    if network is not None:
        settings |= own_settings(job, settings["command"])
        earlier = inherited_records(network if isinstance(network, keras.Model) else network())
        settings["records"] += sorted(earlier.difference(settings["records"]))
    if _finished(out, settings):
        return
    if job.recipe.steps:
        _train_steps(job, out, options, settings, callbacks)
        return
    checkpoint = Checkpoint(out / _CHECKPOINT, settings)
    model, history, source = (job.recipe.fit or _fit_whole)(job, checkpoint, callbacks)
    if not is_chief():
        return
    if job.recipe.is_warm and not any(epoch.get("is_best", True) for epoch in history):
        message = f"No epoch did better on the validation patients, so {out} has the weights that the run began with."
        warnings.warn(message, InputWarning, stacklevel=3)
    model = job.recipe.finish(model)
    offsets = job.recipe.prior_correction * np.log(1 / source.growth)
    if job.preset.task == "classifier" and network is None:
        _calibrate(model, job.recipe.temperature, offsets)
    for index, epoch in enumerate(history):
        if index % job.schedule.epochs / job.schedule.epochs >= job.validation_joins_at:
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
    name: str | Preset, out: Path, options: Options, network: OwnNetwork | None = None, callbacks: Callbacks = ()
) -> None:
    """Train every fold, each into ``out/fold-K``."""
    if options.fold is not None:
        raise InputError("Give either --fold or --cross-validate.")
    for fold in range(count_folds(find_recipe(name), options)):
        train(name, out / f"fold-{fold}", replace(options, fold=fold), network, callbacks)


def _fit_whole(job: Job, checkpoint: Checkpoint, callbacks: Callbacks) -> tuple[keras.Model, History, Source]:
    recipe = job.recipe
    assert recipe.source
    source = recipe.source(job)
    model, history = fit(
        recipe.build, source, job.schedule, recipe.loss, job.seed, checkpoint, callbacks, keep_best=recipe.is_warm
    )
    return model, history, source


def plan(name: str | Preset, options: Options, network: OwnNetwork | None = None) -> Job:
    """Check the options and settle the records, schedule and augmentation."""
    recipe = find_recipe(name)
    preset = PRESETS[name] if isinstance(name, str) else name
    if network is not None:
        recipe = own_recipe(recipe, preset, network)
    elif preset != PRESETS[preset.name]:
        raise InputError(f"The network of {preset.name} does not take these inputs. Give your own as `network`.")
    split = recipe.paper if options.protocol == "paper" else None
    recipe = replace(recipe, **split.instead) if split else recipe
    augment = options.augment or recipe.augment
    check_method(augment, *([PRESETS[part] for part in recipe.steps] or [preset]))
    folds = count_folds(recipe, options)
    if options.fold is not None and not 0 <= options.fold < folds:
        raise InputError(f"{preset.name} has {folds} folds under this protocol. Give a --fold from 0 to {folds - 1}.")
    schedule = replace(recipe.schedule, epochs=options.epochs or (split or recipe.schedule).epochs)
    schedule = replace(schedule, learning_rate=options.learning_rate or schedule.learning_rate)
    selections = (options.data,) if options.data else split.records if split else _downloaded(recipe)
    records = with_own_leads(preset, _find_all(selections, recipe))
    job = Job(preset, recipe, schedule, augment, options.seed, records)
    if split:
        return replace(job, beat_split=split, fold=options.fold or 0)
    own_choice = options.fold is not None or options.data or preset.leads != PRESETS[preset.name].leads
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


def find_recipe(preset: str | Preset) -> Recipe:
    if (name := preset.name if isinstance(preset, Preset) else preset) not in RECIPES:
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
