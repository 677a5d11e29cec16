"""The loop around holternet's stream file."""

from typing import Any

import numpy as np

from arrhythmia_zoo.inference.runtime import NamedNetwork
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.holter import FS_HZ


class Loop:
    """All the code that the file needs. ``about`` is the entry ``stream`` of its ``model.json``."""

    def __init__(self, network: NamedNetwork, about: dict[str, Any]) -> None:
        self._network, self._state = network, np.zeros(about["inputs"]["state"], np.float32)
        self.chunk_s, self.delay_s = about["chunk_s"], about["delay_s"]
        self.heard_s = 0

    @property
    def known_s(self) -> int:
        """The end of the last stretch."""
        return int(self.heard_s - self.delay_s)

    def step(self, chunk: np.ndarray) -> Arrays:
        """Rows for the stretch's beats and seconds, timed from the stream's start. None lies before that."""
        outputs = self._network.outputs({"chunk": chunk.reshape(1, -1, 1), "state": self._state})
        self._state, start_s, used = outputs["state"], self.known_s, outputs["beat_s"][0] >= 0
        self.heard_s += self.chunk_s
        return {
            "beat_s": start_s + outputs["beat_s"][0, used].astype(float),
            "beat_class": outputs["beat_class"][0, used],
            "rhythm": outputs["rhythm"][0, max(-start_s, 0) :],
        }

    def whole(self, signal: np.ndarray) -> Arrays:
        """For a signal at 128 Hz, as the whole network gives them for a batch of one, but without unused slots."""
        size, seconds = self.chunk_s * FS_HZ, -(-len(signal) // FS_HZ)
        count = -(-(seconds + self.delay_s) // self.chunk_s)
        chunks = np.pad(signal.astype(np.float32), (0, count * size - len(signal)), constant_values=np.nan)
        steps = [self.step(chunk) for chunk in chunks.reshape(count, size)]
        outputs = {name: np.concatenate([step[name] for step in steps])[None] for name in steps[0]}
        return outputs | {"rhythm": outputs["rhythm"][:, :seconds]}
