import pytest

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.leads import choose_leads
from arrhythmia_zoo.recording import Recording

ONE, TWO = ("MLII",), ("MLII", "V1")
TWELVE = "I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6"


def choose(names, lead=None, wanted=ONE):
    leads = tuple(names.split(","))
    return choose_leads(Recording("rec", 360, 1, leads, ("",) * len(leads), None), lead, wanted)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("V5,MLII", 1),
        ("V5,V2", 0),
        ("ECG1,ECG2", 0),
        (TWELVE.lower(), 1),
        ("II,MLII", 1),
        ("ECG I,ECG III,ECG II", 2),
        ("Lead 1,Lead 2 (mV)", 1),
        ("ecg_i_uV,ecg_ii_uV", 1),
        ("DI,DII,DIII", 1),
        ("EEG Fpz-Cz,Resp,EKG", 2),
        ("ECG status,HR (ECG),rawECG", 2),
        ("Дыхание,ЭКГ", 1),
        ("acc_x,acc_y,voltage,SpO2", 2),
        ("whatever", 0),
        (",".join(f"lead_{k}" for k in range(12)), 1),
        ("C3,C4,O1,ECG I", 3),
    ],
)
def test_without_a_choice(names, expected):
    assert choose(names) == (expected,)


@pytest.mark.parametrize(("lead", "expected"), [("V1", 6), ("avr", 3), (" 4", 4), (11, 11), ("MLII", 1)])
def test_the_users_choice(lead, expected):
    assert choose(TWELVE, lead) == (expected,)


def test_two_leads():
    assert choose(TWELVE, wanted=TWO) == (1, 6)
    assert choose(TWELVE, "V2, 0", TWO) == choose(TWELVE, ["V2", 0], TWO) == (7, 0)
    with pytest.warns(InputWarning, match="no lead V1; using V5"):
        assert choose("V5,MLII", wanted=TWO) == (1, 0)


@pytest.mark.parametrize(
    ("names", "lead", "wanted", "message"),
    [
        ("a,b", None, ONE, r"0 \(a\), 1 \(b\)"),
        ("EEG", None, ONE, "Cannot tell"),
        ("MLII,V5", "V9", ONE, r"no lead 'V9'.*1 \(V5\)"),
        ("MLII,V5", 2, ONE, "no lead '2'"),
        ("MLII,V5", -1, ONE, "no lead '-1'"),
        ("ECG,ECG", "ECG", ONE, "more than one"),
        ("MLII,V5", "0,1", ONE, "takes 1 lead"),
        ("MLII", None, TWO, "one-lead model"),
        ("MLII,Resp", None, TWO, "only one channel"),
        ("MLII,V5", "MLII", TWO, "takes 2 leads"),
    ],
)
def test_refusals(names, lead, wanted, message):
    with pytest.raises(InputError, match=message):
        choose(names, lead, wanted)
