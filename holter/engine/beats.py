"""From peaks to emitted beats: each waits until its window is complete, and is then measured."""

import math

from .candidates import CANDIDATE, MOST_CANDIDATES, drop_peaks, forget_old_peaks
from .filters import FILTERS, tick_to_sample
from .kernels import Floats, Record, Rows, kernel, layout
from .levels import QRS, accept_beat
from .moments import MOMENTS, average_moments, measure_moments
from .outbox import open_beat
from .peaks import PEAKS
from .pwave import P_WAVES, has_p_wave, p_wave_share
from .qrs import RELEARN_S, next_beat
from .repair import REPAIR
from .rhythm import RHYTHM
from .shape_evidence import SHAPES, describe_beat
from .stillness import STILLNESS

NEVER = 2**62
QUEUE_LENGTH = MOST_CANDIDATES

STATE = layout(
    repair=REPAIR,
    peaks=PEAKS,
    due="i8",  # the sample count at which the oldest queued beat can be emitted
    queued="i8",
    emitted="i8",
    last_sample="i8",  # -1 if a gap has come since
    stillness=STILLNESS,
    check_at="i8",  # a sample count
    taken="i8",
    stopped_at="i8",  # where the signal stopped, until its last beats are out; else NEVER
    ended="?",
    from_block="?",  # whether the batch came straight from the input, or had been held back
    qrs=QRS,
    filters=FILTERS,
    waiting=(CANDIDATE, MOST_CANDIDATES),
    queue=(CANDIDATE, QUEUE_LENGTH),
    moments=MOMENTS,
    p_waves=P_WAVES,
    shapes=SHAPES,
    rhythm=RHYTHM,
)


@kernel
def review_peaks(state: Record, closing: bool) -> None:
    """Queue every waiting peak that can now be called a beat."""
    now = state.filters.tick / state.filters.tick_rate
    forget_old_peaks(state.qrs, state.waiting, now)
    while state.queued - state.emitted < QUEUE_LENGTH:
        chosen = next_beat(state.qrs, state.waiting, now, closing)
        if chosen < 0:
            break
        accept_beat(state.qrs, state.waiting, state.filters, chosen)
        state.queue[state.queued % QUEUE_LENGTH] = state.waiting[chosen]
        state.queued += 1
        drop_peaks(state.qrs, state.waiting, chosen + 1)
    _schedule(state)


@kernel
def _schedule(state: Record) -> None:
    state.due = NEVER
    if state.emitted < state.queued:
        peak = state.queue[state.emitted % QUEUE_LENGTH]
        state.due = tick_to_sample(state.filters, peak.tick) + state.moments.after + 1


@kernel
def measure_beat(state: Record, raw: Floats, beats: Rows) -> bool:
    """Open the next row of `beats` for the oldest queued beat, unless it lies beyond the signal."""
    filters, moments, rhythm = state.filters, state.moments, state.rhythm
    peak = state.queue[state.emitted % QUEUE_LENGTH]
    state.emitted += 1
    _schedule(state)
    sample = tick_to_sample(filters, peak.tick)
    end = min(state.stopped_at, filters.samples)
    if not 0 <= sample < end:
        return False
    rr = (sample - state.last_sample) / filters.fs
    if state.last_sample < 0 or rr > RELEARN_S:
        rr = math.nan
    state.last_sample = sample
    beat = open_beat(rhythm.outbox, beats, sample, sample / filters.fs, rr)

    first, last = max(sample - moments.before, 0), min(sample + moments.after, end - 1)
    measure_moments(moments, filters, raw, first, last, beat)
    average_moments(moments, rhythm.bands.centre, beat)
    if not math.isnan(rr):
        present = has_p_wave(filters, peak.tick, peak.amplitude, rr)
        beat.p_wave = p_wave_share(state.p_waves, present, rhythm.intervals.window)

    describe_beat(state.shapes, filters, peak, beat, rhythm.fused.shape.inputs)
    return True
