"""Which peaks of energy are heartbeats: the decision rules of Pan and Tompkins.

Peaks since the last beat wait in a short list. A clear one is taken at once; a doubtful one
only if the rhythm turns out to have a hole where it stands (search-back).

Departures from the 1985 paper: levels are medians, so one artefact cannot raise them; the
threshold also depends on how early a peak comes and how much it looks like recent beats; the
peaks met while learning are judged afterwards instead of lost; and silence starts learning anew.
"""

import math

from .kernels import Floats, Record, kernel, layout
from .peaks import hear_noise, locate_r
from .shapes import QRS_FROM_S, QRS_TO_S, SHAPE_POINTS, blend, likeness, take_shape

REFRACTORY_S = 0.2
LONGEST_PR_S = 0.26
SETTLE_S = 0.38  # by then, any rival has been seen
T_WAVE_S = 0.36
P_WAVE_S = 0.36
LEARN_S = 2.5
LONGEST_WAIT_S = 2.0
RELEARN_S = 8.0
RELEARN_UNPROVEN_S = 3.0  # while the levels rest on two beats or fewer

# Time since the last beat, as a share of the mean RR interval
EARLY_RR = 0.85
ON_TIME_RR = 1.15
HOLE_RR = 1.5
SEARCH_BACK_RR = 1.7

# Height, as a share of the QRS level
FAINT = 0.21
CLEAR = 0.44
TYPICAL_HEIGHT = 0.5
SUSPECT = 0.6
EXPECTED = 0.65

# Height, as a multiple of the noise (all peaks passed over) or clutter (the tallest of them)
MARGIN = 1.8
EARLY_MARGIN = 2.5
SUSPECT_MARGIN = 3.0
NOISE_MARGIN = 4.0

# Correlation with the recent beats
TYPICAL = 0.72
ALIKE = 0.9
ALIKE_BONUS = 1.6

T_WAVE = 0.42  # share of the last beat's height
DWARFED = 2.4  # times a T wave's span, for the wide ectopic beat before it
STEP = 0.85  # share of its span by which the baseline shifts across an electrode artefact
STEP_PENALTY = 0.7
SHEER_STEP = 0.95
BLUNT = 0.5  # share of the usual energy for a wave of that size

RECENT_BEATS = 8
MOST_CANDIDATES = 16  # LEARN_S / REFRACTORY_S, and spare

CANDIDATE = layout(
    time="f8",
    tick="f8",
    height="f8",
    amplitude="f8",
    span="f8",
    likeness="f8",
    # The levels that held when it was chosen as a beat
    level="f8",
    noise="f8",
    clutter="f8",
)
QRS = layout(
    learning="?",
    learn_until="f8",
    review_at="f8",
    count="i8",
    beats="i8",
    last_time="f8",
    last_height="f8",
    last_span="f8",
    sharpness="f8",
    quiet_since="f8",
    doubted_at="f8",
    doubted_lead="f8",
    level="f8",
    span="f8",
    noise="f8",
    clutter="f8",
    rr="f8",
    polarity="f8",
    heights=("f8", RECENT_BEATS),
    intervals=("f8", RECENT_BEATS),
    shape=("f4", SHAPE_POINTS),
    template=("f4", SHAPE_POINTS),
)


def configure_qrs(qrs: Record) -> None:
    qrs.learning = True
    qrs.learn_until = qrs.review_at = math.inf
    qrs.last_time = qrs.doubted_at = -math.inf
    qrs.rr = qrs.intervals[:] = 1.0


@kernel
def add_peak(qrs: Record, waiting: Record, filters: Record, top_tick: int, height: float) -> None:
    """Put a peak of energy on the waiting list, unless a stronger one stands beside it."""
    tick, amplitude, span, shift = locate_r(filters, top_tick, qrs.polarity)
    time = tick / filters.tick_rate
    # In a slow rhythm, a smaller wave that comes a little longer before is a P wave too.
    reach = max(REFRACTORY_S, min(LONGEST_PR_S, 0.4 * qrs.rr))
    if time - qrs.last_time < reach and height > qrs.last_height and span > qrs.last_span:
        _doubt_template(qrs, time, time - qrs.last_time)
    if time - qrs.last_time < REFRACTORY_S:
        return
    if tick < filters.tap_count / filters.stride / 2:
        return
    take_shape(filters, tick, QRS_FROM_S, QRS_TO_S, qrs.shape)
    alike = likeness(qrs.shape, qrs.template)
    if alike < ALIKE and shift > STEP * span:
        height *= STEP_PENALTY
        if shift > SHEER_STEP * span and not qrs.learning:  # only search-back may take it
            height = min(height, T_WAVE * qrs.level)
    if qrs.count and time - waiting[qrs.count - 1].time < reach:
        rival = waiting[qrs.count - 1]
        larger = height > rival.height and span > rival.span
        wins = _merit(height, alike) > _merit(rival.height, rival.likeness)
        if larger and not wins:
            _doubt_template(qrs, time, time - rival.time)
        if time - rival.time < REFRACTORY_S and not wins:
            return
        if time - rival.time < REFRACTORY_S or (larger and wins and alike >= rival.likeness):
            qrs.count -= 1
    if qrs.count == MOST_CANDIDATES:
        drop_peaks(qrs, waiting, 1)
    peak = waiting[qrs.count]
    peak.time, peak.tick, peak.height = time, tick, height
    peak.amplitude, peak.span = amplitude, span
    peak.likeness = alike
    qrs.count += 1
    qrs.learn_until = min(qrs.learn_until, time + LEARN_S)
    qrs.review_at = qrs.learn_until if qrs.learning else time


@kernel
def _doubt_template(qrs: Record, time: float, lead: float) -> None:
    """A larger peak lost to one `lead` seconds before it. Twice running, that is a P wave."""
    running = REFRACTORY_S < time - qrs.doubted_at < HOLE_RR * qrs.rr
    if running and abs(lead - qrs.doubted_lead) < 0.02:
        qrs.template[:] = 0.0
    qrs.doubted_at, qrs.doubted_lead = time, lead


@kernel
def next_beat(qrs: Record, waiting: Record, now: float, closing: bool) -> int:
    """Return the place in `waiting` of the next beat, or -1 and set when to look again.

    With `closing`, no more signal will come, so nothing is put off.
    """
    qrs.review_at = math.inf
    patience = RELEARN_S if qrs.beats > 2 else RELEARN_UNPROVEN_S
    if not qrs.learning and now - qrs.quiet_since > patience:
        qrs.learning, qrs.learn_until, qrs.review_at = True, math.inf, math.inf
        qrs.count = 0
    if qrs.learning:
        if qrs.count == 0 or (now < qrs.learn_until and not closing):
            qrs.review_at = qrs.learn_until
            return -1
        _learn(qrs, waiting, now)
    qrs.review_at = qrs.quiet_since + patience

    for i in range(qrs.count):
        peak = waiting[i]
        if peak.height < _clear_height(qrs, peak):
            continue
        due = peak.time if _is_expected(qrs, peak) else peak.time + SETTLE_S
        if _is_suspect(qrs, peak):
            on_time = min(qrs.last_time + ON_TIME_RR * qrs.rr, peak.time + LONGEST_WAIT_S / 2)
            if _is_upstaged(qrs, waiting, i, on_time):
                continue
            due = max(due, on_time + SETTLE_S - LONGEST_PR_S)
        if now < due and not closing:
            qrs.review_at = due
            return -1
        missed = _best_faint(qrs, waiting, i)
        hole = peak.time - qrs.last_time > HOLE_RR * qrs.rr
        return missed if missed >= 0 and hole and _fills_hole(qrs, waiting[missed], peak) else i

    faint = _best_faint(qrs, waiting, qrs.count)
    if faint >= 0:
        peak = waiting[faint]
        overdue = max(qrs.last_time + SEARCH_BACK_RR * qrs.rr, peak.time + SETTLE_S + 0.1)
        due = min(overdue, peak.time + LONGEST_WAIT_S)
        if now >= due:
            return faint
        qrs.review_at = due
    return -1


@kernel
def _learn(qrs: Record, waiting: Record, now: float) -> None:
    """Set the levels from the peaks of the learning period."""
    tallest = second = 0.0
    for i in range(qrs.count):
        second = max(second, min(tallest, waiting[i].height))
        tallest = max(tallest, waiting[i].height)
    # The tallest may be an ectopic beat or an artefact; the second, in a slow rhythm, a T wave.
    qrs.level = second if second > 0.25 * tallest else tallest
    qrs.heights[:] = qrs.level
    qrs.template[:] = 0.0
    qrs.noise = qrs.clutter = qrs.polarity = qrs.span = 0.0
    qrs.learning, qrs.beats, qrs.quiet_since = False, 0, now


@kernel
def _merit(height: float, alike: float) -> float:
    return height * (ALIKE_BONUS if alike > ALIKE else 1.0)


@kernel
def _is_t_wave(qrs: Record, peak: Record) -> bool:
    soon = peak.time - qrs.last_time < min(max(T_WAVE_S, 0.4 * qrs.rr), 0.75 * qrs.rr)
    blunt = peak.height < BLUNT * qrs.sharpness * peak.span
    dwarfed = DWARFED * peak.span < qrs.last_span and peak.height < qrs.level
    return soon and (dwarfed or peak.height < (1.0 if blunt else T_WAVE) * qrs.last_height)


@kernel
def _clear_height(qrs: Record, peak: Record) -> float:
    """The height from which a peak is a beat whatever follows it."""
    if _is_t_wave(qrs, peak):
        return math.inf
    height = qrs.noise + CLEAR * (qrs.level - qrs.noise)
    early = peak.time - qrs.last_time < EARLY_RR * qrs.rr
    if peak.likeness < ALIKE:
        height = max(
            height, (EARLY_MARGIN if early else MARGIN) * qrs.clutter, NOISE_MARGIN * qrs.noise
        )
    elif early:
        height = max(height, min(MARGIN * qrs.clutter, 0.7 * qrs.level))
    return height


@kernel
def _is_expected(qrs: Record, peak: Record) -> bool:
    """Whether a peak is so like the recent beats that no rival need be waited for."""
    return peak.likeness > ALIKE and peak.height > max(EXPECTED * qrs.level, 2 * qrs.clutter)


@kernel
def _is_suspect(qrs: Record, peak: Record) -> bool:
    """Whether a peak could as well be an artefact as an ectopic beat."""
    return (
        peak.likeness < ALIKE and peak.height < SUSPECT * qrs.level + SUSPECT_MARGIN * qrs.clutter
    )


@kernel
def _is_upstaged(qrs: Record, waiting: Record, suspect: int, on_time: float) -> bool:
    """Whether a typical beat follows a suspect peak as if the peak had not been there."""
    for i in range(suspect + 1, qrs.count):
        peak = waiting[i]
        typical = peak.likeness > max(TYPICAL, waiting[suspect].likeness)
        if typical and peak.time < on_time and peak.height > TYPICAL_HEIGHT * qrs.level:
            return True
    return False


@kernel
def _best_faint(qrs: Record, waiting: Record, count: int) -> int:
    """The likeliest beat among the first `count` peaks, by the lower threshold; or -1."""
    best, best_merit = -1, max(FAINT * qrs.level, MARGIN * qrs.noise)
    for i in range(count):
        peak = waiting[i]
        merit = _merit(peak.height, peak.likeness)
        if merit > best_merit and not _is_t_wave(qrs, peak):
            best, best_merit = i, merit
    return best


@kernel
def _fills_hole(qrs: Record, faint: Record, following: Record) -> bool:
    """Whether a faint peak is too far ahead of the next beat to be its P wave."""
    return following.time - faint.time > min(P_WAVE_S, 0.6 * qrs.rr)


@kernel
def accept_beat(qrs: Record, waiting: Record, filters: Record, chosen: int) -> None:
    """Learn from a beat and from the peaks passed over before it."""
    peak = waiting[chosen]
    clutter = 0.0
    for i in range(chosen):
        height = min(waiting[i].height, qrs.level)
        hear_noise(qrs, height)
        if not _is_t_wave(qrs, waiting[i]):
            clutter = max(clutter, height)
    qrs.clutter += (0.5 if clutter > qrs.clutter else 0.15) * (clutter - qrs.clutter)

    slot = qrs.beats % RECENT_BEATS
    qrs.heights[slot] = peak.height
    qrs.level = _lower_median(qrs.heights)
    interval = peak.time - qrs.last_time
    if interval < RELEARN_UNPROVEN_S:
        if qrs.beats == 1:
            qrs.intervals[:] = interval
        qrs.intervals[slot] = interval
        qrs.rr = sum(qrs.intervals) / RECENT_BEATS
    qrs.beats += 1

    share = max(0.125, 1 / qrs.beats)
    take_shape(filters, peak.tick, QRS_FROM_S, QRS_TO_S, qrs.shape)
    blend(qrs.template, qrs.shape, share)
    qrs.polarity += share * ((peak.amplitude > 0) - (peak.amplitude < 0) - qrs.polarity)
    qrs.span += share * (min(peak.span, 3 * qrs.span if qrs.span else math.inf) - qrs.span)
    qrs.last_time, qrs.quiet_since = peak.time, max(qrs.quiet_since, peak.time)
    qrs.last_span = peak.span
    qrs.last_height = min(peak.height, 1.5 * qrs.level)
    qrs.sharpness += share * (peak.height / max(peak.span, peak.height / 4) - qrs.sharpness)
    peak.level, peak.noise, peak.clutter = qrs.level, qrs.noise, qrs.clutter


@kernel
def forget_old_peaks(qrs: Record, waiting: Record, now: float) -> None:
    """Drop peaks whose samples are about to leave the rings."""
    while qrs.count and now - waiting[0].time > LEARN_S + 0.1:
        drop_peaks(qrs, waiting, 1)


@kernel
def drop_peaks(qrs: Record, waiting: Record, count: int) -> None:
    qrs.count -= count
    for i in range(qrs.count):
        waiting[i] = waiting[i + count]


@kernel
def _lower_median(values: Floats) -> float:
    median = math.inf
    for i in range(RECENT_BEATS):
        not_above = 0
        for j in range(RECENT_BEATS):
            not_above += values[j] <= values[i]
        if 2 * not_above >= RECENT_BEATS:
            median = min(median, values[i])
    return median
