"""What the screen draws from a given signal."""

import re

import numpy as np
import pytest

from firmware_sim import Segment, demo_patient
from holter.engine import IntervalMonitor, Monitor
from holter.engine.monitor import options_of
from holter.outputs.screen import StreamInfo
from holter.outputs.screen.banner import current_banner, found_so_far
from holter.outputs.screen.canvas import Canvas, fit
from holter.outputs.screen.layout import Layout
from holter.outputs.screen.state import ScreenState
from holter.outputs.screen.trace import Trace
from tests.engine.helpers import synthetic


def state_after(monitor, values, leads=("II",)):
    intervals = isinstance(monitor, IntervalMonitor)
    state = ScreenState(monitor.fs, 0, monitor.summary, leads, intervals=intervals)
    state.add(values, monitor.push(values))
    state.summary = monitor.summary
    state.latency = {name: {"p50": 0.1} for name in ("signal_delay", "arrival_to_event")}
    return state.snapshot()


def plot_rows(canvas):
    return [re.sub(r"\x1b\[[\d;]*m", "", line).ljust(80) for line in canvas.lines()[1:]]


def plotted(samples, fs=300):
    canvas = Canvas(80, 9, unicode=True, colour=False)
    Trace().draw(canvas, state_after(Monitor(fs), samples), 0, 9)
    return plot_rows(canvas)


@pytest.mark.parametrize("intervals", [False, True])
def test_the_rhythm_shows_at_every_size(intervals):
    if intervals:
        state = state_after(IntervalMonitor(), np.full(50, 0.8))
    else:
        state = state_after(Monitor(250), np.concatenate(list(demo_patient().blocks()))[:2500])
    options = options_of(Monitor(250))
    layout = Layout(StreamInfo("x" * 200, ("II",), lambda: "source"), options, intervals=intervals)
    for width in (12, 35, 52, 76, 400):
        for height in (*range(1, 25), 100):
            canvas = Canvas(width, height, unicode=False, colour=False)
            layout.draw(canvas, state)
            text = "".join(canvas.lines())
            assert "NO AF" in text and text.isascii()


@pytest.mark.parametrize(("kind", "name"), [("vf", "VF"), ("asystole", "ASYSTOLE"), ("vt", "VT")])
def test_a_critical_rhythm_is_shown_and_then_counted(kind, name):
    signal = np.concatenate(list(demo_patient(episode=kind).blocks()))
    during, after = state_after(Monitor(250), signal[: 49 * 250]), state_after(Monitor(250), signal)
    assert current_banner(during).name.rstrip("?") == name
    assert np.isnan(during.heart_rate) == (kind != "vt")
    assert current_banner(after).name == "NO AF"
    assert found_so_far(after)[0].upper().startswith(f"SO FAR: {name}")


def test_hum_and_offset_are_removed_and_a_gap_is_blank():
    time = np.arange(3000) / 300
    pulses = np.exp(-(((time % 1 - 0.525) / 0.01) ** 2))
    samples = pulses + 1000 + np.sin(2 * np.pi * 50 * time) + np.sin(2 * np.pi * 60 * time)
    samples[2400:2700] = np.nan  # 8 to 9 s, and the screen spans 6 to 10 s at 20 cells a second
    rows = plotted(samples)
    assert [column for column, char in enumerate(rows[1]) if char != " " and column] == [10, 30, 70]
    assert all(row[40:60].isspace() for row in rows)


def test_fit_makes_each_character_one_cell_wide():
    assert fit("a\x1b[2J心e\u0301", 20) == "a?[2J?é"
    assert fit("folder/folder/202", 9) == "fol…r/202"


def test_the_demo_patients_ectopic_beats_are_marked():
    patient = demo_patient()
    signal, marks = np.concatenate(list(patient.blocks())), {"ventricular": "V", "atrial": "S"}
    ectopic = [beat for beat in patient.beats() if beat.origin in marks]
    assert {beat.origin for beat in ectopic} == set(marks)
    for beat in ectopic:
        canvas = Canvas(80, 9, unicode=True, colour=False)
        Trace().draw(
            canvas, state_after(Monitor(250), signal[: round((beat.time + 2) * 250)]), 0, 9
        )
        assert marks[beat.origin] in re.sub(r"\x1b\[[\d;]*m", "", canvas.lines()[0])[39:42]


@pytest.mark.parametrize(("af", "name"), [(True, "AF"), (False, "NO VERDICT")])
def test_a_doubt_stands_beside_af_and_replaces_only_no_af(af, name):
    state = state_after(Monitor(250), synthetic(Segment(60, 90, af=af))[0])
    state.doubt = "the sample rate is probably wrong: the QRS is too wide"
    assert current_banner(state).name == name
    assert found_so_far(state)[0] == "Doubt: the sample rate is probably wrong"


def watched(samples, millivolts):
    """The plot's rows after a frame every half second, as on a live screen."""
    monitor, trace = Monitor(250), Trace((millivolts,))
    state = ScreenState(250, 0, monitor.summary, ("II",), intervals=False)
    for block in samples.reshape(-1, 125):
        state.add(block, monitor.push(block))
        canvas = Canvas(80, 13, unicode=True, colour=False)
        trace.draw(canvas, state.snapshot(), 0, 13)
    return plot_rows(canvas)


@pytest.mark.parametrize(("gain", "millivolts"), [(1, 1.0), (1000, 1e-3), (200, None)])
def test_a_ripple_after_normal_beats_stays_small(gain, millivolts):
    beats = synthetic(Segment(20))[0][:5000]
    ripple = 0.075 * np.sin(2 * np.pi * 4 * np.arange(5000) / 250)
    before, after = (watched(gain * each, millivolts) for each in (beats, np.r_[beats, ripple]))
    assert sum(not row[40:].isspace() for row in before) >= 9
    assert sum(not row[40:].isspace() for row in after) <= 3
    assert (" mV" if millivolts else " QRS") in after[-1]
    assert ("uncalibrated" in after[0]) == (not millivolts)


def test_the_scale_bar_is_as_tall_as_a_wave_of_its_size():
    time = np.arange(2500) / 250
    pulses = np.where(time % 1 < 0.2, np.where(time % 2 < 1, 1000.0, 2000.0), 0)
    rows = watched(pulses, 1e-3)
    assert "1 mV" in rows[-1]
    bar = sum(row[0] != " " for row in rows)
    levels = [[row[column] != " " for row in rows].index(True) for column in (50, 42, 62)]
    one_millivolt, two = levels[0] - levels[1], levels[0] - levels[2]
    assert bar == pytest.approx(one_millivolt, abs=1) and bar == pytest.approx(two / 2, abs=1)
