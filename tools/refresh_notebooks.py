"""Run notebooks, and store them with their new outputs.

Usage: refresh_notebooks.py NOTEBOOK...
"""

import sys
import tempfile
import time
from pathlib import Path

import nbclient
import nbformat


def refresh(path: Path) -> None:
    """It runs in an empty folder. What went to stderr is not stored, since TensorFlow describes the machine there."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, record_timing=False, store_widget_state=False)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        began = time.perf_counter()
        refresh(Path(name))
        print(f"{name}: {time.perf_counter() - began:.0f} s")
