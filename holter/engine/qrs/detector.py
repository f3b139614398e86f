"""The QRS detector as a whole: peaks in, and a queue of beats out.

Departures from the 1985 paper: the peaks of the learning phase are judged afterwards instead of
lost, and silence starts that phase anew, as in Hamilton's OSEA, unless the heart is silent too.
"""

import math
from typing import Annotated

from ..frontend.intake import NEVER, Frontend, has_stopped
from ..frontend.low_pass import FilteredSignal, to_input_sample
from ..runtime import Count, Seconds, State, Total, kernel
from ..runtime.maths import floor
from .candidates import (
    LEARN_S,
    Candidates,
    add_candidate,
    discount_step,
    drop_candidates,
    forget_old_candidates,
    is_refractory,
)
from .decision import next_beat
from .integration import INTEGRATION_S, Integrator
from .peaks import Peaks
from .r_peak import Peak, locate_r
from .t_wave import TallT, is_t_wave, is_tall_t_wave
from .template import LatestQrs, match_template, take_qrs
from .thresholds import (
    Thresholds,
    configure_thresholds,
    end_learning,
    update_noise_peak,
    update_npki,
    update_signal_levels,
)

# The learning phase starts again after this long without a beat...
RELEARN_S = 8.0
RELEARN_UNPROVEN_S = 3.0  # ...or this long, while the levels rest on fewer than PROVEN_BEATS
RELEARN_AFTER_HOLD_S = 4.0  # ...or this long after the last call of `hold_levels`
PROVEN_BEATS = 3
QUEUE_LENGTH = 16  # the first power of two that holds all the candidates
# Beats leave the queue at least this far apart, so that a push of 0.1 s measures only one.
SPACING_S = 0.11


class WaveScratch(State):
    """Working memory for the wave under test. Other stages may borrow it."""

    peak: Peak
    qrs: LatestQrs


class Detector(State):
    learn_until: Seconds
    quiet_since: Seconds  # the wait for relearning is counted from here
    review_at: Total  # the sample count at which the candidates are next looked at
    # A beat waits in the queue until `wait` samples after its R peak have come.
    wait: Count
    due_at: Total  # the sample count at which the oldest can leave
    spaced_until: Total  # the sample count before which none can
    queued: Total
    dequeued: Total
    peaks: Peaks
    thresholds: Thresholds
    tall_t: TallT
    integrator: Integrator
    scratch: WaveScratch
    candidates: Candidates
    queue: Annotated[list[Peak], QUEUE_LENGTH]


def configure_detector(qrs: Detector, signal: FilteredSignal, wait: int) -> None:
    configure_thresholds(qrs.thresholds)
    qrs.integrator.width = round(INTEGRATION_S * signal.rate)
    qrs.learn_until = math.inf
    qrs.candidates.overruled_at = qrs.scratch.qrs.position = -math.inf
    qrs.wait = wait
    qrs.review_at = qrs.due_at = NEVER


@kernel
def has_queued_beat(qrs: Detector) -> bool:
    return qrs.due_at != NEVER


@kernel
def is_beat_due(qrs: Detector, frontend: Frontend) -> bool:
    """Whether the oldest queued beat can leave the queue."""
    return frontend.signal.samples >= qrs.due_at or (has_queued_beat(qrs) and has_stopped(frontend))


@kernel
def has_signal_to_search(qrs: Detector, frontend: Frontend) -> bool:
    """Whether the search for peaks can go on. A beat that is due must leave first."""
    in_batch = frontend.signal.samples < frontend.signal.filtered
    return (in_batch or has_stopped(frontend)) and not is_beat_due(qrs, frontend)


@kernel
def next_deadline(qrs: Detector, signal: FilteredSignal) -> int:
    """The sample count at which the search for peaks must pause, because other work is due."""
    return max(signal.samples + 1, min(signal.filtered, qrs.due_at, qrs.review_at))


@kernel
def consider_peak(qrs: Detector, signal: FilteredSignal, height: float) -> None:
    """Make a candidate of the peak that has just ended."""
    peak, thresholds = qrs.scratch.peak, qrs.thresholds
    peak.height = height
    centre = qrs.peaks.top_at - signal.lag - qrs.integrator.width // 2
    locate_r(peak, signal, centre, thresholds.polarity)
    if is_refractory(qrs.candidates, thresholds, peak):
        return
    if peak.position < signal.tap_count / signal.stride / 2:  # before the first sample
        return
    if is_tall_t_wave(qrs.tall_t, _previous_peak(qrs), peak, thresholds.learning):
        return
    take_qrs(signal, peak.position, qrs.scratch.qrs)
    peak.match = match_template(qrs.scratch.qrs.shape, thresholds.template)
    discount_step(thresholds, peak)
    if add_candidate(qrs.candidates, thresholds, peak):
        qrs.learn_until = min(qrs.learn_until, peak.time + LEARN_S)
        _review_later(qrs, signal, qrs.learn_until if thresholds.learning else peak.time)


@kernel
def _previous_peak(qrs: Detector) -> Peak:
    """The newest candidate, or else the last beat."""
    if qrs.candidates.count:
        return qrs.candidates.peaks[qrs.candidates.count - 1]
    return qrs.queue[(qrs.queued - 1) % QUEUE_LENGTH]


@kernel
def review_candidates(qrs: Detector, signal: FilteredSignal, closing: bool) -> None:
    """Queue every candidate that can now be called a beat."""
    candidates, thresholds = qrs.candidates, qrs.thresholds
    now = signal.newest / signal.exact_rate
    forget_old_candidates(candidates, now)
    while qrs.queued - qrs.dequeued < QUEUE_LENGTH:
        relearn_s = RELEARN_S if thresholds.beats >= PROVEN_BEATS else RELEARN_UNPROVEN_S
        if not thresholds.learning and now - qrs.quiet_since > relearn_s:
            thresholds.learning = True
            qrs.learn_until = math.inf
            candidates.count = 0
        if thresholds.learning:
            if candidates.count == 0 or (now < qrs.learn_until and not closing):
                _review_later(qrs, signal, qrs.learn_until)
                break
            end_learning(thresholds, candidates.peaks, candidates.count)
            qrs.quiet_since = now
        chosen, due = next_beat(candidates, thresholds, now, closing)
        if chosen < 0:
            _review_later(qrs, signal, due if due < math.inf else qrs.quiet_since + relearn_s)
            break
        _accept_beat(qrs, signal, chosen)
    _schedule_queue(qrs, signal)


@kernel
def end_learning_now(qrs: Detector, signal: FilteredSignal) -> None:
    """Cut the learning phase short, if it has seen a peak."""
    if qrs.thresholds.learning and qrs.candidates.count:
        qrs.learn_until = 0.0
        review_candidates(qrs, signal, False)


@kernel
def _accept_beat(qrs: Detector, signal: FilteredSignal, chosen: int) -> None:
    """Learn from a beat and from the peaks passed over before it, and queue it."""
    peaks, thresholds = qrs.candidates.peaks, qrs.thresholds
    tallest = 0.0
    for i in range(chosen):
        height = min(peaks[i].height, thresholds.spki)
        update_npki(thresholds, height)
        if not is_t_wave(thresholds, peaks[i]):
            tallest = max(tallest, height)
    update_noise_peak(thresholds, tallest)

    beat = peaks[chosen]
    take_qrs(signal, beat.position, qrs.scratch.qrs)
    update_signal_levels(thresholds, beat, qrs.scratch.qrs.shape)
    beat.spki, beat.npki, beat.noise_peak = thresholds.spki, thresholds.npki, thresholds.noise_peak
    qrs.quiet_since = max(qrs.quiet_since, beat.time)
    qrs.queue[qrs.queued % QUEUE_LENGTH] = beat
    qrs.queued += 1
    drop_candidates(qrs.candidates, chosen + 1)


@kernel
def next_peak(qrs: Detector) -> Peak:
    """The oldest queued beat, if there is one."""
    return qrs.queue[qrs.dequeued % QUEUE_LENGTH]


@kernel
def next_position(qrs: Detector) -> float:
    """The position of the oldest queued beat, or NaN."""
    return next_peak(qrs).position if has_queued_beat(qrs) else math.nan


@kernel
def dequeue_beat(qrs: Detector, signal: FilteredSignal) -> Peak:
    qrs.dequeued += 1
    qrs.spaced_until = signal.samples + round(SPACING_S * signal.rate) * signal.stride
    _schedule_queue(qrs, signal)
    return qrs.queue[(qrs.dequeued - 1) % QUEUE_LENGTH]


@kernel
def restart_detector(qrs: Detector, time: float) -> None:
    """The signal broke off or came back at `time`: no candidate reaches across that."""
    qrs.quiet_since = time
    qrs.candidates.count = 0
    if qrs.thresholds.learning:
        qrs.learn_until = math.inf
        qrs.review_at = NEVER


@kernel
def stop_detector(qrs: Detector) -> None:
    """The recording has ended."""
    qrs.review_at = NEVER


@kernel
def hold_levels(qrs: Detector, height: float, now: float) -> None:
    """There are no beats to learn from: keep waiting for one of the usual `height`."""
    thresholds = qrs.thresholds
    if height > 0:
        thresholds.heights[:] = thresholds.spki = height
        thresholds.learning = False
        thresholds.beats = max(thresholds.beats, PROVEN_BEATS)
        qrs.quiet_since = now - (RELEARN_S - RELEARN_AFTER_HOLD_S)
        qrs.review_at = 0


@kernel
def qrs_amplitude(qrs: Detector) -> float:
    """The amplitude of the recent beats, or 0 while it is not known."""
    return 0.0 if qrs.thresholds.learning else qrs.thresholds.amplitude


@kernel
def _review_later(qrs: Detector, signal: FilteredSignal, time: float) -> None:
    qrs.review_at = NEVER
    if time < math.inf:
        position = -floor(-time * signal.exact_rate)  # rounded up
        qrs.review_at = (position + 1) * signal.stride


@kernel
def _schedule_queue(qrs: Detector, signal: FilteredSignal) -> None:
    qrs.due_at = NEVER
    if qrs.dequeued < qrs.queued:
        beat = next_peak(qrs)
        qrs.due_at = max(to_input_sample(signal, beat.position) + qrs.wait + 1, qrs.spaced_until)
