"""What holter tells its user: errors, warnings and remarks, and the names of options in them.

The same message may reach a Python program or a shell. `option` spells the name of an option as
that reader would type it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

_spell_as_flags = ContextVar("spell_as_flags", default=False)


class InputError(Exception):
    """A file, board or destination that cannot be used.

    The message is one line that names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     holter.read("https://example.org/ecg.edf")
    ... except holter.InputError as error:
    ...     print(error)
    https://example.org/ecg.edf is not a local file; download it first (see holter fetch)
    """


@dataclass(frozen=True)
class Message:
    """A line for the user that does not stop the work. Live runs keep warnings in their logs."""

    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return f"warning: {self.text}" if self.is_warning else self.text


Notify: TypeAlias = Callable[[Message], None]


def option(name: str, value: object = None) -> str:
    """Spell an option: `paper_speed=50` for Python, or `--paper-speed 50` for a command.

    The value True stands for a switch, as in `rr=True` and `--rr`.
    """
    if not _spell_as_flags.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {value}"


def options_are_flags() -> bool:
    """Whether the messages are for the user of a command."""
    return _spell_as_flags.get()


@contextmanager
def options_as_flags(enabled: bool = True) -> Iterator[None]:
    """Spell options as flags, in this thread, until the block ends."""
    token = _spell_as_flags.set(enabled)
    try:
        yield
    finally:
        _spell_as_flags.reset(token)
