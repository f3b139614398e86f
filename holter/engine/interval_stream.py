"""The loop for beat times alone. It is called as that of `stream` is, with RR intervals."""

import math

from .features.label_inputs import keep_af_for_label, measure_label_timing
from .features.measure import measure_timing, start_beat_row
from .networks.model import Model
from .networks.opinions import run_labeller
from .qrs.detector import RELEARN_S
from .rhythm.asystole import PAUSE_S, report_pause
from .rhythm.fused import af_output, score_rhythm
from .rhythm.judge import emit_beat, judge_af, judge_label, report_gap
from .rhythm.labels import choose_label
from .rhythm.precedence import end_recording
from .rhythm.rates import add_beat_time, follow_rates
from .rows import BeatTable, EventTable
from .runtime import Doubles, Levels, Rows, kernel
from .runtime.entries import Counts, Entry
from .runtime.maths import single_or_nan
from .state import FeatureRow, IntervalStream
from .stream import has_room

LONGEST_PAUSE_S = 120.0  # with beat times only, a longer interval can only be a gap
INTERVAL_FS = 1000.0  # with beat times only, the rate at which `sample` and `decided` are counted


@Entry
def run_intervals(
    streams: list[IntervalStream],
    models: list[Model],
    raw: Levels,
    features: list[FeatureRow],
    block: Doubles,
    beats: BeatTable,
    events: EventTable,
    closing: bool,
) -> Counts:
    stream, model = streams[0], models[0]
    timing, rhythm, cursor = stream.timing, stream.rhythm, stream.rhythm.cursor
    taken = cursor.beats = cursor.events = 0
    while taken < len(block) and has_room(cursor, beats, events):
        interval, previous, beat = block[taken], stream.time, beats[cursor.beats]
        taken += 1
        if not math.isnan(interval):
            stream.time += interval
        cursor.decided = round(stream.time * INTERVAL_FS)
        # A long interval just after NaN gives the length of that gap.
        is_lost = stream.after_gap and interval >= PAUSE_S
        stream.after_gap = math.isnan(interval)
        rr = interval if interval <= RELEARN_S and not is_lost else math.nan

        _label_by_timing(stream, model, features, events, rr)
        # A pause is never certain, since a beat may have been missed.
        if interval <= LONGEST_PAUSE_S and not is_lost:
            report_pause(rhythm.spans, cursor, events, previous, stream.time, False)
        if math.isnan(rr):
            report_gap(rhythm, events, previous, stream.time)

        start_beat_row(beat, cursor.decided, cursor.decided, stream.time, rr)
        measure_timing(timing, beat)
        score_rhythm(rhythm.fused, model, stream.scratch, timing, beat)
        judge_af(rhythm, beat, False)
        add_beat_time(rhythm.rates, stream.time, not math.isnan(rr), True, True)
        follow_rates(rhythm.rates, rhythm.spans, cursor, events)
        if len(features):
            features[rhythm.totals.beats].rhythm = timing.features
        emit_beat(rhythm, beat, events)
        keep_af_for_label(stream.label_inputs, af_output(rhythm.fused))
    if closing and taken == len(block) and has_room(cursor, beats, events):
        _label_by_timing(stream, model, features, events, math.nan)
        end_recording(rhythm, events, stream.time)
    return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None


@kernel
def _label_by_timing(
    stream: IntervalStream, model: Model, features: list[FeatureRow], events: Rows, next_rr: float
) -> None:
    rhythm, labeller, inputs = stream.rhythm, stream.rhythm.labeller, stream.label_inputs
    if labeller.waiting:
        measure_label_timing(inputs, stream.timing, labeller.rr, single_or_nan(next_rr))
        run_labeller(stream.networks, model, stream.scratch, inputs)
        label = choose_label(labeller, stream.networks.log_odds, inputs.features, False)
        judge_label(rhythm, events, inputs, stream.timing, label, False)
        if len(features):
            features[rhythm.totals.beats - 1].labeller = inputs.features
