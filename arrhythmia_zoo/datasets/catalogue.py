"""The databases that the models use, and where they live on disk."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import platformdirs

from arrhythmia_zoo.errors import InputError

CHECKSUMS = "SHA256SUMS.txt"


@dataclass(frozen=True)
class Database:
    """A public database. Its labels are the work of the annotators named in ``credit``.

    ``path`` is its place on PhysioNet, or the address of its authors' page if ``server`` has the files instead.
    ``files`` is a regular expression for the paths, below ``url``, that are worth downloading.
    Where the records come in a zip archive, ``members`` is one for the paths in it.
    ``record`` is one for the record's name within a file's name.
    ``pinned`` has each path and its SHA-256, if that is known, where the server has no list of them.
    """

    name: str
    title: str
    path: str
    credit: str
    files: str
    members: str = ""
    pinned: tuple[tuple[str, str | None], ...] = ()
    keeps_folders: bool = False
    record: str = r"^[^.]+(?=\.(?!csv|zip|txt))"
    server: str = ""

    @property
    def url(self) -> str:
        return self.server or f"https://physionet.org/files/{self.path}/"

    @property
    def page(self) -> str:
        return self.path if self.server else f"https://physionet.org/content/{self.path}/"

    @property
    def fixed_files(self) -> list[str]:
        """Those of ``files`` that are spelt out: archives and tables, which serve every record."""
        return [part.replace("\\", "") for part in re.findall(r"(?:^|\|)([\w-]+\\\.(?:zip|csv))(?=\||$)", self.files)]

    def record_of(self, path: PurePosixPath) -> str | None:
        """The record that a file belongs to, or None for a file that serves them all."""
        return found[0] if (found := re.search(self.record, path.name)) else None

    def local_path(self, path: PurePosixPath) -> PurePosixPath:
        """Where a file goes in the database's folder, given its path on the server."""
        return path if self.keeps_folders else PurePosixPath(path.name)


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
        Database(
            "cinc2017",
            "PhysioNet/Computing in Cardiology Challenge 2017",
            "challenge-2017/1.0.0",
            "Clifford et al., 2017; recordings donated by AliveCor",
            r"training2017\.zip|REFERENCE-v3\.csv",
            r"training2017/A\d+\.(hea|mat)",  # not its REFERENCE.csv, which has the labels before their revision
            pinned=(  # several public copies agree on these
                ("training2017.zip", "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255"),
                ("REFERENCE-v3.csv", "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b"),
            ),
        ),
        Database(
            "cinc2015",
            "PhysioNet/Computing in Cardiology Challenge 2015",
            "challenge-2015/1.0.0",
            "Clifford et al., 2015",
            r"training\.zip",
            r"training/([a-z]\d+[ls]\.(hea|mat)|ALARMS)",
        ),
        Database(
            "ptbxl",
            "PTB-XL",
            "ptb-xl/1.0.3",
            "Wagner et al., 2020",
            r"records100/\d+/\d+_lr\.(hea|dat)|ptbxl_database\.csv|scp_statements\.csv",
            keeps_folders=True,
        ),
        Database(
            "cudb",
            "Creighton University Ventricular Tachyarrhythmia Database",
            "cudb/1.0.0",
            "Nolle et al., 1986",
            r"cu\d+\.(hea|dat|atr)",
        ),
        Database(
            "vfdb",
            "MIT-BIH Malignant Ventricular Ectopy Database",
            "vfdb/1.0.0",
            "Greenwald, 1986",
            r"\d+\.(hea|dat|atr)",
        ),
        Database(
            "aftdb",
            "AF Termination Challenge Database",
            "aftdb/1.0.0",
            "Moody, 2004",
            r"(learning-set|test-set-[ab])/[a-z]\d+\.(hea|dat|qrs)",
        ),
        Database(
            "afpdb",
            "PAF Prediction Challenge Database",
            "afpdb/1.0.0",
            "Moody et al., 2001",
            # Only the five-minute continuations of the learning set.
            r"[np]\d+c\.(hea|dat|qrs)",
        ),
        Database(
            "ltafdb",
            "Long Term AF Database",
            "ltafdb/1.0.0",
            "Petrutiu, Sahakian and Swiryn, 2007; annotations by MEDICALgorithmics",
            r"\d+\.(hea|dat|atr)",
        ),
        Database(
            "afdb",
            "MIT-BIH Atrial Fibrillation Database",
            "afdb/1.0.0",
            "Moody and Mark, 1983",
            r"\d+\.(hea|dat|atr|qrs|qrsc)",
        ),
        Database(
            "nsrdb",
            "MIT-BIH Normal Sinus Rhythm Database",
            "nsrdb/1.0.0",
            "Beth Israel Deaconess Medical Center's Arrhythmia Laboratory",
            r"\d+\.(hea|dat|atr)",
        ),
        Database(
            "vitaldb",
            "VitalDB Arrhythmia Database (labels only)",
            "https://github.com/vitaldb/arrdb",
            "Eun et al., 2025",
            r"dccaf30\.zip",  # the repository at that commit
            r".*/(Annotation_file_\d+|metadata)\.csv",
            pinned=(("dccaf30.zip", None),),
            record=r"\d+(?=\.csv)",
            server="https://github.com/vitaldb/arrdb/archive/",
        ),
        Database(
            "irhythm",
            "iRhythm's test strips (never for training)",
            "https://irhythm.github.io/cardiol_test_set/",
            "Hannun et al., 2019; iRhythm Technologies",
            r"CARDIOL_MAY_2017\.zip",
            r"CARDIOL_MAY_2017/\w+\.(ecg|episodes\.json)",
            pinned=(("CARDIOL_MAY_2017.zip", None),),
            record=r"^\w+?(?=\.ecg|_(grp|rev)\d)",
            server="https://raw.githubusercontent.com/irhythm/irhythm.github.io/"
            "836b8d04b118917c157381d43389d0e110841916/public_data/",
        ),
    )
}


def data_home() -> Path:
    """The folder that holds one subfolder per database."""
    return Path(os.environ.get("ARRHYTHMIA_ZOO_DATA") or platformdirs.user_cache_dir("arrhythmia-zoo"))


def database_folder(name: str) -> Path:
    """The folder of a database that has been downloaded."""
    folder = data_home() / name
    # An empty folder, or one with only the list of checksums, is what a failed download could leave.
    if all(path.name == CHECKSUMS for path in folder.glob("*")):
        raise InputError(
            f"The {name} database is not in {data_home()}. Run `arrhythmia-zoo download {name}`, "
            "or point ARRHYTHMIA_ZOO_DATA at the folder that holds it."
        )
    return folder
