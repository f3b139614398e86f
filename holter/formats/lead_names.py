"""Chooses which of a file's signals to read, from their names alone.

The pipeline may later replace this choice, after it has tried the signals in the engine.
"""

import re
from collections.abc import Collection, Iterable, Sequence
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
_LOOSE_NAME = re.compile(r"(lead[ _-]?)?((ml|d)[123]|(m?v|cm|cc|cs)\d?r?)|cardiac", re.IGNORECASE)
_RATE_OR_STATUS = re.compile(
    r"(?<![a-z])(hr|rr|bpm)(?![a-z])|(?<!subst)rate|status|quality|marker|flag|trigger|lead.?off|annot",
    re.IGNORECASE,
)
_OTHER_BIOSIGNAL = re.compile(
    r"pleth|(?<![a-z])(ppg|bvp|spo2|sao2|abp|resp|rsp|eda|gsr)(?![a-z])|respir|pressure",
    re.IGNORECASE,
)
_PROCESSED = re.compile(r"filt|clean|smooth|noise|process|detrend|deriv|copy|peak|phase", re.I)
# Of many leads, these come first. With lead I or II they look at the heart from three sides.
_PREFERRED_LEADS = [
    re.compile(rf"(e[ck]g)?[ _-]?(lead)?[ _-]?(ml|d)?{name}", re.IGNORECASE)
    for name in ("ii", "v1", "v5", "v2", "v4")
]
_MOST_CANDIDATES = 8  # Each is a further column to parse, in a table.

Wanted = str | int | Sequence[str | int] | None
"""Names or numbers of leads, in a list or with commas between them. None asks for the ECG."""


class _Rank(IntEnum):
    """How well a name fits an ECG lead. The lowest is the best."""

    EXACT = 0  # ECG, II, V1
    CONTAINS_ECG = 1  # chest_ECG_raw
    LOOSE = 2  # D1, CM5, cardiac
    UNKNOWN = 3  # column 2
    NOT_ECG = 4  # HR, Pleth


class LeadChoice(NamedTuple):
    channel: int
    notes: list[str]
    alternatives: tuple[int, ...] = ()
    """The other channels that may hold the ECG, the most likely first."""
    is_certain: bool = True
    """Whether the lead was asked for, is the only one, or has a clear ECG name."""
    named: tuple[int, ...] = ()
    """The further channels that were asked for."""
    candidates: tuple[int, ...] = ()
    """If none was asked for, the channels that may be used together, the most useful first."""
    trusted: tuple[int, ...] = ()
    """The candidates that are ECG leads by their names."""
    monitored: tuple[int, ...] = ()
    """The further channels of a live recording. All are used, so that the events are the same."""


def choose_lead(
    source: str,
    names: Sequence[str],
    wanted: Wanted,
    inactive: Collection[int] = (),
    *,
    is_table: bool = False,
) -> LeadChoice:
    """Return the `wanted` signals: names in any case, numbers from 0, or None for the ECG.

    `inactive` lists the channels whose first samples are constant or digital. A table holds all
    sorts of columns, so only an exact name is trusted there.
    """
    if wanted is not None:
        main, *further = _find_channels(source, names, wanted)
        return LeadChoice(main, [], named=tuple(further))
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
    candidates = _candidates(names, ranks, (best, *alternatives))
    worst_trusted = _Rank.EXACT if is_table else _Rank.LOOSE
    trusted = tuple(channel for channel in candidates if ranks[channel] <= worst_trusted)
    choice = LeadChoice(best, [], alternatives, ranks[best] != _Rank.LOOSE, (), candidates, trusted)
    if ranks[best] >= _Rank.UNKNOWN and len(names) > 1:
        note = (
            f"no signal is named like an ECG lead, so {names[best]} is used; {lead_advice(names)}"
        )
        return choice._replace(notes=[note], is_certain=False)
    return choice


def in_order_of_use(names: Sequence[str], channels: Iterable[int]) -> tuple[int, ...]:
    """Sort channels so that the usual leads of a rhythm strip come first."""

    def place(channel: int) -> list[bool]:
        return [not lead.fullmatch(_without_unit(names[channel])) for lead in _PREFERRED_LEADS]

    return tuple(sorted(channels, key=place))


def lead_advice(names: Sequence[str]) -> str:
    """Return the end of a message, which tells the user how to choose another lead."""
    return f"{option('lead')} chooses from {_numbered_list(names)}"


def is_lead_name(name: str) -> bool:
    """Whether a name is that of an ECG lead and nothing else, as "ECG" and "V1 (mV)" are."""
    return _rank(name) == _Rank.EXACT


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


def _candidates(
    names: Sequence[str], ranks: Sequence[_Rank], channels: Sequence[int]
) -> tuple[int, ...]:
    """Return the first of `channels`, and those that may be further leads beside it."""
    main, *others = channels

    def may_be_lead(channel: int) -> bool:
        name = names[channel]
        if _OTHER_BIOSIGNAL.search(name):
            return False
        if bool(_PROCESSED.search(name)) != bool(_PROCESSED.search(names[main])):
            return False  # One is probably made from the other, as ECG_Clean is from ECG_Raw.
        # Signals that are only numbered, as ch1 and ch2 are, may be of one kind.
        is_numbered_alike = re.sub(r"\d", "", name) == re.sub(r"\d", "", names[main])
        return ranks[channel] < _Rank.UNKNOWN or is_numbered_alike

    return (main, *in_order_of_use(names, filter(may_be_lead, others)))[:_MOST_CANDIDATES]


def _without_unit(name: str) -> str:
    """Turn "II (mV)" into "II"."""
    return re.split(r"[(\[]", name)[0].strip() or name


def _find_channels(source: str, names: Sequence[str], wanted: Wanted) -> list[int]:
    parts = _split(names, wanted) if isinstance(wanted, str) else wanted
    channels: list[int] = []
    for part in parts if isinstance(parts, Iterable) else [parts]:
        channel = _find_channel(names, part)
        if channel is None:
            raise InputError(
                f"{source} has no lead {str(part).strip()!r}; "
                f"give {option('lead')} one of {_numbered_list(names)}"
            )
        if channel in channels:
            raise InputError(
                f"lead {channel} ({names[channel]}) of {source} is named twice; "
                f"give {option('lead')} different ones of {_numbered_list(names)}"
            )
        channels.append(channel)
    if not channels:
        raise InputError(f"the list of leads is empty; {lead_advice(names)}")
    return channels


def _split(names: Sequence[str], text: str) -> list[str]:
    """Split at the commas, except at those within a signal's name."""
    pieces, parts = text.split(","), []
    most_pieces = 1 + max(name.count(",") for name in names)
    while pieces:
        longer = range(min(most_pieces, len(pieces)), 1, -1)
        fits = (n for n in longer if _find_channel(names, ",".join(pieces[:n])) is not None)
        count = next(fits, 1)
        parts.append(",".join(pieces[:count]))
        del pieces[:count]
    return parts


def _find_channel(names: Sequence[str], wanted: object) -> int | None:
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
    return None


def _numbered_list(names: Sequence[str]) -> str:
    return ", ".join(f"{index} ({name})" for index, name in enumerate(names))
