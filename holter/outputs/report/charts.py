"""The heart-rate timeline and the Poincaré plot."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from holter.engine import Episode, Gap, RhythmSpan

from . import svg
from .figures import Figures
from .labels import Clock

_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MOST_TICKS = 10
_COLUMNS = 430


def timeline(figures: Figures, clock: Clock) -> str:
    left, top, width, height, lane = 125, 50, 1680, 290, 26
    bottom, result = top + height, figures.result
    duration = result.summary.duration or 1.0
    ceiling = 40 * math.ceil(max(120, figures.fastest.rate if figures.fastest else 0) / 40)

    def x(seconds: float) -> float:
        return left + width * seconds / duration

    parts = [svg.text(left - 14, 22, "bpm", "end")]
    lanes: tuple[tuple[str, str, Sequence[Episode | Gap | RhythmSpan]], ...] = (
        ("grave", "VT, VF", [span for span in figures.grave if span.kind != "asystole"]),
        ("still", "Asystole", [span for span in figures.grave if span.kind == "asystole"]),
        ("af", "AF", result.episodes),
        ("lost", "Lost", result.gaps),
    )
    for index, (style, name, spans) in enumerate(lanes):
        y = bottom + 18 + index * (lane + 8)
        if style == "grave" and not (spans or result.summary.ventricular):
            parts += [svg.text(left - 14, y + 22, name, "end")]
            parts += [svg.text(left, y + 22, "not judged", "start")]
            continue
        places = dict.fromkeys((round(x(s.start)), round(x(s.end) - x(s.start))) for s in spans)
        parts += [
            svg.path(f"{style}-wash", "".join(svg.box(a, top, w, height) for a, w in places)),
            svg.path("lane", svg.box(left, y, width, lane)),
            svg.path(style, "".join(svg.box(a, y, max(w, 2), lane) for a, w in places)),
            svg.text(left - 14, y + 22, name, "end"),
        ]
    for rate in range(0, ceiling + 1, 40 * math.ceil(ceiling / 240)):
        level = bottom - height * rate / ceiling
        parts += [svg.path("rule", f"M{left} {level:.0f}h{width}")]
        parts += [svg.text(left - 14, level + 8, str(rate), "end")]
    days = 86400 * math.ceil(duration / _MOST_TICKS / 86400)
    step = next((each for each in _TICKS_S if duration / each <= _MOST_TICKS), days)
    name_of = clock.moment if step >= 43200 else clock.time
    for tick in clock.whole(step, duration):
        parts += [svg.path("rule", f"M{x(tick):.0f} {top}v{height}")]
        parts += [svg.text(x(tick), bottom + 180, name_of(tick, short=step >= 3600))]

    # A column must be wide enough to hold a beat, or the line would break for no reason.
    edges = np.linspace(0, duration, max(1, min(_COLUMNS, int(duration / 3))) + 1)
    middles, means, ranges = [], [], []
    for start, end in pairwise(edges.tolist()):
        beats = figures.between(start, end)
        rr, rates = (v[np.isfinite(v)] for v in (figures.rr[beats], figures.rate[beats]))
        middles.append(x((start + end) / 2))
        mean = 60 / (60 / rates).mean() if len(rates) else 60 / rr.mean() if len(rr) else math.nan
        means.append(bottom - height * min(mean / ceiling, 1))
        if len(rates):
            low, high = bottom - height * np.array([rates.min(), rates.max()]) / ceiling
            ranges.append(svg.box(x(start), high, math.ceil(x(end) - x(start)), low - high))
    parts += [svg.path("range", "".join(ranges)), svg.path("rate", svg.line(middles, means))]
    pauses = np.unique(np.round(left + width * figures.pauses / duration))
    parts.append(svg.path("pause", "".join(f"M{at:.0f} {bottom}l-8-18h16z" for at in pauses)))
    return svg.picture(1850, bottom + 193, "Heart rate over time", parts)


def poincare(figures: Figures) -> str:
    left, top, side = 105, 20, 500
    bottom = top + side
    known = np.isfinite(figures.rr)
    paired = known[:-1] & known[1:]
    sparse = " points" if paired.sum() < 200 else ""
    limit = 3 if (figures.rr > 2).any() else 2
    # Points closer than a dot's radius add bytes and no ink.
    cells = np.fmin(figures.rr.astype(np.float32), limit)
    cells = (cells * (side / 2 / limit) + 0.5).astype(np.uint8)
    parts = [svg.path("rule", f"M{left} {bottom}l{side}-{side}")]
    for tick in np.arange(0, limit + 0.1, 0.5).tolist():
        along = round(side * tick / limit)
        parts += [
            svg.path("rule", f"M{left + along} {top}v{side}M{left} {bottom - along}h{side}"),
            svg.text(left + along, bottom + 34, f"{tick:g}"),
            svg.text(left - 14, bottom - along + 8, f"{tick:g}", "end"),
        ]
    for style, chosen in (("af-dots", figures.in_af[1:]), ("dots", ~figures.in_af[1:])):
        inked = np.zeros((side // 2 + 1,) * 2, bool)
        inked[cells[:-1][chosen & paired], cells[1:][chosen & paired]] = True
        x, y = 2 * np.argwhere(inked).T
        parts.append(svg.path(style + sparse, svg.dots(left + x, bottom - y)))
    parts += [
        svg.text(left + side / 2, bottom + 72, "RR interval (s)"),
        f'<g transform="rotate(-90)">{svg.text(-top - side / 2, 30, "Next RR interval (s)")}</g>',
    ]
    return svg.picture(630, bottom + 85, "Poincaré plot", parts)
