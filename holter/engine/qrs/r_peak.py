"""The fiducial mark: the R peak that a peak of the integrated signal stands for."""

from ..frontend.low_pass import FilteredSignal, smooth_at
from ..runtime import Double, Level, Ratio, Seconds, State, kernel

R_SEARCH_S = 0.065  # to each side
# R and S waves of like size must not take turns: that jitter would look like AF.
# So a wave of the usual polarity counts as this many times higher.
POLARITY_HYSTERESIS = 1.6
FIRST_WAVE_BONUS = 1.3  # R comes before S, and the low-pass filter takes more off its height
CURVATURE_S = 0.008  # curvature is the second difference over this time


class Peak(State):
    """A wave that may be a QRS complex."""

    time: Seconds
    position: Double  # of R, in decimated samples
    height: Level  # in the integrated signal
    r_height: Level  # over the baseline, with its sign
    amplitude: Level  # from lowest to highest
    curvature: Level  # at its sharpest
    baseline_shift: Level  # across it
    match: Ratio  # its correlation with the template of recent beats
    # The levels that held when it was chosen as a beat
    spki: Level
    npki: Level
    noise_peak: Level


@kernel
def locate_r(peak: Peak, signal: FilteredSignal, centre: int, polarity: float) -> None:
    """Measure the wave around decimated sample `centre`."""
    reach = round(R_SEARCH_S * signal.rate)
    first, last = centre - reach, min(centre + reach, signal.newest - 1)
    highest = lowest = first
    high = low = smooth_at(signal, first)
    for at in range(first + 1, last + 1):
        value = smooth_at(signal, at)
        if value > high:
            highest, high = at, value
        if value < low:
            lowest, low = at, value

    before, after = smooth_at(signal, first - signal.lag), smooth_at(signal, last + 1)
    baseline = (before + after) / 2
    peak.amplitude, peak.baseline_shift = high - low, abs(after - before)
    up, down = high - baseline, baseline - low
    # An extreme at the edge of the search is a slope, not a wave.
    up_score = up if first < highest < last else 0.0
    down_score = down if first < lowest < last else 0.0
    if polarity > 0:
        up_score *= POLARITY_HYSTERESIS
    elif polarity < 0:
        down_score *= POLARITY_HYSTERESIS
    up_score *= FIRST_WAVE_BONUS if highest < lowest else 1 / FIRST_WAVE_BONUS
    peak.curvature = max(_curvature(signal, highest), _curvature(signal, lowest))
    if max(up_score, down_score) <= 0:
        peak.position, peak.r_height = float(centre), 0.0
    elif up_score > down_score:
        peak.position, peak.r_height = _vertex(signal, highest), up
    else:
        peak.position, peak.r_height = _vertex(signal, lowest), -down
    peak.time = peak.position / signal.exact_rate


@kernel
def _vertex(signal: FilteredSignal, at: int) -> float:
    """Place an extreme between samples, by the parabola through it and its neighbours."""
    before = smooth_at(signal, at - 1) - smooth_at(signal, at)
    after = smooth_at(signal, at + 1) - smooth_at(signal, at)
    curvature = before + after
    return float(at) + (0.5 * (before - after) / curvature if curvature != 0 else 0.0)


@kernel
def _curvature(signal: FilteredSignal, at: int) -> float:
    reach = min(round(CURVATURE_S * signal.rate), signal.newest - at)
    middle = smooth_at(signal, at)
    return abs(smooth_at(signal, at - reach) - middle + smooth_at(signal, at + reach) - middle)
