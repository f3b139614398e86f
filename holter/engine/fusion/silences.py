"""The heart is only as quiet as the readable lead that is the least quiet."""

import math

from ..features.silence import PAUSE_S, Silence
from ..features.usual_beat import is_known
from ..runtime import State, kernel
from .lead import FusedLead, Lead, is_clean, is_live


class FusedSilence(State):
    silence: Silence


@kernel
def searched_until(lead: Lead) -> float:
    """The time up to which the lead is known to be quiet. A flat line is not quiet, but dead."""
    frontend = lead.frontend
    searched_to = lead.morphology.silence.searched_to / frontend.signal.exact_rate
    return min(searched_to, frontend.flat_line.since)


@kernel
def fuse_silences(leads: list[FusedLead], fused: FusedSilence, at_beat: bool) -> int:
    """Copy the silence of the least quiet lead, and return that lead, or -1 if there is none.

    `at_beat` asks about the silence that a beat has just ended, and not about one that lasts.
    Leads in noise count only if all are. Two quiet leads rule out a loose electrode.
    """
    any_readable = False
    for i in range(len(leads)):
        any_readable |= _is_available(leads[i], at_beat) and _is_readable(leads[i])
    chosen, shortest, quiet_leads, all_overloaded = -1, math.inf, 0, True
    for i in range(len(leads)):
        lead, silence = leads[i], leads[i].morphology.silence
        if not _is_available(lead, at_beat) or (any_readable and not _is_readable(lead)):
            continue
        quiet_s = searched_until(lead) - silence.possible_qrs_at
        if at_beat:
            quiet_s = silence.quiet_to - silence.quiet_from
        if quiet_s < shortest:
            chosen, shortest = i, quiet_s
        quiet_leads += quiet_s >= PAUSE_S
        all_overloaded &= silence.overloaded
    if chosen >= 0:
        fused.silence = leads[chosen].morphology.silence
        if any_readable and quiet_leads >= 2 and not all_overloaded:
            fused.silence.doubtful = fused.silence.overloaded = False
    return chosen


@kernel
def _is_available(lead: FusedLead, at_beat: bool) -> bool:
    return lead.has_silence if at_beat else is_live(lead)


@kernel
def _is_readable(lead: FusedLead) -> bool:
    return is_clean(lead) and is_known(lead.morphology.silence.usual)
