"""The state of an unfinished run, as plain arrays."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras
import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file

History = list[dict[str, Any]]


@dataclass(frozen=True)
class Checkpoint:
    """``settings`` says what the run is: a checkpoint made with other settings is never resumed."""

    path: Path
    settings: dict[str, Any]

    def part(self, name: str) -> "Checkpoint":
        """For a network that is trained before the last one."""
        return Checkpoint(self.path.with_stem(f".{self.path.stem}-{name}"), self.settings)

    def delete(self) -> None:
        for path in (*self.path.parent.glob(self.part("*").path.name), self.path):
            path.unlink()

    def save(self, values: Sequence[np.ndarray], history: History) -> None:
        state = json.dumps({"settings": self.settings, "history": history})
        with atomic_file(self.path) as draft:
            np.savez(draft, *values, state=np.array(state))

    def restore(self, variables: Sequence[keras.Variable]) -> History:
        """Load the variables and return the finished epochs. None, if there is no checkpoint."""
        if not self.path.exists():
            return []
        try:
            with np.load(self.path, allow_pickle=False) as saved:
                state = json.loads(saved["state"].item())
                changed = [key for key, value in self.settings.items() if state["settings"].get(key) != value]
                values = [] if changed else [saved[f"arr_{i}"] for i in range(len(variables))]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path} is damaged. Delete it to start the run again.") from error
        if changed:
            raise InputError(
                f"{self.path.parent} holds an unfinished run that differs in: {', '.join(changed)}. "
                "Repeat that run's command to resume it, or choose another --out."
            )
        for variable, value in zip(variables, values, strict=True):
            variable.assign(value)
        return state["history"]
