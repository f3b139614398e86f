"""Where everything goes, at any size of terminal."""

import math
import time

from holter.engine import AFEnd
from holter.engine.options import Options
from holter.outputs.base import NOTICE
from holter.outputs.screen.banner import found_so_far, rhythm
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, RED, REVERSE, YELLOW, Canvas, fit
from holter.outputs.screen.evidence import draw_gauge, gauges
from holter.outputs.screen.state import Scene, State
from holter.outputs.screen.trace import CELLS_PER_S, ECTOPIC_STYLES, LEGEND, Trace
from holter.outputs.terminal import whole_clock_time

SIDE_WIDTH, WIDEST_EVIDENCE = 27, 80
LEAST_TRACE_ROWS, MOST_TRACE_ROWS = 5, 24


class Layout:
    def __init__(self, scene: Scene, options: Options, *, intervals: bool) -> None:
        detector = options.detector
        self._scene, self._trace = scene, Trace()
        self._gauges = gauges(options, intervals=intervals)
        self._caption = "(rules for information only)" if detector == "fused" else ""
        self._heading = f"Evidence: {detector}"

    def draw(self, canvas: Canvas, state: State) -> None:
        """As rows run short, the panels go first, then the trace; the rhythm always stays."""
        if canvas.height < 4:
            _draw_rhythm(canvas, state, 0)
            if canvas.height > 1:
                _draw_notice(canvas)
            return
        top, bottom = self._draw_head(canvas, state), self._draw_foot(canvas, state)
        panel_rows = 1 + len(self._gauges)
        if bottom - top - 1 - LEAST_TRACE_ROWS < panel_rows or canvas.width < 35:
            panel_rows = 0
        trace_rows = min(bottom - top - 1 - max(panel_rows, 1), MOST_TRACE_ROWS)
        if trace_rows >= 3:
            _draw_trace_heading(canvas, state, top)
            self._trace.draw(canvas, state, top + 1, trace_rows)
            top += 1 + trace_rows
        beat = state.current_beats[-1] if state.current_beats else None
        totals = f"AF burden {state.summary.af_burden:.1%}, episodes {state.summary.episodes}"
        if not panel_rows:
            if top < bottom:
                chance = f"{beat.p_af:.2f}" if beat and beat.ready else "-"
                canvas.put(top, 0, f"chance of AF {chance}, {totals}")
            return
        beside = canvas.width >= 76
        width = min(canvas.width - SIDE_WIDTH - 2, WIDEST_EVIDENCE) if beside else canvas.width
        canvas.rule(top, self._heading if beside else totals, 0, width)
        if self._caption and (beside or width > len(totals) + len(self._caption)):
            canvas.put(top, len(self._heading if beside else totals) + 1, f"{self._caption} ", DIM)
        for row, gauge in enumerate(self._gauges, top + 1):
            draw_gauge(canvas, row, width, gauge, beat)
        if beside:
            _draw_episodes(canvas, state, top, bottom, width + 2)

    def _draw_head(self, canvas: Canvas, state: State) -> int:
        canvas.put(0, 0, "holter", BOLD)
        clock = whole_clock_time(state.now)
        status, style = "", ""
        if self._scene.recording:
            status, style = ("REC", RED) if self._scene.recording() else ("NOT RECORDING", YELLOW)
            clock = time.strftime("%H:%M:%S") + f" (+{clock})" * (canvas.width >= 52)
        left = max(0, canvas.width - len(clock) - len(status) - 3)
        canvas.put(0, 8, fit(self._scene.title, max(0, left - 9)))
        if status:
            canvas.put(0, left, f" {status} ", f"{REVERSE};{style}")
        canvas.put_right(0, clock, BOLD)
        row = 2 if canvas.height >= 30 else 1
        _draw_rhythm(canvas, state, row)
        found, colour = found_so_far(state)
        if found and canvas.height >= 6:
            row += 1
            canvas.put(row, 0, found, f"{BOLD};{colour}")
        if self._scene.truth:
            truth = f"The simulated patient is really in {self._scene.truth(state.now)}"
            short = f"Really: {self._scene.truth(state.now)}"
            canvas.put(row + 1, 0, truth if len(truth) <= canvas.width else short, CYAN)
        return row + 1 + bool(self._scene.truth) + (canvas.height >= 30)

    def _draw_foot(self, canvas: Canvas, state: State) -> int:
        _draw_notice(canvas)
        row = canvas.height - 1
        if canvas.height >= 10:
            row -= 1
            source, latency = fit(self._scene.source(), canvas.width), _latency(state)
            canvas.put(row, 0, source)
            if len(source) + len(latency) + 2 > canvas.width:
                latency = latency.partition(" signal")[0]
            if len(source) + len(latency) + 2 <= canvas.width:
                canvas.put_right(row, latency)
        if canvas.height >= 20 or (state.message and canvas.height >= 6):
            row -= 1
            hint = "Space marks a symptom" if self._scene.recording else ""
            message = fit(state.message or hint, canvas.width)
            canvas.put(row, 0, message, YELLOW if state.message else DIM)
        return row


def _draw_rhythm(canvas: Canvas, state: State, row: int) -> None:
    name, detail, colour = rhythm(state)
    rate = "--" if state.silent or math.isnan(state.heart_rate) else f"{state.heart_rate:.0f}"
    column = canvas.put(row, 0, f"{name:^{13 if canvas.width > 20 else 11}}", f"{REVERSE};{colour}")
    column = canvas.put(row, column + 1, f"{rate:>3} bpm", BOLD) + 3
    if state.lost or state.silent or name.endswith("?") or column + len(detail) <= canvas.width:
        canvas.put(row, column, detail)


def _draw_trace_heading(canvas: Canvas, state: State, row: int) -> None:
    canvas.rule(row, "RR interval, beat by beat" if state.intervals else "ECG")
    if not state.intervals and canvas.width >= 52:
        canvas.put(row, 4, f"│{' 1 s ':─^{CELLS_PER_S - 1}}│", DIM)
    legend = [(shape, style, name) for name, (shape, style) in LEGEND.items()]
    counts = {"S": state.summary.supraventricular, "V": state.summary.ventricular}
    if canvas.width >= 76:
        name = "early" if state.intervals else ""
        legend += [
            (kind, ECTOPIC_STYLES[kind], f"{name} ({each.beats})".lstrip())
            for kind, each in counts.items()
            if each
        ]
    if canvas.width >= 52:
        column = canvas.width - sum(len(name) + 4 for *_, name in legend)
        for shape, style, name in legend:
            column = canvas.put(row, column, f"  {shape}", style)
            column = canvas.put(row, column, f" {name}")


def _draw_episodes(canvas: Canvas, state: State, top: int, bottom: int, left: int) -> None:
    summary = state.summary
    canvas.rule(top, f"AF burden {summary.af_burden:.1%}", left)
    af, readable = map(whole_clock_time, (summary.af_time, summary.readable_time))
    canvas.put(top + 1, left, f"{af} of {readable} readable")
    if not state.episodes:
        canvas.put(top + 2, left, "no episodes so far", DIM)
        return
    canvas.put(top + 2, left, f"{'no.':<4}{'onset':>8}{'length':>9}", DIM)
    for age, episode in enumerate(list(reversed(state.episodes))[: bottom - top - 3]):
        ended = isinstance(episode, AFEnd)
        start = episode.start if isinstance(episode, AFEnd) else episode.time
        until = state.lost.time if state.lost else state.now
        length = whole_clock_time((episode.time if ended else until) - start)
        line = f"{state.episode_count - age:<4}{whole_clock_time(start):>8}{length:>9}"
        canvas.put(top + 3 + age, left, line if ended else f"{line}  now", "" if ended else RED)


def _draw_notice(canvas: Canvas) -> None:
    notice = NOTICE if len(NOTICE) <= canvas.width else NOTICE.partition(":")[0]
    canvas.put(canvas.height - 1, 0, notice, DIM)
    if len(notice) + 14 <= canvas.width:
        canvas.put_right(canvas.height - 1, "Ctrl-C stops", DIM)


def _latency(state: State) -> str:
    delay, arrival = (state.latency[name]["p50"] for name in ("signal_delay", "arrival_to_event"))
    if delay is None or arrival is None:
        return "Latency: -"
    return f"Latency: {delay * 1e3:.0f} ms signal + {arrival * 1e3:.1f} ms host"
