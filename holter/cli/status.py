"""Exit codes, and the lines that go to stderr."""

from typing import TYPE_CHECKING

from holter.outputs.terminal import try_print_message

if TYPE_CHECKING:  # Importing it loads NumPy, which `holter --help` has no use for.
    from holter.formats.messages import Message

BAD_INPUT = 2
INTERRUPTED = 130


def complain(message: str) -> None:
    try_print_message(f"holter: {message}")


def print_notification(message: "Message") -> None:
    """Print a warning or a remark on stderr. While the screen is up, it shows that text."""
    try_print_message(str(message))
