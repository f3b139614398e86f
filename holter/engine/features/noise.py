"""How far a beat stands out from what surrounds it."""

from ..frontend.band_pass import band_pass_rms
from ..frontend.low_pass import RING_MASK, Signal
from ..qrs.r_peak import Peak
from ..runtime import Single, State, kernel
from ..runtime.arrays import flat
from ..runtime.vectors import feature
from .moments import central_sums, sum_run
from .scales import scale_ratio

LEAD_IN_S, QRS_ONSET_S = 0.4, 0.09
# As shares of the QRS height
USUAL_ROUGHNESS, USUAL_NPKI, USUAL_NOISE_PEAK = 0.1, 0.1, 0.2
USUAL_KURTOSIS = 7.0


class NoiseFeatures(State):
    roughness: Single = feature(blur=0.2)
    npki: Single = feature(blur=0.2)
    noise_peak: Single = feature(blur=0.15)
    kurtosis: Single = feature(blur=0.5)


@kernel
def measure_noise(signal: Signal, peak: Peak, roughness: float, features: NoiseFeatures) -> None:
    features.roughness = 2 * scale_ratio(roughness, USUAL_ROUGHNESS * peak.height)
    features.npki = 2 * scale_ratio(peak.npki, USUAL_NPKI * peak.spki)
    features.noise_peak = 2 * scale_ratio(peak.noise_peak, USUAL_NOISE_PEAK * peak.spki)
    features.kurtosis = 3 * scale_ratio(_kurtosis(signal, peak), USUAL_KURTOSIS)


@kernel
def roughness_before(signal: Signal, r_position: float) -> float:
    """The RMS of what the QRS filters let through just before a beat."""
    first = round(r_position - LEAD_IN_S * signal.rate)
    last = round(r_position - QRS_ONSET_S * signal.rate) - signal.lag
    return band_pass_rms(signal, first, last)


@kernel
def _kurtosis(signal: Signal, peak: Peak) -> float:
    """As the kurtosis rule has it, but free of hum and of the user's choice of window."""
    first = round(peak.position - LEAD_IN_S * signal.rate)
    start, count = first & RING_MASK, round(peak.position) + 1 - first
    smooth = flat(signal.smooth)
    mean = sum_run(smooth, start, count) / count
    second, _, fourth = central_sums(smooth, start, count, mean, peak.amplitude)
    return count * fourth / (second * second) if fourth > 0 else 0.0
