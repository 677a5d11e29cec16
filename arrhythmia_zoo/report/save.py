"""Which writer a file's name asks for."""

import os
from pathlib import Path

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.write import write_csv, write_json, write_wfdb
from arrhythmia_zoo.report import picture

# Any other extension is an annotator's name. Whoever gives one of these expects something else.
_OTHER_FORMATS = (
    ".txt .tsv .xls .xlsx .ods .parquet .feather .pkl .pickle .npy .npz .mat .h5 .hdf5 .xml .yaml .yml .jsonl .md "
    ".doc .docx .gz .zip .edf .bdf .hea .dat .dcm .gif .tif .tiff .bmp .webp .eps"
)


def check_report_name(path: str | os.PathLike[str]) -> None:
    if not str(path).lower().endswith((".html", ".htm")):
        raise InputError(f"The report is a web page, but {path} is not named like one. End its name in .html.")


def save_beats(beats: Beats, path: str | os.PathLike[str], start_s: float = 0, duration_s: float = 10) -> None:
    """See `Beats.save`."""
    path = Path(os.path.expanduser(path))
    suffix = path.suffix.lower()
    is_reviewed = bool(beats.corrections and beats.corrections.episodes)  # no model would find those episodes again
    if suffix == ".csv":
        write_csv(beats, path, about=is_reviewed)
    elif suffix == ".json":
        write_json(beats, path)
    elif suffix in (".html", ".htm"):
        beats.report(path)
    elif suffix in picture.FORMATS:
        picture.write_picture(beats, path, start_s, duration_s)
    elif suffix and suffix not in _OTHER_FORMATS.split():
        write_wfdb(beats, path.with_suffix(""), path.suffix[1:], about=is_reviewed)
    else:
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in .csv, .json, .html, {', '.join(picture.FORMATS)}, "
            "or an annotator's name such as .zoo for WFDB annotations. `to_dataframe()` writes other tables."
        )
