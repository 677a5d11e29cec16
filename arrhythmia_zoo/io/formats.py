"""The one table of formats. The folder search and the message about an unknown file come from it."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import sniff
from arrhythmia_zoo.io.sniff import Head, Test, columns, magic, xml
from arrhythmia_zoo.io.source import ENTITIES, InputFile

INSTALL = 'pip install "arrhythmia-zoo[formats]"'


@dataclass(frozen=True)
class Format:
    """A row of the table.

    Attributes
    ----------
    suffixes
        What such files are usually called. They guide the search of a folder; the content decides the format.
    reader
        ``module.function`` within this package, imported only when the format turns up.
    holds
        What the reader gives: for "one", ``reader(source, fs_hz)`` is a Recording; for "parts",
        ``reader(source)`` is `Parts`; for "files", it is a dictionary of `Member` by name.
    needs
        A package of the ``formats`` extra that the reader imports.
    """

    name: str
    suffixes: str
    matches: Test
    reader: str
    holds: Literal["one", "parts", "files"] = "one"
    needs: str = ""

    def load(self, source: InputFile) -> Callable[..., Any]:
        module, function = self.reader.rsplit(".", 1)
        try:
            importlib.import_module(self.needs or "arrhythmia_zoo")
        except ImportError as error:
            raise InputError(f"To read {source} ({self.name}), install {self.needs}: {INSTALL}") from error
        return getattr(importlib.import_module(f"arrhythmia_zoo.io.{module}"), function)


# The first row that matches counts.
FORMATS = (
    WFDB := Format("WFDB", ".hea", lambda head: head.suffix == ".hea", "wfdb_record.read_wfdb"),
    EDF := Format("EDF", ".edf .bdf", sniff.is_edf, "edf.read_edf"),
    Format("ISHNE Holter", ".ecg .ish", magic(rb"ISHNE1\.0"), "hospital.ishne.read_ishne"),
    Format("DICOM waveform", ".dcm .dicom", sniff.is_dicom, "hospital.dicom.dicom_parts", "parts", "pydicom"),
    Format("SCP-ECG", ".scp", sniff.is_scp, "hospital.scp.read_scp", needs="ecgdatakit"),
    Format("HL7 aECG", ".xml", xml("AnnotatedECG"), "hospital.hl7.hl7_parts", "parts"),
    Format("GE MUSE XML", ".xml", xml("RestingECG"), "hospital.library.read_muse", needs="ecgdatakit"),
    Format("Philips XML", ".xml", xml("restingecgdata"), "hospital.philips.read_philips", needs="ecgdatakit"),
    Format("Schiller XML", ".xml", xml(r"(?:[\w.]+\.)?SchillerEDI"), "hospital.schiller.schiller_parts", "parts"),
    Format("Kardia", ".atc", magic(rb"ALIVE\0\0\0"), "devices.kardia.read_kardia"),
    Format("WAV", ".wav", sniff.is_wav, "devices.wav.read_wav"),
    Format("NumPy array", ".npy", magic(rb"\x93NUMPY"), "array.read_npy"),
    Format(
        "NumPy archive",
        ".npz",
        lambda head: head.suffix != ".zip" and magic(rb"PK\x03\x04.{26}[^\0/]{1,200}?\.npy")(head),
        "npz.npz_parts",
        "parts",
    ),
    Format("MATLAB", ".mat", sniff.is_matlab, "matlab.matlab_parts", "parts"),
    Format("Parquet", ".parquet .pq", magic(rb"PAR1[^ -~]"), "parquet.read_parquet", needs="pyarrow"),
    Format("Excel workbook", ".xlsx .xlsm", sniff.is_workbook, "workbook.sheets", "files", "openpyxl"),
    Format("Zip archive", ".zip", magic(rb"PK(?:\x03\x04|\x05\x06)"), "archive.zip_members", "files"),
    Format("Compressed file", ".gz .bz2 .xz", magic(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ"), "archive.stream_member", "files"),
    Format("Movesense JSON", ".json .jsonl", sniff.is_movesense, "devices.movesense.read_movesense"),
    Format("Apple Watch", ".csv", sniff.is_apple_watch, "devices.watches.read_apple_watch"),
    Format("Withings", ".csv", sniff.is_withings, "devices.watches.withings_parts", "parts"),
    Format("Fitbit", ".csv", columns("waveform_samples"), "devices.watches.fitbit_parts", "parts"),
    Format("LabChart text", ".txt", sniff.is_labchart, "devices.labchart.read_labchart_text"),
    Format("Packet log", ".csv .txt", sniff.is_packets, "devices.packet_log.read_packet_log"),
    TEXT := Format("Delimited text", ".csv .tsv .txt .dat", sniff.is_text, "table.read.read_table"),
)

_EXPORT = "Export the raw ECG, for instance as CSV or EDF"
# Files that are no recording, and that could pass for text or for an archive.
_FOREIGN: tuple[tuple[Test, str], ...] = (
    (magic(rb"\s*%PDF"), f"is a PDF, which holds only a picture of an ECG. {_EXPORT}"),
    (
        magic(rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0{4}|RIFF....WEBP|....ftyp(?:hei|mif|avif)"),
        f"is a picture. {_EXPORT}",
    ),
    (xml("svg"), f"is a picture. {_EXPORT}"),
    (magic(rb"RIFF....WAVE|OggS\0|fLaC\0|ID3[\x02-\x04]"), f"is a sound file, or another sensor's signal. {_EXPORT}"),
    (
        # Its start and its rate, for each column, stand above the samples.
        lambda head: re.match(r"(?:1\d{9}(?:\.0+)?|20[\d: -]{17})(?:,.*)?\n(?:1|4|32|64)\.0+[,\n]", head.text),
        "is from an Empatica wristband, which records the pulse and the skin, and no ECG. Give an ECG",
    ),
    (magic(rb"\xd0\xcf\x11\xe0"), "is an old or locked Office file, such as .xls. Save the sheet as CSV or .xlsx"),
    (
        magic(rb"PK\x03\x04.{26}(?:mimetype|\[Content_Types\]|_rels/)"),
        "is an office document, but no .xlsx workbook. Save the sheet as CSV or .xlsx",
    ),
    (magic(rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar"), "is a tar, 7z, RAR or zstd archive. Unpack it first"),
    (
        magic(rb"\x80[\x02-\x05]"),
        "is a Python pickle, which can run code when loaded. Save the samples with numpy.save",
    ),
    (magic(rb"\x89HDF"), "is an HDF5 file, but not MATLAB's. Save the samples with numpy.savez"),
    (
        magic(rb".{8}\0\0.{12}\0\0.{4}\x06\0\0\0"),
        "is a dialect of SCP-ECG that is not read, as from a Heal Force handheld. Export it as standard SCP-ECG or CSV",
    ),
    (magic(rb"ANN  1\.0"), "holds ISHNE annotations, and no signal. Give the .ecg file"),
    (lambda head: head.text.startswith("<") and "<!ENTITY" in head.text, ENTITIES),
    (xml("html"), "is a web page. Download the recording itself"),
    (xml("HealthData"), "is Apple Health's index. Give export.zip, or the folder electrocardiograms"),
    (
        lambda head: head.text.startswith("sample,time_s,label,") or (sniff.is_json(head) and '"gaps_s"' in head.text),
        "is a list of labelled beats, not a recording. Give the file that it was made from",
    ),
)
_GENERAL = ("Zip archive", "Packet log", TEXT.name)


def unknown(source: InputFile, seems: str) -> InputError:
    return InputError(f"{source} is {seems}. These formats are read: {', '.join(row.name for row in FORMATS)}.")


def identify(source: InputFile) -> Format:
    """A file's format. If it has none of ours, the error says what the file seems to be."""
    head = Head.of(source)
    if not head.data:
        raise InputError(f"{source} is empty. Check that the recording was exported completely.")
    found = next((row for row in FORMATS if row.matches(head)), None)
    if found and found.name not in _GENERAL:
        return found
    for matches, verdict in _FOREIGN:
        if matches(head):
            raise InputError(f"{source} {verdict}.")
    if sniff.is_xml(head) or sniff.is_json(head):
        raise unknown(source, f"{'an XML' if sniff.is_xml(head) else 'a JSON'} file of an unknown kind")
    if found in (None, TEXT) and head.suffix in EDF.suffixes.split():
        return EDF  # whose reader says what is wrong with the header
    if found is None and head.suffix not in (".dat", ".mat") and source.shown.with_suffix(".hea").is_file():
        raise InputError(
            f"{source} is an annotation file of a WFDB record, so it holds beat marks and no ECG. "
            "Give the .hea file of a record that has a signal."
        )
    if found is None:
        hint = f" (a WFDB signal file needs {source.shown.stem}.hea beside it)" * (head.suffix in (".dat", ".mat"))
        raise unknown(source, f"a binary file of an unknown kind{hint}")
    return found
