"""Peaks of the integrated energy, and the R peak that each one stands for."""

import math

from .filters import smooth_at
from .kernels import Record, index, kernel, layout

PEAK_IS_OVER = 0.6  # share of the peak's energy
LONGEST_PEAK_S = 0.1
IGNORED = 0.06  # share of the QRS level
R_SEARCH_S = 0.065
# R and S waves of like size must not take turns: that jitter would look like AF.
POLARITY_LOYALTY = 1.6

PEAKS = layout(
    energy="f8",
    top="f8",  # of the peak under way, or 0
    top_tick="i8",
    highest="f8",  # since the last check for a still signal
)


@kernel
def find_peak(peaks: Record, filters: Record, qrs: Record, until: int) -> float:
    """Go through the batch up to sample count `until`, or the end of a peak that is not noise.

    Returns that peak's height, or 0.
    """
    tick, last_tick, first_tick = filters.tick, until // filters.stride - 1, filters.first_tick
    energy, top, top_tick, highest = peaks.energy, peaks.top, peaks.top_tick, peaks.highest
    longest, height = int(LONGEST_PEAK_S * filters.tick_rate), 0.0
    while tick < last_tick:
        tick += 1
        previous, energy = energy, filters.energy[index(tick - first_tick)]
        highest = max(highest, energy)
        # Written without short cuts: in noise, branches here would be mispredicted all the time.
        rising = energy > max(previous, top)
        top, top_tick = max(top, energy * (energy > previous)), max(top_tick, tick * rising)
        if (top > 0) & ((energy < PEAK_IS_OVER * top) | (tick - top_tick > longest)):
            ended, top = math.sqrt(top / filters.width), 0.0
            if qrs.learning or ended >= IGNORED * qrs.level:
                height, until = ended, (tick + 1) * filters.stride
                break
            hear_noise(qrs, ended)
    peaks.energy, peaks.top, peaks.top_tick, peaks.highest = energy, top, top_tick, highest
    filters.tick, filters.samples = tick, until
    return height


@kernel
def hear_noise(qrs: Record, height: float) -> None:
    qrs.noise += 0.06 * (height - qrs.noise)


@kernel
def end_peak(peaks: Record, filters: Record) -> float:
    height = math.sqrt(peaks.top / filters.width)
    peaks.top = 0.0
    return height


@kernel
def locate_r(filters: Record, top_tick: int, polarity: float) -> tuple[float, float, float, float]:
    """Find the R peak under a peak of energy.

    Returns its place in ticks, its signed height over the baseline, the span of the complex
    from lowest to highest, and how far the baseline shifts across it.
    """
    centre = top_tick - filters.lag - filters.width // 2
    reach = round(R_SEARCH_S * filters.tick_rate)
    first, last = centre - reach, min(centre + reach, filters.tick - 1)
    highest = lowest = first
    high = low = smooth_at(filters, first)
    for tick in range(first + 1, last + 1):
        value = smooth_at(filters, tick)
        if value > high:
            highest, high = tick, value
        if value < low:
            lowest, low = tick, value

    before, after = smooth_at(filters, first - filters.lag), smooth_at(filters, last + 1)
    baseline, shift = (before + after) / 2, abs(after - before)
    up, down = high - baseline, baseline - low
    # An extreme at the edge of the search is a slope, not a wave.
    up_claim = up * (first < highest < last) * (POLARITY_LOYALTY if polarity > 0 else 1.0)
    down_claim = down * (first < lowest < last) * (POLARITY_LOYALTY if polarity < 0 else 1.0)
    if max(up_claim, down_claim) <= 0:
        return float(centre), 0.0, high - low, shift
    if up_claim > down_claim:
        return _vertex(filters, highest), up, high - low, shift
    return _vertex(filters, lowest), -down, high - low, shift


@kernel
def _vertex(filters: Record, tick: int) -> float:
    """Place an extreme between ticks, by the parabola through it and its neighbours."""
    before = smooth_at(filters, tick - 1) - smooth_at(filters, tick)
    after = smooth_at(filters, tick + 1) - smooth_at(filters, tick)
    bend = before + after
    return tick + (0.5 * (before - after) / bend if bend != 0 else 0.0)
