"""Draws the heart-rate timeline and the Poincaré plot. Lengths are in tenths of a millimetre."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from holter.engine import Episode, Gap, RhythmSpan
from holter.engine.rhythm.event_codes import READER_RHYTHMS
from holter.outputs.findings import RHYTHM_NAMES, capitalised

from . import svg
from .formatting import DAY_S, HOUR_S, Clock, lead_name
from .statistics import Statistics, finite

_TIMELINE_LEFT = 125
_TIMELINE_TOP = 50
_TIMELINE_WIDTH = 1680
_TIMELINE_HEIGHT = 290
_TIMELINE_BOTTOM = _TIMELINE_TOP + _TIMELINE_HEIGHT
_LANE_HEIGHT = 26  # A lane is a row of bars below the timeline, for one kind of span.
_LANE_STEP = _LANE_HEIGHT + 8
_LANE_NAME_LENGTH = 7  # characters
_RATE_STEP_BPM = 40
_MIN_TOP_RATE_BPM = 120
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MAX_TICKS = 10
_MAX_RATE_COLUMNS = 430
_MIN_RATE_COLUMN_S = 3  # A shorter column might hold no beat, which would break the line.

_POINCARE_LEFT = 105
_POINCARE_TOP = 20
_POINCARE_SIDE = 500
_MIN_POINTS_FOR_SMALL_DOTS = 200


def timeline(stats: Statistics, clock: Clock, leads: tuple[str, ...]) -> str:
    return _Timeline(stats, leads).draw(clock)


class _Timeline:
    def __init__(self, stats: Statistics, leads: tuple[str, ...]) -> None:
        self._stats = stats
        self._leads = leads
        self._rhythm_lanes = _rhythm_lanes(stats)
        self._lanes_bottom = _lane_top(len(self._rhythm_lanes) + len(stats.lead_gaps))
        self._duration = stats.result.summary.duration or 1.0
        highest = max(_MIN_TOP_RATE_BPM, stats.fastest.rate if stats.fastest else 0)
        self._top_rate = _RATE_STEP_BPM * math.ceil(highest / _RATE_STEP_BPM)

    def draw(self, clock: Clock) -> str:
        parts = [
            svg.text(_TIMELINE_LEFT - 14, 22, "bpm", "end"),
            *self._lanes(),
            *self._lead_lanes(),
            *self._rate_axis(),
            *self._time_axis(clock),
            *self._rate_curve(),
            self._pause_marks(),
        ]
        return svg.picture(1850, self._lanes_bottom + 39, "Heart rate over time", parts)

    def _x(self, seconds: float) -> float:
        return _TIMELINE_LEFT + _TIMELINE_WIDTH * seconds / self._duration

    def _y(self, rate: float) -> float:
        return _TIMELINE_BOTTOM - _TIMELINE_HEIGHT * rate / self._top_rate

    def _lanes(self) -> list[str]:
        """Draw each span as a bar in its lane, and as shading behind the rate."""
        result = self._stats.result
        parts = []
        for index, (style, name, spans) in enumerate(self._rhythm_lanes):
            y = _lane_top(index)
            label = svg.text(_TIMELINE_LEFT - 14, y + 22, name, "end")
            if style == "grave" and not (spans or result.summary.ventricular):
                parts += [label, svg.text(_TIMELINE_LEFT, y + 22, "not judged", "start")]
                continue
            boxes = self._boxes(spans)
            shading = (svg.box(x, _TIMELINE_TOP, width, _TIMELINE_HEIGHT) for x, width in boxes)
            bars = (svg.box(x, y, max(width, 2), _LANE_HEIGHT) for x, width in boxes)
            parts += [
                svg.path(f"{style}-wash", "".join(shading)),
                svg.path("lane", svg.box(_TIMELINE_LEFT, y, _TIMELINE_WIDTH, _LANE_HEIGHT)),
                svg.path(style, "".join(bars)),
                label,
            ]
        return parts

    def _lead_lanes(self) -> list[str]:
        """With several leads, each has a lane for its own unreadable stretches."""
        parts = []
        for lead, gaps in enumerate(self._stats.result.lead_gaps):
            y = _lane_top(len(self._rhythm_lanes) + lead)
            bars = (svg.box(x, y, width, _LANE_HEIGHT) for x, width in self._boxes(gaps))
            name = lead_name(self._leads[lead], _LANE_NAME_LENGTH)
            parts += [
                svg.path("lane", svg.box(_TIMELINE_LEFT, y, _TIMELINE_WIDTH, _LANE_HEIGHT)),
                svg.path("lead-lost", "".join(bars)),
                svg.text(_TIMELINE_LEFT - 14, y + 22, name, "end"),
            ]
        return parts

    def _boxes(self, spans: Sequence[Episode | Gap | RhythmSpan]) -> list[tuple[int, int]]:
        """The left edge and width of each span. Those that round to the same are drawn once."""
        edges = ((self._x(span.start), self._x(span.end)) for span in spans)
        return list(dict.fromkeys((round(left), round(right - left)) for left, right in edges))

    def _rate_axis(self) -> list[str]:
        step = _RATE_STEP_BPM * math.ceil(self._top_rate / 240)  # at most six steps
        parts = []
        for rate in range(0, self._top_rate + 1, step):
            y = self._y(rate)
            parts.append(svg.path("rule", f"M{_TIMELINE_LEFT} {y:.0f}h{_TIMELINE_WIDTH}"))
            parts.append(svg.text(_TIMELINE_LEFT - 14, y + 8, str(rate), "end"))
        return parts

    def _time_axis(self, clock: Clock) -> list[str]:
        whole_days = DAY_S * math.ceil(self._duration / _MAX_TICKS / DAY_S)
        long_enough = (step for step in _TICK_STEPS_S if self._duration / step <= _MAX_TICKS)
        step = next(long_enough, whole_days)
        format_time = clock.time_and_day if step >= DAY_S / 2 else clock.time
        parts = []
        for tick in clock.tick_times(step, self._duration):
            x = self._x(tick)
            parts.append(svg.path("rule", f"M{x:.0f} {_TIMELINE_TOP}v{_TIMELINE_HEIGHT}"))
            parts.append(
                svg.text(x, self._lanes_bottom + 26, format_time(tick, short=step >= HOUR_S))
            )
        return parts

    def _rate_curve(self) -> list[str]:
        """Draw each column's range of rates as a band, and its mean rate as a line."""
        stats = self._stats
        columns = max(1, min(_MAX_RATE_COLUMNS, int(self._duration / _MIN_RATE_COLUMN_S)))
        line_x, line_y, bands = [], [], []
        for start, end in pairwise(np.linspace(0, self._duration, columns + 1).tolist()):
            beats = stats.between(start, end)
            rr = finite(stats.rr[beats])
            rates = finite(stats.rate[beats])
            mean = math.nan
            if len(rates):
                mean = 60 / (60 / rates).mean()
                low_y, high_y = self._y(rates.min()), self._y(rates.max())
                width = math.ceil(self._x(end) - self._x(start))
                bands.append(svg.box(self._x(start), high_y, width, low_y - high_y))
            elif len(rr):
                mean = 60 / rr.mean()
            line_x.append(self._x((start + end) / 2))
            line_y.append(_TIMELINE_BOTTOM - _TIMELINE_HEIGHT * min(mean / self._top_rate, 1))
        return [svg.path("range", "".join(bands)), svg.path("rate", svg.line(line_x, line_y))]

    def _pause_marks(self) -> str:
        positions = sorted({round(self._x(end)) for end in self._stats.pause_ends.tolist()})
        return svg.path("pause", "".join(f"M{x} {_TIMELINE_BOTTOM}l-8-18h16z" for x in positions))


def _rhythm_lanes(stats: Statistics) -> list[tuple[str, str, Sequence[Episode | Gap | RhythmSpan]]]:
    """Each lane's CSS class, label and spans. A reader's rhythm has a lane only if it occurs."""
    critical = stats.critical_spans
    marked = (
        ("marked", capitalised(RHYTHM_NAMES[kind].short), spans)
        for kind in READER_RHYTHMS
        if (spans := [span for span in stats.marked_spans if span.kind == kind])
    )
    return [
        ("grave", "VT, VF", [span for span in critical if span.kind != "asystole"]),
        ("still", "Asystole", [span for span in critical if span.kind == "asystole"]),
        ("af", "AF", stats.result.episodes),
        *marked,
        ("lost", "Lost", stats.result.gaps),
    ]


def _lane_top(index: int) -> int:
    return _TIMELINE_BOTTOM + 18 + index * _LANE_STEP


def poincare(stats: Statistics) -> str:
    """Plot each RR interval against the next."""
    left, top, side = _POINCARE_LEFT, _POINCARE_TOP, _POINCARE_SIDE
    bottom = top + side
    max_rr = 3 if (stats.rr > 2).any() else 2
    parts = [svg.path("rule", f"M{left} {bottom}l{side}-{side}")]
    for tick in np.arange(0, max_rr + 0.1, 0.5).tolist():
        offset = round(side * tick / max_rr)
        parts += [
            svg.path("rule", f"M{left + offset} {top}v{side}M{left} {bottom - offset}h{side}"),
            svg.text(left + offset, bottom + 34, f"{tick:g}"),
            svg.text(left - 14, bottom - offset + 8, f"{tick:g}", "end"),
        ]

    known = np.isfinite(stats.rr)
    paired = known[:-1] & known[1:]
    dot_size_style = " points" if paired.sum() < _MIN_POINTS_FOR_SMALL_DOTS else ""
    # Points are rounded to cells of a dot's radius, and each cell is drawn once, to save bytes.
    cells = np.fmin(stats.rr.astype(np.float32), max_rr)
    cells = (cells * (side / 2 / max_rr) + 0.5).astype(np.uint8)
    for style, chosen in (("af-dots", stats.in_af[1:]), ("dots", ~stats.in_af[1:])):
        occupied = np.zeros((side // 2 + 1, side // 2 + 1), bool)
        occupied[cells[:-1][chosen & paired], cells[1:][chosen & paired]] = True
        x, y = 2 * np.argwhere(occupied).T
        parts.append(svg.path(style + dot_size_style, svg.dots(left + x, bottom - y)))
    parts += [
        svg.text(left + side / 2, bottom + 72, "RR interval (s)"),
        f'<g transform="rotate(-90)">{svg.text(-top - side / 2, 30, "Next RR interval (s)")}</g>',
    ]
    return svg.picture(630, bottom + 85, "Poincaré plot", parts)
