"""Ventricular tachycardia and fibrillation, by what a network makes of the waveform."""

from typing import Annotated

from ..features.waveform import STEP_S, Waveform
from ..networks.gru import Cell, Scratch, read_network, step_network
from ..networks.model import FIBRILLATION_OUTPUT, VENTRICULAR_OUTPUT, WAVEFORM, Model
from ..runtime import Count, Duration, Rows, Seconds, Single, State, kernel
from ..runtime.tables import Cursor
from .event_codes import NOT_CUT, VF, VT
from .spans import Spans, close_span, extend_span

LAG_S = 0.75  # the network is fitted to judge the moment this long ago
SUSPECT, CLEAR = 0.0, -1.0  # the log odds at which suspicion begins and ends
CONFIRMING, CONFIRMING_VF = 1.0, 8.0  # log odds summed over seconds
CERTAIN = 3.0  # their mean
V_BEAT_EVIDENCE = 1.2  # what each V label meanwhile adds, towards CONFIRMING alone
# A confirmed rhythm is over after LAPSE_S without suspicion, once beats are back. Artefact, as from
# chest compressions, is bridged for longer: PATIENCE times what was surely seen of the rhythm.
LAPSE_S, LONGEST_LAPSE_S, PATIENCE = 3.0, 90.0, 3.0
BEATS_BACK, WELL_CLEAR = 4, -2.5  # in a row, while the log odds are under this
# Waves of atrial flutter or tremor can dwarf the QRS. But it goes on: so many, and so lately.
CONDUCTED_BEATS, CONDUCTED_S = 2, 1.5
SHORTEST_VF_S = 4.0
SETTLED_CHAOS = 6.0  # a sum as CONFIRMING is: it must go from one end to the other to change kind


class Ventricular(State):
    suspected: bool
    confirmed: bool
    since: Seconds
    until: Seconds
    beats_back: Count  # readable ones in a row since then
    patience: Duration
    conducted: Count  # the latest beats in a row with the patient's own narrow QRS
    conducted_at: Seconds
    odds: Single
    evidence: Single
    v_beats: Single
    chaos: Single  # above 0 in fibrillation, and below in tachycardia
    fibrillating: bool
    settled: bool  # whether `chaos` has reached either end
    kind_since: Seconds
    leaning_since: Seconds  # when `chaos` was last at the end of the present kind
    cell: Annotated[Cell, WAVEFORM.cell()]


@kernel
def is_under_way(state: Ventricular) -> bool:
    return state.confirmed and state.until > state.since


@kernel
def has_lapsed(state: Ventricular, now: float) -> bool:
    patience = min(state.patience, LONGEST_LAPSE_S) * (state.beats_back < BEATS_BACK)
    return state.confirmed and now - LAG_S - state.until > max(LAPSE_S, patience)


@kernel
def is_obscured(state: Ventricular) -> bool:
    """Of a rhythm that has lapsed: whether it was not seen to end."""
    return state.beats_back < BEATS_BACK and state.patience > LAPSE_S


@kernel
def count_beat_back(state: Ventricular, readable: bool) -> None:
    """A pacemaker's spikes go on in fibrillation, so the waveform must be clear too."""
    back = state.beats_back + (state.odds < WELL_CLEAR or state.conducted == CONDUCTED_BEATS)
    state.beats_back = min(back, BEATS_BACK) * readable


@kernel
def begin_no_earlier(state: Ventricular, time: float) -> None:
    """No span reaches back into lost signal: if the rhythm shows again, it begins a new one."""
    state.since, state.kind_since = max(state.since, time), max(state.kind_since, time)


@kernel
def count_conducted(state: Ventricular, time: float, conducted: bool) -> None:
    state.conducted = min(state.conducted + 1, CONDUCTED_BEATS) * conducted
    state.conducted_at = time


@kernel
def weigh_waveform(
    state: Ventricular, model: Model, scratch: Scratch, waveform: Waveform, now: float, still: bool
) -> None:
    """`still` in a standstill: the network knows no scale, and may take its P waves for more."""
    if waveform.steps == 1:
        state.cell.memory[:] = 0
    step_network(model.waveform, state.cell, scratch, waveform.features)
    odds = state.odds = read_network(model.waveform, state.cell, VENTRICULAR_OUTPUT)
    conducted = state.conducted == CONDUCTED_BEATS and now - state.conducted_at < CONDUCTED_S
    odds = min(odds, CLEAR) if conducted or still else odds
    began = max(0.0, now - LAG_S - STEP_S / 2)
    held = state.suspected or state.confirmed
    if not held:
        state.since = state.kind_since = began
        state.evidence = state.v_beats = state.chaos = state.patience = 0.0
        state.settled = False
    state.suspected = odds > (CLEAR if held else SUSPECT)
    if state.suspected:
        state.until, state.beats_back = began + STEP_S, 0
        state.evidence += STEP_S * odds
        state.patience += PATIENCE * STEP_S * (odds > CERTAIN)
        state.confirmed |= state.evidence + V_BEAT_EVIDENCE * state.v_beats >= CONFIRMING
        _follow_chaos(state, read_network(model.waveform, state.cell, FIBRILLATION_OUTPUT))


@kernel
def _follow_chaos(state: Ventricular, odds: float) -> None:
    state.chaos = min(max(state.chaos + STEP_S * odds, -SETTLED_CHAOS), SETTLED_CHAOS)
    at_an_end = abs(state.chaos) == SETTLED_CHAOS
    if at_an_end or not state.settled:
        if state.settled and state.fibrillating != (state.chaos > 0):
            state.kind_since = state.leaning_since
        state.fibrillating, state.leaning_since = state.chaos > 0, state.until
    state.settled |= at_an_end or state.until - state.since >= SHORTEST_VF_S


@kernel
def report_ventricular(state: Ventricular, spans: Spans, cursor: Cursor, events: Rows) -> None:
    """Raise or extend `vf` or `vt`, for a confirmed rhythm."""
    vf, vt, since, until = spans[VF], spans[VT], state.kind_since, state.until
    lasted = until - since >= SHORTEST_VF_S and state.evidence >= CONFIRMING_VF
    fibrillation = state.fibrillating and (lasted or vf.open)
    young = until - since < SHORTEST_VF_S and not (vt.open or vf.open)
    if state.fibrillating and state.suspected and young:
        return  # only its length can tell which it is to be called
    span, other = (vf, vt) if fibrillation else (vt, vf)
    if other.open and since > other.start + (SHORTEST_VF_S if other.kind == VF else STEP_S):
        other.end = since
    close_span(other, cursor, events, NOT_CUT)
    # By its waveform alone, a tachycardia may as well be conducted with a wide QRS.
    certain = fibrillation and state.evidence > CERTAIN * (until - state.since)
    extend_span(span, cursor, events, max(since, vf.end), until, certain)
