"""Searches the signal between beats, to tell a silent heart from a missed beat.

The *silence* is the signal since the last beat. It is searched in short windows, and the sharpest
wave of each window is tested. A *possible QRS* is a wave that may be a beat or could hide one.
A P wave is not a possible QRS. Nor are *agonal* complexes: the rare, blunt waves that a heart makes
after fibrillation has died down. A stretch without a possible QRS is *quiet*.

This module only measures the quiet stretches. `rhythm.asystole` decides what they mean.
"""

from ..frontend.band_pass import band_pass_rms
from ..frontend.low_pass import FilteredSignal, smooth_at
from ..qrs.candidates import FULL_STEP_SHIFT, is_step
from ..qrs.detector import WaveScratch
from ..qrs.integration import INTEGRATION_S
from ..qrs.r_peak import Peak, locate_r
from ..qrs.template import match_template, take_qrs
from ..qrs.thresholds import GOOD_MATCH, Thresholds
from ..runtime import Count, Level, Seconds, Single, State, Total, kernel, single
from .usual_beat import (
    QUIET_HEIGHT_SHARE,
    UsualBeat,
    is_blunt,
    is_known,
    learn_usual_beat,
    sharpness_of,
)

PAUSE_S = 2.0  # the shortest quiet stretch that is a pause
SHORTEST_SEARCHED_S = 1.2  # a shorter silence is not searched
SKIP_AFTER_R_S = 0.52  # the search starts after the last beat's T wave
SKIP_BEFORE_R_S = 0.22  # and stops before the next beat's P wave
SEARCH_WINDOW_S = 0.25
SURROUNDINGS_S = 0.25  # the noise floor is measured this far to each side of a wave
OLDEST_SEARCHED_S = 3.0  # the ring is sure to hold this much, and SWING_S before it
NOISE_FLOOR_GAIN = 0.2  # how far one window moves the running noise floor

# A small wave is a possible QRS if it rises above the noise floor, and has the shape or the
# sharpness of a QRS.
LEAST_WAVE_SNR = 3.2  # height over the noise floor, under which a wave is ignored
TALLER_THAN_P = 3.0  # height over the usual RMS before a QRS, which includes the P wave
# The share of the usual sharpness that a wave of P-wave height and the usual shape needs. Without
# this test, a sudden fall in gain is a pause or asystole in 19 patients.
SMALL_WAVE_SHARPNESS = 0.78
# The same, for a taller wave of any shape. Without it, a change of lead is asystole in 5 more.
TALL_WAVE_SHARPNESS = 0.65
# Sharp waves of another shape count if they come regularly, as beats do after a change of lead.
# Without this, such a change is asystole in 11 more patients.
SHARPER_THAN_P = 0.2  # curvature over amplitude
REGULAR_TOLERANCE = 0.2  # share by which an interval may differ from the one before
MOST_REGULARITY = 4  # the upper limit of `Silence.regularity`

MASKING_NOISE_FLOOR = 0.1  # share of the usual QRS height, from which noise could hide a beat

# A large swing of the baseline can saturate the amplifier, which then gives a quiet signal. Without
# this, 3 more patients get a false or a falsely certain asystole.
OVERLOAD_SWING = 0.8  # in usual QRS amplitudes
SWING_S = 1.0  # the time over which the swing is measured
OVERLOAD_WITHIN_S = 1.5  # a swing counts if it comes this soon after a possible QRS
# A saturated amplifier, or a loose electrode, is taken to be quiet for a time between these two.
SHORTEST_OVERLOAD_S = 2.5
LONGEST_OVERLOAD_S = 10.0

# After fibrillation, this many sharp beats in a row show a recovery. Without the rules for that
# time, 130 s more asystole are missed, in 2 patients, and 362 s fewer are false, in 5.
RECOVERY_BEATS = 10
# Blunt complexes that come faster than this, for more than a burst, are a rhythm and not agonal.
# Without this, 28 s more asystole are false, in 2 patients.
AGONAL_PER_S = 0.5
AGONAL_BURST = 4.0  # complexes


class Silence(State):
    since: Seconds  # the last beat, or the other event that began this silence
    searched_to: Total  # a decimated sample
    possible_qrs_at: Seconds  # the latest one; equal to `since` while there is none
    earlier_possible_qrs_at: Seconds
    # The longest quiet stretch that has ended
    quiet_from: Seconds
    quiet_to: Seconds
    doubtful: bool  # the quiet could be a loose electrode, or could hide a faint beat
    overloaded: bool  # the quiet began with a swing of the baseline
    no_missed_beat: bool  # no beat was missed before the beat that ended this silence
    noise_floor: Level
    # The sharp, small waves that are unlike the QRS
    sharp_wave_at: Seconds
    sharp_wave_interval: Single
    regularity: Count  # their regular intervals, less their irregular ones
    # After fibrillation
    recovery_beats_left: Count
    blunt_beats: Single  # their count, which leaks away at AGONAL_PER_S
    blunt_beat_at: Seconds
    usual: UsualBeat


@kernel
def restart_silence(silence: Silence, signal: FilteredSignal, time: float) -> None:
    """Begin a silence at an event that is not a beat, such as the return of the signal."""
    silence.searched_to = round(time * signal.exact_rate)
    silence.since = silence.possible_qrs_at = silence.earlier_possible_qrs_at = time
    silence.quiet_from = silence.quiet_to = time
    silence.doubtful = silence.overloaded = True
    silence.noise_floor = 0.0


@kernel
def begin_silence_at_beat(
    silence: Silence, signal: FilteredSignal, beat: Peak, time: float, readable: bool
) -> None:
    restart_silence(silence, signal, time)
    silence.searched_to = round((time + SKIP_AFTER_R_S) * signal.exact_rate)
    silence.doubtful = not readable
    silence.overloaded = is_step(beat)


@kernel
def mark_silence_doubtful(silence: Silence) -> None:
    silence.doubtful = True


@kernel
def expect_recovery(silence: Silence) -> None:
    """The heart is fibrillating, so the next complexes may be agonal."""
    silence.recovery_beats_left = RECOVERY_BEATS


@kernel
def update_usual_beat(
    silence: Silence, beat: Peak, pre_qrs_rms: float, ripple: float, readable: bool, in_vt: bool
) -> None:
    """Learn the size of the usual beat, but not from noise, VT or the beats after fibrillation."""
    usual = silence.usual
    if not readable or beat.baseline_shift > FULL_STEP_SHIFT * beat.amplitude:
        if not is_known(usual):  # the first beats must be good ones in a row
            usual.count = 0
    elif not (is_known(usual) and (in_vt or silence.recovery_beats_left > 0)):
        learn_usual_beat(usual, beat, pre_qrs_rms, ripple)


@kernel
def is_search_due(silence: Silence, now: float) -> bool:
    return now - silence.since > SHORTEST_SEARCHED_S


@kernel
def search_silence(
    silence: Silence,
    signal: FilteredSignal,
    thresholds: Thresholds,
    scratch: WaveScratch,
    until: int,
) -> None:
    """Continue the search for a possible QRS, up to decimated sample `until`."""
    last = min(until, signal.newest - round(SURROUNDINGS_S * signal.rate) - signal.lag)
    oldest = signal.newest - round(OLDEST_SEARCHED_S * signal.rate)
    silence.searched_to = max(silence.searched_to, oldest)
    while silence.searched_to < last:
        first = silence.searched_to
        silence.searched_to = min(last, first + round(SEARCH_WINDOW_S * signal.rate) + 1)
        sharpest = _sharpest_point(signal, first, silence.searched_to)
        time = float(sharpest) / signal.exact_rate
        if _is_possible_qrs(silence, signal, thresholds, scratch, sharpest):
            _note_possible_qrs(silence, time)
        if time - silence.possible_qrs_at < OVERLOAD_WITHIN_S:
            swing = _baseline_swing(signal, first)
            silence.overloaded |= swing > OVERLOAD_SWING * silence.usual.amplitude


@kernel
def end_silence(
    silence: Silence,
    signal: FilteredSignal,
    thresholds: Thresholds,
    scratch: WaveScratch,
    beat: Peak,
    time: float,
) -> bool:
    """End the silence at a detected beat. Return False if that is only a wave within it."""
    r, usual = round(beat.position), silence.usual
    searched = time - silence.since >= SHORTEST_SEARCHED_S
    if searched:
        search_silence(
            silence, signal, thresholds, scratch, r - round(SKIP_BEFORE_R_S * signal.rate)
        )
    if silence.recovery_beats_left:
        _follow_recovery(silence, beat, time)

    previous = silence.possible_qrs_at
    if previous > time - SEARCH_WINDOW_S:  # the search has found this same wave
        previous = silence.earlier_possible_qrs_at
    suspect = silence.recovery_beats_left > 0 or time - previous >= PAUSE_S
    faint = beat.height < QUIET_HEIGHT_SHARE * usual.height or _is_agonal(silence, beat)
    needs_test = suspect and faint and is_known(usual)
    if needs_test and not _is_possible_qrs(silence, signal, thresholds, scratch, r):
        return False

    _note_possible_qrs(silence, time)
    if abs(silence.quiet_to - time) < SKIP_BEFORE_R_S + INTEGRATION_S:
        silence.quiet_to = time  # the wave that ended the quiet stretch was part of this beat
    quiet_s = silence.quiet_to - silence.quiet_from
    silence.doubtful |= silence.overloaded
    if silence.overloaded and SHORTEST_OVERLOAD_S < quiet_s < LONGEST_OVERLOAD_S:
        silence.quiet_to = silence.quiet_from  # a saturated amplifier explains the quiet
    all_quiet = silence.quiet_from == silence.since and silence.quiet_to == time
    silence.no_missed_beat = all_quiet or not searched
    return True


@kernel
def _follow_recovery(silence: Silence, beat: Peak, time: float) -> None:
    """Count a beat after fibrillation. A blunt one starts the count of sharp ones again."""
    usual = silence.usual
    if (
        beat.height < QUIET_HEIGHT_SHARE * usual.height
        and beat.amplitude < QUIET_HEIGHT_SHARE * usual.amplitude
    ):
        return
    if not is_blunt(usual, beat):
        silence.recovery_beats_left -= 1
        return
    leaked = AGONAL_PER_S * single(time - silence.blunt_beat_at)
    silence.blunt_beats = min(max(0.0, silence.blunt_beats - leaked) + 1, 2 * AGONAL_BURST)
    silence.blunt_beat_at = time
    silence.recovery_beats_left = RECOVERY_BEATS


@kernel
def _is_agonal(silence: Silence, wave: Peak) -> bool:
    rare = silence.recovery_beats_left > 0 and silence.blunt_beats <= AGONAL_BURST
    return rare and is_blunt(silence.usual, wave) and wave.height < silence.usual.height


@kernel
def _note_possible_qrs(silence: Silence, time: float) -> None:
    quiet_s = time - silence.possible_qrs_at
    if quiet_s > silence.quiet_to - silence.quiet_from:
        silence.quiet_from, silence.quiet_to = silence.possible_qrs_at, time
    if quiet_s > SEARCH_WINDOW_S:
        silence.earlier_possible_qrs_at = silence.possible_qrs_at
    silence.possible_qrs_at = time


@kernel
def _sharpest_point(signal: FilteredSignal, first: int, stop: int) -> int:
    """The decimated sample with the largest second difference."""
    sharpest, largest = first, 0.0
    for at in range(first, stop):
        middle = smooth_at(signal, at)
        before, after = smooth_at(signal, at - signal.lag), smooth_at(signal, at + signal.lag)
        curvature = abs((before - middle) + (after - middle))
        if curvature > largest:
            sharpest, largest = at, curvature
    return sharpest


@kernel
def _baseline_swing(signal: FilteredSignal, at: int) -> float:
    """The change of level over SWING_S. Two earlier points are tried, as one may be on a beat."""
    level, back = smooth_at(signal, at), round(SWING_S * signal.rate)
    one, other = smooth_at(signal, at - back), smooth_at(signal, at - back - back // 8)
    return min(abs(level - one), abs(level - other))


@kernel
def _measure_wave(silence: Silence, signal: FilteredSignal, wave: Peak, centre: int) -> float:
    """Fill `wave`, and return the noise floor on its quieter side."""
    half, reach = round(INTEGRATION_S / 2 * signal.rate), round(SURROUNDINGS_S * signal.rate)
    end = signal.newest - signal.lag
    locate_r(wave, signal, centre, 0.0)
    wave.height = band_pass_rms(signal, centre - half, min(centre + half + 1, end))
    floor = band_pass_rms(signal, centre - reach, centre - 2 * half)
    if centre + reach <= end:
        floor = min(floor, band_pass_rms(signal, centre + 2 * half, centre + reach))
    gain = NOISE_FLOOR_GAIN if silence.noise_floor else 1.0
    silence.noise_floor += gain * (floor - silence.noise_floor)
    return floor


@kernel
def _is_possible_qrs(
    silence: Silence,
    signal: FilteredSignal,
    thresholds: Thresholds,
    scratch: WaveScratch,
    centre: int,
) -> bool:
    """Test the wave at a decimated sample. A borderline wave makes the silence doubtful."""
    usual, wave = silence.usual, scratch.peak
    floor = _measure_wave(silence, signal, wave, centre)
    if _is_agonal(silence, wave):
        silence.doubtful = True
        return False
    if wave.height > QUIET_HEIGHT_SHARE * usual.height:
        return True

    floor = max(floor, silence.noise_floor)
    noisy = silence.noise_floor > MASKING_NOISE_FLOOR * usual.height
    silence.doubtful |= noisy or not wave.height > 0
    if not wave.height > LEAST_WAVE_SNR * floor:
        return False
    take_qrs(signal, wave.position, scratch.qrs)
    same_shape = match_template(scratch.qrs.shape, thresholds.template) > GOOD_MATCH
    taller_than_p = wave.height > TALLER_THAN_P * usual.pre_qrs_rms
    sharpness = sharpness_of(wave) / usual.sharpness
    silence.doubtful = True  # this is a P wave, or the QRS of a poor lead
    if taller_than_p or silence.overloaded:  # a saturated amplifier shrinks every wave
        return same_shape or sharpness > TALL_WAVE_SHARPNESS
    if same_shape and sharpness > SMALL_WAVE_SHARPNESS:
        return True
    return sharpness_of(wave) > SHARPER_THAN_P and _comes_regularly(silence, wave.time)


@kernel
def _comes_regularly(silence: Silence, time: float) -> bool:
    """Count a sharp wave, and say whether such waves are regular. Muscle noise is not."""
    interval = single(time - silence.sharp_wave_at)
    if interval > SEARCH_WINDOW_S:
        if not interval < PAUSE_S:
            silence.regularity = 0
        elif abs(interval - silence.sharp_wave_interval) < REGULAR_TOLERANCE * interval:
            silence.regularity = min(silence.regularity + 1, MOST_REGULARITY)
        else:
            silence.regularity = max(silence.regularity - 1, 0)
        silence.sharp_wave_at, silence.sharp_wave_interval = time, interval
    return silence.regularity > 0
