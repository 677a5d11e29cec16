"""Write docs/results.md, docs/papers.md, docs/speed.md and the README's table from the stored results.

With --check, only name the pages that are out of date.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterable
from statistics import mean

from common import RESULTS, ROOT, stored
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from arrhythmia_zoo.io.wording import percent


def interval(counts: dict, digits: int = 1) -> str:
    low, high = counts["f1_interval"]
    return f"**{counts['f1']:.{digits}f}** ({low:.{digits}f} to {high:.{digits}f})"


def mean_and_range(figures: Iterable[float]) -> str:
    ordered = sorted(figures)
    return f"**{mean(ordered):.1f}** ({ordered[0]:.1f} to {ordered[-1]:.1f})"


def worst(records: dict[str, dict], label: str) -> str:
    """The three records with the most missed beats of a class, and their share of all."""
    missed = Counter({name.partition("/")[2]: each[label][1] for name, each in records.items()})
    names, counts = zip(*missed.most_common(3), strict=True)
    return f"{names[0]}, {names[1]} and {names[2]} hold {100 * sum(counts) / missed.total():.0f}%"


def longest(records: dict[str, list[float]]) -> str:
    """The four records in which most time is called."""
    called = Counter({name.partition("/")[2]: seconds[1] for name, seconds in records.items()})
    return ", ".join(f"{name} ({seconds / 60:.0f} min)" for name, seconds in called.most_common(4))


templates = Environment(
    loader=FileSystemLoader(ROOT / "benchmarks" / "templates"),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
templates.globals |= {"stored": stored, "was_run": lambda name: (RESULTS / f"{name}.json").exists()}
templates.filters |= {
    "n": percent,
    "interval": interval,
    "mean_and_range": mean_and_range,
    "worst": worst,
    "longest": longest,
}

pages = {
    ROOT / "docs" / name: templates.get_template(f"{name}.j2").render()
    for name in ("results.md", "papers.md", "speed.md")
}
headline = templates.get_template("headline.md.j2").render()
pages[ROOT / "README.md"] = re.sub(
    r"(?s)(?<=<!-- headline -->\n).*(?=<!-- /headline -->)", lambda _: headline, (ROOT / "README.md").read_text("utf-8")
)
for path, text in pages.items():
    if "--check" not in sys.argv:
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != text:
        print(f"{path.name} is out of date: run benchmarks/pages.py")
