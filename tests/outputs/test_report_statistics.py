import math
import re
from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from holter.engine import Episode, Finding, Gap, Result, RhythmSpan, Summary
from holter.engine.rows import BEAT_ROW
from holter.formats import Recording
from holter.outputs.report import render_report, svg
from holter.outputs.report.formatting import Clock
from holter.outputs.report.statistics import Statistics


def result_of(rr, *, unreadable=(), episodes=(), gaps=()):
    beats = np.zeros(len(rr), BEAT_ROW).view(np.recarray)
    beats.rr, beats.time, beats.readable = rr, np.cumsum(rr), True
    beats.readable[list(unreadable)] = False
    duration = float(beats.time[-1])
    summary = Summary(len(rr), duration, duration, 0, 0, len(episodes), 60, "no_af")
    summary = replace(summary, findings=(Finding("af", 1, 0, 0, 0, True),) * bool(episodes))
    return Result(beats, tuple(episodes), tuple(gaps), summary)


def recording_of(samples, unit="mV", fs=500.0, **rest):
    def read(first, stop):
        yield samples[first:stop]

    return Recording("r", fs, "II", unit, len(samples), read, **rest)


def corners(steps):
    x, y, *moves = map(int, re.findall(r"-?\d+", steps))
    return np.cumsum([(x, y), *zip(moves[::2], moves[1::2], strict=True)], axis=0)


def test_one_false_beat_does_not_set_the_highest_rate():
    rr = [1.0] * 20 + [0.25, 0.75] + [1.0] * 20 + [0.5] * 8 + [1.5] * 8
    stats = Statistics(result_of(rr))
    assert (stats.fastest.rate, stats.fastest.start, stats.fastest.end) == (120, 41, 45)
    assert stats.slowest.rate == 40


def test_an_interval_needs_two_readable_beats_and_no_loss_between():
    rr = [1, 5, 1, 4, 1, 6, 1, 2.5, 1, 2.0]
    result = result_of(rr, unreadable=(0, 3), gaps=[Gap(13, 15, "flat")])
    pauses = [RhythmSpan("pause", b.time - b.rr, b.time, 0) for b in result.beats if b.rr >= 2]
    stats = Statistics(replace(result, rhythms=tuple(pauses)))
    assert stats.rr[stats.rr > 1].tolist() == [2.5, 2.0]


def test_missed_beats_do_not_set_the_lowest_rate():
    result = result_of([1.0] * 20 + [4.0] + [1.0] * 20 + [1.5] * 10 + [1.0] * 9)
    stats = Statistics(replace(result, rhythms=(RhythmSpan("vt", 44.5, 59.5, 0),)))
    assert stats.slowest.rate == 60 and "".join(stats.labels[40:52]) == "N" + "Q" * 10 + "N"


def test_hours_follow_the_clock_and_leave_lost_signal_out_of_af():
    result = result_of([1.0] * 6000, episodes=[Episode(1700, 2000)], gaps=[Gap(1790, 1820, "flat")])
    hours = Statistics(result).hours(
        Clock(recording_of(np.zeros(1), start_clock=time(9, 30)), 0).tick_times(3600, 6000)
    )
    assert [(h.start, h.readable_time, h.af_time, h.af_onsets, h.beats) for h in hours] == [
        (0, 1790, 90, 1, 1799),
        (1800, 3580, 180, 0, 3600),
        (5400, 600, 0, 0, 601),
    ]


def test_an_episodes_rates_leave_out_intervals_before_it():
    period = Statistics(result_of([1.5] * 20 + [0.5] * 80)).period(30, 60, inside_only=True)
    assert (period.lowest_rate, period.mean_rate, period.highest_rate) == (120, 120, 120)


def test_clock_adds_the_offset_and_counts_days():
    clock = Clock(recording_of(np.zeros(1), start_clock=time(23, 59)), 30)
    assert [clock.time_and_day(s) for s in (0, 31)] == ["23:59:30", "00:00:01 (day 2)"]
    assert Clock(recording_of(np.zeros(1)), 30).time_and_day(90000) == "25:00:30"


def test_a_line_merges_straight_steps_and_breaks_at_missing_samples():
    assert svg.line(range(7), [0, 0, 0, -2, math.nan, 5, 6]) == "M0 0l2 0 1-2M5 5l1 1"


@pytest.mark.parametrize(
    ("unit", "size", "label", "millimetres"),
    [
        ("mV", 1.5, "10 mm/mV", 15),
        ("uV", 1500, "10 mm/mV", 15),
        ("mV", 6, "5 mm/mV", 30),
        ("adu", 700, "uncalibrated amplitude", 20),
    ],
)
def test_a_one_sample_peak_is_drawn_to_scale(unit, size, label, millimetres):
    samples = np.zeros(3000)
    samples[1001] = size
    html = render_report(recording_of(samples, unit), result_of([1.0] * 6), 0, "")
    _, trace, *pulse = re.search(r'class="trace" d="(.*?)"', html)[1].split("M")
    points = corners(trace)
    assert f"25 mm/s, {label}<" in html
    assert np.ptp(points[:, 1]) == 10 * millimetres
    assert points[points[:, 1].argmin(), 0] - points[0, 0] == pytest.approx(500, abs=1)  # 2 s
    gains = [re.search(r"v-(\d+)", each)[1] for each in pulse]
    assert gains == ([] if unit == "adu" else [label.split()[0] + "0"])


def test_every_af_episode_is_listed_and_only_the_longest_have_strips():
    episodes = [Episode(100 * n, 100 * n + 30 + n) for n in range(1, 9)]
    recording = recording_of(np.random.default_rng(0).normal(0, 0.2, 500_000))
    html = render_report(recording, result_of([1.0] * 1000, episodes=episodes), 0, "")
    assert re.findall(r'<figure id="(af\d+)', html) == ["af8", "af5", "af6", "af7"]
    assert set(re.findall(r'href="#(af\d+)', html)) == {"af5", "af6", "af7", "af8"}
    assert all(f"<td>{seconds} s<" in html for seconds in range(31, 39))
