"""Draws the evidence for AF: each measure is a bar, with a line at its threshold."""

import math
from typing import NamedTuple

from holter.engine import Beat
from holter.engine.options import Options
from holter.engine.rhythm import rules
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, PLAIN, YELLOW, Canvas

# The columns of a gauge's row: its label, its value, the bar, and then the threshold and "AF"
_VALUE_COLUMN = 15
_BAR_COLUMN = 22
GAUGE_TEXT_COLUMNS = 35  # all but the bar


class Gauge(NamedTuple):
    """One measure. A value between `low` and `high` is evidence of AF."""

    label: str
    value_field: str  # the attribute of Beat that holds the value
    flag_field: str  # the attribute of Beat that says whether the rule fired
    full_scale: float
    low: float = -math.inf
    high: float = math.inf


def _band_gauge(
    label: str, value_field: str, flag_field: str, centre: float, spread: float
) -> Gauge:
    """Make the gauge of a rule that fires when the value is near a centre."""
    half_width = rules.SIGMAS * spread
    low = centre - half_width if centre > half_width else -math.inf
    high = centre + half_width
    return Gauge(label, value_field, flag_field, 1.5 * high or 1, low, high)


_RR_GAUGES = (
    Gauge("RMSSD / RR", "rmssd", "rule_rmssd", 0.5, low=rules.RMSSD_LIMIT),
    Gauge("turning points", "tpr", "rule_tpr", 1, low=rules.TPR_LIMIT),
    Gauge("entropy", "entropy", "rule_entropy", 1, low=rules.ENTROPY_LIMIT),
)


def gauges(options: Options, *, intervals: bool) -> tuple[Gauge, ...]:
    model = options.kurtosis
    deviation = (model.deviation_centre, model.deviation_spread)
    shape = (
        Gauge("P waves", "p_wave", "rule_no_p", 1, high=rules.P_WAVE_LIMIT),
        _band_gauge("kurtosis", "mean_kurtosis", "rule_sa", model.centre, model.spread),
        _band_gauge("kurt. deviation", "kurtosis_deviation", "rule_sad", *deviation),
    )
    chance = Gauge("chance of AF", "p_af", "af", 1, low=options.threshold)
    return (chance, *_RR_GAUGES) if intervals else (chance, *_RR_GAUGES, *shape)


def draw_gauge(canvas: Canvas, row: int, width: int, gauge: Gauge, beat: Beat | None) -> None:
    is_chance = gauge.value_field == "p_af"
    value = math.nan
    supports_af = False
    if beat is not None and (beat.ready or not is_chance):
        value = getattr(beat, gauge.value_field)
        # Single rules also fire in normal rhythm, so they are highlighted only on a flagged beat.
        supports_af = beat.af and getattr(beat, gauge.flag_field)

    style = BOLD if is_chance else PLAIN
    decimals = 2 if value < 100 else 0
    canvas.put(row, 0, gauge.label, style)
    canvas.put(row, _VALUE_COLUMN, f"{value:6.{decimals}f}" if value >= 0 else "     -", style)

    cells = max(0, width - GAUGE_TEXT_COLUMNS)
    filled = round(min(value / gauge.full_scale, 1) * cells) if value >= 0 else 0
    canvas.put(row, _BAR_COLUMN, "·" * cells, DIM)
    canvas.put(row, _BAR_COLUMN, "━" * filled, YELLOW if supports_af else CYAN)
    for limit in (gauge.low, gauge.high):
        if cells and math.isfinite(limit):
            canvas.put(row, _BAR_COLUMN + int(limit / gauge.full_scale * cells), "│", BOLD)
    canvas.put(row, _BAR_COLUMN + cells + 1, _threshold_text(gauge), DIM)
    if supports_af:
        canvas.put(row, _BAR_COLUMN + cells + 10, "AF", f"{BOLD};{YELLOW}")


def _threshold_text(gauge: Gauge) -> str:
    if math.isinf(gauge.low):
        return f"< {gauge.high:.3g}"
    if math.isinf(gauge.high):
        return f"> {gauge.low:.3g}"
    return f"{gauge.low:.1f}-{gauge.high:.1f}"
