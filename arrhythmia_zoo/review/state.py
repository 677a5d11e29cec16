"""One review as it stands: its edits, how many of them are undone, and what they make of the beats."""

import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arrhythmia_zoo.analysis.editing import labels_of
from arrhythmia_zoo.analysis.groups import MAX_GROUPS, group_beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.journal import Journal
from arrhythmia_zoo.review.shelf import Stored
from arrhythmia_zoo.review.steps import NOTE_STEPS, UNGROUPED, Corrected, Notes, Step, beats_after, notes_after

_ADDED_GROUP = MAX_GROUPS  # of the beats that a person adds. The groups that a person makes follow it.


class Edit(NamedTuple):
    """What one undo takes back, and the words for it."""

    what: str
    steps: list[Step]


class Review:
    """``revision`` counts the journal's entries, so that a page can tell whether it shows the latest of them."""

    def __init__(self, journal: Journal, recording: Recording) -> None:
        self.journal, self.recording, self.revision = journal, recording, 0
        self.others: list[Stored] = []  # the other reviews of its signal
        self.original, self.warnings = journal.original(_one_read_at_a_time(recording))
        self.done: list[Edit] = []
        self.undone: list[Edit] = []
        self.notes = Notes()
        self._applied: list[Step] = []
        self.beats_revision = 0  # the revision at which the beats last changed
        self.now = beats_after(self.original, [])
        for entry in journal.entries():
            self._follow(entry)
        self._refresh()
        self._original_group = journal.groups()
        self._group_problem: str | None = None
        self._grouping = threading.Thread(target=self._find_groups, daemon=True)
        self._grouping.start()

    def apply(self, edit: Edit) -> None:
        self._record(edit._asdict())

    def undo(self) -> None:
        if not self.done:
            raise InputError("There is nothing to undo.")
        self._record({"undo": self.done[-1].what})

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self._record({"redo": self.undone[-1].what})

    def preview(self, steps: list[Step]) -> Corrected:
        """The beats as they would be after these further steps."""
        return beats_after(self.original, [*self._steps(), *steps])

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
        now, numbers = self.now, np.r_[self._original_group, _ADDED_GROUP]
        number = np.where(now.own_group == UNGROUPED, numbers.take(now.ids, mode="clip"), now.own_group)
        return number * len(labels_of(now.beats)) + now.label_number

    def new_group(self) -> int:
        return 1 + max((step["number"] for step in self._steps() if step["do"] == "group"), default=_ADDED_GROUP)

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
        self._refresh()

    def _follow(self, entry: dict[str, Any]) -> None:
        if "undo" in entry:
            self.undone.append(self.done.pop())
        elif "redo" in entry:
            self.done.append(self.undone.pop())
        else:
            steps = [
                each | {"ids": np.array(each["ids"], np.int32)} if "ids" in each else each for each in entry["steps"]
            ]
            self.done.append(Edit(entry["what"], steps))
            self.undone.clear()
        self.revision += 1

    def _steps(self) -> list[Step]:
        return [step for edit in self.done for step in edit.steps]

    def _refresh(self) -> None:
        steps = self._steps()
        self.notes, of_beats = notes_after(steps), [step for step in steps if step["do"] not in NOTE_STEPS]
        if list(map(id, of_beats)) != list(map(id, self._applied)):
            self.now, self._applied = beats_after(self.original, of_beats), of_beats
            self.beats_revision = self.revision


def _one_read_at_a_time(recording: Recording) -> Recording:
    """The groups are found in a thread of their own, and a reader may keep a position in its file."""
    lock = threading.Lock()

    def load(*where: Any) -> np.ndarray:
        with lock:
            return recording.loader(*where)

    return replace(recording, loader=load)
