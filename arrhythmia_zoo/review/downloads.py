"""What a review hands out: its report, and its beats and episodes as files."""

import re
from pathlib import Path

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.write import write_episodes
from arrhythmia_zoo.report.page import ReviewNotes, write_report
from arrhythmia_zoo.report.strip import require_recording
from arrhythmia_zoo.review.findings import count_findings
from arrhythmia_zoo.review.state import Review

ENDINGS = ("report.html", "beats.csv", "beats.json", "episodes.csv", "zoo")
_CHANGES_NOTHING = ("Confirmed ", "Made a group ", "Split ", "Changed the ")


def write_download(review: Review, ending: str, folder: Path) -> Path:
    beats, name = review.now.beats, re.sub(r"[^\w.-]", "_", require_recording(review.original).name)[:100]
    path = folder / f"{name}.{ending}"
    if ending == "report.html":
        write_report(beats, path, review_notes(review))
    elif ending == "episodes.csv":
        write_episodes(beats, path, warn=False)
        if not path.exists():
            raise InputError(f"{beats.model} looks for no episodes, and none was added. There is no table of them.")
    else:
        beats.save(path)
    return path


def review_notes(review: Review) -> ReviewNotes:
    texts, counts = review.notes.texts, count_findings(review)
    strips, diary = ([(each["time_s"], each["text"]) for each in texts[name]] for name in ("strips", "diary"))
    return ReviewNotes(
        texts["reviewer"],
        texts["conclusion"],
        strips,
        diary,
        changes=[edit.what for edit in review.done if not edit.what.startswith(_CHANGES_NOTHING)],
        verdicts={name: sum(each[name] for each in counts) for name in ("confirmed", "rejected", "unchecked")},
    )
