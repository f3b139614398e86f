"""Doubts a result that no heart could give: from a wrong sample rate, or from no ECG."""

import math
from dataclasses import replace

import numpy as np

from holter.engine import Summary, analyze
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import finite, measure_median_beat
from holter.pipeline.checks.sample_rate import SLOW_HR, WIDE_QRS_S, rate_doubt
from holter.pipeline.checks.square_wave import is_square_wave

CHECKED_S = 60.0  # This much is checked at each end of a stream.
MOST_LIVE_CHECKS = 30  # While a live stream shows no ECG, each new minute is checked.
USUAL_TOP_HR = 100.0
WIDEST_QRS_S = 0.18  # No real QRS is wider at half its height.
ECG_SLOPE_KURTOSIS = 12.0  # The slope of most ECGs has a higher kurtosis, and no pulse wave's has.
SQUARE_WAVE = "this is a square wave or a calibration signal, not an ECG"
PULSE_WAVE = (
    "this does not look like an ECG: its waves are too blunt for a QRS, as a pulse wave's are. "
    "Check the lead and the sample rate"
)


def _is_pulse_wave(samples: Block, fs: float) -> bool:
    lag = max(1, round(fs / 100))
    powers = np.diff(finite(samples[::lag])) ** 2
    if not len(powers) or np.mean(powers**2) > ECG_SLOPE_KURTOSIS * np.mean(powers) ** 2:
        return False
    result = analyze(samples, fs)
    beat, summary = measure_median_beat(samples, result, fs), result.summary
    is_ordinary_rhythm = summary.mean_hr > SLOW_HR and not any(
        each.kind in ("vt", "vf") for each in summary.findings
    )
    return is_ordinary_rhythm and beat.width > WIDE_QRS_S and beat.half_width > WIDEST_QRS_S


def _is_usual(summary: Summary) -> bool:
    """Most results need no second look."""
    steady = summary.readable_time > 0.9 * summary.duration and summary.verdict == "no_af"
    beat_rate = 60 * summary.beats / (summary.duration or 1)
    return steady and min(beat_rate, summary.mean_hr) >= SLOW_HR and beat_rate <= USUAL_TOP_HR


class InputCheck:
    """Keeps the first and the last minute of a stream. With `warn` it judges the first at once."""

    def __init__(self, fs: float, warn: Notify | None = None) -> None:
        self._fs, self._size, self._warn = fs, round(CHECKED_S * fs), warn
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
            elif summary.verdict == "no_ecg" and self._tries < MOST_LIVE_CHECKS:
                # The electrodes may not be on yet, so the next minute is checked.
                self._first, self._latest, self._count, self._tries = None, [], 0, self._tries + 1

    def review(self, summary: Summary) -> Summary:
        """Return the summary, without its verdict if the input is in doubt."""
        last = np.concatenate([np.empty(0), *(each[-self._size :] for each in self._latest)])
        last = last[-self._size :]
        first, doubt = last if self._first is None else self._first, None
        if is_square_wave(first) and is_square_wave(last):
            summary, doubt = replace(summary, findings=()), SQUARE_WAVE
        elif _is_pulse_wave(first, self._fs) and _is_pulse_wave(last, self._fs):
            doubt = PULSE_WAVE
        elif not _is_usual(summary):
            doubt = rate_doubt(first, self._fs)
            if doubt and _is_usual(analyze(last, self._fs).summary):
                # A wrong rate would be wrong at the end too.
                doubt = None
        if not doubt:
            return summary
        findings = tuple(replace(finding, certain=False) for finding in summary.findings)
        unknown = {"mean_hr": math.nan, "ventricular": None, "supraventricular": None}
        return replace(summary, verdict="no_ecg", doubt=doubt, findings=findings, **unknown)  # type: ignore[arg-type]
