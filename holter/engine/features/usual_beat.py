"""Running means of the patient's readable beats: the scale by which a signal is called quiet."""

import math

from ..qrs.r_peak import Peak
from ..runtime import Count, Level, Ratio, State, kernel

USUAL_BEAT_WINDOW = 32  # beats: the time constant of the means
MIN_USUAL_BEATS = 5  # readable beats in a row, before the means are used
QUIET_HEIGHT_SHARE = 0.33  # share of the usual height: a lower signal is quiet
BLUNT_HEIGHT_SHARE = 0.7  # a wave is blunt below this share of the usual height over amplitude
# A quiet signal is mains hum if its ripple is above both of these multiples. Without this, hum
# that takes the place of the ECG is asystole in all 26 patients of svdb.
HUM_OVER_FILTERED_HEIGHT = 8.0
HUM_OVER_USUAL_RIPPLE = 3.0


class UsualBeat(State):
    count: Count  # beats in the means, up to USUAL_BEAT_WINDOW
    height: Level  # in the integrated signal
    amplitude: Level  # peak to peak
    sharpness: Ratio  # curvature over amplitude
    pre_qrs_rms: Level  # of the band-passed signal, with the P wave
    ripple: Level  # of the unfiltered input


@kernel
def is_known(usual: UsualBeat) -> bool:
    """Whether enough beats have been learnt for the means to be used."""
    return usual.count >= MIN_USUAL_BEATS


@kernel
def is_well_known(usual: UsualBeat) -> bool:
    """Whether so many beats have been learnt that they cannot all be swings at start-up."""
    return usual.count == USUAL_BEAT_WINDOW


@kernel
def learn_usual_beat(usual: UsualBeat, peak: Peak, pre_qrs_rms: float, ripple: float) -> None:
    usual.count = min(usual.count + 1, USUAL_BEAT_WINDOW)
    # SPKI is a lower median, so small normal beats set the scale, and tall ectopic ones do not.
    usual.height += (peak.spki - usual.height) / usual.count
    amplitude = peak.amplitude * min(1.0, peak.spki / peak.height)
    usual.amplitude += (amplitude - usual.amplitude) / usual.count
    usual.sharpness += (sharpness_of(peak) - usual.sharpness) / usual.count
    usual.pre_qrs_rms += (pre_qrs_rms - usual.pre_qrs_rms) / usual.count
    usual.ripple += (ripple - usual.ripple) / usual.count


@kernel
def sharpness_of(wave: Peak) -> float:
    return wave.curvature / wave.amplitude if wave.amplitude > 0 else 0.0


@kernel
def is_blunt(usual: UsualBeat, wave: Peak) -> bool:
    """Whether a wave has much gentler slopes than a usual beat of the same amplitude."""
    return wave.height * usual.amplitude < BLUNT_HEIGHT_SHARE * usual.height * wave.amplitude


@kernel
def hum_limit(usual: UsualBeat, filtered_height: float) -> float:
    """Return the ripple above which a quiet signal is hum from a loose electrode, not asystole.

    `filtered_height` is the recent maximum of the integrated signal.
    """
    if filtered_height < QUIET_HEIGHT_SHARE * usual.height:
        return max(HUM_OVER_FILTERED_HEIGHT * filtered_height, HUM_OVER_USUAL_RIPPLE * usual.ripple)
    return math.inf
