"""One review as it stands: its edits, how many of them are undone, and what they make of the beats."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import labels_of
from arrhythmia_zoo.analysis.groups import group_beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.journal import Journal
from arrhythmia_zoo.review.shelf import Stored
from arrhythmia_zoo.review.steps import ADDED_GROUP, NOTE_STEPS, UNGROUPED, Draft, Edit, Notes, Step, Text, standing


class Review:
    """``revision`` counts the journal's entries, so that a page can tell whether it shows the latest of them."""

    def __init__(self, journal: Journal, recording: Recording) -> None:
        self.journal, self.recording, self.revision = journal, recording, 0
        self.others: list[Stored] = []  # the other reviews of its signal
        self.original, self.warnings = journal.original(_one_read_at_a_time(recording))
        self.done: list[Edit] = []
        self.undone: list[Edit] = []
        self._typed: dict[str, str] = {}
        self.beats_revision = 0  # the revision at which the beats last changed
        for entry in journal.entries():
            self._follow(entry)
        self.draft = self.replay(self.done)
        self.now = self.draft.corrected()
        self._original_group = journal.groups()
        self._group_problem: str | None = None
        self._grouping = threading.Thread(target=self._find_groups, daemon=True)
        self._grouping.start()

    @property
    def notes(self) -> Notes:
        return replace(self.draft.notes, texts=self.draft.notes.texts | self._typed)

    def apply(self, edit: Edit | Text) -> None:
        if isinstance(edit, Text):
            self._record(edit._asdict())
        else:
            self._record({"what": edit.what, "steps": edit.steps})
            self._refresh(self.done[-1], is_undone=False)

    def undo(self) -> None:
        if not self.done:
            raise InputError("There is nothing to undo.")
        self._record({"undo": self.done[-1].what})
        self._refresh(self.undone[-1], is_undone=True)

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self._record({"redo": self.undone[-1].what})
        self._refresh(self.done[-1], is_undone=False)

    def replay(self, edits: list[Edit]) -> Draft:
        return Draft(self.original, [step for edit in standing(edits) for step in edit.steps])

    @property
    def has_groups(self) -> bool:
        self._grouping.join(0.05)
        if self._group_problem:
            raise InputError(self._group_problem)
        return self._original_group is not None

    def groups(self) -> np.ndarray:
        """A number for each beat, which stays with it. Beats of one group that now differ in label differ in number."""
        self._grouping.join()
        assert self.has_groups and self._original_group is not None
        now, numbers = self.now, np.r_[self._original_group, ADDED_GROUP]
        number = np.where(now.own_group == UNGROUPED, numbers.take(now.ids, mode="clip"), now.own_group)
        return number * len(labels_of(now.beats)) + now.label_number

    def close(self) -> None:
        self.journal.close()

    def _find_groups(self) -> None:
        try:
            if self._original_group is None:
                self.journal.keep_groups(group := group_beats(self.original))
                self._original_group = group
        except (InputError, OSError, MemoryError) as error:
            self._group_problem = f"The beats could not be grouped. {error}"

    def _record(self, entry: dict[str, Any]) -> None:
        self.journal.append(entry)
        self._follow(entry)

    def _follow(self, entry: dict[str, Any]) -> None:
        if "undo" in entry:
            self.undone.append(self.done.pop())
        elif "redo" in entry:
            self.done.append(self.undone.pop())
        elif "field" in entry:
            self._typed[entry["field"]] = entry["value"]
        else:
            self.done.append(Edit(entry["what"], _steps(entry)))
            self.undone.clear()
        self.revision += 1

    def _refresh(self, edit: Edit, is_undone: bool) -> None:
        does = {step["do"] for step in edit.steps}
        if is_undone or "revoke" in does:
            self.draft = self.replay(self.done)
        else:
            self.draft.follow(edit.steps)
        if does - set(NOTE_STEPS):
            self.now, self.beats_revision = self.draft.corrected(), self.revision


def _steps(entry: dict[str, Any]) -> list[Step]:
    steps = [each | {"ids": np.array(each["ids"], np.int32)} if "ids" in each else each for each in entry["steps"]]
    if [each["do"] for each in steps] == ["unreadable", "label"]:  # as format 1 masked beats
        steps[1] = {"do": "mask", "ids": steps[1]["ids"]}
    return steps


def _one_read_at_a_time(recording: Recording) -> Recording:
    """The groups are found in a thread of their own, and a reader may keep a position in its file."""
    lock = threading.Lock()

    def load(*where: Any) -> np.ndarray:
        with lock:
            return recording.loader(*where)

    return replace(recording, loader=load)
