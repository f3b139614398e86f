"""The state of one lead, and the weight that it gets among several."""

import math

from ..features.label_inputs import LabelInputs
from ..features.measure import Morphology
from ..features.usual_beat import is_known
from ..frontend.flat_line import LIVE
from ..frontend.intake import Frontend
from ..networks.opinions import LeadNetworks
from ..qrs.detector import Detector
from ..qrs.r_peak import Peak
from ..runtime import Count, Seconds, Single, State, Total, kernel
from ..runtime.maths import exp

MOST_LEADS = 3
# A lead's weight is exp(-WEIGHT_SLOPE times its log odds of noise).
WEIGHT_SLOPE = 0.4
CLEANEST_LOG_ODDS = -6.0  # leads that are cleaner than this count alike


class Lead(State):
    """The stages that run once for each lead."""

    frontend: Frontend
    qrs: Detector
    morphology: Morphology
    label_inputs: LabelInputs
    networks: LeadNetworks


class LeadInFusion(State):
    """What only one of several leads needs."""

    input_fault: Count  # MISSING, FLAT, RAIL or HUM; or else LIVE
    # The input may fail and come back before the fusion stage looks, so both moments are kept.
    new_fault: Count  # the first that has not been reported yet; or else LIVE
    failed_at: Seconds
    restored_at: Seconds
    stopped_at: Total  # the input sample at which the signal last stopped; NEVER once it resumes
    was_checked: bool  # since the fusion stage last looked
    has_new_step: bool  # the waveform network has run since then

    is_lost: bool  # the rhythm stage has found it unreadable
    has_wave: bool  # its signal covers the beat under test
    wave: Peak  # that beat, as this lead shows it
    has_beat: bool  # it was measured at the beat that awaits its label
    label_weight: Single  # its weight at that beat
    has_silence: bool  # the newest beat ended its silence
    usual_qrs_at: Seconds  # the latest beat at which it showed the patient's usual QRS
    own_match: Single  # the running mean of `match` over the peaks that it proposes
    recent_match: Single  # the running mean of `wave.match` at the beats
    r_offset: Single  # by how many decimated samples its R peak usually follows the first lead's


class FusedLead(Lead, LeadInFusion):
    """One of several leads.

    The fields of `LeadInFusion` come first. Numba would treat a record that begins with those of
    `Lead` as a subtype of it, which is an experimental feature and gives a warning.
    """


@kernel
def is_live(lead: FusedLead) -> bool:
    return lead.input_fault == LIVE


@kernel
def is_clean(lead: FusedLead) -> bool:
    """Whether the lead's latest beats were more likely an ECG than noise."""
    return is_live(lead) and lead.networks.log_odds.noise < 0


@kernel
def weight_of(lead: FusedLead) -> float:
    return exp(-WEIGHT_SLOPE * max(lead.networks.log_odds.noise, CLEANEST_LOG_ODDS))


@kernel
def has_seen_ecg(leads: list[FusedLead]) -> bool:
    """Whether the patient's usual beat is known in any lead."""
    is_seen = False
    for i in range(len(leads)):
        is_seen |= is_known(leads[i].morphology.silence.usual)
    return is_seen


@kernel
def least_noise(leads: list[FusedLead]) -> float:
    """The log odds of noise in the cleanest lead that shows the beat under test."""
    least = math.inf
    for i in range(len(leads)):
        if leads[i].has_wave:
            least = min(least, leads[i].networks.log_odds.noise)
    return least
