"""The published rules: irregularity (Mahdavi 2020), kurtosis (Queiroz 2017), and both."""

import math

from ..runtime import Double, State, kernel
from ..runtime.tables import BeatRow

# The irregularity rules. docs/detectors.md defines each statistic.
RMSSD_LIMIT = 0.1  # share of the mean RR interval
TPR_LIMIT = 0.21  # share of the possible turning points
ENTROPY_LIMIT = 0.5  # share of the largest possible entropy
P_WAVE_LIMIT = 0.5  # share of the beats that have a notable P wave

SIGMAS = 3.0  # half the width of a kurtosis band, in standard deviations


class KurtosisBands(State):
    """The mean (φ) and standard deviation (σ) of the kurtosis in a group of AF recordings.

    The last two fields are the same for the deviation of the kurtosis from φ.
    """

    centre: Double
    spread: Double
    deviation_centre: Double
    deviation_spread: Double


@kernel
def apply_rules(bands: KurtosisBands, beat: BeatRow) -> None:
    """Note on a beat which rules fire. None fires on a value that is still unknown."""
    beat.rule_rmssd = beat.rmssd > RMSSD_LIMIT
    beat.rule_tpr = beat.tpr > TPR_LIMIT
    beat.rule_entropy = beat.entropy > ENTROPY_LIMIT
    beat.rule_no_p = beat.p_wave < P_WAVE_LIMIT
    beat.rule_sa = abs(beat.mean_kurtosis - bands.centre) <= SIGMAS * bands.spread
    off_centre = abs(beat.kurtosis_deviation - bands.deviation_centre)
    beat.rule_sad = off_centre <= SIGMAS * bands.deviation_spread


@kernel
def flag_by_rules(beat: BeatRow, irregularity: bool, p_wave: bool, kurtosis: bool) -> None:
    """Flag a beat if every rule of the chosen groups fires."""
    ready = fired = True
    if irregularity:
        ready &= not math.isnan(beat.rmssd)
        fired &= beat.rule_rmssd and beat.rule_tpr and beat.rule_entropy
    if p_wave:
        fired &= beat.rule_no_p
    if kurtosis:
        ready &= not math.isnan(beat.mean_kurtosis)
        fired &= beat.rule_sa and beat.rule_sad
    beat.ready = ready
    beat.af = ready and fired and beat.readable
    beat.p_af = 1.0 if beat.af else 0.0
