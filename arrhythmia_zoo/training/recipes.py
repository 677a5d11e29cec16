"""One recipe per preset. The schedules are sized for two CPU cores; ``--epochs`` lengthens them."""

from dataclasses import replace
from functools import partial

from arrhythmia_zoo import models
from arrhythmia_zoo.models.ddcnn import fold_rr_scaling
from arrhythmia_zoo.training import notes
from arrhythmia_zoo.training.job import BeatSplit, Recipe, Schedule
from arrhythmia_zoo.training.sources.beats import beat_table, distorted_beat_table
from arrhythmia_zoo.training.sources.context import beats_in_context
from arrhythmia_zoo.training.sources.detection import detector_loss, detector_windows
from arrhythmia_zoo.training.sources.waves import wave_windows

_NON_PACED = ("mitdb:ds1", "mitdb:ds2")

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
    prior_correction=0.75,  # the best F1 on DS1's folds: benchmarks/papers.py clsm_folds
    notes=notes.CLSM,
)
_SUN = Recipe(
    models.build_cnn_gru_attention,
    beat_table,
    Schedule(4, 100, 3e-3, per_class=3000),
    paper=BeatSplit(("mitdb",), folds=5, validation_share=1 / 8, epochs=8),
    prior_correction=1.0,  # the best mean F1 on dataset B's validation beats
    notes=notes.SUN,
)
_RESNET_SPLIT = BeatSplit(("mitdb:mlii-v1",), folds=5, validation_share=0.2, epochs=12)


def _resnet(depth: int, leads: int = 1) -> Recipe:
    return Recipe(
        partial(models.build_resnet, depth, leads),
        beat_table,
        # The wider the last block, the sooner a high rate saturates the tanh layer behind it.
        Schedule(4, 100, {19: 3e-3, 25: 1.5e-3, 31: 1e-3}[depth], per_class=4000, xla=True),
        paper=_RESNET_SPLIT,
        notes=notes.RESNET,
    )


_ECTOPYNET = Recipe(
    models.build_ectopynet,
    beats_in_context,
    Schedule(16, 256, 4e-3, weight_decay=0.05, xla=True),
    records=("mitdb:ds1", "mitdb:paced-train", "svdb", "qtdb", "ludb"),
    validation=("mitdb:118,223", "svdb:821,854,870,885"),
    validation_joins_at=0.5,
    temperature=1.6,  # fitted by benchmarks/default_pipeline.py
    notes=notes.ECTOPYNET,
)

RECIPES = {
    "ectopynet": _ECTOPYNET,
    "ectopynet_ds1": replace(_ECTOPYNET, records=("mitdb:ds1",), validation=("mitdb:118,223",)),
    "qrsnet": Recipe(
        models.build_qrsnet,
        detector_windows,
        Schedule(16, 64, 5e-3, per_class=24_000, weight_decay=0.02),
        records=("mitdb:ds1", "mitdb:paced-train", "qtdb", "ludb"),
        validation=("mitdb:116,223", "qtdb:sel308,sele0114,sel15814"),
        validation_joins_at=0.5,
        loss=detector_loss,
        notes=notes.QRSNET,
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
        beat_table,
        Schedule(4, 128, 2e-3, per_class=5000),
        paper=BeatSplit(_NON_PACED, folds=10, validation_share=0.2, epochs=32, warp=0.3),
        augment="gan",
        notes=notes.CAB,
    ),
    **{f"resnet{depth}": _resnet(depth) for depth in (19, 25, 31)},
    **{f"resnet{depth}_2lead": _resnet(depth, leads=2) for depth in (19, 25)},
    "resnet31_2lead": replace(_resnet(31, leads=2), paper=replace(_RESNET_SPLIT, epochs=30, warp=0.3)),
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
        beat_table,
        Schedule(4, 48, 1.5e-3, per_class=600),
        paper=BeatSplit(("mitdb",), folds=10, validation_share=0.03, epochs=5),
        augment="label-shuffling",
        notes=notes.MULTI_INPUT,
    ),
}
