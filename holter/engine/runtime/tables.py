"""The tables that kernels write their output to: one of beats, and one of all other events."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .kernels import kernel
from .state import Count, Rows, Seconds, State, Total

BeatRow: TypeAlias = Any  # a row of the beat table, which has the fields of `holter.Beat`


class EventRow(State):
    kind: Annotated[int, np.int16]  # an event code
    detail: Annotated[int, np.int16]  # its meaning depends on the kind
    position: Count  # how many beats precede it in the same call
    decided: Total  # the newest sample that the event depends on
    time: Seconds
    start: Seconds  # of the span that it is about; or an ectopic beat's sample, or a lead's number


class Cursor(State):
    """How many rows this call has written."""

    beats: Total
    events: Total
    decided: Total  # the newest sample that anything written now can depend on


@kernel
def post_event(
    cursor: Cursor, events: Rows, kind: int, time: float, start: float, detail: int
) -> None:
    event = events[cursor.events]
    event.kind = kind
    event.detail = detail
    event.position = cursor.beats
    event.decided = cursor.decided
    event.time = time
    event.start = start
    cursor.events += 1


def new_table(row: np.dtype[Any], count: int) -> Rows:
    """Return rows of zeros. They are made as bytes: NumPy would look at every field."""
    return np.frombuffer(np.zeros(count * row.itemsize, np.uint8), row)


def join_tables(tables: list[Rows]) -> Rows:
    """Concatenate tables as bytes: NumPy would copy them field by field."""
    return np.frombuffer(np.concatenate(list(map(bytes_of, tables))), tables[0].dtype)


def bytes_of(table: Rows) -> NDArray[np.uint8]:
    """View a contiguous table as bytes. Its own `view` would first inspect every field."""
    return np.frombuffer(table, np.uint8)
