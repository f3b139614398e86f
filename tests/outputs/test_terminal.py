import pytest

from holter.outputs.terminal import clock_time, printable


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0:00:00.00"), (59.999, "0:01:00.00"), (3723.25, "1:02:03.25"), (90000, "25:00:00.00")],
)
def test_clock_time(seconds, text):
    assert clock_time(seconds) == text


def test_control_characters_never_reach_the_terminal():
    assert printable("Dérivation\x1b[2J\n\x9bII") == "Dérivation?[2J??II"
