"""The waveform network's inputs from the band of about 5 to 15 Hz.

In this band, ventricular fibrillation shows through slower waves such as chest compressions.
"""

import math

from ..runtime import Level, Levels, Single, State, kernel
from ..runtime.vectors import feature
from .scales import scale_ratio
from .trace import EARLIER_POINTS, TRACE_POINTS, bounded_ratio, scale_fill

# The filter's feedback from its last output, and from the one before
VF_BAND_FEEDBACK_1 = 1.3
VF_BAND_FEEDBACK_2 = -0.56
TYPICAL_VF_BAND_GAIN = 8.0  # the band's power over the power of the trace's slope
QUIETEST_PART_POINTS = 8  # each step is searched for its quietest part of this length, 1/8 s


class VfBandFeatures(State):
    """All are over the whole window."""

    # Fill scale.
    fill: Single = feature(jitter=0.1)
    # The band's power over that of the trace's slope, against its TYPICAL_ gain. Ratio scale ±4.
    relative_power: Single = feature(jitter=0.1)
    # The RMS of the band's slope over the band's RMS, which rises with frequency. As 8 x - 6.
    frequency: Single = feature(jitter=0.1)
    # The share of the band's power that is in the quietest part of each step. It is low if the
    # signal rests between beats. As 10 sqrt(share) - 2.
    quietest_share: Single = feature(jitter=0.1)


class VfBandFilter(State):
    last_output: Level
    earlier_output: Level


class VfBandSums(State):
    """Sums of the filter's output over one or more steps."""

    absolute: Level
    power: Level
    slope_power: Level
    quietest_power: Level  # of the quietest part of each step


@kernel
def filter_newest_step(band: VfBandFilter, points: Levels, sums: VfBandSums) -> None:
    last, earlier = band.last_output, band.earlier_output
    absolute = power = slope_power = 0.0
    sums.quietest_power = math.inf
    for first in range(EARLIER_POINTS, TRACE_POINTS, QUIETEST_PART_POINTS):
        part_power = 0.0
        for i in range(first, first + QUIETEST_PART_POINTS):
            feedforward = (points[i] - points[i - 2]) - (points[i - 1] - points[i - 3])
            output = feedforward + VF_BAND_FEEDBACK_2 * earlier + VF_BAND_FEEDBACK_1 * last
            absolute += abs(output)
            part_power += output * output
            slope_power += (output - last) * (output - last)
            earlier, last = last, output
        power += part_power
        sums.quietest_power = min(sums.quietest_power, part_power)
    sums.absolute, sums.power, sums.slope_power = absolute, power, slope_power
    band.last_output, band.earlier_output = last, earlier


@kernel
def add_vf_band_sums(total: VfBandSums, step: VfBandSums) -> None:
    total.absolute += step.absolute
    total.power += step.power
    total.slope_power += step.slope_power
    total.quietest_power += step.quietest_power


@kernel
def describe_vf_band(
    sums: VfBandSums, trace_slope_power: float, points: int, features: VfBandFeatures
) -> None:
    features.fill = scale_fill(sums.absolute, sums.power, points)
    features.relative_power = 4 * scale_ratio(sums.power, TYPICAL_VF_BAND_GAIN * trace_slope_power)
    features.frequency = 8 * math.sqrt(bounded_ratio(sums.slope_power, sums.power)) - 6
    features.quietest_share = 10 * math.sqrt(bounded_ratio(sums.quietest_power, sums.power)) - 2
