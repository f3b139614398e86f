"""Exit codes, and the one line that goes with a failure."""

from holter.outputs.terminal import tell_if_heard

BAD_INPUT = 2
INTERRUPTED = 130


def complain(message: str) -> None:
    tell_if_heard(f"holter: {message}")
