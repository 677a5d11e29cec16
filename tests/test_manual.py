"""The examples of the README and the docs, and the notebooks, as a reader would run them."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from arrhythmia_zoo.datasets.catalogue import DATABASES

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def examples(page):
    """The Python blocks, and the commands of the bash blocks, as one program."""
    parts = []
    for language, code in re.findall(r"```(python|bash)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        commands = re.findall(r"(?m)^arrhythmia-zoo (.*)", code) if language == "bash" else []
        parts += [code] if language == "python" else [f"command({each!r})" for each in commands]
    return "\n".join(parts)


# Commands run in the same process, which imports TensorFlow once for the whole page.
PRELUDE = """
def command(line):
    import os, shlex
    from arrhythmia_zoo.cli.main import main
    words = [os.path.expandvars(word) for word in shlex.split(line, comments=True)]
    assert not main(words, standalone_mode=False), line
"""


def environment():
    return os.environ | {"CI": "true", "PYTHONPATH": str(ROOT)}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, database, tmp_path):
    program = examples(page)
    for name in DATABASES.keys() & re.findall(r"\w+", program):
        database(name)
    (tmp_path / "exported_models").symlink_to(ROOT / "exported_models")  # as in a clone
    (tmp_path / "examples.py").write_text(PRELUDE + program, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "examples.py"], cwd=tmp_path, env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_results_page_is_what_the_stored_results_give():
    made = subprocess.check_output([sys.executable, ROOT / "benchmarks" / "pages.py", "--check"], text=True)
    assert made == ""


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.stem)
def test_notebooks_are_stored_with_their_figures(notebook):
    outputs = [output for cell in json.loads(notebook.read_text())["cells"] for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)


@pytest.mark.slow
@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.stem)
def test_the_notebooks_run(notebook, database, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    for name in re.findall(r'download\(\\"(\w+)', notebook.read_text()):
        database(name)
    for name, value in environment().items():
        monkeypatch.setenv(name, value)
    client = nbclient.NotebookClient(
        nbformat.read(notebook, 4), timeout=400, resources={"metadata": {"path": tmp_path}}
    )
    code = [cell for cell in client.execute().cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))


@pytest.mark.parametrize("made", ["../arrhythmia_zoo/zoo", "clone/arrhythmia_zoo/zoo", "arrhythmia_zoo-1.whl", ""])
def test_the_install_cell_finds_a_clone_or_a_wheel(made, tmp_path, monkeypatch):
    [cell] = {"".join(json.loads(notebook.read_text())["cells"][1]["source"]) for notebook in NOTEBOOKS}
    (tmp_path / "notebooks" / made).mkdir(parents=True, exist_ok=True)
    (tmp_path / "notebooks").mkdir(exist_ok=True)
    monkeypatch.chdir(tmp_path / "notebooks")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    code, names = cell.replace("%pip install -q ", "installed = f"), {}
    if made:
        exec(code, names)
        assert Path(names["installed"]) == Path(made.removesuffix("arrhythmia_zoo/zoo")).resolve()
    else:
        with pytest.raises(RuntimeError, match="upload its wheel"):
            exec(code, names)
