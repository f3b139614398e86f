"""What a run asks of an output."""

from collections.abc import Sequence
from typing import Protocol

from holter.engine import Event, Summary
from holter.engine.rows import Tables
from holter.formats.recording import Block
from holter.outputs.notes import Note

NOTICE = "Not a medical device: do not use this for diagnosis or treatment."
RESEARCH_ONLY = "It is for research, and must not be relied on to watch over a person."


class Output(Protocol):
    wants_beats: bool
    """When no output does, the run skips making a Python object for every beat."""

    def write(self, block: Block, events: Sequence[Event]) -> None:
        """Take a block of samples and the events it led to. The last block is empty."""

    def finish(self, summary: Summary) -> None:
        """The stream has ended, or the user has stopped it."""


class TableOutput(Protocol):
    """An output that takes the beats as rows of a table, and has no use for the samples."""

    def write_table(self, tables: Tables) -> None:
        """Take the events of one block."""

    def finish(self, summary: Summary) -> None:
        """The stream has ended, or the user has stopped it."""


class LiveOutput(Output, Protocol):
    def note(self, note: Note) -> None:
        """Show or save a note now, and again in the summary."""
