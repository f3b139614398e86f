"""Draws ECG strips on standard paper, or tachograms where there are only beat times.

Lengths are in SVG units, which are tenths of a millimetre.
"""

import math
from typing import NamedTuple

import numpy as np

from holter.formats import Recording
from holter.outputs.findings import RHYTHM_NAMES
from holter.outputs.spans import Floats, clip

from . import svg
from .formatting import Clock, lead_name, number
from .paper import UNITS_PER_S, WIDTH, Band, fit_to_paper
from .statistics import Statistics

ROW_S = 7.0  # With the calibration pulse, a row is 185 mm wide and fits upright A4 and Letter.
TACHOGRAM_S = 60.0
_LEFT = 100  # the margin for the calibration pulse
_TOP = 40  # the margin for the beat labels
_BOTTOM_MARGIN = 40  # for the time and the highlight's label
_TACHOGRAM_HEIGHT = 250
_ROOM_FOR_RR = 90  # An RR interval is printed only between beats that are this far apart.
_ROOM_FOR_UNREADABLE = 160  # A gap is labelled only if it is wider than this.
_MAX_POINTS_PER_S = 200
_HIGHLIGHT_MARGIN_S = 0.3  # At least this much signal is shown on each side of a highlight.
_TWO_ROW_SHIFT_S = 1.5  # It moves a highlighted moment off the break between two rows.


class Highlight(NamedTuple):
    """The stretch that a strip marks and labels. For a single moment, `start` equals `end`."""

    start: float
    end: float
    label: str


class Strips:
    def __init__(self, recording: Recording, stats: Statistics, clock: Clock) -> None:
        self._recording = recording
        self._stats = stats
        self._clock = clock
        self._duration = stats.result.summary.duration

    def draw(self, highlight: Highlight, rows: int = 1) -> tuple[str, str]:
        """Return a strip of about `rows` rows around the highlight, and its scale in words."""
        if self._recording.intervals:
            return self._tachogram(highlight), "RR intervals; no ECG in this input"
        needed = max(
            rows, math.ceil((highlight.end - highlight.start + 2 * _HIGHLIGHT_MARGIN_S) / ROW_S)
        )
        rows = max(1, min(needed, math.ceil(self._duration / ROW_S)))
        shift = _TWO_ROW_SHIFT_S if highlight.start == highlight.end and rows == 2 else 0.0
        start = self._window_start((highlight.start + highlight.end) / 2 + shift, rows * ROW_S)
        bands = self._bands(start, rows * ROW_S)
        height = sum(band.height for band in bands)
        fs = self._recording.fs
        x: Floats = np.arange(len(bands[0].y), dtype=np.float64) / fs * UNITS_PER_S
        traces = [_decimate(x, band.y, math.ceil(fs / _MAX_POINTS_PER_S)) for band in bands]
        pictures = []
        for row in range(rows):
            row_start, top = start + row * ROW_S, _TOP
            papers, names, steps = [], [], ""
            for lead, (band, (x, y)) in enumerate(zip(bands, traces, strict=True)):
                row_x = x - row * ROW_S * UNITS_PER_S
                in_row = (row_x >= 0) & (row_x <= ROW_S * UNITS_PER_S)
                steps += svg.line(_LEFT + row_x[in_row], top + y[in_row])
                steps += band.calibration_pulse(top)
                papers.append(f'<use href="#paper{band.height}" y="{top}"/>')
                if len(bands) > 1:
                    papers += self._drop_outs(lead, row_start, top, band.height)
                    name = lead_name(self._recording.used[lead])
                    names.append(svg.text(4, top + 27, name, "name"))
                top += band.height
            parts = [
                *papers,
                *self._annotations(highlight, row_start, ROW_S, height),
                svg.path("trace", steps),
                *names,
                *self._beat_marks(row_start),
            ]
            pictures.append(svg.picture(WIDTH, _TOP + height + _BOTTOM_MARGIN, "ECG strip", parts))
        return "".join(pictures), f"25 mm/s, {self._describe_gains(bands)}"

    def _bands(self, start: float, length: float) -> list[Band]:
        recording, leads = self._recording, len(self._recording.used)
        blocks = recording.lead_blocks(start, length) if self._duration else ()
        samples = np.concatenate([np.empty((0, leads)), *blocks])
        samples[~(np.abs(samples) < 1e30)] = np.nan
        columns = zip(samples.T, recording.lead_millivolts, strict=True)
        return [fit_to_paper(column, millivolts, leads) for column, millivolts in columns]

    def _describe_gains(self, bands: list[Band]) -> str:
        """Name the leads only if their gains differ."""
        gains = [band.describe_gain() for band in bands]
        if len(set(gains)) == 1:
            return gains[0]
        named = zip(self._recording.used, gains, strict=True)
        return "; ".join(f"{lead_name(name)} {gain}" for name, gain in named)

    def _drop_outs(self, lead: int, start: float, top: int, height: int) -> list[str]:
        """Shade the band of one lead where that lead is unreadable."""
        parts = []
        spans = clip(self._stats.lead_gaps[lead], start, start + ROW_S)
        for left, right in (_LEFT + (spans - start) * UNITS_PER_S).tolist():
            parts.append(svg.path("out", svg.box(left, top, right - left, height)))
            if right - left > 2 * _ROOM_FOR_UNREADABLE:
                words = f"{lead_name(self._recording.used[lead])} unreadable"
                parts.append(svg.text((left + right) / 2, top + 27, words))
        return parts

    def _window_start(self, middle: float, length: float) -> float:
        """Centre a window on `middle`, as far as the ends of the recording allow."""
        return max(0.0, min(middle - length / 2, self._duration - length))

    def _annotations(
        self, highlight: Highlight, start: float, length: float, height: int
    ) -> list[str]:
        """Draw the start time, the bars for rhythms and gaps, and the highlight."""
        end = start + length
        bottom = _TOP + height
        result = self._stats.result

        def x(seconds: float) -> float:
            return _LEFT + (WIDTH - _LEFT) * (min(max(seconds, start), end) - start) / length

        parts = [svg.text(0, bottom + 30, self._clock.time(start), "start")]
        bars = ("af", result.episodes), ("lost", result.gaps), ("grave", self._stats.critical_spans)
        for style, spans in bars:
            for span in spans:
                if span.start < end and span.end > start:
                    left = x(span.start)
                    width = x(span.end) - left
                    parts.append(svg.path(style, svg.box(left, bottom - 8, width, 8)))
                    if style == "lost" and not result.lead_gaps and width > _ROOM_FOR_UNREADABLE:
                        parts.append(svg.text(left + width / 2, bottom - 18, "unreadable"))
        for span in self._stats.marked_spans:
            if span.start < end and span.end > start:
                left = x(span.start)
                name = RHYTHM_NAMES[span.kind].short
                parts.append(svg.path("marked", svg.box(left, _TOP, x(span.end) - left, 8)))
                parts.append(svg.text(min(left + 14, WIDTH - 90), _TOP + 34, name, "name"))
        if highlight.label and highlight.start < end and highlight.end >= start:
            visible = [time for time in (highlight.start, highlight.end) if start <= time <= end]
            edges = "".join(f"M{x(time):.0f} {_TOP}v{height}" for time in visible)
            # The label stays clear of the start time and of the right edge.
            middle = min(max((x(highlight.start) + x(highlight.end)) / 2, 260), WIDTH - 130)
            bar = f"M{x(highlight.start):.0f} {bottom + 4}H{x(highlight.end):.0f}"
            parts += [
                svg.path("mark", edges + bar),
                svg.text(middle, bottom + 31, highlight.label, "b"),
            ]
        return parts

    def _beat_marks(self, start: float) -> list[str]:
        stats = self._stats
        shown = stats.between(start, start + ROW_S)
        beats = stats.result.beats[shown].view(np.recarray)
        x = _LEFT + (beats.time - start) * UNITS_PER_S
        labels = stats.labels[shown]
        normal = labels == "N"
        parts = [
            svg.path("beat", "".join(f"M{beat_x:.0f} 18v20" for beat_x in x[normal & ~beats.af])),
            svg.path(
                "af", "".join(f"M{beat_x:.0f} 38l-9-20h18z" for beat_x in x[normal & beats.af])
            ),
            *(
                svg.text(beat_x, 36, label.replace("Q", "?"), "b")
                for beat_x, label in zip(x[~normal], labels[~normal], strict=True)
            ),
        ]
        for beat_x, rr in zip(x.tolist(), stats.rr[shown].tolist(), strict=True):
            if rr * UNITS_PER_S >= _ROOM_FOR_RR:
                parts.append(
                    svg.text(max(beat_x - rr * UNITS_PER_S / 2, 50), 28, f"{1000 * rr:.0f}")
                )
        return parts

    def _tachogram(self, highlight: Highlight) -> str:
        stats = self._stats
        height = _TACHOGRAM_HEIGHT
        length = max(min(TACHOGRAM_S, self._duration), 1.0)
        start = self._window_start((highlight.start + highlight.end) / 2, length)
        shown = stats.between(start, start + length)
        rr = stats.rr[shown]
        max_rr = math.ceil(np.nanmax(rr, initial=1.0))
        x = _LEFT + (WIDTH - _LEFT - 10) * (stats.time[shown] - start) / length
        y = _TOP + height * (1 - rr / max_rr)
        parts = [svg.text(_LEFT - 14, 18, "ms", "end")]
        for share in (0.25, 0.5, 0.75, 1.0, 0.0):
            level = _TOP + height * (1 - share)
            parts += [svg.path("rule", f"M{_LEFT} {level:.0f}H{WIDTH}")]
            parts += [svg.text(_LEFT - 14, level + 6, number(1000 * max_rr * share), "end")]
        known = rr > 0
        flagged = known & stats.result.beats.af[shown]
        unflagged = known & ~flagged
        triangles = zip(x[flagged], y[flagged], strict=True)
        early = (stats.labels[shown] == "S") & known
        early_points = zip(x[early], y[early], strict=True)
        parts += [
            svg.path("beat", "".join(f"M{a:.0f} {b + 12:.0f}v16" for a, b in early_points)),
            *self._annotations(highlight, start, length, height),
            svg.text(WIDTH, 24, f"{length:.0f} s across", "end"),
            svg.path("thread", svg.line(x, y)),
            svg.path("points", svg.dots(x[unflagged], y[unflagged])),
            svg.path("af", "".join(f"M{a:.0f} {b + 8:.0f}l-7-14h14z" for a, b in triangles)),
        ]
        return svg.picture(WIDTH, _TOP + height + _BOTTOM_MARGIN, "Tachogram", parts)


def _decimate(x: Floats, y: Floats, group: int) -> tuple[Floats, Floats]:
    """Keep one sample of each group: the furthest from the groups beside it, so peaks stay."""
    count = len(y) // group
    if group == 1 or count < 3:
        return x, y
    groups = y[: count * group].reshape(count, group)
    means = np.pad(groups.mean(axis=1), 1, "edge")
    around = (means[:-2] + means[2:]) / 2
    kept = np.arange(count) * group + np.abs(groups - around[:, None]).argmax(axis=1)
    return x[kept], y[kept]
