"""Reads the column names, the rate and the units from the lines above a table's data.

Nothing else is taken from these lines, because free text may name the patient.
"""

import re

from holter.formats.lead_names import ECG_WORD
from holter.formats.messages import InputError, option
from holter.formats.text.cells import split

MAX_NAME_CHARS = 60  # A longer column name is cut.

TIME_NAME = re.compile(
    r"(?<![a-z])(time|zeit|temps|tiempo|elapsed|date)|timestamp|"
    r"^(t|ts|s|secs?|seconds|ms|millis|micros|milliseconds|unix|epoch)(?![a-z0-9])",
    re.IGNORECASE,
)
COUNTER_NAME = re.compile(
    r"(n|i|#|no\.?|nr\.?|idx|index|row|n?seq\w*|count(er)?|sample[ _]?(#|no\.?|n\w+|index))",
    re.IGNORECASE,
)
RR_NAME = re.compile(
    r"(?<![a-z])(r[-_]?ri?s?|ibi|nni?|ppi?)(data|values?|ms|(?-i:[A-Z][a-z]+))?(?![a-z])|interval",
    re.IGNORECASE,
)
_SIGNAL_NAME = re.compile(
    r"((raw|lead|ecg|ekg|value|signal|samples?|data|adc|voltage|amplitude|ch|channel|filtered|"
    r"ml|i{1,3}(?!i)|av[rlf]|[muµμ]?v|rr|ibi|intervals?|m?s|\d)[\W_]{0,3}){1,5}",
    re.IGNORECASE,
)
_PERSONAL_DATA_KEY = re.compile(
    r"\b(name|nom|nombre|patient|subject|dob|born)\b|birth|geburt|naissance|nacimiento",
    re.IGNORECASE,
)
# The words for a sampling rate in several languages, followed by a number.
_NAMED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|\bfs\b|\bsfreq\b|\bs?rate(?=.*hz)|abtast\w+|messrate|"
    r"de muestreo|chantillonnage|campionamento|amostragem|bemonsterings\w+|samplings\w+|"
    r"próbkowania|дискретизации|采样[频率]+|サンプリング\w+)"
    r"(?P<between>[^\d\n-]{0,16})(?P<value>\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?)(?P<kilo> ?khz)?",
    re.IGNORECASE,
)
# A row with any key and a value in hertz, unless the key names a filter or the mains.
RATE_IN_HERTZ = re.compile(
    r"^(?!.*(?:filt|notch|mains|pass|band|cut|netz|power))[^\d,;]+[,;\t]\"?(\d+(?:[.,]\d+)?) ?"
    r"(?:her[tc]\w*|hz|герц\w*|гц|赫[兹茲]|ヘルツ|헤르츠|هرتز|הרץ|हर्ट्ज़|เฮิรตซ์)",
    re.IGNORECASE,
)
_SAMPLE_PERIODS = (
    re.compile(r"\W*(?P<value>\d*\.?\d+) (?P<unit>m?sec)/sample", re.IGNORECASE),
    re.compile(
        r"\W*(?:sampl(?:e|ing)[ _-]?(?:interval|period)|interval(?= ?=))[\s:=,;\"]+"
        r"(?P<value>\d*[.,]?\d+(?:e-\d\d?)?) ?(?P<unit>[muµμ]?s(?:ec)?)\b",
        re.IGNORECASE,
    ),
)
# A key, and then a cell for each channel. The time column has none, so these are the last columns.
_CHANNEL_NAMES_KEY = r"channel ?(?:title|name)s?"
_CHANNEL_UNITS_KEYS = ("unit ?names?", "range")
_UNIT = re.compile(
    r"[muµμn]?[vs]|m?secs?|(milli|micro)?(seconds?|volts?)|(no_|raw )?units?|adu|bpm|h+:mm.*",
    re.IGNORECASE,
)
_VOLTAGE_UNITS = {"uV": r"[uµμ]v|microvolts?", "mV": r"mv|millivolts?", "V": r"(?<=[(\[_])v|volts?"}
_TIME_UNITS = {
    1e-9: r"ns|nanos\w*", 1e-6: r"[uµμ]s|micros\w*", 1e-3: r"ms|msecs?|millis\w*",
    1.0: r"s|secs?|seconds?", 60.0: r"min|minutes",
}  # fmt: skip


def _has_word(pattern: str, text: str) -> bool:
    return bool(re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", text, re.IGNORECASE))


def voltage_unit(name: str, header: list[str]) -> str:
    """Return the unit in a column's name, or else in a "Unit" row, or else "adu"."""
    stated = [
        line
        for line in header
        if re.match(r"\W*(uni[td]|einheit|eenheid|enhe[dt])", line, re.IGNORECASE)
    ]
    for text in (name, *stated):
        for unit, pattern in _VOLTAGE_UNITS.items():
            if _has_word(pattern, text):
                return unit
    return "adu"


def time_unit(name: str) -> float | None:
    """Return the length in seconds of the unit that a column's name states, if any."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)  # timeMs becomes "time Ms".
    return next((unit for unit, words in _TIME_UNITS.items() if _has_word(words, name)), None)


def stated_rate(source: str, header: list[str]) -> float | None:
    """Return the sampling rate in Hz that the header states, if any."""
    rates = set()
    in_hertz = set()  # These count only if no line names a sampling rate.
    for padded_line in header:
        line = re.sub(" {2,}", " ", padded_line)
        if match := _NAMED_RATE.search(line):
            in_khz = match["kilo"] or "khz" in match["between"].lower()
            # 1,000 Hz means a thousand, as no ECG is sampled at 1 Hz. 1,000 kHz means 1 kHz.
            text = re.sub(r"^([1-9]),(000)$", r"\1" if in_khz else r"\1\2", match["value"])
            rates.add(float(text.replace(",", ".")) * (1000 if in_khz else 1))
        elif match := RATE_IN_HERTZ.match(line):
            in_hertz.add(float(match[1].replace(",", ".")))
        elif period_s := _stated_period(line):
            rates.add(round(1 / period_s, 9))
    rates = rates or in_hertz
    if len(rates) > 1:
        raise InputError(
            f"{source} states several sampling rates; give the true one with {option('fs')}"
        )
    return next((rate for rate in rates if rate > 0), None)


def _stated_period(line: str) -> float | None:
    """Return the seconds between two samples, if the line states them."""
    for pattern in _SAMPLE_PERIODS:
        if match := pattern.match(line):
            return float(match["value"].replace(",", ".")) * (time_unit(match["unit"]) or 1e-6)
    return None


def _holds_data(names: list[str]) -> bool:
    return any(re.fullmatch(r"[-+\d.,:/T ]*\d{2}[-+\d.,:/T ]*(m?s)?", name) for name in names)


def _channel_cells(header: list[str], key: str, width: int) -> list[str]:
    """Return a cell for each column from a line such as `ChannelTitle= Pulse ECG`, or none."""
    for line in header:
        if match := re.match(rf"{key}=\t(.+)", line.rstrip(), re.IGNORECASE):
            cells = split(match[1], "\t")
            if len(cells) <= width:
                return [""] * (width - len(cells)) + cells
    return []


def channel_units(header: list[str], width: int) -> dict[int, str]:
    """Return the units of the columns for which the header has a line of units or ranges."""
    units: dict[int, str] = {}
    for key in _CHANNEL_UNITS_KEYS:
        for column, cell in enumerate(_channel_cells(header, key, width)):
            if cell.strip("*"):
                units.setdefault(column, cell.split()[-1])
    return units


def _is_unit_row(cells: list[str]) -> bool:
    has_unit = any(_UNIT.fullmatch(cell.strip("()[] ")) for cell in cells)
    return has_unit and not any(map(ECG_WORD.search, cells))


def _with_unit(name: str, cell: str) -> str:
    unit = cell.strip("()[]- ")
    return f"{name} ({unit})" if unit and not _has_word(re.escape(unit), name) else name


def column_names(header: list[str], delimiter: str, width: int) -> list[str]:
    """Return the name of each column, or an empty string for a column without one.

    The names are looked for in the last three lines of the header. A row of units may follow them.
    """
    if names := _channel_cells(header, _CHANNEL_NAMES_KEY, width):
        return _shown(names)
    lines = [line for line in header if line.strip(' \t,;"')]
    found: list[list[str]] = []
    for line in reversed(lines[-3:]):
        line = re.sub(r"^(#|%|//)\s*(labels\s*:=\s*)?(?=[^,;\t])", "", line, flags=re.IGNORECASE)
        if _NAMED_RATE.search(line) or _PERSONAL_DATA_KEY.search(re.split(r"[,;\t]", line)[0]):
            continue
        if delimiter == " ":  # Keep "time (s)" in one cell.
            line = re.sub(r"(?<![)\]]) (?=[(\[])", "", line)
        names = split(line, delimiter)
        # An Apple Watch names its only column in a row such as "Lead,Lead I".
        if width == 1 and (row := re.fullmatch(r"Lead,(.{1,20})", line.strip())):
            names = [row[1]]
        while len(names) > width and not names[-1]:
            names.pop()
        is_recognised = any(
            len(name) < 30 and (_SIGNAL_NAME.fullmatch(name) or COUNTER_NAME.fullmatch(name))
            for name in names
        )
        is_recognised |= any(name.startswith(("(", "[")) for name in names) and _is_unit_row(names)
        if width > 1:
            is_recognised |= any(TIME_NAME.search(name) or RR_NAME.search(name) for name in names)
            # The only line of a header is accepted too, unless it reads like "Surname, Name".
            is_recognised |= len(lines) == 1 and delimiter != " " and ", " not in line
        # An unrecognised title may be somebody's name, so it must not become a lead's name.
        if is_recognised and len(names) == width and not _holds_data(names):
            found.append(names)
    if not found:
        return [""] * width
    names = found[0]
    if len(found) > 1 and _is_unit_row(names):
        names = list(map(_with_unit, found[1], names))
    return _shown(names)


def _shown(names: list[str]) -> list[str]:
    return ["".join(filter(str.isprintable, name))[:MAX_NAME_CHARS] for name in names]
