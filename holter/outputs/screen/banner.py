"""The rhythm's name at the top of the screen, and the line of all that was found so far."""

from holter.engine import RhythmEnd, RhythmStart
from holter.outputs.findings import (
    CUT_OFF,
    GRAVE,
    WORDS,
    is_much_unreadable,
    other_findings,
    severity_rank,
    unreadable_share,
)
from holter.outputs.screen.canvas import CYAN, GREEN, RED, YELLOW
from holter.outputs.screen.state import STALE_S, State
from holter.outputs.terminal import whole_clock_time

LINGER_S = 10.0  # a rhythm is still shown for this long after it is known to have ended
_REASONS = {
    "missing": "no samples are arriving",
    "flat": "flat line; check the electrodes",
    "rail": "input saturated; check the electrodes",
    "hum": "only mains hum; check the electrodes",
    "noise": "noise, or no distinct beats",
    "no_beats": "no beats: a loose lead, or asystole",
}


def rhythm(state: State) -> tuple[str, str, str]:
    """The rhythm's name, a few words more, and its colour."""
    if state.silent:
        return "SIGNAL LOST", _REASONS["missing"], YELLOW
    lately = (
        event
        for event in state.rhythms.values()
        if isinstance(event, RhythmStart) or state.now - event.decided / state.fs < LINGER_S
    )
    # A grave rhythm that is under way goes before a graver one that is over.
    other = min(
        lately,
        key=lambda e: (e.kind not in GRAVE, isinstance(e, RhythmEnd), severity_rank(e.kind)),
        default=None,
    )
    if other and (other.kind in GRAVE or not (state.lost or state.open_episode)):
        return _other_rhythm(other)
    if state.lost:
        return "SIGNAL LOST", _REASONS.get(state.lost.reason, state.lost.reason), YELLOW
    if state.doubt:
        return "NO VERDICT", state.doubt.partition(":")[0], YELLOW
    if episode := state.open_episode:
        return "AF", f"atrial fibrillation since {whole_clock_time(episode.time)}", RED
    beats = state.current_beats
    if not beats and state.summary.duration > STALE_S and state.beats:
        return "SIGNAL LOST", "no recent beat can be trusted", YELLOW
    if not beats or not beats[-1].ready:
        return "LEARNING", "waiting for enough beats", CYAN
    if beats[-1].af:
        return "POSSIBLE AF", "beats flagged, episode not confirmed", YELLOW
    return "NO AF", "and no other finding just now", GREEN


def _other_rhythm(event: RhythmStart | RhythmEnd) -> tuple[str, str, str]:
    words = WORDS[event.kind]
    when = f"since {whole_clock_time(event.time)}"
    if isinstance(event, RhythmEnd):
        when = CUT_OFF.get(event.cut_off or "", f"over, after {event.time - event.start:.1f} s")
    detail = f"{when}: {words.name}" if event.certain else f"{when}; {words.doubt}"
    name = words.short.upper() + "?" * (not event.certain)
    return name, detail.removesuffix(f": {words.short}"), RED if event.kind in GRAVE else YELLOW


def found_so_far(state: State) -> tuple[str, str]:
    """A line and its colour; empty while there is nothing to say."""
    summary = state.summary
    found = other_findings(summary)
    parts = [f"{WORDS[f.kind].short}{'?' * (not f.certain)} {f.count}" for f in found]
    if is_much_unreadable(summary) and summary.duration - summary.readable_time > STALE_S:
        parts.append(f"{unreadable_share(summary):.0%} unreadable")
    colour = RED if found and found[0].kind in GRAVE else YELLOW
    return f"So far: {', '.join(parts)}" if parts else "", colour
