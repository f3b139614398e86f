"""What the lines above the data say. Only recognised facts leave here, never free text."""

import re

from holter.formats.messages import InputError
from holter.formats.text.cells import split

TIME_NAME = re.compile(
    r"(?<![a-z])(time|zeit|temps|tiempo|elapsed|date)|timestamp|"
    r"^(t|ts|s|secs?|seconds|ms|millis|micros|milliseconds|unix|epoch)(?![a-z0-9])",
    re.IGNORECASE,
)
COUNTER_NAME = re.compile(
    r"(n|i|#|no\.?|nr\.?|idx|index|row|n?seq\w*|count(er)?|sample[ _]?(#|no\.?|n\w+|index))",
    re.IGNORECASE,
)
RR_NAME = re.compile(r"(?<![a-z])(r-?ri?s?|ibi|nni?|ppi?)(?![a-z])|interval", re.IGNORECASE)
_SIGNAL_NAME = re.compile(
    r"((raw|lead|ecg|ekg|value|signal|samples?|data|adc|voltage|amplitude|ch|channel|filtered|"
    r"ml|i{1,3}(?!i)|av[rlf]|[muµμ]?v|rr|ibi|intervals?|m?s|\d)[\W_]{0,3}){1,5}",
    re.IGNORECASE,
)
_PERSONAL = re.compile(
    r"\b(name|nom|nombre|patient|subject|dob|born)\b|birth|geburt|naissance|nacimiento",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|\bfs\b|\bs?rate(?=.*hz)|abtast\w+|messrate|"
    r"de muestreo|chantillonnage|campionamento|amostragem|bemonsterings\w+|samplings\w+|"
    r"próbkowania|дискретизации|采样[频率]+|サンプリング\w+)"
    r"(?P<between>[^\d\n-]{0,16})(?P<value>\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?)(?P<kilo> ?khz)?",
    re.IGNORECASE,
)
# A row of a key in any language, and a value in hertz
HERTZ = re.compile(
    r"^(?!.*(?:filt|notch|mains|pass|band|cut|netz|power))[^\d,;]+[,;\t]\"?(\d+(?:[.,]\d+)?) ?"
    r"(?:her[tc]\w*|hz|герц\w*|гц|赫[兹茲]|ヘルツ|헤르츠|هرتز|הרץ|हर्ट्ज़|เฮิรตซ์)",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"^\W*(\d*\.?\d+) (m?)sec/sample", re.IGNORECASE)
_UNITS = {"uV": r"[uµμ]v|microvolts?", "mV": r"mv|millivolts?", "V": r"(?<=[(\[_])v|volts?"}
_TIME_UNITS = {
    1e-9: r"ns|nanos\w*", 1e-6: r"[uµμ]s|micros\w*", 1e-3: r"ms|msecs?|millis\w*",
    1.0: r"s|secs?|seconds?", 60.0: r"min|minutes",
}  # fmt: skip


def _has_word(pattern: str, text: str) -> bool:
    return bool(re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", text, re.IGNORECASE))


def voltage_unit(name: str, header: list[str]) -> str:
    stated = [
        line
        for line in header
        if re.match(r"\W*(uni[td]|einheit|eenheid|enhe[dt])", line, re.IGNORECASE)
    ]
    for text in (name, *stated):
        for unit, pattern in _UNITS.items():
            if _has_word(pattern, text):
                return unit
    return "adu"


def time_unit(name: str) -> float | None:
    """Seconds in the unit that a column's name states."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return next((unit for unit, words in _TIME_UNITS.items() if _has_word(words, name)), None)


def stated_rate(source: str, header: list[str]) -> float | None:
    rates, in_hertz = set(), set()
    for line in header:
        if match := _RATE.search(line):
            kilo = match["kilo"] or "khz" in match["between"].lower()
            # 1,000 Hz is a thousand: no ECG is sampled at 1 Hz.
            text = re.sub(r"^([1-9]),(000)$", r"\1" if kilo else r"\1\2", match["value"])
            rates.add(float(text.replace(",", ".")) * (1000 if kilo else 1))
        elif match := HERTZ.match(line):
            in_hertz.add(float(match[1].replace(",", ".")))
        elif (match := _PERIOD.match(line)) and float(match[1]):
            rates.add((1000 if match[2] else 1) / float(match[1]))
    rates = rates or in_hertz
    if len(rates) > 1:
        raise InputError(f"{source} states several sampling rates; give the true one with --fs")
    return next((rate for rate in rates if rate > 0), None)


def _holds_data(names: list[str]) -> bool:
    return any(re.fullmatch(r"[-+\d.,:/T ]*\d{2}[-+\d.,:/T ]*", name) for name in names)


def column_names(header: list[str], delimiter: str, width: int) -> list[str]:
    """The name of each column, or an empty string for a column with none."""
    lines = [line for line in header if line.strip(' \t,;"')]
    found: list[list[str]] = []
    for line in reversed(lines[-3:]):
        line = re.sub(r"^(#|%|//)\s*(labels\s*:=\s*)?(?=[^,;\t])", "", line, flags=re.IGNORECASE)
        if _RATE.search(line) or _PERSONAL.search(re.split(r"[,;\t]", line)[0]):
            continue
        if delimiter == " ":
            line = re.sub(r" (?=[(\[])", "", line)
        names = split(line, delimiter)
        if width == 1 and (row := re.fullmatch(r"Lead,(.{1,20})", line.strip())):  # key and value
            names = [row[1]]
        while len(names) > width and not names[-1]:
            names.pop()
        known = any(
            len(name) < 30 and (_SIGNAL_NAME.fullmatch(name) or COUNTER_NAME.fullmatch(name))
            for name in names
        )
        if width > 1:
            known |= any(TIME_NAME.search(name) or RR_NAME.search(name) for name in names)
            known |= len(lines) == 1 and delimiter != " " and ", " not in line
        # An unrecognised title may be somebody's name, so it does not become a lead's.
        if known and len(names) == width and not _holds_data(names):
            found.append(names)
    if not found:
        return [""] * width
    names = found[0]
    if len(found) > 1 and any(_has_word("[muµ]v|seconds|m?s|units?", name) for name in names):
        names = [f"{name} ({unit})" for name, unit in zip(found[1], names, strict=True)]
    return ["".join(filter(str.isprintable, name))[:60] for name in names]
