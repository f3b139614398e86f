"""The shape network's noise inputs: how large the signal around a beat is, against the beat."""

from ..frontend.band_pass import band_pass_rms
from ..frontend.low_pass import RING_MASK, FilteredSignal
from ..qrs.r_peak import Peak
from ..runtime import Single, State, kernel
from ..runtime.arrays import flat
from ..runtime.vectors import feature
from .moments import central_sums, sum_slice
from .scales import scale_ratio

# The segment in which noise is measured, as times before R.
PRE_QRS_START_S = 0.4
PRE_QRS_END_S = 0.09

TYPICAL_PRE_QRS_RMS = 0.1  # share of the beat's height
TYPICAL_NPKI = 0.1  # share of SPKI
TYPICAL_NOISE_PEAK = 0.2  # share of SPKI
TYPICAL_KURTOSIS = 7.0
TYPICAL_CURVATURE = 0.15  # share of the amplitude
TYPICAL_BASELINE_SHIFT = 0.25  # share of the amplitude


class NoiseFeatures(State):
    """Each input is set against its TYPICAL_ constant."""

    # The RMS of the band-passed signal before the QRS. Ratio scale ±2.
    pre_qrs_rms: Single = feature(jitter=0.2)
    # The detector's mean height of the peaks that are not beats. Ratio scale ±2.
    npki: Single = feature(jitter=0.2)
    # The detector's height of the tallest such peak between two beats. Ratio scale ±2.
    noise_peak: Single = feature(jitter=0.15)
    # The kurtosis of the signal that leads up to R. Noise lowers it. Ratio scale ±3.
    kurtosis: Single = feature(jitter=0.5)
    # The QRS's curvature over its amplitude. A pulse wave's is low. Ratio scale ±3.
    curvature: Single = feature(jitter=0.2)
    # The step of the baseline across the QRS, over its amplitude. Ratio scale ±2.
    baseline_shift: Single = feature(jitter=0.1)


@kernel
def measure_noise(
    signal: FilteredSignal, peak: Peak, pre_qrs_rms: float, features: NoiseFeatures
) -> None:
    features.pre_qrs_rms = 2 * scale_ratio(pre_qrs_rms, TYPICAL_PRE_QRS_RMS * peak.height)
    features.npki = 2 * scale_ratio(peak.npki, TYPICAL_NPKI * peak.spki)
    features.noise_peak = 2 * scale_ratio(peak.noise_peak, TYPICAL_NOISE_PEAK * peak.spki)
    features.kurtosis = 3 * scale_ratio(_kurtosis(signal, peak), TYPICAL_KURTOSIS)
    features.curvature = 3 * scale_ratio(peak.curvature, TYPICAL_CURVATURE * peak.amplitude)
    shift = TYPICAL_BASELINE_SHIFT * peak.amplitude
    features.baseline_shift = 2 * scale_ratio(peak.baseline_shift, shift)


@kernel
def measure_pre_qrs_rms(signal: FilteredSignal, r_position: float) -> float:
    """Return the RMS of the band-passed signal just before a QRS. It includes the P wave."""
    first = round(r_position - PRE_QRS_START_S * signal.rate)
    stop = round(r_position - PRE_QRS_END_S * signal.rate) - signal.lag
    return band_pass_rms(signal, first, stop)


@kernel
def _kurtosis(signal: FilteredSignal, peak: Peak) -> float:
    """Unlike the kurtosis in `moments`, this is free of hum, and the user cannot set its window."""
    first = round(peak.position - PRE_QRS_START_S * signal.rate)
    start = first & RING_MASK
    count = round(peak.position) + 1 - first
    smooth = flat(signal.smooth)
    mean = sum_slice(smooth, start, count) / count
    second, _, fourth = central_sums(smooth, start, count, mean, peak.amplitude)
    return count * fourth / (second * second) if fourth > 0 else 0.0
