"""The names of leads, and which channels of a recording a model gets."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from numbers import Integral

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import TWELVE_LEADS

Lead = str | int | Sequence[str | int] | None

USUAL_LEADS = 3  # how many holternet and ectopynet read, unless they are told
_MAX_LISTED = 64
# II has the clearest P waves. V1 and V5 then look at the heart from the two other directions.
_PREFERRED = ("ii", "v1", "v5", "v2", "i", "v4", "v6", "v3", "iii", "avf")
_ELECTRODES = {"la ra": "i", "ll ra": "ii", "ll la": "iii"}
_ECG = r"ecg|ekg|экг|екг|ηκγ|心电图?|心電[図圖]?|심전도|ele[ck]trocardiogram\w*|elektrokardiogramm?"
_LEAD = r"lead|ableitung|derivation|derivacion|derivazione|derivacao|afleiding|отведение"
_UNIT = r"[mμun]v|(?:milli|micro)?volts?"
_SYSTEM = r"\b(?:mdc|einthoven|goldberger|wilson)\b"
_MINUS, _NEGATED = "[-\u2010-\u2015\u2212]", r"neg(?:ative)?|inv(?:erted)?|minus"
_INVERTED = re.compile(rf"(?:^|[\s_(]){_MINUS}\)?[a-z]|^{_MINUS}|(?:avr|\(){_MINUS}(?!\w)|{_NEGATED}", re.I)
_LEAD_NAME = re.compile(r"i{1,3}|av[rlf]|(?:mod)?v\d?r?(?:v\d)?|(?:mcl|ml|mv|cm|cc|cs)\d|mcl|d[34]")
_STANDARD = {name.lower(): name for name in TWELVE_LEADS}
# Other spellings of the twelve leads. A Holter's modified leads, such as MLII and CM5, count as the nearest one.
_SPELLINGS = (
    {f"{prefix}{'i' * n}": "i" * n for prefix in ("ml", "d", "l") for n in (1, 2, 3)}
    | {f"{prefix}{n}": f"v{n}" for prefix in ("modv", "mv", "mcl", "cm", "cc", "cs", "v0") for n in range(1, 7)}
    | {"ml2": "ii"}
)
# These are leads only beside another of the twelve, and not in an EEG, which has electrodes C1 to C6 too.
_SPELLINGS_AMONG_LEADS = (
    {f"{prefix}{n}": "i" * n for prefix in ("d", "l") for n in (1, 2, 3)}
    | {f"{prefix}{n}": f"v{n}" for prefix in ("c", "chest") for n in range(1, 7)}
    | {f"v{limb}": f"av{limb}" for limb in "rlf"}
)
_SCALP = re.compile(r"e[eo]g.*|[fcp]z|(?:fp?|o|p)[1-4]")
# Words that make a channel something else, even beside "ECG": "ECG status", "HR (ECG)".
_DERIVED = re.compile(
    r"\b(?:time\w*|zeit\w*|index|status|quality|flags?|markers?|events?|labels?|annot\w*|peaks?|valid|"
    r"off|hr|bpm|rate|rr|ibi|hrv|resp\w*|imp\w*|battery)\b"
)
_OTHER_SENSOR = re.compile(
    r"\b(?:e[eom]g|eda|gsr|ppg|pleth\w*|s[pa]o|abp|art|bp|cvp|pap|acc\w*|gyr\w*|mag\w*|temp\w*|"
    r"pulse?|\w*flow|thor\w*|abd\w*|snor\w*|pos\w*|press\w*|atmung|breath\w*|trigger|steps|id|seq\w*)\b"
)


def _words(name: str) -> list[str]:
    """Runs of letters and of digits, in lower case and without accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", plain).casefold())


def _bare(name: str) -> str:
    """Without what does not tell one lead from another: "ECG Lead -aVR (mV)" is "avr"."""
    text = " ".join(_words(re.sub(r"[(\[]\s*V\s*[)\]]", "", name)))
    return re.sub(rf"{_ECG}|{_LEAD}|{_SYSTEM}|{_NEGATED}|(?<= )(?:{_UNIT})$| ", "", text)


def lead_number(name: str) -> int | None:
    """7 for "Lead 7", "lead_7", "ECG7" and "channel 7"."""
    match = re.fullmatch(r"(?:ch|channel)?(\d{1,3})", _bare(name))
    return int(match[1]) if match else None


def is_inverted(name: str) -> bool:
    """Whether the channel holds its lead upside down, as -aVR does in Cabrera's order."""
    return bool(_INVERTED.search(name.strip()))


def lead_key(name: str) -> str:
    """One spelling for each lead: MLII, "ECG II" and "Lead 2 (mV)" are all "ii"."""
    text = " ".join(_words(name))
    for pair, key in _ELECTRODES.items():
        if re.search(rf"\b(?:{pair}|{pair[3:]} {pair[:2]})\b", text):
            return key
    if (key := _bare(name)) in ("1", "2", "3") and re.search(_LEAD, text):
        return "i" * int(key)
    return _SPELLINGS.get(key, key)


def lead_keys(names: Sequence[str]) -> list[str]:
    """`lead_key` of each channel, given the others: C1 beside aVR is V1, and lead_1 after lead_0 is not lead I."""
    keys, numbers = list(map(lead_key, names)), list(map(lead_number, names))
    counted = sorted(n for n, name in zip(numbers, names, strict=True) if n is not None and is_ecg(name))
    if counted in (list(range(12)), list(range(1, 13))):
        usual = dict(zip(counted, _STANDARD, strict=True))
        return [usual.get(n, key) if n is not None else key for n, key in zip(numbers, keys, strict=True)]
    if 0 in counted:
        return [key if n is None else str(n) for n, key in zip(numbers, keys, strict=True)]
    if _STANDARD.keys() & keys and not any(map(_SCALP.fullmatch, keys)):
        return [_SPELLINGS_AMONG_LEADS.get(key, key) for key in keys]
    return keys


def standard_names(names: Sequence[str]) -> list[str | None]:
    """Which of the twelve leads each channel is. None for a name that tells none."""
    return [_STANDARD.get(key) for key in lead_keys(names)]


def is_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG lead."""
    text = " ".join(_words(name))
    if _DERIVED.search(text):
        return False
    return bool(re.search(rf"{_ECG}|\b(?:{_LEAD})\b", text) or _LEAD_NAME.fullmatch(lead_key(name)))


def _is_something_else(name: str) -> bool:
    words = _words(name)
    text = " ".join(words) if len(words) <= 4 else ""  # a title above a lone column is not its name
    return bool(_DERIVED.search(text) or _OTHER_SENSOR.search(text))


def _choices(recording: Recording) -> str:
    listed = ", ".join(f"{i} ({name})" for i, name in enumerate(recording.leads[:_MAX_LISTED]))
    return listed if len(recording.leads) <= _MAX_LISTED else f"{listed}, and so on to {len(recording.leads) - 1}"


def _named(recording: Recording, name: str) -> list[int]:
    """Channels of that name; failing that, those that spell the same lead another way."""
    for spell in (str.strip, _words):
        found = [i for i, lead in enumerate(recording.leads) if spell(name) and spell(lead) == spell(name)]
        if found:
            return found
    return [i for i, key in enumerate(lead_keys(recording.leads)) if key and key == lead_key(name)]


def _find(recording: Recording, choice: str | int) -> int:
    text = str(choice).strip()
    if text.isdecimal() and len(text) < 9 and int(text) < len(recording.leads):
        return int(text)
    part = f" {' '.join(_words(text))} "
    found = _named(recording, text)
    if not found and any(character.isalpha() for character in text):
        found = [i for i, name in enumerate(recording.leads) if part in f" {' '.join(_words(name))} "]
    if len(found) != 1:
        raise InputError(
            f"{recording.name} has {'more than one' if found else 'no'} lead {text!r}. "
            f"Give --lead one of these, by number or name: {_choices(recording)}."
        )
    return found[0]


def _chosen(recording: Recording, lead: str | int | Sequence[str | int]) -> list[int]:
    names = [lead] if isinstance(lead, str | int | Integral) else lead
    if any(str(name).casefold() == "all" and name not in recording.leads for name in names):
        return _ranked(recording, len(recording.leads))
    if isinstance(lead, str):
        parts: Sequence[str | int] = [lead] if lead in recording.leads else lead.split(",")
    else:
        parts = [lead] if isinstance(lead, int | Integral) else lead
    return [_find(recording, part) for part in parts]


def ecg_channels(recording: Recording) -> list[int]:
    """The channels whose names say that they are ECG leads."""
    names = recording.leads
    return [i for i, standard in enumerate(standard_names(names)) if standard or is_ecg(names[i])]


def possible_channels(recording: Recording) -> list[int]:
    """The channels whose names and values do not rule out an ECG."""
    possible = [i for i, name in enumerate(recording.leads) if not _is_something_else(name)]
    return [i for i in possible if i not in recording.auxiliary] or possible


def _candidates(recording: Recording, n_wanted: int) -> list[int]:
    """Channels that are evidently ECG; failing that, the ones left over, if there is nothing to choose."""
    if evident := ecg_channels(recording):
        return [i for i in evident if i not in recording.auxiliary] or evident
    possible = possible_channels(recording)
    return possible if len(possible) <= n_wanted else []


def by_usefulness(recording: Recording, channels: Sequence[int]) -> list[int]:
    places = [_PREFERRED.index(key) if key in _PREFERRED else len(_PREFERRED) for key in lead_keys(recording.leads)]
    return sorted(channels, key=places.__getitem__)


def _ranked(recording: Recording, most_unnamed: int) -> list[int]:
    return by_usefulness(recording, _candidates(recording, most_unnamed))


def rank_leads(recording: Recording, lead: Lead) -> tuple[int, ...]:
    """For a model that takes any number of leads: the user's choice, or else every ECG lead, the most useful first."""
    chosen = _ranked(recording, 1) if lead is None else _chosen(recording, lead)
    if not chosen:
        raise InputError(
            f"Cannot tell which channel of {recording.name} is the ECG. "
            f"Choose with --lead, by number or name: {_choices(recording)}. Or give --lead all."
        )
    return tuple(dict.fromkeys(chosen))


def choose_leads(recording: Recording, lead: Lead, wanted: Sequence[str]) -> tuple[int, ...]:
    """The channel to use for each of a model's leads.

    Parameters
    ----------
    lead
        The user's choice: a name or an index from 0; several as a sequence or with commas between them.
    wanted
        The leads that the model was trained on.
    """
    chosen = [] if lead is None else _chosen(recording, lead)
    needs = f"The model takes {len(wanted)} lead{'s' * (len(wanted) > 1)} ({', '.join(wanted)})"
    if len(recording.leads) < len(wanted):
        raise InputError(
            f"{needs}, but {recording.name} has only {', '.join(recording.leads)}. Choose a one-lead model."
        )
    if lead is not None:
        if not len(chosen) == len(set(chosen)) == len(wanted):
            raise InputError(
                f"{needs}, but --lead names {len(set(chosen))}. "
                f"Give {len(wanted)} of these, with commas between them: {_choices(recording)}."
            )
        return tuple(chosen)

    candidates = _candidates(recording, len(wanted))
    by_name = [next((i for i in _named(recording, name) if i in candidates), None) for name in wanted]
    spare = [i for i in candidates if i not in by_name]
    if by_name.count(None) > len(spare):
        problem = f"{needs}, but only one channel of {recording.name} is evidently an ECG"
        raise InputError(
            f"{problem if candidates else f'Cannot tell which channel of {recording.name} is the ECG'}. "
            f"Choose with --lead, by number or name: {_choices(recording)}."
        )
    chosen = [spare.pop(0) if i is None else i for i in by_name]
    for name, found, channel in zip(wanted, by_name, chosen, strict=True):
        if found is None and lead_key(name) != "ii":  # any lead may stand in for II
            warnings.warn(
                f"{recording.name} has no lead {name}; using {recording.leads[channel]} in its place.",
                InputWarning,
                stacklevel=2,
            )
    return tuple(chosen)
