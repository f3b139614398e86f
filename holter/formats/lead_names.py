"""Which of a file's signals to read, as far as their names tell."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from holter.formats.messages import InputError

_LEAD = r"(lead[ _-]?)?((ml|d)?i{1,3}|(?<=lead)[123]|(?<=lead[ _-])[123]|av[rlf]|m?v\dr?|mcl\d?)"
_EXACT = re.compile(rf"{_LEAD}|e[ck]g[ _-]?({_LEAD}|\d\d?)?", re.IGNORECASE)
_ECG = re.compile("e[ck]g", re.IGNORECASE)
_LOOSE = re.compile(r"(lead[ _-]?)?((ml|d)[123]|(m?v|cm|cc|cs)\d?r?)", re.IGNORECASE)
_DERIVED = re.compile(
    r"(?<![a-z])(hr|rr|bpm)(?![a-z])|(?<!subst)rate|status|quality|marker|flag|lead.?off|annot",
    re.IGNORECASE,
)
_OTHER_SIGNAL = re.compile(
    r"pleth|(?<![a-z])(ppg|bvp|spo2|sao2|abp|resp|rsp|eda|gsr)(?![a-z])|respir|pressure",
    re.IGNORECASE,
)
EXACT, CONTAINS_ECG, LOOSE, UNNAMED, NO_SIGNAL = range(5)


class Choice(NamedTuple):
    channel: int
    notes: list[str]
    rivals: tuple[int, ...] = ()  # the others that may hold the ECG, the likeliest first
    named: bool = True  # whether the choice rests on more than its place


def _bare(name: str) -> str:
    return re.split(r"[(\[]", name)[0].strip() or name


def _rank(name: str) -> int:
    if _DERIVED.search(name) or (_OTHER_SIGNAL.search(name) and not _ECG.search(name)):
        return NO_SIGNAL
    if _EXACT.fullmatch(_bare(name)):
        return EXACT
    return (
        CONTAINS_ECG if _ECG.search(name) else LOOSE if _LOOSE.fullmatch(_bare(name)) else UNNAMED
    )


def choose_lead(
    source: str, names: Sequence[str], wanted: str | int | None, idle: Collection[int] = ()
) -> Choice:
    """`wanted` is a name in any case, a number from 0, or None for the likeliest ECG.

    `idle` signals are constant or digital where they begin.
    """
    if wanted is not None:
        return Choice(_find(source, names, wanted), [])
    ranks = [_rank(name) for name in names]
    # A lead with an ECG's name may be flat only until its electrodes are on.
    ranks = [
        NO_SIGNAL if at in idle and rank > CONTAINS_ECG else rank for at, rank in enumerate(ranks)
    ]
    first, *others = sorted(range(len(names)), key=ranks.__getitem__)
    if ranks[first] == NO_SIGNAL and all(map(_OTHER_SIGNAL.search, names)):
        raise InputError(
            f"{source} holds no ECG, by its signals' names; to try one, {offer(names)}"
        )
    rivals = tuple(at for at in others if ranks[at] != NO_SIGNAL)
    named = ranks[first] < UNNAMED or len(names) == 1
    note = f"no signal is named like an ECG lead, so {names[first]} is used; {offer(names)}"
    return Choice(first, [note] * (not named), rivals, named and ranks[first] != LOOSE)


def _find(source: str, names: Sequence[str], wanted: str | int) -> int:
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for spelling in (str, str.casefold, lambda name: _bare(name).casefold()):
            for index, name in enumerate(names):
                if spelling(name) in (text, text.casefold() * (spelling is not str)):
                    return index
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(names):
        return int(text)
    raise InputError(f"{source} has no lead {text!r}; give --lead one of {_listing(names)}")


def offer(names: Sequence[str]) -> str:
    return f"--lead chooses from {_listing(names)}"


def _listing(names: Sequence[str]) -> str:
    return ", ".join(f"{index} ({name})" for index, name in enumerate(names))


def printable(text: str) -> str:
    """A name or unit from a file's header, without control characters."""
    return "".join(filter(str.isprintable, text)).strip()
