"""One recipe per preset. The schedules are sized for two CPU cores; ``--epochs`` lengthens them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import keras

from arrhythmia_zoo import models
from arrhythmia_zoo.models.ddcnn import fold_rr_scaling
from arrhythmia_zoo.models.ecgnet import with_filter
from arrhythmia_zoo.training import notes
from arrhythmia_zoo.training.holternet import fit_holternet
from arrhythmia_zoo.training.job import BeatSplit, Recipe, Schedule
from arrhythmia_zoo.training.sources.beat_tables import beat_table, distorted_beat_table, varied_beat_table
from arrhythmia_zoo.training.sources.delineation import is_of_use, marked_waves, wave_loss
from arrhythmia_zoo.training.sources.holter.records import teaches
from arrhythmia_zoo.training.sources.resting import resting_ecgs, statement_loss, thresholds
from arrhythmia_zoo.training.sources.strips import raw_strips, strip_loss
from arrhythmia_zoo.training.sources.waves import wave_windows
from arrhythmia_zoo.training.sources.wearable.ectopynet import beats_in_context
from arrhythmia_zoo.training.sources.wearable.qrsnet import detector_windows
from arrhythmia_zoo.training.sources.wearable.qrsnet_targets import detector_loss
from arrhythmia_zoo.training.sources.wearable.rhythmnet import beats_in_rhythms, for_new_patients, rhythm_loss

_NON_PACED = ("mitdb:ds1", "mitdb:ds2")

# Patients with common shapes: those with a bundle branch block are too few to spare.
_VALIDATION = ("mitdb:116,215",)
_MORE_PATIENTS = ("svdb", "ludb")
_UNCORRECTED: dict[str, object] = {"prior_correction": 0.0}

_DDCNN = Recipe(
    partial(models.build_ddcnn, scale_rr=True),
    distorted_beat_table,
    Schedule(10, 64, 2e-3, per_class=4000, xla=True),
    finish=fold_rr_scaling,
    notes=notes.DDCNN,
)
_CLSM = Recipe(
    models.build_clsm,
    beat_table,
    Schedule(4, 256, 5e-3, per_class=45_000),
    augment="rule-based",
    prior_correction=0.75,  # the best F1 on DS1's folds: benchmarks/clsm_settings.py
    notes=notes.CLSM,
)
_SUN = Recipe(
    models.build_cnn_gru_attention,
    varied_beat_table,
    Schedule(10, 100, 3e-3, per_class=3000),
    optional=("ludb",),
    validation=_VALIDATION,
    paper=BeatSplit(("mitdb",), folds=5, validation_share=1 / 8, epochs=8),
    prior_correction=1.0,  # the best mean F1 on dataset B's validation beats
    notes=notes.SUN,
)
_LI_SPLIT = BeatSplit(("mitdb:mlii-v1",), folds=5, validation_share=0.2, epochs=12, warp=0.3, instead=_UNCORRECTED)


def _li(build: Callable[[], keras.Model], epochs: int, learning_rate: float, card: tuple[str, ...]) -> Recipe:
    schedule = Schedule(epochs, 100, learning_rate, per_class=4000, xla=True)
    recipe = Recipe(build, varied_beat_table, schedule, paper=_LI_SPLIT, prior_correction=1.0, notes=card)
    return replace(recipe, optional=_MORE_PATIENTS, validation=_VALIDATION)


def _resnet(depth: int, leads: int = 1) -> Recipe:
    # The wider the last block, the sooner a high rate saturates the tanh layer behind it.
    epochs, learning_rate = {19: (8, 3e-3), 25: (4, 1.5e-3), 31: (4, 1e-3)}[depth]
    return _li(partial(models.build_resnet, depth, leads), epochs, learning_rate, notes.RESNET)


_ANNOTATED = ("mitdb:ds1", "mitdb:paced-train", "svdb", "qtdb", "ludb")
_RHYTHMS = ("cinc2017:train", "aftdb", "afpdb", "cpsc2018", "ltafdb", "nsrdb", "incartdb", "ptbxl:train")
_ECTOPYNET = Recipe(
    models.build_ectopynet,
    beats_in_context,
    Schedule(7, 256, 4e-3, weight_decay=0.05, xla=True),  # a longer run learns its patients' shapes by heart
    records=_ANNOTATED,
    optional=(*_RHYTHMS, "vfdb", "cinc2015"),
    validation=("mitdb:118,223", "svdb:821,854,870,885"),
    validation_joins_at=0.25,
    temperature=1.25,  # fitted by benchmarks/default_pipeline.py
    notes=notes.ECTOPYNET,
)

RECIPES = {
    "holternet": Recipe(
        models.build_holternet,
        None,
        Schedule(24, 15, 4e-3, per_class=7500, weight_decay=0.08, xla=True, muon=True),
        records=("mitdb:ds1", "mitdb:paced-train", "svdb", "qtdb", "ludb:train"),
        optional=(
            *("ptbxl:train", "cinc2017:train", "aftdb", "afpdb", "cudb", "vfdb", "cinc2015"),
            *("ltafdb", "nsrdb", "incartdb", "vitaldb"),
        ),
        validation_joins_at=0.0,
        fit=fit_holternet,
        notes=notes.HOLTERNET,
        has_labels=teaches,
    ),
    "ectopynet": _ECTOPYNET,
    "ectopynet_ds1": replace(
        _ECTOPYNET,
        # With so few patients, each plays more synthetic rhythms, and each rhythm counts for less.
        source=partial(beats_in_context, scripts_per_donor=11, script_weight=0.35),
        records=("mitdb:ds1",),
        optional=(),
        validation=("mitdb:118,223",),
        schedule=replace(_ECTOPYNET.schedule, epochs=12),
        notes=notes.ECTOPYNET_DS1,
    ),
    "qrsnet": Recipe(
        models.build_qrsnet,
        detector_windows,
        Schedule(60, 64, 6e-3, per_class=48_000, weight_decay=0.02, xla=True),
        records=_ANNOTATED,
        optional=("cudb", "vfdb", "cinc2017:train", "cinc2015", "ptbxl:train"),
        validation=("mitdb:116,223", "qtdb:sel308,sele0114,sel15814"),
        validation_joins_at=0.25,
        folds=2,
        loss=detector_loss,
        notes=notes.QRSNET,
    ),
    "rhythmnet": Recipe(
        models.build_rhythmnet,
        beats_in_rhythms,
        Schedule(16, 256, 5e-3, weight_decay=0.05, xla=True),
        records=(*_ANNOTATED, *_RHYTHMS),
        validation=("mitdb:201,223", "svdb:821,854", "aftdb:a01,b01,n01"),
        validation_joins_at=0.25,
        folds=2,
        loss=rhythm_loss,
        finish=for_new_patients,
        notes=notes.RHYTHMNET,
    ),
    "stripnet": Recipe(
        models.build_stripnet,
        raw_strips,
        Schedule(46, 24, 6e-3, per_class=6000, weight_decay=0.05, xla=True),
        records=("mitdb:ds1", "mitdb:paced-train", "svdb", "qtdb", "cinc2017:train"),
        optional=("aftdb",),
        validation=("mitdb:118,223", "svdb:821,854"),
        validation_joins_at=0.25,
        loss=strip_loss,
        notes=notes.STRIPNET,
    ),
    "ecgnet": Recipe(
        partial(models.build_ecgnet, include_filter=False),
        resting_ecgs,
        Schedule(200, 64, 4e-3, per_class=8704, weight_decay=0.1),
        records=("ptbxl:train",),
        validation=("ptbxl:validation",),
        loss=statement_loss,
        finish=with_filter,
        notes=notes.ECGNET,
        has_labels=lambda record: True,
        fit_after=thresholds,
    ),
    "pqrstnet": Recipe(
        models.build_pqrstnet,
        marked_waves,
        Schedule(80, 32, 6e-3, per_class=8000, weight_decay=0.05),
        records=("ludb:train", "qtdb"),
        optional=("mitdb:ds1", "ptbxl:train"),
        validation=("ludb:validation",),
        loss=wave_loss,
        notes=notes.PQRSTNET,
        has_labels=is_of_use,
    ),
    "ddcnn_clsm": replace(
        _DDCNN, build=models.build_cascade, steps=("ddcnn", "clsm"), augment="rule-based", notes=notes.CASCADE
    ),
    "ddcnn": _DDCNN,
    "ddcnn_only": replace(_DDCNN, build=partial(models.build_ddcnn, classes=5, scale_rr=True)),
    "ddcnn_no_rr": replace(_DDCNN, build=partial(models.build_ddcnn, classes=5, use_rr=False), finish=Recipe.finish),
    "clsm": _CLSM,
    **{f"clsm_neran{n}": replace(_CLSM, build=partial(models.build_clsm, n)) for n in (2, 8, 16)},
    "cab": Recipe(
        partial(models.build_cab, samples_per_step=80),
        varied_beat_table,
        Schedule(6, 128, 2e-3, per_class=5000),
        optional=_MORE_PATIENTS,
        validation=_VALIDATION,
        paper=BeatSplit(
            _NON_PACED,
            folds=10,
            validation_share=0.2,
            epochs=96,
            warp=0.6,
            noise=0.1,
            instead=_UNCORRECTED | {"schedule": Schedule(96, 128, 3e-3, per_class=5000, weight_decay=0.1)},
        ),
        augment="gan",
        prior_correction=1.0,
        notes=notes.CAB,
    ),
    # It is too small to gain from LUDB's many shapes.
    **{
        name: replace(_li(partial(models.build_cnn9, leads), 24, 3e-3, notes.CNN9), optional=("svdb",))
        for name, leads in (("cnn9", 1), ("cnn9_2lead", 2))
    },
    **{f"resnet{depth}": _resnet(depth) for depth in (19, 25, 31)},
    **{f"resnet{depth}_2lead": _resnet(depth, leads=2) for depth in (19, 25)},
    "resnet31_2lead": replace(_resnet(31, leads=2), paper=replace(_LI_SPLIT, epochs=30)),
    "cnn_gru_attention": _SUN,
    "cnn_gru": replace(_SUN, build=partial(models.build_cnn_gru_attention, use_attention=False)),
    "cnn_se": replace(_SUN, build=partial(models.build_cnn_gru_attention, use_gru=False)),
    "qrs_lstm": Recipe(
        partial(models.build_qrs_lstm, samples_per_step=24),
        wave_windows,
        Schedule(10, 64, 8e-3, per_class=12_800),
        records=("ludb",),
        validation=("ludb:" + ",".join(map(str, range(10, 201, 10))),),
        notes=notes.QRS_LSTM,
    ),
    "multi_input": Recipe(
        partial(models.build_multi_input, samples_per_step=200),
        varied_beat_table,
        Schedule(3, 48, 1.5e-3, per_class=5000),
        optional=_MORE_PATIENTS,
        validation=_VALIDATION,
        prior_correction=1.0,
        paper=BeatSplit(
            ("mitdb",),
            folds=10,
            validation_share=0.03,
            epochs=5,
            instead=_UNCORRECTED | {"augment": "label-shuffling", "schedule": Schedule(5, 48, 1.5e-3, per_class=600)},
        ),
        notes=notes.MULTI_INPUT,
    ),
}
