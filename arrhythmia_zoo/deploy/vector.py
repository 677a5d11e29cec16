"""``test_vector.json``: real ECG, and what Keras gives for it."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.deploy.formats import VECTOR_FILE


def write_vector(out: Path, fs_hz: float, quantize: str, tensors: dict[str, Any]) -> None:
    """Each array among ``tensors`` becomes its shape, and its values in row-major order."""

    def listed(values: np.ndarray) -> dict[str, Any]:
        return {"shape": values.shape, "values": values.astype(float).round(4).ravel().tolist()}

    vector = {
        "signal": f"MIT-BIH record 208 (Moody and Mark) in mV, at {fs_hz:g} Hz",
        "tolerance": 0.01 if quantize == "none" else 0.2,
    }
    text = json.dumps(vector | tensors, separators=(",", ":"), default=listed)
    (out / VECTOR_FILE).write_text(text + "\n", encoding="utf-8")
