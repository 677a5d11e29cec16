"""Run NeuroKit2 and OpenECG, in an environment of their own, and keep what they find for peers.py and waves.py.

Usage: peer_programs.py DATA OUT, with `pip install neurokit2 openecg onnxruntime ai-edge-litert wfdb`
"""

import json
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import neurokit2 as nk
import numpy as np
import openecg
import pandas as pd
import wfdb
from openecg.deploy import Inference
from scipy.signal import resample_poly

DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
AAMI = {"vpc": "V", "paced": "Q", "fusion": "F"}


def neurokit_beats(signal: np.ndarray, fs_hz: int) -> dict:
    """It has no classes for beats."""
    return {"sample": nk.ecg_peaks(nk.ecg_clean(signal, fs_hz), fs_hz)[1]["ECG_R_Peaks"], "label": "N"}


def openecg_beats(signal: np.ndarray, fs_hz: int) -> dict:
    events = openecg.report(resample_poly(signal, 500, fs_hz), fs=500, max_beat_events=10**6).beats["events"]
    sample = [round(each["sample"] * fs_hz / 500) for each in events]
    return {"sample": sample, "label": [AAMI.get(each["type"], "N") for each in events]}


def neurokit_waves(signal: np.ndarray, fs_hz: int) -> list:
    cleaned = nk.ecg_clean(signal, fs_hz)
    try:
        found = nk.ecg_delineate(cleaned, nk.ecg_peaks(cleaned, fs_hz)[1], fs_hz, method="dwt")[1]
    except (ValueError, IndexError, ZeroDivisionError, KeyError):  # too few beats
        return [[]] * 5
    names = ("P_Onsets", "P_Offsets", "R_Onsets", "R_Offsets", "T_Offsets")
    return [(np.array(found[f"ECG_{name}"], float) / fs_hz).tolist() for name in names]


def openecg_waves(signal: np.ndarray, fs_hz: int) -> list:
    [found] = DELINEATOR.predict(resample_poly(signal, 250, fs_hz))
    ends = (("P", "start"), ("P", "end"), ("QRS", "start"), ("QRS", "end"), ("T", "end"))
    return [[getattr(each, end) / 250 for each in found if each.name == name] for name, end in ends]


warnings.simplefilter("ignore")
DATA, OUT, DELINEATOR = Path(sys.argv[1]), Path(sys.argv[2]), Inference()
for name, beats, waves in (("NeuroKit2", neurokit_beats, neurokit_waves), ("OpenECG", openecg_beats, openecg_waves)):
    (OUT / name).mkdir(parents=True, exist_ok=True)
    marks = {"version": version(name)}
    for record in (wfdb.rdrecord(str(DATA / "ludb" / str(number))) for number in range(5, 201, 5)):
        marks |= {
            f"{record.record_name}.{lead}": waves(x, record.fs)
            for lead, x in zip(record.sig_name, record.p_signal.T, strict=True)
        }
    (OUT / f"{name}.json").write_text(json.dumps(marks))
    for path in [*(DATA / "mitdb" / number for number in DS2.split()), *sorted(DATA.glob("svdb/*.hea"))]:
        if not (table := OUT / name / f"{path.stem}.csv").exists():
            record = wfdb.rdrecord(str(path.with_suffix("")), channels=[0])
            pd.DataFrame(beats(np.nan_to_num(record.p_signal[:, 0]), record.fs)).to_csv(table, index=False)
