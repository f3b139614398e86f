"""Chooses the text at the top of the screen: the current rhythm, and the findings so far."""

from typing import NamedTuple

from holter.engine import RhythmEnd, RhythmStart
from holter.outputs.findings import (
    CRITICAL_RHYTHMS,
    CUT_OFF_PHRASES,
    RHYTHM_NAMES,
    doubt_in_brief,
    is_much_unreadable,
    other_findings,
    severity_rank,
    short_name_of,
    unreadable_share,
)
from holter.outputs.screen.canvas import CYAN, GREEN, RED, YELLOW, fit
from holter.outputs.screen.state import BEAT_TIMEOUT_S, ScreenState
from holter.outputs.terminal import whole_clock_time

SHOW_AFTER_END_S = 10.0  # A rhythm is still shown for this long after its end is reported.
MAX_LEAD_NAME = 12  # columns
_LOSS_DESCRIPTIONS = {
    "missing": "no samples are arriving",
    "flat": "flat line; check the electrodes",
    "rail": "input saturated; check the electrodes",
    "hum": "only mains hum; check the electrodes",
    "noise": "noise, or no distinct beats",
    "no_beats": "no beats: a loose lead, or asystole",
}


class Banner(NamedTuple):
    name: str
    detail: str
    colour: str


def current_banner(state: ScreenState) -> Banner:
    if state.silent:
        return Banner("SIGNAL LOST", _LOSS_DESCRIPTIONS["missing"], YELLOW)
    event = _most_urgent_rhythm(state)
    if event and (event.kind in CRITICAL_RHYTHMS or not (state.lost or state.open_episode)):
        return _rhythm_banner(event)
    if state.lost:
        return Banner(
            "SIGNAL LOST", _LOSS_DESCRIPTIONS.get(state.lost.reason, state.lost.reason), YELLOW
        )
    if episode := state.open_episode:
        return Banner("AF", f"atrial fibrillation since {whole_clock_time(episode.time)}", RED)
    beats = state.current_beats
    if not beats and state.summary.duration > BEAT_TIMEOUT_S and state.beats:
        return Banner("SIGNAL LOST", "no recent beat can be trusted", YELLOW)
    if not beats or not beats[-1].ready:
        return Banner("LEARNING", "waiting for enough beats", CYAN)
    if beats[-1].af:
        return Banner("POSSIBLE AF", "beats flagged, episode not confirmed", YELLOW)
    if state.doubt:
        return Banner("NO VERDICT", "on AF, while the sample rate is in doubt", YELLOW)
    return Banner("NO AF", "and no other finding just now", GREEN)


def leads_out(state: ScreenState) -> str:
    """Name the leads that are lost while others go on, as in "V1 out". It may be empty."""
    if state.lost or state.silent or not state.lost_leads:
        return ""
    names = (fit(state.leads[lead], MAX_LEAD_NAME) for lead in sorted(state.lost_leads))
    return f"{', '.join(names)} out"


def lead_label(state: ScreenState, lead: int) -> str:
    """The name beside a lead's trace, with the reason if it is lost."""
    name = fit(state.leads[lead], MAX_LEAD_NAME)
    if loss := state.lost_leads.get(lead):
        return f"{name} out: {_LOSS_DESCRIPTIONS.get(loss.reason, loss.reason)}"
    return name


def _most_urgent_rhythm(state: ScreenState) -> RhythmStart | RhythmEnd | None:
    """Choose among the rhythms other than AF that are in progress or have just ended."""

    def is_recent(event: RhythmStart | RhythmEnd) -> bool:
        age = state.now - event.decided / state.fs
        return isinstance(event, RhythmStart) or age < SHOW_AFTER_END_S

    def priority(event: RhythmStart | RhythmEnd) -> tuple[bool, bool, int]:
        # A critical rhythm in progress comes before a more severe one that has ended.
        return (
            event.kind not in CRITICAL_RHYTHMS,
            isinstance(event, RhythmEnd),
            severity_rank(event.kind),
        )

    return min(filter(is_recent, state.rhythms.values()), key=priority, default=None)


def _rhythm_banner(event: RhythmStart | RhythmEnd) -> Banner:
    words = RHYTHM_NAMES[event.kind]
    if isinstance(event, RhythmEnd):
        detail = CUT_OFF_PHRASES.get(
            event.cut_off or "", f"over, after {event.time - event.start:.1f} s"
        )
    else:
        detail = f"since {whole_clock_time(event.time)}"
    if not event.certain:
        detail += f"; {words.caveat}"
    elif words.name != words.short:
        detail += f": {words.name}"
    colour = RED if event.kind in CRITICAL_RHYTHMS else YELLOW
    return Banner(short_name_of(event.kind, event.certain).upper(), detail, colour)


def found_so_far(state: ScreenState) -> tuple[str, str]:
    """Return the line with the findings and any doubt, and its colour. It may be empty."""
    summary = state.summary
    findings = other_findings(summary)
    parts = [f"{short_name_of(each.kind, each.certain)} {each.count}" for each in findings]
    if summary.unconfirmed_af:
        parts.append(f"AF? {summary.unconfirmed_af.count}")
    if is_much_unreadable(summary) and summary.duration - summary.readable_time > BEAT_TIMEOUT_S:
        parts.append(f"{unreadable_share(summary):.0%} unreadable")
    line = f"So far: {', '.join(parts)}" if parts else ""
    if state.doubt:
        line = f"{line}{'. ' if line else ''}Doubt: {doubt_in_brief(state.doubt)}"
    colour = RED if findings and findings[0].kind in CRITICAL_RHYTHMS else YELLOW
    return line, colour
