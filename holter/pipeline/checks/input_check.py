"""Doubts a sample rate that the user gave or that was assumed. A stated rate is believed.

The first minute with clear beats decides, in the first lead that has them. A doubt is added to the
summary and takes nothing away, except that it turns the verdict "no_af" into "no_ecg".
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from holter.engine import Summary
from holter.engine.rows import BEAT_ROW
from holter.engine.runtime import Rows
from holter.engine.runtime.tables import join_tables
from holter.formats.messages import option
from holter.formats.recording import Block, Recording
from holter.pipeline.checks.sample_rate import RateOpinion, judge_rate

MINUTE_S = 60.0
# The electrodes may not be on at first, so up to this many minutes are tried. With only one, 271
# fewer wrong rates are caught by bench/rate_check.py, which starts 267 strips with noise.
MOST_MINUTES = 30
COMMON_RATES_HZ = (50, 100, 125, 200, 250, 360, 500, 1000, 2000, 4000, 10_000)
_NO_BEATS = np.empty(0, BEAT_ROW)


class UnconfirmedRate(NamedTuple):
    """A sample rate that its source does not state."""

    fs: float  # This is the rate as the user knows it, before any decimation.
    is_picture: bool = False


def unconfirmed_rate(recording: Recording) -> UnconfirmedRate | None:
    """The rate to check, or None if the recording states its rate or has no signal."""
    if recording.is_rate_stated or recording.intervals:
        return None
    return UnconfirmedRate(recording.annotation_fs or recording.fs, recording.pixels is not None)


class InputCheck:
    """Takes the blocks of a stream at `fs`, and sets `doubt` as soon as it has one."""

    def __init__(self, fs: float, rate: UnconfirmedRate, leads: int = 1) -> None:
        self._fs, self._rate = fs, rate
        self._minute = np.empty((leads, round(MINUTE_S * fs)))
        self._first_sample = self._filled = 0
        self._beats: list[Rows] = []
        self._minutes_left = MOST_MINUTES
        self.doubt: str | None = None

    @property
    def is_done(self) -> bool:
        return not self._minutes_left

    def take(self, block: Block, beats: Rows = _NO_BEATS) -> None:
        """`beats` are those that the monitor gave for this block. They only save time."""
        if len(beats) and not self.is_done:
            self._beats.append(beats)
        while self._minutes_left and len(block):
            count = min(len(block), self._minute.shape[1] - self._filled)
            self._minute[:, self._filled : self._filled + count] = block[:count].T
            self._filled += count
            block = block[count:]
            if self._filled == self._minute.shape[1]:
                self._judge_minute()

    def review(self, summary: Summary) -> Summary:
        """End the stream, and return its summary with any doubt."""
        if self._filled:
            self._judge_minute()
        return with_doubt(summary, self.doubt)

    def _judge_minute(self) -> None:
        found = self._pop_beats()
        opinions = (judge_rate(lead[: self._filled], self._fs, found) for lead in self._minute)
        opinion = next(filter(None, opinions), None)
        self._first_sample += self._filled
        self._filled = 0
        self._minutes_left = 0 if opinion else self._minutes_left - 1
        if opinion and opinion.factor != 1:
            self.doubt = _describe(opinion, self._rate)

    def _pop_beats(self) -> Rows:
        """The beats of this minute, with their samples counted from its start.

        Only those decided within it are taken, since any cutting of the blocks has given them.
        """
        first, stop = self._first_sample, self._first_sample + self._filled
        tables = (table[: table["decided"].searchsorted(stop)] for table in self._beats)
        found = join_tables([_NO_BEATS, *tables])
        self._beats = [table for table in self._beats if table["decided"][-1] >= stop]
        found["sample"] -= first
        return found[found["sample"].searchsorted(0) :]


def with_doubt(summary: Summary, doubt: str | None) -> Summary:
    if not doubt:
        return summary
    verdict = "no_ecg" if summary.verdict == "no_af" else summary.verdict
    return replace(summary, verdict=verdict, doubt=doubt)


def _describe(opinion: RateOpinion, rate: UnconfirmedRate) -> str:
    """The words before the first colon stand alone in headlines and warnings."""
    heart = f"the heart would beat {opinion.heart_rate:.0f} times a minute"
    waves = f"its waves would be too {'wide' if opinion.factor > 1 else 'narrow'} for that"
    if rate.is_picture:
        text = (
            f"the time scale is probably wrong: {heart}, and {waves}. "
            f"Give the true one with {option('paper_speed')} or {option('seconds')}"
        )
    else:
        likely_fs = rate.fs * opinion.factor
        if opinion.is_from_repeats:
            evidence, likely = f"each value comes {opinion.factor:.0f} times", f"{likely_fs:.0f}"
        else:
            evidence, likely = waves, f"about {_round_rate(likely_fs)}"
        text = (
            f"the sample rate is probably wrong: at {rate.fs:g} Hz {heart}, and {evidence}. "
            f"It may be {likely} Hz; give the true rate with {option('fs')}"
        )
    if opinion.factor < 1:
        text += ". Or this may be a small animal's ECG, and only people are supported"
    return text


def _round_rate(fs: float) -> int:
    """The nearest common rate. Beyond those, the nearest could be the doubted rate itself."""
    if not COMMON_RATES_HZ[0] <= fs <= COMMON_RATES_HZ[-1]:
        return round(float(f"{fs:.1g}"))
    return min(COMMON_RATES_HZ, key=lambda common: abs(math.log(common / fs)))
