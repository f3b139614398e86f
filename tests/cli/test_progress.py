import io
import sys
import time

import pyte

from holter.cli import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        screen = pyte.Screen(200, 5)
        pyte.Stream(screen).feed(self.getvalue().replace("\n", "\r\n"))
        return [line.strip() for line in screen.display if line.strip()]


def test_the_bar_stays_below_what_is_printed_and_then_goes(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "DELAY_S", 0.01)
    with progress.progress_bar(4) as advance:
        time.sleep(0.15)
        advance(1)
        print("a finding")
        first, bar = terminal.lines()
        assert first == "a finding" and bar.startswith("25%")
    assert terminal.lines() == ["a finding"]
