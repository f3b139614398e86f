"""Measures every lead at a peak that one of them proposes, and says where the beat lies."""

import math

from ..frontend.band_pass import band_pass_rms
from ..qrs.detector import end_learning_now, next_peak
from ..qrs.integration import INTEGRATION_S
from ..qrs.r_peak import Peak, locate_r
from ..qrs.template import QRS_TO_S, match_template, take_qrs
from ..qrs.thresholds import GOOD_MATCH
from ..runtime import kernel, single
from .lead import FusedLead, is_live, weight_of

VISIBLE_HEIGHT = 0.3  # share of SPKI from which a wave can time a beat
MAIN_LEAD_WEIGHT = 0.3  # the first lead times a beat if it has this share of the best weight
MATCH_GAIN = 0.2  # how far one beat moves a lead's `recent_match` and `own_match`
R_OFFSET_GAIN = 0.05  # how far one beat moves a lead's `r_offset`


@kernel
def end_learning_together(leads: list[FusedLead]) -> None:
    """Once one lead has its first beats, the others must be able to vote on them."""
    has_beats = False
    for i in range(len(leads)):
        has_beats |= leads[i].qrs.queued > 0
    for i in range(len(leads) if has_beats else 0):
        end_learning_now(leads[i].qrs, leads[i].frontend.signal)


@kernel
def next_proposer(leads: list[FusedLead]) -> int:
    """The lead whose due beat is the earliest, or -1. A stopped lead keeps no beat waiting."""
    proposer, earliest = -1, math.inf
    for i in range(len(leads)):
        lead, qrs = leads[i], leads[i].qrs
        has_stopped = not is_live(lead) or lead.frontend.ended
        if qrs.dequeued < qrs.queued and (
            has_stopped or lead.frontend.signal.samples >= qrs.due_at
        ):
            position = next_peak(qrs).position
            if position < earliest:
                proposer, earliest = i, position
    return proposer


@kernel
def learn_from_proposal(lead: FusedLead, peak: Peak) -> None:
    """This does not depend on the vote, so a lead that is wrongly outvoted can still be trusted."""
    lead.own_match += MATCH_GAIN * (peak.match - lead.own_match)


@kernel
def measure_waves(leads: list[FusedLead], proposer: int, peak: Peak) -> None:
    """Set each lead's `wave` to what it shows at the time of the proposer's peak."""
    for i in range(len(leads)):
        lead, signal = leads[i], leads[i].frontend.signal
        if i == proposer:
            lead.has_wave = True
            lead.wave = peak
            continue
        position = peak.position + (lead.r_offset - leads[proposer].r_offset)
        is_covered = position + QRS_TO_S * signal.rate <= signal.newest
        is_after_gap = position / signal.exact_rate > lead.restored_at
        had_input = is_live(lead) or position / signal.exact_rate < lead.failed_at
        lead.has_wave = is_covered and is_after_gap and had_input
        if lead.has_wave:
            _measure_wave(lead, round(position))


@kernel
def _measure_wave(lead: FusedLead, centre: int) -> None:
    """Measure as the lead's own detector would, had it found a peak there."""
    signal, thresholds, wave = lead.frontend.signal, lead.qrs.thresholds, lead.wave
    locate_r(wave, signal, centre, thresholds.polarity)
    r, half = round(wave.position), round(INTEGRATION_S / 2 * signal.rate)
    wave.height = band_pass_rms(signal, r - half, min(r + half + 1, signal.newest - signal.lag))
    take_qrs(signal, wave.position, lead.qrs.scratch.qrs)
    wave.match = match_template(lead.qrs.scratch.qrs.shape, thresholds.template)
    wave.spki = wave.height if thresholds.learning else thresholds.spki
    wave.npki, wave.noise_peak = thresholds.npki, thresholds.noise_peak
    lead.has_wave = wave.height > 0 and wave.amplitude > 0


@kernel
def locate_beat(leads: list[FusedLead], proposer: int) -> float:
    """The beat's position in the first lead's time, from a lead that shows it well.

    The R peak comes at another moment in each lead. Without `r_offset`, every change from one lead
    to another would make an RR interval irregular.
    """
    best, best_weight = proposer, 0.0
    for i in range(len(leads)):
        lead = leads[i]
        if i == proposer or (lead.has_wave and lead.wave.height > VISIBLE_HEIGHT * lead.wave.spki):
            weight = weight_of(lead) / (MAIN_LEAD_WEIGHT if i == 0 else 1.0)
            if weight > best_weight:
                best, best_weight = i, weight
    return leads[best].wave.position - leads[best].r_offset


@kernel
def learn_from_beat(leads: list[FusedLead]) -> None:
    """An `r_offset` is learnt only if the beat has the usual shape in both of its leads."""
    for i in range(len(leads)):
        if leads[i].has_wave:
            leads[i].recent_match += MATCH_GAIN * (leads[i].wave.match - leads[i].recent_match)
    for i in range(1, len(leads)):
        first, lead = leads[0], leads[i]
        if first.has_wave and lead.has_wave and min(first.wave.match, lead.wave.match) > GOOD_MATCH:
            offset = single(lead.wave.position - first.wave.position)
            lead.r_offset += R_OFFSET_GAIN * (offset - lead.r_offset)
