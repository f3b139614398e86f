"""Chooses which of a file's signals to read, from their names alone.

The pipeline may later replace this choice, after it has tried the signals in the engine.
"""

import re
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from holter.formats.messages import InputError, option

_STANDARD_LEAD = (
    r"(lead[ _-]?)?((ml|d)?i{1,3}|(?<=lead)[123]|(?<=lead[ _-])[123]|av[rlf]|m?v\dr?|mcl\d?)"
)
_EXACT_NAME = re.compile(
    rf"{_STANDARD_LEAD}|e[ck]g[ _-]?({_STANDARD_LEAD}|\d\d?)?",
    re.IGNORECASE,
)
ECG_WORD = re.compile("e[ck]g", re.IGNORECASE)
_LOOSE_NAME = re.compile(r"(lead[ _-]?)?((ml|d)[123]|(m?v|cm|cc|cs)\d?r?)", re.IGNORECASE)
_RATE_OR_STATUS = re.compile(
    r"(?<![a-z])(hr|rr|bpm)(?![a-z])|(?<!subst)rate|status|quality|marker|flag|lead.?off|annot",
    re.IGNORECASE,
)
_OTHER_BIOSIGNAL = re.compile(
    r"pleth|(?<![a-z])(ppg|bvp|spo2|sao2|abp|resp|rsp|eda|gsr)(?![a-z])|respir|pressure",
    re.IGNORECASE,
)


class _Rank(IntEnum):
    """How well a name fits an ECG lead. The lowest is the best."""

    EXACT = 0  # ECG, II, V1
    CONTAINS_ECG = 1  # chest_ECG_raw
    LOOSE = 2  # D1, CM5
    UNKNOWN = 3  # column 2
    NOT_ECG = 4  # HR, Pleth


class LeadChoice(NamedTuple):
    channel: int
    notes: list[str]
    alternatives: tuple[int, ...] = ()
    """The other channels that may hold the ECG, the most likely first."""
    is_certain: bool = True
    """Whether the lead was asked for, is the only one, or has a clear ECG name."""


def choose_lead(
    source: str, names: Sequence[str], wanted: str | int | None, inactive: Collection[int] = ()
) -> LeadChoice:
    """Return the `wanted` signal: a name in any case, a number from 0, or None for the ECG.

    `inactive` lists the channels whose first samples are constant or digital.
    """
    if wanted is not None:
        return LeadChoice(_find_channel(source, names, wanted), [])
    ranks = [_rank(name) for name in names]
    for channel in inactive:
        # A lead with an ECG's name keeps its rank: it may be flat only until the electrodes are on.
        if ranks[channel] > _Rank.CONTAINS_ECG:
            ranks[channel] = _Rank.NOT_ECG
    best, *others = sorted(range(len(names)), key=lambda channel: ranks[channel])
    if ranks[best] == _Rank.NOT_ECG and all(map(_OTHER_BIOSIGNAL.search, names)):
        raise InputError(
            f"{source} holds no ECG, by its signals' names; to try one, {lead_advice(names)}"
        )
    alternatives = tuple(channel for channel in others if ranks[channel] != _Rank.NOT_ECG)
    if ranks[best] >= _Rank.UNKNOWN and len(names) > 1:
        note = (
            f"no signal is named like an ECG lead, so {names[best]} is used; {lead_advice(names)}"
        )
        return LeadChoice(best, [note], alternatives, is_certain=False)
    return LeadChoice(best, [], alternatives, is_certain=ranks[best] != _Rank.LOOSE)


def lead_advice(names: Sequence[str]) -> str:
    """Return the end of a message, which tells the user how to choose another lead."""
    return f"{option('lead')} chooses from {_numbered_list(names)}"


def printable(text: str) -> str:
    """Remove the control characters from a name or unit that a file's header gives."""
    return "".join(filter(str.isprintable, text)).strip()


def _rank(name: str) -> _Rank:
    if _RATE_OR_STATUS.search(name):
        return _Rank.NOT_ECG
    if _OTHER_BIOSIGNAL.search(name) and not ECG_WORD.search(name):
        return _Rank.NOT_ECG
    if _EXACT_NAME.fullmatch(_without_unit(name)):
        return _Rank.EXACT
    if ECG_WORD.search(name):
        return _Rank.CONTAINS_ECG
    if _LOOSE_NAME.fullmatch(_without_unit(name)):
        return _Rank.LOOSE
    return _Rank.UNKNOWN


def _without_unit(name: str) -> str:
    """Turn "II (mV)" into "II"."""
    return re.split(r"[(\[]", name)[0].strip() or name


def _find_channel(source: str, names: Sequence[str], wanted: str | int) -> int:
    text = str(wanted).strip()
    if isinstance(wanted, str):
        if text in names:
            return names.index(text)
        any_case = [name.casefold() for name in names]
        no_unit = [_without_unit(name).casefold() for name in names]
        for spellings in (any_case, no_unit):
            if text.casefold() in spellings:
                return spellings.index(text.casefold())
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(names):
        return int(text)
    raise InputError(
        f"{source} has no lead {text!r}; give {option('lead')} one of {_numbered_list(names)}"
    )


def _numbered_list(names: Sequence[str]) -> str:
    return ", ".join(f"{index} ({name})" for index, name in enumerate(names))
