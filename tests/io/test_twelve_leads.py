"""However twelve leads are named, ordered and scaled, they come out the same, or are refused."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.io.twelve_leads import standard_leads
from arrhythmia_zoo.statements import TWELVE_LEADS

CHEST, CABRERA = " V1 V2 V3 V4 V5 V6", [4, 0, 3, 1, 5, 2, *range(6, 12)]
FLIP_AVR = np.where(np.arange(12) == 3, -1, 1)


@pytest.fixture(scope="module")
def twelve(database):
    """As the cart recorded them."""
    return az.read(database("ptbxl") / "records100/00000/00003_lr").samples(range(12))


def leads_of(signal, names=None, lead=None):
    recording = az.read(signal, 100)
    return standard_leads(replace(recording, leads=tuple(names)) if names else recording, lead)


def arranged(leads):
    return leads.arrange(leads.recording.samples(list(leads.channels.values())))


@pytest.mark.parametrize(
    "names",
    [
        "I II III aVR aVL aVF C1 C2 C3 C4 C5 C6".split(),  # noqa: SIM905
        f"D1 D2 D3 VR VL VF{CHEST}".split(),
        f"DI DII DIII AVR AVL AVF{CHEST}".split(),
        f"Lead1 Lead2 Lead3 aVR aVL aVF{CHEST}".split(),
        *([spelling.format(name) for name in TWELVE_LEADS] for spelling in ("MDC_ECG_LEAD_{}", "ECG-{}", "Lead - {}")),
        *(
            [spelling.format(k + first) for k in range(12)]
            for first in (0, 1)
            for spelling in ("Lead {}", "ch{}", "{}")
        ),
        [f"x{letter}" for letter in "abcdefghijkl"],
    ],
    ids=lambda names: names[0],
)
@pytest.mark.parametrize("gain", [1, 1e3, 1e-3])
def test_spellings_and_units(twelve, names, gain):
    np.testing.assert_allclose(arranged(leads_of(gain * twelve, names)), twelve, atol=1e-5)


@pytest.mark.parametrize("name", ["-aVR", "\u2212aVR", "Lead -aVR (mV)", "aVRneg", "aVR-", "neg_aVR", "(-)aVR"])
def test_an_inverted_avr(twelve, name):
    leads = leads_of((twelve * FLIP_AVR)[:, CABRERA], ["aVL", "I", name, "II", "aVF", "III", *CHEST.split()])
    np.testing.assert_allclose(arranged(leads), twelve, atol=1e-5)
    assert not leads.notes


@given(st.permutations(range(12)), st.booleans())
def test_the_identities_find_the_limb_leads_anywhere(twelve, order, flips):
    chest = iter(range(6, 12))
    order = [k if k < 6 else next(chest) for k in order]
    np.testing.assert_allclose(arranged(leads_of((twelve * FLIP_AVR**flips)[:, order])), twelve, atol=1e-5)


def test_numbers_that_were_sorted_as_text(twelve):
    order = sorted(range(12), key=str)
    np.testing.assert_allclose(arranged(leads_of(twelve[:, order], [f"lead_{k}" for k in order])), twelve, atol=1e-5)


def test_limb_leads_under_wrong_names_get_the_right_ones(twelve):
    leads = leads_of((twelve * FLIP_AVR)[:, CABRERA], TWELVE_LEADS)
    np.testing.assert_allclose(arranged(leads), twelve, atol=1e-5)
    assert "do not fit their names" in leads.notes[0]
    assert not leads_of(twelve * np.where(np.arange(12) == 5, -1, 1), TWELVE_LEADS).limbs_fit


def test_leads_that_were_each_normalised_keep_the_usual_order(twelve):
    leads = leads_of(twelve / np.ptp(twelve, axis=0))
    assert list(leads.channels.values()) == list(range(12)) and leads.limbs_fit


def test_what_stays_ambiguous_is_refused_until_it_is_named(twelve):
    signal = twelve + np.roll(twelve[:, 6:7], 33) * (np.arange(12) == 2)
    with pytest.raises(az.InputError, match="--lead I,II"):
        leads_of(signal)
    assert leads_of(signal, lead=",".join(TWELVE_LEADS)).names == TWELVE_LEADS


def test_a_holters_numbered_channels_are_no_limb_leads(twelve):
    assert leads_of(twelve[:, [1, 6, 10]], ["Lead 1", "Lead 2", "Lead 3"]).is_unnamed
    assert leads_of(twelve[:, :3], ["Lead 1", "Lead 2", "Lead 3"]).names == TWELVE_LEADS[:6]
    assert leads_of(twelve[:, [0, 6]], ["Lead 1", "Lead 2"], "I,V1").channels == {"I": 0, "V1": 1}


def test_channels_that_are_left_out_are_named(twelve):
    names = [*TWELVE_LEADS[:6], *"uvwxyz"]
    assert "u, v, w, x, y, z" in leads_of(twelve, names).notes[0]
    np.testing.assert_allclose(arranged(leads_of(twelve, names, list(TWELVE_LEADS))), twelve, atol=1e-5)
