"""Decides whether a peak that one lead proposes is a beat, and where that beat lies."""

import math

from ..frontend.band_pass import band_pass_rms
from ..frontend.low_pass import to_input_sample
from ..qrs.integration import INTEGRATION_S
from ..qrs.r_peak import Peak, locate_r
from ..qrs.template import QRS_FROM_S, QRS_TO_S, match_template, take_shape
from ..qrs.thresholds import GOOD_MATCH
from ..runtime import kernel, single
from .lead import FusedLead, is_live, weight_of

# A lead votes with the height of its wave, as a share of its usual QRS.
NEUTRAL_HEIGHT = 0.3  # a lower wave is a vote against
FULL_HEIGHT = 0.8  # a higher one counts no more
MATCH_VOTE = 0.5  # added for a wave of the lead's usual shape
NOISE_VOTE = 1.0  # the lead's noise peak level, times this, is taken off the height

MAIN_LEAD_WEIGHT = 0.3  # the first lead times a beat if it has this share of the best weight
R_OFFSET_GAIN = 0.05  # how far one beat moves a lead's `r_offset`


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
            position = qrs.queue[qrs.dequeued % len(qrs.queue)].position
            if position < earliest:
                proposer, earliest = i, position
    return proposer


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
        is_before_stop = to_input_sample(signal, position) < lead.stopped_at
        lead.has_wave = is_covered and is_after_gap and (is_live(lead) or is_before_stop)
        lead.has_wave &= is_live(lead) or position / signal.exact_rate < lead.failed_at
        if lead.has_wave:
            _measure_wave(lead, round(position))


@kernel
def _measure_wave(lead: FusedLead, centre: int) -> None:
    """Measure as the lead's own detector would, had it found a peak there."""
    signal, thresholds, wave = lead.frontend.signal, lead.qrs.thresholds, lead.wave
    locate_r(wave, signal, centre, thresholds.polarity)
    r, half = round(wave.position), round(INTEGRATION_S / 2 * signal.rate)
    wave.height = band_pass_rms(signal, r - half, min(r + half + 1, signal.newest - signal.lag))
    take_shape(signal, wave.position, QRS_FROM_S, QRS_TO_S, lead.qrs.scratch.shape)
    wave.match = match_template(lead.qrs.scratch.shape, thresholds.template)
    wave.spki = wave.height if thresholds.learning else thresholds.spki
    wave.npki, wave.noise_peak = thresholds.npki, thresholds.noise_peak
    lead.has_wave = wave.height > 0 and wave.amplitude > 0


@kernel
def is_beat(leads: list[FusedLead]) -> bool:
    """Take the vote of the leads that show the wave. A lead that is alone is believed."""
    voters, total = 0, 0.0
    for i in range(len(leads)):
        lead, wave = leads[i], leads[i].wave
        if lead.has_wave and not lead.qrs.thresholds.learning:
            height = (wave.height - NOISE_VOTE * wave.noise_peak) / wave.spki
            vote = min(max(height, 0.0), FULL_HEIGHT) - NEUTRAL_HEIGHT
            if wave.match > GOOD_MATCH:
                vote += MATCH_VOTE
            total += weight_of(lead) * vote
            voters += 1
    return voters < 2 or total > 0


@kernel
def locate_beat(leads: list[FusedLead], proposer: int) -> float:
    """The beat's position in the first lead's time, from a lead that shows it well.

    The R peak comes at another moment in each lead. Without `r_offset`, every change from one lead
    to another would make an RR interval irregular.
    """
    best, best_weight = proposer, 0.0
    for i in range(len(leads)):
        lead = leads[i]
        if i == proposer or (lead.has_wave and lead.wave.height > NEUTRAL_HEIGHT * lead.wave.spki):
            weight = weight_of(lead) / (MAIN_LEAD_WEIGHT if i == 0 else 1.0)
            if weight > best_weight:
                best, best_weight = i, weight
    return leads[best].wave.position - leads[best].r_offset


@kernel
def learn_r_offsets(leads: list[FusedLead]) -> None:
    """Learn from a beat that has the usual shape in the first lead and in the other one."""
    for i in range(1, len(leads)):
        first, lead = leads[0], leads[i]
        if first.has_wave and lead.has_wave and min(first.wave.match, lead.wave.match) > GOOD_MATCH:
            offset = single(lead.wave.position - first.wave.position)
            lead.r_offset += R_OFFSET_GAIN * (offset - lead.r_offset)
