"""What a review hands out: its report, and its beats and episodes as files."""

import re
from pathlib import Path

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.write import write_csv, write_episodes, write_json, write_wfdb
from arrhythmia_zoo.report.page import ReviewNotes, write_report
from arrhythmia_zoo.report.strip import require_recording
from arrhythmia_zoo.review.findings import count_findings
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.review.steps import NOTE_STEPS, Edit, standing

ENDINGS = ("report.html", "beats.csv", "beats.json", "episodes.csv", "zoo")


def write_download(review: Review, ending: str, folder: Path) -> Path:
    beats, name = review.now.beats, re.sub(r"[^\w.-]", "_", require_recording(review.original).name)[:100]
    path = folder / f"{name}.{ending}"
    if ending == "report.html":
        write_report(beats, path, review_notes(review))
    elif ending == "episodes.csv":
        write_episodes(beats, path, warn=False)
        if not path.exists():
            raise InputError(f"{beats.model} looks for no episodes, and none was added. There is no table of them.")
    elif ending == "beats.csv":
        write_csv(beats, path, about=True)
    elif ending == "beats.json":
        write_json(beats, path)
    else:
        write_wfdb(beats, folder / name, ending, about=True)
    return path


def _changes_figures(edit: Edit) -> bool:
    has_effect = any(step["do"] not in (*NOTE_STEPS, "group") for step in edit.steps)
    return has_effect and not edit.what.startswith("Confirmed ")


def review_notes(review: Review) -> ReviewNotes:
    texts, counts = review.notes.texts, count_findings(review)
    strips, diary = ([(each["time_s"], each["text"]) for each in texts[name]] for name in ("strips", "diary"))
    return ReviewNotes(
        texts["reviewer"],
        texts["conclusion"],
        strips,
        diary,
        changes=[edit.what for edit in standing(review.done) if _changes_figures(edit)],
        verdicts={name: sum(each[name] for each in counts) for name in ("confirmed", "rejected", "unchecked")},
    )
