"""Beats whose classes are WFDB symbols of a user's choice, as a fine-tuned model gives them."""

import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.labels import UNLABELLED, scheme_of_symbols


def test_an_aami_letter_holds_the_symbols_that_have_no_class_of_their_own():
    scheme = scheme_of_symbols(["L", "N", "A", "V"])
    assert scheme.encode("LNReAaSEF").tolist() == [0, 1, 1, 1, 2, UNLABELLED, UNLABELLED, 3, UNLABELLED]
    assert "".join(scheme.to_aami(scheme.names)) == "NNSV"


@pytest.mark.parametrize("name", ["beats.csv", "beats.json", "beats.zoo"])
def test_they_come_back_from_a_file(make_beats, tmp_path, name):
    beats = make_beats("NLRVLLNR", scheme=scheme_of_symbols("NLRV"))
    beats.save(tmp_path / name)
    again = az.read_beats(tmp_path / name, beats.recording, find_missing=False)
    assert ("".join(again.label), "".join(again.aami)) == ("NLRVLLNR", "NNNVNNNN")
    assert again.scheme.names == ("N", "L", "R", "V")
