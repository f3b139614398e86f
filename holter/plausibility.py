"""Doubts a result that no heart could give: from a wrong sample rate, or from a square wave."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from holter.engine import BaseMonitor, Monitor, Result, Summary, analyze, analyze_blocks
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from replay.recording import Block

WINDOW_S, FEWEST_BEATS, MOST_TRIES = 60.0, 5, 30
USUAL_HR, USUAL_WIDTH_S = 75.0, 0.032
# A real heart is not both this slow and this wide, or both this fast and this narrow.
SLOW_HR, WIDE_S, WIDEST_FOR_RATE = 38.0, 0.07, 0.0036  # the last in seconds for each bpm
FAST_HR, NARROW_S, FASTEST_HR = 130.0, 0.0125, 310.0
FACTORS = (1, 2, 4, 8)  # the rate is tried this much higher, or lower
SUSPECT_HR = 50.0  # with repeated values, a rate under this is enough
USUAL_TOP_HR, PLAIN = 100.0, 0.5
USUAL_RATES = (100, 125, 200, 250, 300, 360, 500, 1000, 2000, 4000)
# A square wave lies this near to one of two levels, for this share of the time and of each.
NEAR_LEVEL, AT_LEVELS, AT_EACH = 0.04, 0.95, 0.04
SQUARE_WAVE = "this is a square wave or a calibration signal, not an ECG"


def qrs_width(samples: Block, result: Result, fs: float) -> float:
    """The seconds over which the median beat's slope is spread; NaN with too few beats."""
    beats = result.beats.sample[result.beats.readable]
    if len(beats) < FEWEST_BEATS:
        return math.nan
    reach = max(2, round(0.3 * float(np.median(np.diff(beats)))))
    beats = beats[(beats >= reach) & (beats < len(samples) - reach)]
    if not len(beats):
        return math.nan
    around = np.nan_to_num(samples[beats[:, None] + np.arange(-reach, reach)].clip(-1e15, 1e15))
    median = np.median(around - np.median(around, axis=1, keepdims=True), axis=0)
    # The slope over a fiftieth of the stretch, so that noise counts alike at any rate
    lag = max(1, reach // 25)
    power = (median[lag:] - median[:-lag]) ** 2
    power = power / (power.max() or 1)
    return float(power.sum() ** 2 / ((power**2).sum() or math.nan)) / fs


def is_square_wave(samples: Block) -> bool:
    known = samples[np.abs(samples) < 1e15]
    if len(known) < 100:
        return False
    low, high = np.quantile(known, (AT_EACH / 2, 1 - AT_EACH / 2))
    near = [np.abs(known - level) <= NEAR_LEVEL * (high - low) for level in (low, high)]
    shares = [each.mean() for each in near]
    edges = np.count_nonzero(np.diff(known > (low + high) / 2))
    return bool(high > low and sum(shares) >= AT_LEVELS and min(shares) >= AT_EACH and edges > 5)


def _repeats(samples: Block) -> float:
    """How many times each value comes, if even the steepest come more than once; or else 1."""
    runs = np.diff(np.flatnonzero(np.diff(np.nan_to_num(samples).clip(-1e15, 1e15))))
    shortest = np.quantile(runs, 0.05) if len(runs) > 50 else 1
    return float(runs[runs < 2 * shortest].mean()) if shortest >= 2 else 1.0


def _measure(samples: Block, fs: float) -> tuple[float, float, float]:
    """How plainly the samples are an ECG at this rate; the heart rate; and the QRS width."""
    result = analyze(samples, fs)
    rr = result.beats.rr[result.beats.readable & (result.beats.rr > 0)]
    width = qrs_width(samples, result, fs)
    if not (len(rr) and width > 0):
        return 0.0, math.nan, math.nan
    likeness = float(np.mean(np.nan_to_num(result.beats.qrs_likeness)))
    rate = 60 / float(np.median(rr))
    strangeness = abs(math.log(rate / USUAL_HR)) + abs(math.log(width / USUAL_WIDTH_S))
    return likeness * float(rr.sum()) / result.summary.duration - strangeness / 10, rate, width


def _rate_doubt(samples: Block, fs: float) -> str | None:
    """The engine misses beats at a wrong rate, so the heart is measured where it shows best."""
    rates = {fs * factor**sign for factor in FACTORS for sign in (1, -1)}
    trials = {each: _measure(samples, each) for each in rates if LOWEST_FS <= each <= HIGHEST_FS}
    best = max(sorted(trials), key=lambda each: trials[each][0])
    plainness, rate, width = trials[best]
    if plainness < PLAIN:
        return None
    rate, width, repeats = rate * fs / best, width * best / fs, _repeats(samples)
    # What the stated rate itself shows, if anything, must not contradict that.
    _, own_rate, own_width = trials[fs]
    widest = max(WIDE_S, WIDEST_FOR_RATE * rate)
    slow = rate < SLOW_HR and width > widest and not (own_width < widest or own_rate > USUAL_HR)
    narrow = rate > FAST_HR and width < NARROW_S and not own_width > NARROW_S
    if repeats > 1 and rate < SUSPECT_HR <= rate * repeats:
        sign, likely = f"each value comes {repeats:.0f} times", f"{fs * repeats:.0f}"
    elif slow or narrow or rate > FASTEST_HR:
        sign = f"its QRS would be too {'wide' if slow else 'narrow'} for that"
        guess = fs * (USUAL_HR / rate) ** 0.7 * (width / USUAL_WIDTH_S) ** 0.3
        likely = f"about {min(USUAL_RATES, key=lambda usual: abs(math.log(usual / guess)))}"
    else:
        return None
    return (
        f"the sample rate is probably wrong: at {fs:g} Hz the heart would beat {rate:.0f} times a "
        f"minute, and {sign}. It may be {likely} Hz; give the true rate with --fs"
    )


def _is_usual(summary: Summary) -> bool:
    """Most results need no second look."""
    steady = summary.readable_time > 0.9 * summary.duration and summary.verdict == "no_af"
    beat_rate = 60 * summary.beats / (summary.duration or 1)
    return steady and min(beat_rate, summary.mean_hr) >= SUSPECT_HR and beat_rate <= USUAL_TOP_HR


class Sceptic:
    """Keeps the first and the last minute of a stream. With `warn` it judges the first at once."""

    def __init__(self, fs: float, warn: Callable[[str], None] | None = None) -> None:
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
            self.doubt = None if _is_usual(summary) else _rate_doubt(samples, self._fs)
            self.doubt = SQUARE_WAVE if is_square_wave(samples) else self.doubt
            if self.doubt:
                self._warn(f"warning: {self.doubt}")
            elif summary.verdict == "no_ecg" and self._tries < MOST_TRIES:  # no electrodes yet?
                self._first, self._latest, self._count, self._tries = None, [], 0, self._tries + 1

    def review(self, summary: Summary) -> Summary:
        """The same summary; or, in doubt, one without a verdict."""
        last = np.concatenate([np.empty(0), *(each[-self._size :] for each in self._latest)])
        last = last[-self._size :]
        first, doubt = last if self._first is None else self._first, None
        if is_square_wave(first[:: max(1, len(first) // 4000)]) and is_square_wave(last):
            summary, doubt = replace(summary, findings=()), SQUARE_WAVE
        elif not _is_usual(summary):
            doubt = _rate_doubt(first, self._fs)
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
    sceptic = Sceptic(monitor.fs)

    def watched() -> Iterator[Block]:
        for block in blocks:
            yield block
            sceptic.take(block)

    result = analyze_blocks(monitor, watched(), columns)
    return replace(result, summary=sceptic.review(result.summary))
