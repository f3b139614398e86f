"""Looks at the signal where no beat was found: is the heart silent, or was a beat missed?

A *sign* is any wave that may be a beat or could hide one. A P wave is neither; and nor are the
*agonal* complexes, blunt and rare, that a heart makes after fibrillation has died down.
"""

from ..frontend.band_pass import band_pass_rms
from ..frontend.low_pass import Signal, smooth_at
from ..qrs.detector import Detector
from ..qrs.integration import INTEGRATION_S
from ..qrs.r_peak import Peak, locate_r
from ..qrs.template import QRS_FROM_S, QRS_TO_S, match_template, take_shape
from ..qrs.thresholds import GOOD_MATCH
from ..runtime import Count, Level, Seconds, Single, State, Total, kernel, single
from .usual_beat import QUIET, UsualBeat, is_blunt, is_known, sharpness_of

LOOK_AFTER_S = 1.2  # a shorter interval is no finding
PAUSE_S = 2.0
AFTER_T_S, BEFORE_QRS_S = 0.52, 0.22
PIECE_S, MARGIN_S = 0.25, 0.25  # each piece gives one wave, which is set against its margins
OLDEST_S = 3.0  # that the ring is sure to hold, with a swing before it

# Shares of the usual QRS
LOUD_AMPLITUDE = 0.7
NOISY = 0.1  # from this height, noise could hide a small beat
# A quiet wave is a sign if it stands out from its margins and has the QRS's shape and sharpness.
# One that is too tall for the P wave needs less of each.
STANDS_OUT, SHOWS = 3.2, 2.2
AS_SHARP, FAIRLY_SHARP, OVER_ROUGHNESS = 0.78, 0.65, 3.0
SHARPER_THAN_P = 0.2  # curvature over amplitude
STEADY, SURE_PACE = 0.2, 4  # the most that an interval may differ from the last; how many count
FLOOR_GAIN = 0.2

# A baseline that swings by this many QRS amplitudes within a second may block the amplifier.
OVERLOAD, SWING_S, OVERLOAD_WITHIN_S = 0.8, 1.0, 1.5
SHORTEST_BLOCK_S, LONGEST_BLOCK_S = 2.5, 10.0  # for which that, or a loose electrode, is quiet

RECOVERY_BEATS = 10  # sharp ones in a row, after fibrillation
AGONAL_PER_S, AGONAL_BURST = 0.5, 4.0  # any more, and blunt complexes are a rhythm


class Silence(State):
    looked_to: Total  # a decimated sample
    since: Seconds  # the last beat, or whatever else came before this silence
    sign_at: Seconds  # the latest; `since`, while there is none
    earlier_sign_at: Seconds
    # The longest stretch without one that is over
    quiet_from: Seconds
    quiet_to: Seconds
    doubtful: bool  # it might be a loose electrode, or hold a faint beat
    overloaded: bool  # it began with a swing of the baseline
    heard: bool  # the beat that ended it surely had no other before it
    floor: Level  # the running height of the margins
    # Of the sharp quiet waves that are unlike the QRS
    sharp_at: Seconds
    sharp_interval: Single
    pace: Count  # steady intervals, less unsteady ones
    recovering: Count  # how many of the RECOVERY_BEATS are still to come
    blunt_beats: Single  # meanwhile, less those that the time since would allow
    blunt_at: Seconds
    usual: UsualBeat


@kernel
def begin_silence(silence: Silence, signal: Signal, time: float, after_beat: bool) -> None:
    """Start anew, from a beat or from some other event at `time`."""
    silence.looked_to = round((time + AFTER_T_S * after_beat) * signal.exact_rate)
    silence.since = silence.sign_at = silence.earlier_sign_at = time
    silence.quiet_from = silence.quiet_to = time
    silence.doubtful = silence.overloaded = not after_beat
    silence.floor = 0.0


@kernel
def look_into_silence(silence: Silence, signal: Signal, qrs: Detector, until: int) -> None:
    """Go on through the signal, up to decimated sample `until`."""
    last = min(until, signal.newest - round(MARGIN_S * signal.rate) - signal.lag)
    silence.looked_to = max(silence.looked_to, signal.newest - round(OLDEST_S * signal.rate))
    while silence.looked_to < last:
        first = silence.looked_to
        silence.looked_to = min(last, first + round(PIECE_S * signal.rate) + 1)
        top = _steepest_bend(signal, first, silence.looked_to)
        time = float(top) / signal.exact_rate
        if _is_sign(silence, signal, qrs, top):
            _note_sign(silence, time)
        if time - silence.sign_at < OVERLOAD_WITHIN_S:
            silence.overloaded |= _swing(signal, first) > OVERLOAD * silence.usual.amplitude


@kernel
def end_silence(silence: Silence, signal: Signal, qrs: Detector, beat: Peak, time: float) -> bool:
    """The detector offers a beat at `time`. Return False if it is only part of the silence."""
    r, usual = round(beat.position), silence.usual
    long = time - silence.since >= LOOK_AFTER_S
    if long:
        look_into_silence(silence, signal, qrs, r - round(BEFORE_QRS_S * signal.rate))
    if silence.recovering:
        _count_blunt(silence, beat, time)
    before = silence.earlier_sign_at if silence.sign_at > time - PIECE_S else silence.sign_at
    suspect = silence.recovering or time - before >= PAUSE_S
    faint = beat.height < QUIET * usual.height or _is_agonal(silence, beat)
    if suspect and faint and is_known(usual) and not _is_sign(silence, signal, qrs, r):
        return False

    _note_sign(silence, time)
    if abs(silence.quiet_to - time) < BEFORE_QRS_S + INTEGRATION_S:  # that sign was the beat itself
        silence.quiet_to = time
    quiet = silence.quiet_to - silence.quiet_from
    silence.doubtful |= silence.overloaded
    if silence.overloaded and SHORTEST_BLOCK_S < quiet < LONGEST_BLOCK_S:
        silence.quiet_to = silence.quiet_from
    silence.heard = not long or (silence.quiet_from == silence.since and silence.quiet_to == time)
    return True


@kernel
def _count_blunt(silence: Silence, beat: Peak, time: float) -> None:
    usual = silence.usual
    if beat.height < QUIET * usual.height and beat.amplitude < QUIET * usual.amplitude:
        return
    if not is_blunt(usual, beat):
        silence.recovering -= 1
        return
    allowed = AGONAL_PER_S * single(time - silence.blunt_at)
    silence.blunt_beats = min(max(0.0, silence.blunt_beats - allowed) + 1, 2 * AGONAL_BURST)
    silence.recovering, silence.blunt_at = RECOVERY_BEATS, time


@kernel
def _is_agonal(silence: Silence, wave: Peak) -> bool:
    rare = silence.recovering > 0 and silence.blunt_beats <= AGONAL_BURST
    return rare and is_blunt(silence.usual, wave) and wave.height < silence.usual.height


@kernel
def _note_sign(silence: Silence, time: float) -> None:
    if time - silence.sign_at > silence.quiet_to - silence.quiet_from:
        silence.quiet_from, silence.quiet_to = silence.sign_at, time
    if time - silence.sign_at > PIECE_S:
        silence.earlier_sign_at = silence.sign_at
    silence.sign_at = time


@kernel
def _steepest_bend(signal: Signal, first: int, stop: int) -> int:
    top, most = first, 0.0
    for at in range(first, stop):
        middle = smooth_at(signal, at)
        before, after = smooth_at(signal, at - signal.lag), smooth_at(signal, at + signal.lag)
        bend = abs((before - middle) + (after - middle))
        if bend > most:
            top, most = at, bend
    return top


@kernel
def _swing(signal: Signal, at: int) -> float:
    """From two earlier places, since either may fall on a beat."""
    level, back = smooth_at(signal, at), round(SWING_S * signal.rate)
    one, other = smooth_at(signal, at - back), smooth_at(signal, at - back - back // 8)
    return min(abs(level - one), abs(level - other))


@kernel
def _is_sign(silence: Silence, signal: Signal, qrs: Detector, top: int) -> bool:
    usual, wave = silence.usual, qrs.newest  # the detector's scratch
    half, margin = round(INTEGRATION_S / 2 * signal.rate), round(MARGIN_S * signal.rate)
    end = signal.newest - signal.lag
    locate_r(wave, signal, top, 0.0)
    wave.height = band_pass_rms(signal, top - half, min(top + half + 1, end))
    floor = band_pass_rms(signal, top - margin, top - 2 * half)
    if top + margin <= end:
        floor = min(floor, band_pass_rms(signal, top + 2 * half, top + margin))
    silence.floor += (FLOOR_GAIN if silence.floor else 1.0) * (floor - silence.floor)
    if _is_agonal(silence, wave):
        silence.doubtful = True
        return False
    wide = wave.amplitude - wave.baseline_shift / 2 > LOUD_AMPLITUDE * usual.amplitude
    if wide or wave.height > QUIET * usual.height:
        return True

    floor = max(floor, silence.floor)
    silence.doubtful |= silence.floor > NOISY * usual.height or not wave.height > 0
    if not wave.height > SHOWS * floor:
        return False
    take_shape(signal, wave.position, QRS_FROM_S, QRS_TO_S, qrs.shape)
    same_shape = match_template(qrs.shape, qrs.thresholds.template) > GOOD_MATCH
    new = wave.height > OVER_ROUGHNESS * usual.roughness
    if not wave.height > STANDS_OUT * floor:
        return new and same_shape
    sharpness = sharpness_of(wave) / usual.sharpness
    silence.doubtful = True  # a P wave, or the QRS of a poor lead
    if new or silence.overloaded:  # a blocked amplifier shrinks every wave
        return same_shape or sharpness > FAIRLY_SHARP
    if same_shape and sharpness > AS_SHARP:
        return True
    return sharpness_of(wave) > SHARPER_THAN_P and _keeps_pace(silence, wave.time)


@kernel
def _keeps_pace(silence: Silence, time: float) -> bool:
    """Whether sharp waves come as a pulse does, as after a change of lead; a muscle's do not."""
    interval = single(time - silence.sharp_at)
    if interval > PIECE_S:
        steady = abs(interval - silence.sharp_interval) < STEADY * interval
        pace = min(max(silence.pace + (1 if steady else -1), 0), SURE_PACE)
        silence.pace = pace * (interval < PAUSE_S)
        silence.sharp_at, silence.sharp_interval = time, interval
    return silence.pace > 0
