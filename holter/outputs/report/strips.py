"""ECG strips on standard paper, and tachograms where there are only beat times."""

import math
from typing import NamedTuple

import numpy as np

from holter.formats import Recording
from holter.outputs.spans import Floats

from . import svg
from .figures import Figures
from .labels import Clock, number

ROW_S = 7.0  # with the calibration pulse, 185 mm: fits A4 and Letter upright
TACHOGRAM_S = 60.0
_SECOND = 250  # tenths of a millimetre
_LEFT, _WIDTH, _TOP = 100, 1850, 40
_LOWEST_PAPER, _TALLEST_PAPER = 250, 400
_ROOM_FOR_RR = 90  # between two beats' labels
_GAINS = (10.0, 5.0, 2.5)  # mm/mV
_MOST_POINTS_A_SECOND = 200


class Mark(NamedTuple):
    """What a strip is about: a moment, or a stretch."""

    start: float
    end: float
    label: str


def paper_definitions() -> str:
    """Lines, since browsers print a pattern as a blurred bitmap."""
    papers = []
    for height in range(_LOWEST_PAPER, _TALLEST_PAPER + 1, 50):
        grids = (
            svg.path(
                style,
                "".join(f"M{x} 0v{height}" for x in range(0, _WIDTH + 1, step))
                + "".join(f"M0 {y}h{_WIDTH}" for y in range(0, height + 1, step)),
            )
            for style, step in (("mm1", 10), ("mm5", 50))
        )
        papers.append(f'<g id="paper{height}">{"".join(grids)}</g>')
    return f'<svg class="defs" aria-hidden="true"><defs>{"".join(papers)}</defs></svg>'


class Strips:
    def __init__(self, recording: Recording, figures: Figures, clock: Clock) -> None:
        self._recording, self._figures, self._clock = recording, figures, clock
        self._duration = figures.result.summary.duration

    def draw(self, mark: Mark, rows: int = 1) -> tuple[str, str]:
        """A picture centred on the mark, and its scale in words."""
        if self._recording.intervals:
            return self._tachogram(mark), "RR intervals; no ECG in this input"
        needed = max(rows, math.ceil((mark.end - mark.start + 0.6) / ROW_S))
        rows = max(1, min(needed, math.ceil(self._duration / ROW_S)))
        # A moment goes late in the first row, not on the break between two.
        shift = 1.5 if mark.start == mark.end and rows == 2 else 0.0
        start = self._begin((mark.start + mark.end) / 2 + shift, rows * ROW_S)
        blocks = self._recording.blocks(start, rows * ROW_S) if self._duration else ()
        samples = np.concatenate([np.empty(0), *blocks])
        samples[~(np.abs(samples) < 1e30)] = np.nan
        y, height, gain = self._fit(samples)
        x: Floats = np.arange(len(y), dtype=np.float64) / self._recording.fs * _SECOND
        x, y = _thin(x, y, math.ceil(self._recording.fs / _MOST_POINTS_A_SECOND))
        pictures = []
        for row in range(rows):
            along = x - row * ROW_S * _SECOND
            here = (along >= 0) & (along <= ROW_S * _SECOND)
            trace = svg.line(_LEFT + along[here], _TOP + y[here])
            if gain:
                pulse = round(10 * gain)
                trace += f"M10 {_TOP + height // 100 * 50 + 50}h15v-{pulse}h50v{pulse}h15"
            parts = [
                f'<use href="#paper{height}" y="{_TOP}"/>',
                *self._annotations(mark, start + row * ROW_S, ROW_S, height),
                svg.path("trace", trace),
                *self._beat_marks(start + row * ROW_S),
            ]
            pictures.append(svg.picture(_WIDTH, _TOP + height + 40, "ECG strip", parts))
        scale = f"{gain:g} mm/mV" if gain else "uncalibrated amplitude"
        clipped = ", clipped" if ((y <= 0) | (y >= height)).any() else ""
        return "".join(pictures), f"25 mm/s, {scale}{clipped}"

    def _begin(self, middle: float, length: float) -> float:
        return max(0.0, min(middle - length / 2, self._duration - length))

    def _fit(self, samples: Floats) -> tuple[Floats, int, float | None]:
        """Heights on the paper, the paper's own height, and the gain in mm/mV if known."""
        known = samples[np.isfinite(samples)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        gain, scale = None, 200 / ((high - low) or 1)
        if millivolts := self._recording.millivolts:
            swing = 10 * (high - low) * millivolts
            gain = next((each for each in _GAINS if swing * each <= _TALLEST_PAPER), _GAINS[-1])
            scale = 10 * gain * millivolts
        needed = (high - low) * scale
        height = min(_TALLEST_PAPER, max(_LOWEST_PAPER, 50 * math.ceil((needed + 20) / 50)))
        middle = (low + high) / 2 if needed <= height else np.median(known)
        return np.clip(height / 2 - (samples - middle) * scale, 0, height), height, gain

    def _annotations(self, mark: Mark, start: float, length: float, height: int) -> list[str]:
        """Episodes, lost signal, the mark, and the time of the left edge."""
        end, bottom, result = start + length, _TOP + height, self._figures.result

        def x(seconds: float) -> float:
            return _LEFT + (_WIDTH - _LEFT) * (min(max(seconds, start), end) - start) / length

        parts = [svg.text(0, bottom + 30, self._clock.time(start), "start")]
        bars = ("af", result.episodes), ("lost", result.gaps), ("grave", self._figures.grave)
        for style, spans in bars:
            for span in spans:
                if span.start < end and span.end > start:
                    left, width = x(span.start), x(span.end) - x(span.start)
                    parts.append(svg.path(style, svg.box(left, bottom - 8, width, 8)))
                    if style == "lost" and width > 160:
                        parts.append(svg.text(left + width / 2, bottom - 18, "unreadable"))
        if mark.label and mark.start < end and mark.end >= start:
            edges = "".join(f"M{x(t):.0f} {_TOP}v{height}" for t in mark[:2] if start <= t <= end)
            middle = min(max((x(mark.start) + x(mark.end)) / 2, 260), _WIDTH - 130)
            bar = f"M{x(mark.start):.0f} {bottom + 4}H{x(mark.end):.0f}"
            parts += [svg.path("mark", edges + bar), svg.text(middle, bottom + 31, mark.label, "b")]
        return parts

    def _beat_marks(self, start: float) -> list[str]:
        figures = self._figures
        shown = figures.between(start, start + ROW_S)
        beats = figures.result.beats[shown].view(np.recarray)
        x, labels = _LEFT + (beats.time - start) * _SECOND, figures.labels[shown]
        normal = labels == "N"
        parts = [
            svg.path("beat", "".join(f"M{at:.0f} 18v20" for at in x[normal & ~beats.af])),
            svg.path("af", "".join(f"M{at:.0f} 38l-9-20h18z" for at in x[normal & beats.af])),
            *(
                svg.text(at, 36, label.replace("Q", "?"), "b")
                for at, label in zip(x[~normal], labels[~normal], strict=True)
            ),
        ]
        for at, rr in zip(x.tolist(), figures.rr[shown].tolist(), strict=True):
            if rr * _SECOND >= _ROOM_FOR_RR:
                parts.append(svg.text(max(at - rr * _SECOND / 2, 50), 28, f"{1000 * rr:.0f}"))
        return parts

    def _tachogram(self, mark: Mark) -> str:
        figures, height = self._figures, 250
        length = max(min(TACHOGRAM_S, self._duration), 1.0)
        start = self._begin((mark.start + mark.end) / 2, length)
        shown = figures.between(start, start + length)
        rr, flagged = figures.rr[shown], figures.result.beats.af[shown]
        ceiling = math.ceil(np.nanmax(rr, initial=1.0))
        x = _LEFT + (_WIDTH - _LEFT - 10) * (figures.time[shown] - start) / length
        y = _TOP + height * (1 - rr / ceiling)
        parts = [svg.text(_LEFT - 14, 18, "ms", "end")]
        for share in (0.25, 0.5, 0.75, 1.0, 0.0):
            level = _TOP + height * (1 - share)
            parts += [svg.path("rule", f"M{_LEFT} {level:.0f}H{_WIDTH}")]
            parts += [svg.text(_LEFT - 14, level + 6, number(1000 * ceiling * share), "end")]
        triangles = zip(x[flagged & (rr > 0)], y[flagged & (rr > 0)], strict=True)
        early = (figures.labels[shown] == "S") & (rr > 0)
        early_points = zip(x[early], y[early], strict=True)
        parts += [
            svg.path("beat", "".join(f"M{a:.0f} {b + 12:.0f}v16" for a, b in early_points)),
            *self._annotations(mark, start, length, height),
            svg.text(_WIDTH, 24, f"{length:.0f} s across", "end"),
            svg.path("thread", svg.line(x, y)),
            svg.path("points", svg.dots(x[~flagged & (rr > 0)], y[~flagged & (rr > 0)])),
            svg.path("af", "".join(f"M{a:.0f} {b + 8:.0f}l-7-14h14z" for a, b in triangles)),
        ]
        return svg.picture(_WIDTH, _TOP + height + 40, "Tachogram", parts)


def _thin(x: Floats, y: Floats, group: int) -> tuple[Floats, Floats]:
    """Keep the sample of each group that stands out most, so peaks keep their height."""
    count = len(y) // group
    if group == 1 or count < 3:
        return x, y
    groups = y[: count * group].reshape(count, group)
    means = np.pad(groups.mean(axis=1), 1, "edge")
    around = (means[:-2] + means[2:]) / 2
    kept = np.arange(count) * group + np.abs(groups - around[:, None]).argmax(axis=1)
    return x[kept], y[kept]
