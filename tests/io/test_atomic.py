import pytest

from arrhythmia_zoo import InputError
from arrhythmia_zoo.io.atomic import atomic_file, atomic_folder


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_write_that_is_cut_short_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    target = tmp_path / "beats.csv"
    target.write_text("old")
    with pytest.raises((KeyboardInterrupt, InputError)), atomic_file(target) as draft:
        draft.write_text("half")
        raise failure
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("beats.csv", "old")]


def test_a_draft_is_hidden_and_has_the_extension_of_its_target(tmp_path):
    with atomic_file(tmp_path / "new" / "beats.png") as draft:
        assert draft.name.startswith(".") and draft.suffix == ".png"
        draft.write_text("whole")
    assert [(path.name, path.read_text()) for path in (tmp_path / "new").iterdir()] == [("beats.png", "whole")]


def test_a_folder_that_is_cut_short_does_not_appear(tmp_path):
    with pytest.raises(ValueError, match="cut"), atomic_folder(tmp_path / "model") as draft:
        (draft / "model.json").write_text("{")
        raise ValueError("cut")
    assert not list(tmp_path.iterdir())
