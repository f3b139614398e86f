"""Doubts a result that no heart could give: from a wrong sample rate, or from no ECG."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from holter.engine import BaseMonitor, Monitor, Result, Summary, analyze, analyze_blocks
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import measure_median_beat
from holter.pipeline.checks.sample_rate import SUSPECT_HR, WIDE_S, rate_doubt
from holter.pipeline.checks.square_wave import is_square_wave

WINDOW_S, MOST_TRIES = 60.0, 30
USUAL_TOP_HR = 100.0
BLUNTEST_S = 0.18  # the width of any real QRS at half its height
SPIKY = 12.0  # a kurtosis of the slope that no pulse wave has, and most ECGs do
SQUARE_WAVE = "this is a square wave or a calibration signal, not an ECG"
PULSE_WAVE = (
    "this does not look like an ECG: its waves are too blunt for a QRS, as a pulse wave's are. "
    "Check the lead and the sample rate"
)


def _is_pulse_wave(samples: Block, fs: float) -> bool:
    lag = max(1, round(fs / 100))
    powers = np.diff(np.nan_to_num(samples[::lag]).clip(-1e15, 1e15)) ** 2
    if not len(powers) or np.mean(powers**2) > SPIKY * np.mean(powers) ** 2:
        return False
    result = analyze(samples, fs)
    beat, summary = measure_median_beat(samples, result, fs), result.summary
    calm = summary.mean_hr > SUSPECT_HR and not any(
        each.kind in ("vt", "vf") for each in summary.findings
    )
    return calm and beat.width > WIDE_S and beat.half_width > BLUNTEST_S


def _is_usual(summary: Summary) -> bool:
    """Most results need no second look."""
    steady = summary.readable_time > 0.9 * summary.duration and summary.verdict == "no_af"
    beat_rate = 60 * summary.beats / (summary.duration or 1)
    return steady and min(beat_rate, summary.mean_hr) >= SUSPECT_HR and beat_rate <= USUAL_TOP_HR


class InputCheck:
    """Keeps the first and the last minute of a stream. With `warn` it judges the first at once."""

    def __init__(self, fs: float, warn: Notify | None = None) -> None:
        self._fs, self._size, self._warn = fs, round(WINDOW_S * fs), warn
        self._first: Block | None = None
        self._latest: list[Block] = []
        self._count = self._tries = 0
        self.doubt: str | None = None

    def take(self, block: Block) -> None:
        if len(block):
            self._latest.append(block)
            self._count += len(block)
        if self._first is None and self._count >= self._size:
            self._first = np.concatenate([each[: self._size] for each in self._latest])[
                : self._size
            ]
            self._judge_live(self._first)
        while self._latest and self._count - len(self._latest[0]) >= self._size:
            self._count -= len(self._latest.pop(0))

    def _judge_live(self, samples: Block) -> None:
        if self._warn:
            summary = analyze(samples, self._fs).summary
            self.doubt = None if _is_usual(summary) else rate_doubt(samples, self._fs)
            self.doubt = SQUARE_WAVE if is_square_wave(samples) else self.doubt
            if self.doubt:
                self._warn(Message(self.doubt, is_warning=True))
            elif summary.verdict == "no_ecg" and self._tries < MOST_TRIES:  # no electrodes yet?
                self._first, self._latest, self._count, self._tries = None, [], 0, self._tries + 1

    def review(self, summary: Summary) -> Summary:
        """The same summary; or, in doubt, one without a verdict."""
        last = np.concatenate([np.empty(0), *(each[-self._size :] for each in self._latest)])
        last = last[-self._size :]
        first, doubt = last if self._first is None else self._first, None
        if is_square_wave(first) and is_square_wave(last):
            summary, doubt = replace(summary, findings=()), SQUARE_WAVE
        elif _is_pulse_wave(first, self._fs) and _is_pulse_wave(last, self._fs):
            doubt = PULSE_WAVE
        elif not _is_usual(summary):
            doubt = rate_doubt(first, self._fs)
            if doubt and _is_usual(analyze(last, self._fs).summary):  # a rate is wrong throughout
                doubt = None
        if not doubt:
            return summary
        findings = tuple(replace(finding, certain=False) for finding in summary.findings)
        unknown = {"mean_hr": math.nan, "ventricular": None, "supraventricular": None}
        return replace(summary, verdict="no_ecg", doubt=doubt, findings=findings, **unknown)  # type: ignore[arg-type]


def analyze_stream(monitor: BaseMonitor, blocks: Iterable[Block], columns: Any = None) -> Result:
    """As `analyze_blocks`, but with no verdict that the input cannot bear."""
    if not isinstance(monitor, Monitor):
        return analyze_blocks(monitor, blocks, columns)
    input_check = InputCheck(monitor.fs)

    def watched() -> Iterator[Block]:
        for block in blocks:
            yield block
            input_check.take(block)

    result = analyze_blocks(monitor, watched(), columns)
    summary, rhythms = input_check.review(result.summary), result.rhythms
    if summary.doubt:
        rhythms = tuple(replace(span, certain=False) for span in rhythms if summary.findings)
    return replace(result, summary=summary, rhythms=rhythms)
