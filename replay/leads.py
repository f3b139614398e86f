"""Which of a file's signals to read."""

import re
from collections.abc import Sequence

from replay.recording import InputError

_ECG_NAME = re.compile(
    r".*(ecg|ekg).*|(lead[ _-]?)?((ml|d)?(i{1,3}|[123](?<=[ld].))|av[rlf]|(m?v|mcl|cm|cc|cs)\d?r?)",
    re.IGNORECASE,
)


def choose_lead(
    source: str, names: Sequence[str], wanted: str | int | None
) -> tuple[int, list[str]]:
    """Return the index of the wanted lead, and notes for the user.

    `wanted` is a name in any case, a number from 0, or None for the first ECG lead.
    """
    if wanted is None:
        for index, name in enumerate(names):
            if _ECG_NAME.fullmatch(name.strip()):
                return index, []
        if len(names) == 1:
            return 0, []
        return 0, [
            f"no signal is named like an ECG lead, so the first is used; "
            f"--lead chooses from {_listing(names)}"
        ]
    text = str(wanted).strip()
    if isinstance(wanted, str):
        if text in names:
            return names.index(text), []
        for index, name in enumerate(names):
            if name.casefold() == text.casefold():
                return index, []
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(names):
        return int(text), []
    raise InputError(f"{source} has no lead {text!r}; give --lead one of {_listing(names)}")


def _listing(names: Sequence[str]) -> str:
    return ", ".join(f"{index} ({name})" for index, name in enumerate(names))


def printable(text: str) -> str:
    """A name or unit from a file's header, without control characters."""
    return "".join(filter(str.isprintable, text)).strip()
