import threading
from datetime import datetime

import numpy as np
import pytest

import holter
from holter.outputs import background
from holter.outputs.recorder import RecordedLead, Recorder
from tests.engine.helpers import run, synthetic


class Stuck:
    wants_beats = True

    def __init__(self):
        self.entered, self.freed = threading.Event(), threading.Event()
        self.events = []

    def write(self, block, events):
        self.entered.set()
        self.freed.wait()
        self.events += events

    def finish(self, summary):
        self.events.append(summary)


def test_a_stuck_output_blocks_nothing_and_loses_only_beats(monkeypatch):
    monkeypatch.setattr(background, "MAX_QUEUED_EVENTS", 10)
    monitor, stuck, overflows = holter.Monitor(250), Stuck(), []
    events = run(monitor, [synthetic()[0], np.full(250, np.nan)])
    queue = background.Background(stuck, lambda: overflows.append(1))
    queue.write(np.zeros(1), [])
    stuck.entered.wait()
    for event in events:
        queue.write(np.zeros(1), [event])
    stuck.freed.set()
    queue.finish(monitor.summary)
    assert stuck.events == [*events[:10], events[-1], monitor.summary]
    assert overflows == [1]


def test_an_outputs_error_is_raised_to_the_caller():
    class Closed(Stuck):
        def write(self, block, events):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        background.Background(Closed(), print).finish(holter.Monitor(250).summary)


def test_a_recording_never_overwrites(tmp_path):
    signal = RecordedLead("port", "0", 250, 1.0, "adu", datetime(2026, 1, 2, 3, 4, 5))
    for value in (1, 2):
        recorder = Recorder(tmp_path, signal, {}, pytest.fail)
        recorder.write(np.full(3, value), [])
        recorder.finish(holter.Monitor(250).summary)
    saved = [np.fromfile(file, "<i4").tolist() for file in sorted(tmp_path.glob("*.dat"))]
    assert saved == [[1, 1, 1], [2, 2, 2]]
