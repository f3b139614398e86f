"""Each piece of evidence as a bar against its threshold."""

import math
from typing import NamedTuple

from holter.engine import Beat
from holter.engine.options import Options
from holter.engine.rhythm import rules
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, PLAIN, YELLOW, Canvas


class Gauge(NamedTuple):
    label: str
    field: str
    fired: str
    full_scale: float
    low: float = -math.inf
    high: float = math.inf
    """Values between `low` and `high` point to AF."""


def _band(label: str, field: str, fired: str, centre: float, spread: float) -> Gauge:
    reach = rules.SIGMAS * spread
    low = centre - reach if centre > reach else -math.inf
    return Gauge(label, field, fired, 1.5 * (centre + reach) or 1, low, centre + reach)


_RHYTHM = (
    Gauge("RMSSD / RR", "rmssd", "rule_rmssd", 0.5, low=rules.RMSSD_LIMIT),
    Gauge("turning points", "tpr", "rule_tpr", 1, low=rules.TPR_LIMIT),
    Gauge("entropy", "entropy", "rule_entropy", 1, low=rules.ENTROPY_LIMIT),
)


def gauges(options: Options, *, intervals: bool) -> tuple[Gauge, ...]:
    model = options.kurtosis
    deviation = (model.deviation_centre, model.deviation_spread)
    shape = (
        Gauge("P waves", "p_wave", "rule_no_p", 1, high=rules.P_WAVE_LIMIT),
        _band("kurtosis", "mean_kurtosis", "rule_sa", model.centre, model.spread),
        _band("kurt. deviation", "kurtosis_deviation", "rule_sad", *deviation),
    )
    verdict = Gauge("chance of AF", "p_af", "af", 1, low=options.threshold)
    return (verdict, *_RHYTHM, *(() if intervals else shape))


def draw_gauge(canvas: Canvas, row: int, width: int, gauge: Gauge, beat: Beat | None) -> None:
    known = beat is not None and (beat.ready or gauge.field != "p_af")
    value = getattr(beat, gauge.field) if known else math.nan
    fired = known and getattr(beat, gauge.fired)
    style = BOLD if gauge.field == "p_af" else PLAIN
    canvas.put(row, 0, gauge.label, style)
    canvas.put(row, 15, f"{value:6.{2 if value < 100 else 0}f}" if value >= 0 else "     -", style)
    left, cells = 22, max(0, width - 35)
    filled = round(min(value / gauge.full_scale, 1) * cells) if value >= 0 else 0
    canvas.put(row, left, "·" * cells, DIM)
    canvas.put(row, left, "━" * filled, YELLOW if fired and beat and beat.af else CYAN)
    for limit in (gauge.low, gauge.high):
        if cells and math.isfinite(limit):
            canvas.put(row, left + int(limit / gauge.full_scale * cells), "│", BOLD)
    if math.isinf(gauge.low) or math.isinf(gauge.high):
        test = f"< {gauge.high:.3g}" if math.isinf(gauge.low) else f"> {gauge.low:.3g}"
    else:
        test = f"{gauge.low:.1f}-{gauge.high:.1f}"
    canvas.put(row, left + cells + 1, test, DIM)
    if fired and beat and beat.af:  # alone, a rule fires in normal rhythm too
        canvas.put(row, left + cells + 10, "AF", f"{BOLD};{YELLOW}")
