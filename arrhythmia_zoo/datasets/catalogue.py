"""The databases that the models use, and where they live on disk."""

import os
from dataclasses import dataclass
from pathlib import Path

import pooch

from arrhythmia_zoo.errors import InputError


@dataclass(frozen=True)
class Database:
    """A PhysioNet database. Its labels are the work of the annotators named in ``credit``.

    ``files`` is a regular expression for the paths, below ``url``, that are worth downloading.
    """

    name: str
    title: str
    path: str
    credit: str
    files: str

    @property
    def url(self) -> str:
        return f"https://physionet.org/files/{self.path}/"

    @property
    def page(self) -> str:
        return f"https://physionet.org/content/{self.path}/"


DATABASES = {
    database.name: database
    for database in (
        Database(
            "mitdb",
            "MIT-BIH Arrhythmia Database",
            "mitdb/1.0.0",
            "Moody and Mark, 2001",
            r"\d+\.(hea|dat|atr)",
        ),
        Database(
            "svdb",
            "MIT-BIH Supraventricular Arrhythmia Database",
            "svdb/1.0.0",
            "Greenwald, 1990",
            r"\d+\.(hea|dat|atr)",
        ),
        Database(
            "incartdb",
            "St Petersburg INCART 12-lead Arrhythmia Database",
            "incartdb/1.0.0",
            "St Petersburg Institute of Cardiological Technics",
            r"I\d+\.(hea|dat|atr)",
        ),
        Database(
            "ludb",
            "Lobachevsky University Database",
            "ludb/1.0.1",
            "Kalyakulina et al., 2020",
            r"data/\d+\.\w+|ludb\.csv",
        ),
        Database(
            "qtdb",
            "QT Database",
            "qtdb/1.0.0",
            "Laguna et al., 1997",
            # sel1xx, sel2xx and sel8xx are excerpts of mitdb and svdb, test records included.
            r"(?!sel[128]\d\d\.)sel\w+\.(hea|dat|atr|q1c)",
        ),
        Database(
            "cpsc2018",
            "China Physiological Signal Challenge 2018",
            "challenge-2020/1.0.2",
            "Liu et al., 2018",
            r"training/cpsc_2018/g\d+/A\d+\.(hea|mat)",
        ),
        Database(
            "nstdb",
            "MIT-BIH Noise Stress Test Database",
            "nstdb/1.0.0",
            "Moody, Muldrow and Mark, 1984",
            r"(bw|em|ma)\.(hea|dat)",
        ),
    )
}


def data_home() -> Path:
    """The folder that holds one subfolder per database."""
    return Path(os.environ.get("ARRHYTHMIA_ZOO_DATA") or pooch.os_cache("arrhythmia-zoo"))


def database_folder(name: str) -> Path:
    """The folder of a database that has been downloaded."""
    folder = data_home() / name
    if not folder.is_dir():
        raise InputError(
            f"The {name} database is not in {data_home()}. Run `arrhythmia-zoo download {name}`, "
            "or point ARRHYTHMIA_ZOO_DATA at the folder that holds it."
        )
    return folder
