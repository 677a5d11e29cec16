"""What the lines above the data say: the columns' names and units, and the sampling rate."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise, zip_longest

from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import table_start
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.table.layout import NO_SEPARATOR, SPACES, Kind, Layout, is_blank, with_damaged_rows

_MAX_LINE_CHARS = 1 << 16
_UNIT_CELL = re.compile(
    rf"[(\[]?(?:{cells.UNIT}|[hms:.]{{4,}}|.*hh:mm.*|-|%|m?g|bpm|hz|mmhg|adu|adc|counts?|a\.?u\.?|nu|°?c)[)\]]?",
    re.I,
)
_UNIT_IN_NAME = re.compile(rf"[(\[]\s*([^()\[\]]*?)\s*[)\]]$|(?:[_ /.]|(?<=[a-z])(?=[A-Z]))((?i:{cells.UNIT}))$")
_FIGURE = r"(?<![\d.])(?<!\d,)(\d{1,3}(?:[ ']\d{3})+|\d{1,9}(?:[.,]\d{1,20}){0,2}(?:e[-+]?\d{1,2})?)"
_HERTZ = r"(k?)(?:hz|h[eé]r[tc]?[zs]\w*|hercios|sps|samples ?(?:/|per) ?s\w*|гц|герц|赫兹?|ヘルツ|헤르츠)"
_RATE_KEY = (
    r"sampl\w{0,3}[ _.-]?(?:rate|freq\w*)|(?<![^\W_])(?:fs|sr|sfreq|srate)(?![^\W_])|abtast(?:rate|freq\w*)|"
    r"messrate|[ée]chantillonnage|muestreo|campionamento|amostragem|дискретизации|采样[频]?率|サンプリング"
)
_INTERVAL_KEY = r"(?:sampl\w{0,3}|abtast)[ _.-]?(?:intervall?|period)|^\W*(?:interval|delta[ _]?[tx]|dt)\b"
_PERSONAL_KEY = re.compile(
    r"(?:(?:patient|subject|first|last|full|sur|vor|nach)(?:en|'s)?[ _]?)?(?:name|nom(?:bre|e)?)\W*|"
    r"(?:patient|subject)(?:[ _]?id)?\W*|mrn\W*",
    re.I,
)
_LEAD_TITLE = re.compile(r"(?:(?:raw|filtered|lead|signal|value|amplitude|voltage|data|ch\w*|\d{1,2})\b\W*)+", re.I)
_OTHER_FREQUENCY = re.compile(r"filt|notch|mains|netz|line|pass|cut|band|[hl]pf|\d ?(?:-|to) ?\d+ ?hz", re.I)


@dataclass(frozen=True)
class Header:
    """A name and a unit for each column ("" where there is none), and every sampling rate that is stated."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    rates_hz: frozenset[float]
    start: datetime | None = None


def is_rate_name(name: str) -> bool:
    """Whether a variable or a column of this name holds the sampling rate."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).strip()
    return bool(re.search(rf"{_RATE_KEY}|^(?:e[ck]g )?(?:rate|freq(?:uency)?|hz|f s)(?: hz)?$", words, re.I))


def _rate_hz(figure: str, kilo: str = "") -> float:
    """1,000 Hz and 511,562 Hz are told apart by which reading an ECG can have."""
    readings = [cells.to_number(figure, decimal) * (1000 if kilo else 1) for decimal in ".,"]
    return next(filter(limits.is_plausible_rate, readings), readings[0])


def _keyed_rates_hz(line: str) -> Iterator[float]:
    for figure, kilo in re.findall(rf"(?:{_RATE_KEY})\D{{0,24}}?{_FIGURE} ?(?:{_HERTZ})?", line, re.I):
        yield _rate_hz(figure, kilo)
    line = re.sub(r"^([\d.,]{1,12} ?\w{1,6})/sample", r"interval \1", line)
    for before, figure, after in re.findall(rf"(?:{_INTERVAL_KEY})(\D{{0,24}}?){_FIGURE}(.{{0,4}})", line, re.I):
        interval = float(figure.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", figure) else 0
        per_second = 1000 if re.search(r"(?<![a-z])(ms|milli)", f"{before} {after}", re.I) else 1
        if interval and limits.is_plausible_rate(per_second / interval):
            yield round(per_second / interval, 6)


def _stated_rates_hz(lines: list[str], layout: Layout) -> frozenset[float]:
    """Rates under a key that we know; failing that, anything in hertz that is not a filter setting."""
    # A line of keys above a line of values reads as "key value".
    rows = list(map(Layout("," if layout.separator == NO_SEPARATOR else layout.separator).split, lines))
    stacked = [
        f"{key} {value}"
        for keys, values in pairwise(rows)
        if len(keys) == len(values) and not any(map(cells.is_number, keys))
        for key, value in zip(keys, values, strict=True)
        if cells.is_number(value)
    ]
    if layout.separator == ",":  # so that the rates of two channels, 250,250, are not one number
        lines = ["\t".join(row) for row in rows]
    found = [(line, rate) for line in (*lines, *stacked) for rate in _keyed_rates_hz(line) if rate > 0] or [
        (line, rate)
        for line in lines
        if not _OTHER_FREQUENCY.search(line)
        for figure, kilo in re.findall(rf"{_FIGURE}[ ,;\t\"]{{0,3}}{_HERTZ}", line, re.I)
        if (rate := _rate_hz(figure, kilo)) >= 100
    ]
    of_ecg = [rate for line, rate in found if re.search("e[ck]g", line, re.I)]
    return frozenset(of_ecg or (rate for _, rate in found))


def _json_names(lines: list[str], width: int) -> list[str]:
    """Names from a JSON line: a list with a text for each column, and the sensor behind each label."""
    objects: list[dict[str, object]] = []
    for line in lines:
        try:
            json.loads(line[line.index("{") :], object_hook=objects.append)
        except (ValueError, RecursionError):
            continue
    for found in objects:
        lists = {
            key.lower().rstrip("s"): value
            for key, value in found.items()
            if isinstance(value, list) and all(isinstance(item, str) for item in value)
        }
        for key in ("column", "channel", "name", "label"):
            if len(lists.get(key, ())) == width:
                names, sensors = lists[key], lists.get("sensor", [])
                first = width - len(sensors)  # the sensors' columns come last
                return [f"{name} {sensors[i - first]}" if i >= first else name for i, name in enumerate(names)]
    return []


def _labchart_names(lines: list[str], layout: Layout) -> list[str]:
    """Its names and units follow keys. Those stand above the times if there are any, and else above nothing."""
    rows = (Layout(match[1]).split(line) for line in lines if (match := re.match(r'"?\w+="?([\t;,])', line)))
    keyed = {key: values for key, *values in rows}
    titles = keyed.get("ChannelTitle", [])
    # A channel without a unit of its own is in that of its range.
    units = zip_longest(keyed.get("UnitName", []), keyed.get("Range", []), titles, fillvalue="")
    names = [_with_unit(title, unit.strip("*") or span.rpartition(" ")[2]) for unit, span, title in units if title]
    return {0: names, 1: ["time", *names]}.get(len(layout.kinds) - len(names), []) if names else []


def _physiozoo_names(lines: list[str], width: int) -> list[str]:
    """Its header is YAML, with an item for each column. A column that is no ECG goes by its type."""
    items = re.split(r"(?m)^[\s\"]*-\s", "\n".join(lines).partition("Channels:")[2])[1:]
    channels = [{key: value.strip() for key, value in re.findall(r"(\w+):[ \t'\"]*([^\n,;'\"]*)", x)} for x in items]
    names = []
    for channel in channels if len(channels) == width else ():
        kind = channel.get("type", "electrography").lower()
        name = channel.get("name", "") if kind == "electrography" else kind
        is_off = channel.get("enable", "").lower() in ("no", "false") and kind != "time"
        names.append(_with_unit(f"{name} (off)" if is_off else name, channel.get("unit", "")))
    return names


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if _UNIT_CELL.fullmatch(unit) else name


def _heading(line: str, layout: Layout) -> list[str]:
    """The cells of a line above the data, lined up with the columns."""
    width = len(layout.kinds)
    line = re.sub(r"^\s*(?:#|%|//)+ ?(?=[^\W\d]|['\"])", "", line)
    row = replace(layout, is_paired=False).split(line)
    if layout.separator == SPACES and len(row) != width:  # names with spaces in them, or with commas between
        for pattern in (r"\s*[,;\t]\s*|\s{2,}", r"\s+(?![(\[])"):
            if len(parts := re.split(pattern, line.strip())) == width:
                return [cells.clean(part) for part in parts]
    if layout.separator == SPACES and len(row) == width - 1 > 0:  # a date, or R's row names
        return ["", *row]
    if layout.separator == NO_SEPARATOR and re.search("[,;:=\t]", line.rstrip(",;:\t ")):  # a key and its value
        return []
    if len(row) == 2 and _PERSONAL_KEY.fullmatch(row[0]) and not is_ecg(row[1]):
        return []
    return row


def split_unit(name: str) -> tuple[str, str]:
    if _UNIT_CELL.fullmatch(name):
        return name, name.strip("()[]")
    match = _UNIT_IN_NAME.search(name[:256])
    unit = (match[1] or match[2] or "") if match else ""
    if match and _UNIT_CELL.fullmatch(unit):
        return name[: match.start()].strip(), unit
    return name, ""


def _is_damaged_data(line: str, layout: Layout) -> bool:
    row = layout.split(line)
    n_values = sum(map(cells.is_value, row))
    is_full = len(row) == len(layout.kinds)
    if all(_UNIT_CELL.fullmatch(cell) for cell in row if cell) or re.match(r'"?\w+=', line):
        return False
    return is_full and 0 < len(row) - n_values <= n_values and not any(_keyed_rates_hz(line))


def _lone_name(title: str) -> str:
    """The line above a lone column is as often a title, which may name the patient. Only a lead's name is kept."""
    words = title.split()
    is_plain = [
        is_ecg(word) or _LEAD_TITLE.fullmatch(word) or re.fullmatch(r"\W*(\d+|hz)\W*", word, re.I) for word in words
    ]
    if all(is_plain) or (len(words) == 1 and not re.search(r"\d{3}", title)):
        return title
    return " ".join(filter(is_ecg, words))


def read_header(lines: list[str], layout: Layout) -> tuple[Header, Layout]:
    """Read the lines above the data. The layout comes back with any correction that they call for."""
    layout = with_damaged_rows(lines, layout)
    above = {
        i: unicodedata.normalize("NFKC", line[:_MAX_LINE_CHARS])
        for i, line in enumerate(lines[: layout.first_line])
        if not is_blank(line) and re.search(r"\w", line)
    }
    width = len(layout.kinds)
    names: list[str] = []
    units: list[str] = []
    damaged = None
    for i in list(above)[:-9:-1]:
        row = _heading(lines[i][:_MAX_LINE_CHARS], layout)
        is_unit = [bool(_UNIT_CELL.fullmatch(cell)) for cell in row if cell]
        if not units and _is_damaged_data(lines[i], layout):
            damaged = i
        elif not units and sum(is_unit) > len(is_unit) / 2:
            units = row
        elif len(row) >= width - (width > 2) and not any(map(cells.is_number, row)):
            names = row
            break
        elif not above[i].startswith("#"):
            break
    texts = list(above.values())
    names = _json_names(texts, width) or _labchart_names(texts, layout) or _physiozoo_names(texts, width) or names
    if names and damaged is not None:  # between the names and the data, a row with a bad cell is data
        layout = replace(layout, first_line=damaged)
    preamble = [line for i, line in above.items() if i < layout.first_line]
    if not names:  # one line for both, as in "time,mV,mV"
        names, units = units, []
    # A column can be named and still be empty for as far as we have looked.
    empty: list[Kind] = ["number"] * (len(names) - width)
    layout = replace(layout, kinds=(*layout.kinds, *empty))
    width = len(layout.kinds)
    named = [split_unit(name) for name in (*names, *[""] * width)[:width]]
    units = [unit.strip("()[]") or own for unit, (_, own) in zip((*units, *[""] * width), named, strict=False)]
    names = [name for name, _ in named]
    if width == 1:
        values = [cells.clean(re.split("[,;:=\t]", line.rstrip(",; "))[-1]) for line in preamble]
        names = [_lone_name(names[0] or next(filter(is_ecg, values), ""))]
        units = [units[0] or next((value for value in values if re.fullmatch("[mμu]?V", value)), "")]
    units = [unit.replace("μ", "u") for unit in units]
    start = table_start(preamble, names, layout.split(lines[layout.first_line]), layout.kinds)
    return Header(tuple(names), tuple(units), _stated_rates_hz(preamble, layout), start), layout
