"""Exit codes, and the one line that goes with a failure."""

from holter.outputs.terminal import tell_if_possible

BAD_INPUT = 2
INTERRUPTED = 130


def complain(message: str) -> None:
    tell_if_possible(f"holter: {message}")
