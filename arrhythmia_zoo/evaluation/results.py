"""What `evaluate` returns: the figures of beats, episodes, strips or alarms, as data, tables and a picture."""

import html
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.evaluation import plots
from arrhythmia_zoo.io.wording import format_table, percent, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Figures = dict[str, dict[str, Any]]
_MEASURES = ("se", "ppv", "f1")


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Any]]
    by_record: bool = False
    remark: str = ""


class Evaluation(Mapping[str, Any]):
    """A model's figures, in percent. It reads like the dictionary that ``evaluate --json`` prints.

    >>> result = az.evaluate("ectopynet", on="mitdb:ds2")
    >>> result["classes"]["V"]["f1"] == result.to_dataframe().loc["V", "f1"]
    True
    """

    def __init__(self, figures: dict[str, Any]) -> None:
        self._figures = figures

    def __getitem__(self, key: str) -> Any:
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def to_dict(self) -> dict[str, Any]:
        return dict(self._figures)

    def to_dataframe(self, by_record: bool = False) -> "pd.DataFrame":
        """The gross figures, with a row for each class. Or each record's own. An undefined figure is NaN."""
        import pandas as pd

        rows = self._by_record() if by_record else [{"class": name} | each for name, each in self._gross().items()]
        frame = pd.DataFrame(
            [{key: float("nan") if value is None else value for key, value in row.items()} for row in rows]
        )
        return frame.set_index([name for name in ("record", "class") if name in frame])

    @abstractmethod
    def plot(self) -> "Figure":
        """The figures as a picture. Needs no display."""

    def __repr__(self) -> str:
        parts = [self._title()]
        for table in self._tables():
            parts += ["\n".join(filter(None, [table.title, format_table(table.header, table.rows)])), table.remark]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        import pandas as pd

        parts = [f"<strong>{html.escape(self._title())}</strong>"]
        if self["trained_on"]:
            parts.append(f"<p>It was trained on {len(self['trained_on'])} of them, so these figures flatter it.</p>")
        for table in reversed(self._tables()):  # a terminal shows its last lines, and a notebook its first
            body = pd.DataFrame(table.rows, columns=table.header).to_html(index=False, border=0)
            title = html.escape(". ".join(filter(None, [table.title, table.remark])))
            folded = f"<details><summary>{title}</summary>{body}</details>"
            parts.append(folded if table.by_record else f"<p>{title}</p>{body}")
        return f"<div>{''.join(parts)}</div>"

    def _title(self) -> str:
        return f"{self['model']} on {len(self['records'])} records of {self['on']}, {self['beats']} beats"

    def _by_record(self) -> list[dict[str, Any]]:
        return [
            {"record": record, "class": name} | figures
            for record, each in self["records"].items()
            for name, figures in each.items()
            if name in self._gross()
        ]

    @abstractmethod
    def _gross(self) -> Figures: ...

    @abstractmethod
    def _tables(self) -> list[Table]: ...


class BeatEvaluation(Evaluation):
    def plot(self) -> "Figure":
        return plots.draw_beat_figures(self._title(), self._classes(), self.get("confusion"))

    def _classes(self) -> Figures:
        # At reference positions there is no detection to score.
        classes = {name: each for name, each in self["classes"].items() if name != "QRS" or self["beats"] == "detected"}
        return classes | ({"S without 232": self["s_without_232"]} if "s_without_232" in self else {})

    def _gross(self) -> Figures:
        return {
            name: {key: value for key, value in each.items() if key != "f1_interval"}
            | dict(zip(("f1_low", "f1_high"), each["f1_interval"], strict=True))
            for name, each in self._classes().items()
        }

    def _tables(self) -> list[Table]:
        names = [name for name in self._classes() if name in self["classes"]]
        per_record = [
            [record, *(" / ".join(percent(each[name][key]) for key in _MEASURES) for name in names)]
            for record, each in self["records"].items()
        ]
        tables = [Table("Se / +P / F1 (%) by record", ["record", *names], per_record, by_record=True)]
        if "confusion" in self:
            axis, matrix = self["confusion"]["axis"], self["confusion"]["matrix"]
            rows = [[name, *row] for name, row in zip(axis, matrix, strict=True)]
            accuracy = f"Accuracy {percent(self['accuracy'], 2)}%"
            tables.append(Table("Reference in rows, model in columns", ["", *axis], rows, remark=accuracy))
        gross = [
            [name, *_counts(each), " to ".join(map(percent, each["f1_interval"]))]
            for name, each in self._classes().items()
        ]
        return [*tables, Table("", ["class", "TP", "FN", "FP", "Se", "+P", "F1", "F1, 95% interval"], gross)]


class EpisodeEvaluation(Evaluation):
    def plot(self) -> "Figure":
        amounts = ("reference_s", "called_s", "called_unlabelled_s")
        kinds = [kind for kind, each in self["episodes"].items() if kind in KINDS and any(map(each.get, amounts))]
        return plots.draw_episode_figures(self._title(), kinds or list(self["episodes"])[:1], self["records"])

    def _title(self) -> str:
        return f"{self['model']} on {len(self['records'])} records of {self['on']}, episodes"

    def _gross(self) -> Figures:
        return self["episodes"]

    def _tables(self) -> list[Table]:
        header = ["true s", "called s", "Se", "+P", "specificity", "true episodes", "Se", "called episodes", "+P"]

        def row(name: str, each: dict[str, Any]) -> list[Any]:
            by_time = (percent(each[key]) for key in ("duration_se", "duration_ppv", "specificity"))
            return [
                name, round(each["reference_s"]), round(each["called_s"]), *by_time,
                each["reference_episodes"], percent(each["episode_se"]),
                each["called_episodes"], percent(each["episode_ppv"]),
            ]  # fmt: skip

        def called(name: str, each: dict[str, Any]) -> list[Any]:
            share = percent(each["called_unlabelled_pct"], 2)
            return [name, round(each["unlabelled_s"]), round(each["called_unlabelled_s"]), share]

        tables, plain = [], ["seconds", "called s", "%"]
        for kind in self["episodes"]:
            records = {name: each[kind] for name, each in self["records"].items() if kind in each}
            rows = [row(name, each) for name, each in records.items() if each["reference_s"] or each["called_s"]]
            tables.append(Table(f"Records with {kind}, true or called", ["record", *header], rows, True))
            worst = sorted(records.items(), key=lambda item: -item[1]["called_unlabelled_s"])
            rows = [called(name, each) for name, each in worst if each["called_unlabelled_s"] and not each["judged_s"]]
            tables.append(Table(f"Time called {kind} in records without its labels", ["record", *plain], rows, True))
        rows = [called(kind, each) for kind, each in self["episodes"].items() if each["unlabelled_s"]]
        tables.append(Table("All records without labels of that kind", ["kind", *plain], rows))
        rows = [row(kind, each) for kind, each in self["episodes"].items() if each["judged_s"]]
        title = "All labelled records: by duration, then by episode (%)"
        tables.append(Table(title, ["kind", *header], rows, remark=self._remark()))
        return [table for table in tables if table.rows]

    def _remark(self) -> str:
        unnoted = {kind: each for kind, each in self["episodes"].items() if each["called_unnoted_s"]}
        remark = "Where a record has labelled beats but no rhythm note, a rhythm that is called counts as false."
        noted = ", ".join(
            f"{kind} {percent(ppv)}"
            for kind, each in unnoted.items()
            if (ppv := each["noted_duration_ppv"]) is not None
        )
        return f"{remark} Without those records, +P by duration is: {noted}." if noted else remark * bool(unnoted)


class StripEvaluation(Evaluation):
    def plot(self) -> "Figure":
        return plots.draw_strip_figures(self._title(), self["strips"], self["by_label"])

    def _title(self) -> str:
        return f"{self['model']} on {len(self['records'])} strips of {self['on']}"

    def _gross(self) -> Figures:
        return self["strips"]

    def _by_record(self) -> list[dict[str, Any]]:
        return [{"record": record} | each for record, each in self["records"].items()]

    def _tables(self) -> list[Table]:
        header = ["label", "strips", "called AF", "noisy", "neither", "any V %", "any V or S %", "Q beats %", "with VF"]
        shares = ("any_v_pct", "any_v_or_s_pct", "q_beats_pct")
        rows = [
            [
                label,
                each["strips"],
                *each["verdicts"].values(),
                *(percent(each[key]) for key in shares),
                each["with_vf"],
            ]
            for label, each in self["by_label"].items()
        ]
        gross = [[name, *_counts(each)] for name, each in self["strips"].items()]
        return [
            Table("By reference label", header, rows),
            Table("", ["verdict", "TP", "FN", "FP", "Se", "+P", "F1"], gross),
        ]


class PatchEvaluation(Evaluation):
    def plot(self) -> "Figure":
        return plots.draw_patch_figures(self._title(), self._gross(), self["confusion"])

    def _title(self) -> str:
        return f"{self['model']} on {len(self['records'])} patch strips of {self['on']}"

    def _gross(self) -> Figures:
        return self["classes"] | {"all": {key: self[key] for key in self["classes"]["sinus"]}}

    def _by_record(self) -> list[dict[str, Any]]:
        return [{"record": record} | each for record, each in self["records"].items()]

    def _tables(self) -> list[Table]:
        wrong = [
            [printable(record), ", ".join(each["true"]), ", ".join(each["called"])]
            for record, each in self["records"].items()
            if set(each["true"]) != set(each["called"])
        ]
        keys = [f"{whose}{key}" for key in ("set_f1", "sequence_f1") for whose in ("", "cardiologists_")]
        rows = [[name, each["strips"], *(percent(each[key]) for key in keys)] for name, each in self._gross().items()]
        remark = f"Beside each F1, in percent, is the mean of the single cardiologists ({self['cardiologists']})."
        tables = [
            Table("Strips whose classes differ", ["strip", "committee", "model"], wrong, by_record=True),
            Table(
                "", ["class", "strips", "set F1", "cardiologists", "sequence F1", "cardiologists"], rows, remark=remark
            ),
        ]
        return [table for table in tables if table.rows]


class AlarmEvaluation(Evaluation):
    def plot(self) -> "Figure":
        return plots.draw_alarm_figures(self._title(), self["alarms"])

    def _title(self) -> str:
        return f"{self['model']} on {len(self['records'])} alarms of {self['on']}"

    def _gross(self) -> Figures:
        return self["alarms"]

    def _by_record(self) -> list[dict[str, Any]]:
        return [{"record": record} | each for record, each in self["records"].items()]

    def _tables(self) -> list[Table]:
        counts = ("true", "true_confirmed", "false", "false_confirmed")
        rows = [[kind, *(each[key] for key in counts), percent(each["score"])] for kind, each in self["alarms"].items()]
        return [Table("", ["alarm", "true", "confirmed", "false", "wrongly confirmed", "score"], rows)]


class RecordingEvaluation(Evaluation):
    def plot(self) -> "Figure":
        return plots.draw_label_figures(self._title(), self["classes"])

    def _title(self) -> str:
        return f"{self['model']} on {self['recordings']} recordings of {self['on']}"

    def _gross(self) -> Figures:
        return self["classes"]

    def _by_record(self) -> list[dict[str, Any]]:
        return [{"record": record} | each for record, each in self["records"].items()]

    def _tables(self) -> list[Table]:
        return [label_table(self)]


def label_table(scores: Mapping[str, Any]) -> Table:
    rows = [
        [printable(label), each["count"], *(percent(each[key]) for key in (*_MEASURES, "auc"))]
        for label, each in scores["classes"].items()
    ]
    remark = f"Mean F1 {percent(scores['mean_f1'])}, mean AUC {percent(scores['mean_auc'])}"
    return Table("", ["label", "recordings", "Se", "+P", "F1", "AUC"], rows, remark=remark)


def _counts(each: dict[str, Any]) -> list[Any]:
    return [each["tp"], each["fn"], each["fp"], *(percent(each[key], 2) for key in _MEASURES)]
