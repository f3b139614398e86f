"""T-wave discrimination: a peak soon after a beat, and lower or blunter than it, is no QRS."""

from ..runtime import kernel
from .r_peak import Peak
from .thresholds import Thresholds

T_WAVE_S = 0.36
SHORTEST_T_RR, LONGEST_T_RR = 0.4, 0.75  # that time is kept between these shares of the RR average
T_WAVE_HEIGHT = 0.42  # share of the last beat's
BLUNT = 0.5  # share of the usual height for a wave of that amplitude
WIDE_BEAT_OVER_T = 2.4  # in amplitude


@kernel
def is_t_wave(thresholds: Thresholds, peak: Peak) -> bool:
    rr = thresholds.rr_average
    if peak.time - thresholds.last_time >= min(
        max(T_WAVE_S, SHORTEST_T_RR * rr), LONGEST_T_RR * rr
    ):
        return False
    blunt = peak.height < BLUNT * thresholds.sharpness * peak.amplitude
    if peak.height < (1.0 if blunt else T_WAVE_HEIGHT) * thresholds.last_height:
        return True
    small = WIDE_BEAT_OVER_T * peak.amplitude < thresholds.last_amplitude
    return small and peak.height < thresholds.spki
