"""The QRS detector as a whole: peaks in, and a queue of beats out.

Departures from the 1985 paper: the peaks of the learning phase are judged afterwards instead of
lost, and silence starts that phase anew, as in Hamilton's OSEA, unless the heart is silent too.
"""

import math
from typing import Annotated

from ..frontend.intake import NEVER
from ..frontend.low_pass import Signal, to_input_sample
from ..runtime import Count, Seconds, State, Total, kernel
from ..runtime.maths import floor
from .candidates import (
    LEARN_S,
    MOST_CANDIDATES,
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
from .template import QRS_FROM_S, QRS_TO_S, Shape, match_template, take_shape
from .thresholds import (
    Thresholds,
    configure_thresholds,
    end_learning,
    update_noise_peak,
    update_npki,
    update_signal_levels,
)

RELEARN_S = 8.0
PROVEN_BEATS, RELEARN_UNPROVEN_S = 3, 3.0  # while the levels rest on fewer beats
RELEARN_AFTER_HOLD_S = 4.0
QUEUE_LENGTH = MOST_CANDIDATES
# No more beats leave the queue within so long, which bounds the work of one short push.
BURST_BEATS, BURST_S = 3, 0.1


class Detector(State):
    learn_until: Seconds
    quiet_since: Seconds
    review_at: Total  # the sample count at which the candidates are next looked at
    # A beat waits in the queue until `wait` samples after its R peak have come.
    wait: Count
    due_at: Total  # the sample count at which the oldest can leave
    burst: Count  # beats that have left it lately
    burst_ends: Total  # a sample count
    queued: Total
    dequeued: Total
    peaks: Peaks
    thresholds: Thresholds
    tall_t: TallT
    integrator: Integrator
    newest: Peak
    shape: Shape  # scratch
    candidates: Candidates
    queue: Annotated[list[Peak], QUEUE_LENGTH]


def configure_detector(qrs: Detector, signal: Signal, wait: int) -> None:
    configure_thresholds(qrs.thresholds)
    qrs.integrator.width = round(INTEGRATION_S * signal.rate)
    qrs.learn_until, qrs.candidates.overruled_at = math.inf, -math.inf
    qrs.wait, qrs.review_at, qrs.due_at = wait, NEVER, NEVER


@kernel
def consider_peak(qrs: Detector, signal: Signal, height: float) -> None:
    """Make a candidate of the peak that has just ended."""
    peak, thresholds = qrs.newest, qrs.thresholds
    peak.height = height
    centre = qrs.peaks.top_at - signal.lag - qrs.integrator.width // 2
    locate_r(peak, signal, centre, thresholds.polarity)
    if is_refractory(qrs.candidates, thresholds, peak):
        return
    if peak.position < signal.tap_count / signal.stride / 2:  # before the first sample
        return
    if is_tall_t_wave(qrs.tall_t, _previous_peak(qrs), peak, thresholds.learning):
        return
    take_shape(signal, peak.position, QRS_FROM_S, QRS_TO_S, qrs.shape)
    peak.match = match_template(qrs.shape, thresholds.template)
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
def review_candidates(qrs: Detector, signal: Signal, closing: bool) -> None:
    """Queue every candidate that can now be called a beat."""
    candidates, thresholds, now = qrs.candidates, qrs.thresholds, signal.newest / signal.exact_rate
    forget_old_candidates(candidates, now)
    while qrs.queued - qrs.dequeued < QUEUE_LENGTH:
        patience = RELEARN_S if thresholds.beats >= PROVEN_BEATS else RELEARN_UNPROVEN_S
        if not thresholds.learning and now - qrs.quiet_since > patience:
            thresholds.learning, qrs.learn_until, candidates.count = True, math.inf, 0
        if thresholds.learning:
            if candidates.count == 0 or (now < qrs.learn_until and not closing):
                _review_later(qrs, signal, qrs.learn_until)
                break
            end_learning(thresholds, candidates.peaks, candidates.count)
            qrs.quiet_since = now
        chosen, due = next_beat(candidates, thresholds, now, closing)
        if chosen < 0:
            _review_later(qrs, signal, due if due < math.inf else qrs.quiet_since + patience)
            break
        _accept_beat(qrs, signal, chosen)
    _schedule_queue(qrs, signal)


@kernel
def _accept_beat(qrs: Detector, signal: Signal, chosen: int) -> None:
    """Learn from a beat and from the peaks passed over before it, and queue it."""
    peaks, thresholds, tallest = qrs.candidates.peaks, qrs.thresholds, 0.0
    for i in range(chosen):
        height = min(peaks[i].height, thresholds.spki)
        update_npki(thresholds, height)
        if not is_t_wave(thresholds, peaks[i]):
            tallest = max(tallest, height)
    update_noise_peak(thresholds, tallest)

    beat = peaks[chosen]
    take_shape(signal, beat.position, QRS_FROM_S, QRS_TO_S, qrs.shape)
    update_signal_levels(thresholds, beat, qrs.shape)
    beat.spki, beat.npki, beat.noise_peak = thresholds.spki, thresholds.npki, thresholds.noise_peak
    qrs.quiet_since = max(qrs.quiet_since, beat.time)
    qrs.queue[qrs.queued % QUEUE_LENGTH] = beat
    qrs.queued += 1
    drop_candidates(qrs.candidates, chosen + 1)


@kernel
def next_position(qrs: Detector) -> float:
    """Of the oldest queued beat, or NaN."""
    return qrs.queue[qrs.dequeued % QUEUE_LENGTH].position if qrs.due_at != NEVER else math.nan


@kernel
def dequeue_beat(qrs: Detector, signal: Signal) -> Peak:
    if signal.samples >= qrs.burst_ends:
        qrs.burst = 0
    qrs.dequeued, qrs.burst = qrs.dequeued + 1, qrs.burst + 1
    qrs.burst_ends = signal.samples + round(BURST_S * signal.rate) * signal.stride
    _schedule_queue(qrs, signal)
    return qrs.queue[(qrs.dequeued - 1) % QUEUE_LENGTH]


@kernel
def restart_detector(qrs: Detector, time: float) -> None:
    """The signal broke off or came back at `time`: no candidate reaches across that."""
    qrs.quiet_since, qrs.candidates.count = time, 0
    if qrs.thresholds.learning:
        qrs.learn_until, qrs.review_at = math.inf, NEVER


@kernel
def hold_levels(qrs: Detector, height: float, now: float) -> None:
    """There are no beats to learn from: keep waiting for one of the usual `height`."""
    thresholds = qrs.thresholds
    if height > 0:
        thresholds.heights[:] = thresholds.spki = height
        thresholds.learning, thresholds.beats = False, max(thresholds.beats, PROVEN_BEATS)
        qrs.quiet_since, qrs.review_at = now - (RELEARN_S - RELEARN_AFTER_HOLD_S), 0


@kernel
def qrs_amplitude(qrs: Detector) -> float:
    """Of the recent beats; 0 while it is not known."""
    return 0.0 if qrs.thresholds.learning else qrs.thresholds.amplitude


@kernel
def _review_later(qrs: Detector, signal: Signal, time: float) -> None:
    qrs.review_at = NEVER
    if time < math.inf:
        qrs.review_at = (1 - floor(-time * signal.exact_rate)) * signal.stride


@kernel
def _schedule_queue(qrs: Detector, signal: Signal) -> None:
    qrs.due_at = NEVER
    if qrs.dequeued < qrs.queued:
        beat = qrs.queue[qrs.dequeued % QUEUE_LENGTH]
        qrs.due_at = to_input_sample(signal, beat.position) + qrs.wait + 1
        if qrs.burst >= BURST_BEATS:
            qrs.due_at = max(qrs.due_at, qrs.burst_ends)
