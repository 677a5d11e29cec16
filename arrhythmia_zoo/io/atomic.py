"""Outputs appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arrhythmia_zoo.errors import InputError


@contextmanager
def _staging(target: Path) -> Iterator[Path]:
    """A scratch folder beside the target: a rename is atomic only within one file system."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place, or make room."
        ) from error


@contextmanager
def atomic_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to. It replaces ``target`` if the block ends without an error."""
    target = Path(target)
    with _staging(target) as staging:
        yield staging / target.name
        os.replace(staging / target.name, target)


@contextmanager
def atomic_folder(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block ends without an error, its entries move to ``target``.

    Entries of the same name are replaced. Anything else in ``target`` is left alone.
    """
    target = Path(target).resolve()
    with _staging(target) as staging:
        draft = staging / "new"
        draft.mkdir()
        yield draft
        if not target.exists():
            os.replace(draft, target)
            return
        for entry in sorted(draft.iterdir()):
            if entry.is_dir() and (target / entry.name).is_dir():
                shutil.move(target / entry.name, staging / f"old-{entry.name}")
            os.replace(entry, target / entry.name)
