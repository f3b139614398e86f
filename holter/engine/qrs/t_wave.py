"""T-wave discrimination: a peak soon after a beat, and lower or blunter than it, is no QRS."""

from ..runtime import Duration, Seconds, State, kernel, single
from .r_peak import Peak
from .thresholds import LONGEST_AVERAGED_RR_S, Thresholds

T_WAVE_S = 0.36  # a peak this soon after a beat may be its T wave
# That time is kept between these shares of the RR average.
SHORTEST_T_RR = 0.4
LONGEST_T_RR = 0.75
T_WAVE_HEIGHT = 0.42  # share of the last beat's height
BLUNT_T_HEIGHT = 0.5  # share of the usual height for a wave of that amplitude
WIDE_BEAT_OVER_T = 2.4  # a wide beat's amplitude over that of its T wave
# A T wave that is taller than its QRS is still far rounder. Its curvature over its amplitude is
# under this share of that of the QRS.
TALL_T_SHARPNESS = 0.22
CONFIRMED_T_SHARPNESS = 0.4  # the same, once such T waves have been confirmed
STEADY_QT_S = 0.02  # two QT intervals that differ by less are the same
T_FALL_S = 0.15  # within this time, the foot of a tall T wave makes a peak of its own


class TallT(State):
    """The last wave that looked like a tall T."""

    time: Seconds
    delay: Duration  # after its QRS
    confirmed: bool


@kernel
def is_t_wave(thresholds: Thresholds, peak: Peak) -> bool:
    rr = thresholds.rr_average
    latest_s = min(max(T_WAVE_S, SHORTEST_T_RR * rr), LONGEST_T_RR * rr)
    if peak.time - thresholds.last_time >= latest_s:
        return False
    blunt = peak.height < BLUNT_T_HEIGHT * thresholds.sharpness * peak.amplitude
    if peak.height < (1.0 if blunt else T_WAVE_HEIGHT) * thresholds.last_height:
        return True
    small = WIDE_BEAT_OVER_T * peak.amplitude < thresholds.last_amplitude
    return small and peak.height < thresholds.spki


@kernel
def is_tall_t_wave(tall_t: TallT, beat: Peak, peak: Peak, learning: bool) -> bool:
    """Whether a peak is the T wave of the one before it, although it is the larger.

    An early ventricular beat can be as round, but does not follow beat after beat.
    """
    if tall_t.confirmed and peak.time - tall_t.time < T_FALL_S:
        return peak.curvature < beat.curvature
    delay = single(peak.time - beat.time)
    if not (delay < T_WAVE_S and peak.amplitude > beat.amplitude):
        return False
    again = (
        peak.time - tall_t.time < LONGEST_AVERAGED_RR_S and abs(delay - tall_t.delay) < STEADY_QT_S
    )
    sharpness = peak.curvature / beat.curvature * (beat.amplitude / peak.amplitude)
    if not sharpness < (CONFIRMED_T_SHARPNESS if again and tall_t.confirmed else TALL_T_SHARPNESS):
        return False
    tall_t.time = peak.time
    tall_t.delay = delay
    tall_t.confirmed = again or learning
    return tall_t.confirmed
