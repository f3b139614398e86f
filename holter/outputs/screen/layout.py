"""Arranges the screen for a terminal of any size.

From top to bottom: the header with the rhythm, the trace, the evidence and episode panels, and the
footer. With too few rows, the panels are left out first, and then the trace.
"""

import math
import time

from holter.engine import AFEnd, Beat
from holter.engine.options import Options
from holter.outputs.base import NOTICE
from holter.outputs.screen.banner import current_banner, found_so_far, leads_out
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, PLAIN, RED, REVERSE, YELLOW, Canvas, fit
from holter.outputs.screen.evidence import GAUGE_TEXT_COLUMNS, draw_gauge, gauges
from holter.outputs.screen.state import ScreenState, StreamInfo
from holter.outputs.screen.trace import CELLS_PER_S, ECTOPIC_STYLES, LEGEND, Trace
from holter.outputs.terminal import whole_clock_time

# Widths are in columns, and heights in rows.
EPISODES_WIDTH = 27
MAX_EVIDENCE_WIDTH = 80
MEDIUM_WIDTH = 52  # From here, the legend, the time scale and the elapsed time fit.
FULL_WIDTH = 76  # From here, the episode panel and the counts of ectopic beats fit.
MIN_TRACE_HEIGHT = 3
MIN_TRACE_HEIGHT_WITH_PANELS = 5
LEAD_HEIGHT_WITH_PANELS = 3  # The panels are left out if they would leave a lead less.
MAX_TRACE_HEIGHT = 24
# The height of terminal from which each part is drawn
HEIGHT_FOR_HEADER = 4
HEIGHT_FOR_FINDINGS = 6  # and for a message, while there is one
HEIGHT_FOR_SOURCE = 10
HEIGHT_FOR_HINT = 20
HEIGHT_FOR_SPACING = 30


class Layout:
    def __init__(self, stream_info: StreamInfo, options: Options, *, intervals: bool) -> None:
        self._stream_info = stream_info
        self._trace = Trace(stream_info.millivolts)
        self._gauges = gauges(options, intervals=intervals)
        self._caption = "(rules for information only)" if options.detector == "fused" else ""
        self._heading = f"Evidence: {options.detector}"

    def draw(self, canvas: Canvas, state: ScreenState) -> None:
        if canvas.height < HEIGHT_FOR_HEADER:
            _draw_rhythm(canvas, state, 0)
            if canvas.height > 1:
                _draw_notice(canvas)
            return
        top = self._draw_header(canvas, state)
        bottom = self._draw_footer(canvas, state)
        free_rows = bottom - top - 1  # below the trace's heading
        panel_rows = 1 + len(self._gauges)
        needed = max(MIN_TRACE_HEIGHT_WITH_PANELS, 1 + LEAD_HEIGHT_WITH_PANELS * len(state.leads))
        has_panels = free_rows - panel_rows >= needed and canvas.width >= GAUGE_TEXT_COLUMNS
        trace_rows = min(free_rows - (panel_rows if has_panels else 1), MAX_TRACE_HEIGHT)
        if trace_rows >= MIN_TRACE_HEIGHT:
            _draw_trace_heading(canvas, state, top)
            self._trace.draw(canvas, state, top + 1, trace_rows)
            top += 1 + trace_rows
        beat = state.current_beats[-1] if state.current_beats else None
        if has_panels:
            self._draw_panels(canvas, state, beat, top, bottom)
        elif top < bottom:
            chance = f"{beat.p_af:.2f}" if beat and beat.ready else "-"
            canvas.put(top, 0, f"chance of AF {chance}, {_af_totals(state)}")

    def _draw_panels(
        self, canvas: Canvas, state: ScreenState, beat: Beat | None, top: int, bottom: int
    ) -> None:
        has_episode_panel = canvas.width >= FULL_WIDTH
        if has_episode_panel:
            heading = self._heading
            width = min(canvas.width - EPISODES_WIDTH - 2, MAX_EVIDENCE_WIDTH)
        else:
            heading = _af_totals(state)
            width = canvas.width
        canvas.rule(top, heading, 0, width)
        if self._caption and (has_episode_panel or width > len(heading) + len(self._caption)):
            canvas.put(top, len(heading) + 1, f"{self._caption} ", DIM)
        for row, gauge in enumerate(self._gauges, top + 1):
            draw_gauge(canvas, row, width, gauge, beat)
        if has_episode_panel:
            _draw_episodes(canvas, state, top, bottom, width + 2)

    def _draw_header(self, canvas: Canvas, state: ScreenState) -> int:
        """Return the first free row below the header."""
        self._draw_title(canvas, state)
        spacing = 1 if canvas.height >= HEIGHT_FOR_SPACING else 0
        row = 1 + spacing
        _draw_rhythm(canvas, state, row)
        findings, colour = found_so_far(state)
        if findings and canvas.height >= HEIGHT_FOR_FINDINGS:
            row += 1
            canvas.put(row, 0, findings, f"{BOLD};{colour}")
        if self._stream_info.true_rhythm:
            row += 1
            true_rhythm = self._stream_info.true_rhythm(state.now)
            line = f"The simulated patient is really in {true_rhythm}"
            canvas.put(
                row, 0, line if len(line) <= canvas.width else f"Really: {true_rhythm}", CYAN
            )
        return row + 1 + spacing

    def _draw_title(self, canvas: Canvas, state: ScreenState) -> None:
        elapsed = whole_clock_time(state.now)
        clock = elapsed
        status, colour = "", PLAIN
        if self._stream_info.recording:
            status, colour = (
                ("REC", RED) if self._stream_info.recording() else ("NOT RECORDING", YELLOW)
            )
            clock = time.strftime("%H:%M:%S")
            if canvas.width >= MEDIUM_WIDTH:
                clock += f" (+{elapsed})"
        status_column = max(0, canvas.width - len(clock) - len(status) - 3)
        title_column = canvas.put(0, 0, "holter", BOLD) + 2
        title_width = max(0, status_column - title_column - 1)
        canvas.put(0, title_column, fit(self._stream_info.title, title_width))
        if status:
            canvas.put(0, status_column, f" {status} ", f"{REVERSE};{colour}")
        canvas.put_right(0, clock, BOLD)

    def _draw_footer(self, canvas: Canvas, state: ScreenState) -> int:
        """Return the footer's top row."""
        _draw_notice(canvas)
        row = canvas.height - 1
        if canvas.height >= HEIGHT_FOR_SOURCE:
            row -= 1
            source = fit(self._stream_info.source(), canvas.width)
            canvas.put(row, 0, source)
            room = canvas.width - len(source) - 2
            latency = _latency(state)
            if len(latency) > room:
                latency = latency.partition(" signal")[0]
            if len(latency) <= room:
                canvas.put_right(row, latency)
        if canvas.height >= (HEIGHT_FOR_FINDINGS if state.message else HEIGHT_FOR_HINT):
            row -= 1
            hint = "Space marks a symptom" if self._stream_info.recording else ""
            message = fit(state.message or hint, canvas.width)
            canvas.put(row, 0, message, YELLOW if state.message else DIM)
        return row


def _af_totals(state: ScreenState) -> str:
    return f"AF burden {state.summary.af_burden:.1%}, episodes {state.summary.episodes}"


def _draw_rhythm(canvas: Canvas, state: ScreenState, row: int) -> None:
    name, detail, colour = current_banner(state)
    rate = "--" if state.silent or math.isnan(state.heart_rate) else f"{state.heart_rate:.0f}"
    name_width = 13 if canvas.width > 20 else 11
    column = canvas.put(row, 0, f"{name:^{name_width}}", f"{REVERSE};{colour}")
    column = canvas.put(row, column + 1, f"{rate:>3} bpm", BOLD) + 3
    if out := leads_out(state):
        if column + len(out) > canvas.width:
            out, column = "lead out", column - 2
        column = canvas.put(row, column - 1, f" {out} ", f"{REVERSE};{YELLOW}") + 1
    # The reason for a loss or an uncertainty is shown even if only a part of it fits.
    is_warning = state.lost or state.silent or name.endswith("?")
    if is_warning or column + len(detail) <= canvas.width:
        canvas.put(row, column, detail)


def _draw_trace_heading(canvas: Canvas, state: ScreenState, row: int) -> None:
    canvas.rule(row, "RR interval, beat by beat" if state.intervals else "ECG")
    if not state.intervals and canvas.width >= MEDIUM_WIDTH:
        canvas.put(row, 4, f"│{' 1 s ':─^{CELLS_PER_S - 1}}│", DIM)
    legend = [(symbol, style, name) for name, (symbol, style) in LEGEND.items()]
    counts = {"S": state.summary.supraventricular, "V": state.summary.ventricular}
    if canvas.width >= FULL_WIDTH:
        name = "early" if state.intervals else ""
        legend += [
            (kind, ECTOPIC_STYLES[kind], f"{name} ({each.beats})".lstrip())
            for kind, each in counts.items()
            if each
        ]
    if canvas.width >= MEDIUM_WIDTH:
        column = canvas.width - sum(len(name) + 4 for *_, name in legend)
        for symbol, style, name in legend:
            column = canvas.put(row, column, f"  {symbol}", style)
            column = canvas.put(row, column, f" {name}")


def _draw_episodes(canvas: Canvas, state: ScreenState, top: int, bottom: int, left: int) -> None:
    summary = state.summary
    canvas.rule(top, f"AF burden {summary.af_burden:.1%}", left)
    af, readable = map(whole_clock_time, (summary.af_time, summary.readable_time))
    canvas.put(top + 1, left, f"{af} of {readable} readable")
    if not state.episodes:
        canvas.put(top + 2, left, "no episodes so far", DIM)
        return
    canvas.put(top + 2, left, f"{'no.':<4}{'onset':>8}{'length':>9}", DIM)
    newest_first = list(reversed(state.episodes))[: bottom - top - 3]
    for index, episode in enumerate(newest_first):
        if isinstance(episode, AFEnd):
            start, end = episode.start, episode.time
            suffix, style = "", PLAIN
        else:
            start = episode.time
            end = state.lost.time if state.lost else state.now
            suffix, style = "  now", RED
        number = state.episode_count - index
        line = f"{number:<4}{whole_clock_time(start):>8}{whole_clock_time(end - start):>9}"
        canvas.put(top + 3 + index, left, line + suffix, style)


def _draw_notice(canvas: Canvas) -> None:
    notice = NOTICE if len(NOTICE) <= canvas.width else NOTICE.partition(":")[0]
    canvas.put(canvas.height - 1, 0, notice, DIM)
    hint = "Ctrl-C stops"
    if len(notice) + 2 + len(hint) <= canvas.width:
        canvas.put_right(canvas.height - 1, hint, DIM)


def _latency(state: ScreenState) -> str:
    delay = state.latency["signal_delay"]["p50"]
    arrival = state.latency["arrival_to_event"]["p50"]
    if delay is None or arrival is None:
        return "Latency: -"
    return f"Latency: {delay * 1e3:.0f} ms signal + {arrival * 1e3:.1f} ms host"
