"""Several models' figures on the same records, and whether their differences are more than luck."""

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

from arrhythmia_zoo.evaluation import plots
from arrhythmia_zoo.evaluation.evaluate import DOMINANT_S_RECORD
from arrhythmia_zoo.evaluation.metrics import Counts, bootstrap_difference
from arrhythmia_zoo.evaluation.results import Evaluation, Figures, Table
from arrhythmia_zoo.io.wording import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_WITHOUT = "S without 232"


class Comparison(Evaluation):
    """``["models"]`` has each one's own result. ``["differences"]`` has a row for each class and pair of models."""

    @classmethod
    def of(cls, results: Mapping[str, Evaluation]) -> "Comparison":
        first = next(iter(results.values()))
        figures = {
            "on": first["on"],
            "beats": first["beats"],
            "trained_on": sorted({record for each in results.values() for record in each["trained_on"]}),
            "records": list(first["records"]),
            "models": {name: each.to_dict() for name, each in results.items()},
        }
        differences = []
        for (baseline, a), (model, b) in combinations(results.items(), 2):
            for name in (name for name in _classes(a) if name in _classes(b)):
                f1 = [_classes(each)[name]["f1"] for each in (b, a)]
                low, high = bootstrap_difference(_by_record(b, name), _by_record(a, name))
                pair = {"model": model, "baseline": baseline, "class": name}
                differences.append(
                    pair | {"difference": None if None in f1 else f1[0] - f1[1], "low": low, "high": high}
                )
        return cls(figures | {"differences": differences})

    def to_dataframe(self, by_record: bool = False) -> "pd.DataFrame":
        """A row for each model and class, with its F1's ``difference`` from the first model's."""
        import pandas as pd

        rows = self._by_record() if by_record else self._rows()
        frame = pd.DataFrame([{key: float("nan") if x is None else x for key, x in row.items()} for row in rows])
        return frame.set_index([name for name in ("model", "record", "class") if name in frame])

    def plot(self) -> "Figure":
        return plots.draw_comparison(self._title(), self._gross())

    def _title(self) -> str:
        return f"{len(self['records'])} records of {self['on']}, {self['beats']} beats"

    def _gross(self) -> Figures:
        return {printable(name): _classes(each) for name, each in self["models"].items()}

    def _by_record(self) -> list[dict[str, Any]]:
        return [
            {"model": model, "record": record, "class": name} | counts
            for model, result in self["models"].items()
            for record, each in result["records"].items()
            for name, counts in each.items()
        ]

    def _rows(self) -> list[dict[str, Any]]:
        first = next(iter(self["models"]))
        against = {(row["model"], row["class"]): row for row in self["differences"] if row["baseline"] == first}
        rows = []
        for model, result in self["models"].items():
            for name, each in _classes(result).items():
                own, other = {key: x for key, x in each.items() if key != "f1_interval"}, against.get((model, name), {})
                own |= dict(zip(("f1_low", "f1_high"), each["f1_interval"], strict=True))
                paired = {"difference": other.get("difference")} | {
                    f"difference_{end}": other.get(end) for end in ("low", "high")
                }
                rows.append({"model": model, "class": name} | own | paired)
        return rows

    def _tables(self) -> list[Table]:
        def interval(value: float | None, low: float | None, high: float | None, sign: str = "") -> str:
            return "-" if None in (value, low) else f"{value:{sign}.2f} ({low:{sign}.2f} to {high:{sign}.2f})"

        models = self._gross()
        names = list(dict.fromkeys(name for each in models.values() for name in each))
        own = [
            [
                model,
                *(interval(each[name]["f1"], *each[name]["f1_interval"]) if name in each else "-" for name in names),
            ]
            for model, each in models.items()
        ]
        pairs: dict[str, dict[str, str]] = {}
        for row in self["differences"]:
            cell = interval(row["difference"], row["low"], row["high"], "+")
            pairs.setdefault(printable(f"{row['model']} less {row['baseline']}"), {})[row["class"]] = cell
        paired = [[pair, *(cells.get(name, "-") for name in names)] for pair, cells in pairs.items()]
        remark = "A difference whose interval holds 0 may be luck in the choice of patients."
        return [
            Table("F1, with its 95% interval", ["model", *names], own),
            Table("Differences in F1, with paired 95% intervals", ["", *names], paired, remark=remark),
        ]


def _classes(result: Mapping[str, Any]) -> Figures:
    names = ("QRS", "V", "S") if result["beats"] == "detected" else ("V", "S")
    classes = {name: result["classes"][name] for name in names if name in result["classes"]}
    return classes | ({_WITHOUT: result["s_without_232"]} if "s_without_232" in result else {})


def _by_record(result: Evaluation, name: str) -> list[Counts]:
    records = (each for record, each in result["records"].items() if (name, record) != (_WITHOUT, DOMINANT_S_RECORD))
    return [Counts(*(each["S" if name == _WITHOUT else name][key] for key in ("tp", "fn", "fp"))) for each in records]
