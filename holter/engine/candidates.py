"""The short list of peaks that have come since the last beat, and may be the next."""

from .kernels import Record, kernel, layout
from .peaks import locate_r
from .shapes import QRS_FROM_S, QRS_TO_S, likeness, take_shape

REFRACTORY_S = 0.2
LONGEST_PR_S = 0.26
LEARN_S = 2.5
MOST_CANDIDATES = 16  # LEARN_S / REFRACTORY_S, and spare
HOLE_RR = 1.5  # a time without a beat, as a share of the mean RR interval

ALIKE = 0.9  # correlation with the recent beats
ALIKE_BONUS = 1.6
# Shares of its span by which the baseline shifts across an electrode artefact
STEP, SHEER_STEP = 0.85, 0.95
STEP_PENALTY = 0.7
SHEER_STEP_HEIGHT = 0.42  # at most, as a share of the QRS level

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


@kernel
def add_peak(qrs: Record, waiting: Record, filters: Record, top_tick: int, height: float) -> None:
    """Put a peak of energy on the waiting list, unless a stronger one stands beside it."""
    tick, amplitude, span, shift = locate_r(filters, top_tick, qrs.polarity)
    time = tick / filters.tick_rate
    # In a slow rhythm, a smaller wave that comes a little longer before is a P wave too.
    rr = 0.0 if qrs.learning or qrs.beats < 2 else qrs.rr
    reach = max(REFRACTORY_S, min(LONGEST_PR_S, 0.4 * rr))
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
            height = min(height, SHEER_STEP_HEIGHT * qrs.level)
    if qrs.count and time - waiting[qrs.count - 1].time < reach:
        rival = waiting[qrs.count - 1]
        larger = height > rival.height and span > rival.span
        wins = merit_of(height, alike) > merit_of(rival.height, rival.likeness)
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
def merit_of(height: float, alike: float) -> float:
    return height * (ALIKE_BONUS if alike > ALIKE else 1.0)


@kernel
def _doubt_template(qrs: Record, time: float, lead: float) -> None:
    """A larger peak lost to one `lead` seconds before it. Twice running, that is a P wave."""
    running = REFRACTORY_S < time - qrs.doubted_at < HOLE_RR * qrs.rr
    if running and abs(lead - qrs.doubted_lead) < 0.02:
        qrs.template[:] = 0.0
    qrs.doubted_at, qrs.doubted_lead = time, lead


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
