"""The size of the patient's readable beats: the scale by which a signal is called quiet."""

import math

from ..qrs.r_peak import Peak
from ..runtime import Count, Level, Ratio, State, kernel

USUAL_BEATS = 32
FEWEST_BEATS = 5  # readable ones in a row, before their size is trusted
QUIET = 0.33  # share of the usual height
BLUNT = 0.7  # share of the usual height for a wave of that amplitude
# Hum that has taken the place of the beats, in multiples of what passes and of the usual ripple
HUM_OVER_PASSED, HUM_GROWTH = 8.0, 3.0


class UsualBeat(State):
    count: Count
    height: Level
    amplitude: Level
    sharpness: Ratio
    roughness: Level  # before it, with the P wave
    ripple: Level  # of the input


@kernel
def is_known(usual: UsualBeat) -> bool:
    return usual.count >= FEWEST_BEATS


@kernel
def learn_usual_beat(usual: UsualBeat, peak: Peak, roughness: float, ripple: float) -> None:
    usual.count = min(usual.count + 1, USUAL_BEATS)
    # SPKI is a lower median: a small normal beat sets the scale, not a tall ectopic one.
    usual.height += (peak.spki - usual.height) / usual.count
    amplitude = peak.amplitude * min(1.0, peak.spki / peak.height)
    usual.amplitude += (amplitude - usual.amplitude) / usual.count
    usual.sharpness += (sharpness_of(peak) - usual.sharpness) / usual.count
    usual.roughness += (roughness - usual.roughness) / usual.count
    usual.ripple += (ripple - usual.ripple) / usual.count


@kernel
def sharpness_of(wave: Peak) -> float:
    return wave.curvature / wave.amplitude if wave.amplitude > 0 else 0.0


@kernel
def is_blunt(usual: UsualBeat, wave: Peak) -> bool:
    return wave.height * usual.amplitude < BLUNT * usual.height * wave.amplitude


@kernel
def hum_limit(usual: UsualBeat, passed: float) -> float:
    """The ripple above which a quiet signal is the hum of a loose electrode, not asystole."""
    quiet = passed < QUIET * usual.height
    return max(HUM_OVER_PASSED * passed, HUM_GROWTH * usual.ripple) if quiet else math.inf
