"""The signal and noise levels, the RR average, and the two thresholds that follow from them.

Departures from the 1985 paper: SPKI is a median, so that one artefact cannot raise it; and the
thresholds also depend on how early a peak comes and on how well it matches recent beats.
"""

import math
from typing import Annotated

from ..runtime import Duration, Level, Levels, Ratio, Seconds, Singles, State, Total, kernel
from .r_peak import Peak
from .template import Shape, blend

RECENT_BEATS = 8  # for SPKI and the RR average
LONGEST_AVERAGED_RR_S = 3.0  # a longer interval is left out of the RR average
EARLY_PEAK_RR = 0.85  # share of the RR average before which a peak is early
GOOD_MATCH = 0.9  # correlation with the template

# Shares of SPKI
THRESHOLD_I1 = 0.44  # of the way up from NPKI
THRESHOLD_I2 = 0.21
EARLY_MATCH_CEILING = 0.7  # noise raises the threshold of an early, matching peak only this far
TALLEST_REMEMBERED = 1.5  # the last beat's height is limited to this
KEPT_NPKI = 0.8  # NPKI is kept, up to this, when the levels are learnt again
# Multiples of a noise level that a peak must reach
NOISE_MARGIN = 1.8
EARLY_NOISE_MARGIN = 2.5  # of the noise peak level, for an early peak of another shape
NPKI_MARGIN = 4.0  # of NPKI, for any peak of another shape

# How far one peak moves a running mean
NPKI_GAIN = 0.06
BEAT_GAIN = 0.125
NOISE_PEAK_RISE_GAIN = 0.5
NOISE_PEAK_FALL_GAIN = 0.1
LARGEST_AMPLITUDE_RISE = 3  # a beat's amplitude counts as at most this many times the mean
LARGEST_SHARPNESS = 4  # height over amplitude

# In the learning phase
SECOND_PEAK_HEIGHT = 0.25  # share of the tallest peak from which another counts as a beat
BIGEMINY_SHARPNESS = 2.5  # a peak this many times sharper than the tallest is the normal beat...
BIGEMINY_SPKI = 1.5  # ...so SPKI starts at no more than this many times its height


class Thresholds(State):
    learning: bool
    beats: Total  # since learning
    spki: Level  # the height of recent QRS peaks
    npki: Level  # the mean height of all other peaks
    noise_peak: Level  # the height of the tallest between two beats, T waves aside
    rr_average: Duration
    amplitude: Level
    sharpness: Ratio  # height over amplitude
    polarity: Ratio  # from -1 to 1
    last_time: Seconds
    last_height: Level
    last_amplitude: Level
    heights: Annotated[Levels, RECENT_BEATS]
    intervals: Annotated[Singles, RECENT_BEATS]
    template: Shape


def configure_thresholds(thresholds: Thresholds) -> None:
    thresholds.learning = True
    thresholds.last_time = -math.inf
    thresholds.rr_average = thresholds.intervals[:] = 1.0


@kernel
def threshold_i1(thresholds: Thresholds, peak: Peak) -> float:
    """The height from which a peak is a beat whatever follows it."""
    spki, npki, noise_peak = thresholds.spki, thresholds.npki, thresholds.noise_peak
    height = npki + THRESHOLD_I1 * (spki - npki)
    early = peak.time - thresholds.last_time < EARLY_PEAK_RR * thresholds.rr_average
    if peak.match < GOOD_MATCH:
        margin = EARLY_NOISE_MARGIN if early else NOISE_MARGIN
        return max(height, margin * noise_peak, NPKI_MARGIN * npki)
    if early:
        return max(height, min(NOISE_MARGIN * noise_peak, EARLY_MATCH_CEILING * spki))
    return height


@kernel
def threshold_i2(thresholds: Thresholds) -> float:
    """The lower threshold, for search-back."""
    return max(THRESHOLD_I2 * thresholds.spki, NOISE_MARGIN * thresholds.npki)


@kernel
def end_learning(thresholds: Thresholds, peaks: list[Peak], count: int) -> None:
    """Set the levels from the peaks of the learning phase."""
    tallest = second = sharpness = 0.0
    lowest = math.inf
    for i in range(count):
        lowest = min(lowest, peaks[i].height)
        second = max(second, min(tallest, peaks[i].height))
        if peaks[i].height > tallest:
            tallest, sharpness = peaks[i].height, peaks[i].curvature / peaks[i].amplitude
    # The tallest may be an ectopic beat or an artefact. The second may be a T wave.
    thresholds.spki = second if second > SECOND_PEAK_HEIGHT * tallest else tallest
    for i in range(count):
        sharper = peaks[i].curvature > BIGEMINY_SHARPNESS * sharpness * peaks[i].amplitude
        if sharper and peaks[i].height > SECOND_PEAK_HEIGHT * tallest:
            thresholds.spki = min(thresholds.spki, BIGEMINY_SPKI * peaks[i].height)
    thresholds.heights[:] = thresholds.spki
    thresholds.template[:] = 0.0
    thresholds.npki = min(thresholds.npki, lowest, KEPT_NPKI * thresholds.spki)
    thresholds.noise_peak = thresholds.polarity = thresholds.amplitude = 0.0
    thresholds.learning = False
    thresholds.beats = 0


@kernel
def update_npki(thresholds: Thresholds, height: float) -> None:
    thresholds.npki += NPKI_GAIN * (height - thresholds.npki)


@kernel
def update_noise_peak(thresholds: Thresholds, height: float) -> None:
    gain = NOISE_PEAK_RISE_GAIN if height > thresholds.noise_peak else NOISE_PEAK_FALL_GAIN
    thresholds.noise_peak += gain * (height - thresholds.noise_peak)


@kernel
def update_signal_levels(thresholds: Thresholds, beat: Peak, shape: Shape) -> None:
    slot = thresholds.beats % RECENT_BEATS
    thresholds.heights[slot] = beat.height
    thresholds.spki = _lower_median(thresholds.heights)
    interval = beat.time - thresholds.last_time
    if interval < LONGEST_AVERAGED_RR_S:
        if thresholds.beats == 1:
            thresholds.intervals[:] = interval
        thresholds.intervals[slot] = interval
        total = 0.0
        for recent in thresholds.intervals:
            total += recent
        thresholds.rr_average = total / RECENT_BEATS
    thresholds.beats += 1

    gain = max(BEAT_GAIN, 1 / thresholds.beats)
    blend(thresholds.template, shape, gain)
    sign = 1 if beat.r_height > 0 else -1 if beat.r_height < 0 else 0
    thresholds.polarity += gain * (sign - thresholds.polarity)
    largest = LARGEST_AMPLITUDE_RISE * thresholds.amplitude if thresholds.amplitude else math.inf
    thresholds.amplitude += gain * (min(beat.amplitude, largest) - thresholds.amplitude)
    sharpness = beat.height / max(beat.amplitude, beat.height / LARGEST_SHARPNESS)
    thresholds.sharpness += gain * (sharpness - thresholds.sharpness)
    thresholds.last_time, thresholds.last_amplitude = beat.time, beat.amplitude
    thresholds.last_height = min(beat.height, TALLEST_REMEMBERED * thresholds.spki)


@kernel
def _lower_median(values: Levels) -> float:
    median = math.inf
    for i in range(RECENT_BEATS):
        not_above = 0
        for j in range(RECENT_BEATS):
            not_above += values[j] <= values[i]
        if 2 * not_above >= RECENT_BEATS:
            median = min(median, values[i])
    return median
