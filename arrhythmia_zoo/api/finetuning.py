"""`finetune`. Its input is checked before the seconds that TensorFlow takes to start."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from arrhythmia_zoo.api.networks import PathLike, new_folder
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.label_table import is_label_table, read_label_table
from arrhythmia_zoo.datasets.own_beats import LabelReader, chosen_scheme
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.wording import count_of, format_table, percent, printable
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import open_model

if TYPE_CHECKING:
    import keras


def finetune(
    model: PathLike,
    record: PathLike | Sequence[PathLike] | Recording | ArrayLike,
    out: PathLike,
    *,
    labels: Sequence[str] | str | None = None,
    beats: Beats | PathLike | None = None,
    minutes: float | None = None,
    annotator: str = "atr",
    fs: float | None = None,
    lead: Lead = None,
    seed: int = 0,
    unfreeze: bool = False,
    epochs: int | None = None,
    learning_rate: float | None = None,
    callbacks: "Sequence[keras.callbacks.Callback] | None" = None,
) -> Path:
    """Adapt a model to one patient, or to patients and labels of your own, and return the new folder.

    Parameters
    ----------
    record, fs, lead
        The patient's recording, as for `classify`. For holternet, also a folder with a recording of each patient, a
        list of them, or a set such as ``"mitdb:109,118"``: some are then held out, and their scores are printed.
        For ecgnet and stripnet, a table with the columns ``file`` and ``label``, and optionally ``patient`` and ``fs``.
    labels
        For holternet: the new classes, as WFDB symbols.
    beats
        Corrected beats: `Beats`, or a file that `read_beats` opens. For several recordings, a folder of such files.
    minutes
        How much of each start to learn from. By default five of one annotated record, and otherwise all.
    annotator
        The extension of the WFDB file that holds the labels. Without one, a review or a beat file beside it is read.
    unfreeze
        Train more than the last layer.
    epochs, learning_rate, callbacks
        As for `train`. Where more than the last layer is trained, they are those of that stage.

    >>> az.classify("mitdb/223", model=az.finetune("holternet", "mitdb/223", out="tuned"))
    >>> az.classify("new.edf", model=az.finetune("holternet", "ward", out="mine", labels=["N", "L", "R", "V"]))
    >>> az.interpret("ecg.csv", model=az.finetune("ecgnet", "labels.csv", out="mine"))
    """
    opened, folder = open_model(model), new_folder(out)
    if is_table := opened.preset.task in ("recording", "strip") and is_label_table(record):
        if beats is not None or minutes is not None or labels is not None:
            raise InputError("A table labels whole files. Leave out --beats-file, --minutes and --labels.")
        files = [replace(each, fs_hz=each.fs_hz or fs) for each in read_label_table(record)]
    else:
        (pipeline := open_pipeline(opened)).check_learns_from_beats(labels is not None)
        scheme = chosen_scheme(labels, opened.scheme)
        patients = LabelReader(scheme, minutes, annotator, fs, lead).patients(record, beats)
        pipeline.check_learns_from_beats(len(patients) > 1)
    import_tensorflow()
    from arrhythmia_zoo.training.finetune import finetune
    from arrhythmia_zoo.training.job import Options, checked_callbacks
    from arrhythmia_zoo.training.transfer import Tuning, transfer

    chosen = Options(seed=seed, epochs=epochs, learning_rate=learning_rate)
    tuning = Tuning(unfreeze, chosen.epochs, chosen.learning_rate, checked_callbacks(callbacks), chosen.seed)
    if is_table:
        transfer(opened, files, folder, lead, tuning)
    else:
        finetune(opened, patients, folder, scheme, lead, tuning)
        print(_outcome(open_model(folder).manifest))
    return folder


def _outcome(manifest: dict[str, Any]) -> str:
    training, metrics = manifest["training"], manifest["metrics"]
    sources = " and ".join(count_of(count, source) for source, count in training["label_sources"].items())
    lines = [f"Learnt from {training['beats']} beats in {sources}."]
    if metrics:
        ours, random = metrics["validation"], metrics["from_random_weights"]
        rows = [
            [name, each["tp"] + each["fn"], *map(percent, (each["se"], each["ppv"], each["f1"], other["f1"]))]
            for (name, each), other in zip(ours["classes"].items(), random["classes"].values(), strict=True)
        ]
        rows.append(["mean", "", *(percent(ours[f"mean_{key}"]) for key in ("se", "ppv", "f1")), ""])
        rows[-1][-1] = percent(random["mean_f1"])
        lines.append(printable(f"On the held-out patients ({', '.join(training['validation_records'])}):"))
        lines.append(format_table(["label", "beats", "Se", "+P", "F1", "F1 from random weights"], rows))
        if unscored := [name for name in manifest["labels"] if name not in ours["classes"]]:
            lines.append(f"They have no beat of {' or '.join(unscored)}.")
    return "\n".join([*lines, *map(printable, manifest["remarks"])])
