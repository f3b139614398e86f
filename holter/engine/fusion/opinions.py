"""Makes one set of log odds from those of each lead's networks."""

import math

from ..features.label_inputs import LabelInputs
from ..networks.opinions import LogOdds
from ..runtime import kernel
from .lead import FusedLead, is_clean, is_live, least_noise, weight_of

# A V beat may differ from the normal one in one lead only. So the fused log odds of V lie this
# share of the way from the leads' weighted mean to the highest in a clean lead. Without this,
# about 200 more V beats are missed in fit/, and 100 fewer are false.
HIGHEST_V_SHARE = 0.6
USUAL_QRS_WITHIN_S = 5.0  # a lead speaks against VT for this long after its usual QRS


@kernel
def fuse_shape_opinions(leads: list[FusedLead], fused: LogOdds) -> None:
    """AF is the weighted mean. A beat is noise only if it is so in every lead."""
    total = weights = 0.0
    for i in range(len(leads)):
        if leads[i].has_wave:
            total += weight_of(leads[i]) * leads[i].networks.log_odds.af
            weights += weight_of(leads[i])
    fused.af = total / weights
    fused.noise = least_noise(leads)


@kernel
def fuse_labels(leads: list[FusedLead], fused: LogOdds, inputs: LabelInputs) -> None:
    """The rules that overrule a label read `inputs`, which become those of the cleanest lead."""
    v = s = weights = best_weight = 0.0
    highest_v = -math.inf
    for i in range(len(leads)):
        lead, log_odds = leads[i], leads[i].networks.log_odds
        if lead.has_beat:
            v += lead.label_weight * log_odds.v
            s += lead.label_weight * log_odds.s
            weights += lead.label_weight
            if is_clean(lead):
                highest_v = max(highest_v, log_odds.v)
            if lead.label_weight > best_weight:
                best_weight = lead.label_weight
                inputs.features.signal = lead.label_inputs.features.signal
    fused.v, fused.s = v / weights, s / weights
    fused.v += HIGHEST_V_SHARE * max(0.0, highest_v - fused.v)


@kernel
def fuse_waveform_opinions(leads: list[FusedLead], fused: LogOdds, now: float) -> int:
    """Return the lead that looks most like VT or VF, or -1 if no lead has an opinion.

    VT may be plain in one lead only, so the highest log odds count. Another lead's are added if
    they are negative and it shows its usual QRS. A lead that is noisy or faint has low odds too.
    """
    plainest, highest = -1, -math.inf
    for i in range(len(leads)):
        lead = leads[i]
        if _has_waveform(lead) and lead.networks.log_odds.ventricular > highest:
            plainest, highest = i, lead.networks.log_odds.ventricular
    if plainest < 0:
        return plainest
    lowest = 0.0
    for i in range(len(leads)):
        shows_ecg = is_clean(leads[i]) and now - leads[i].usual_qrs_at < USUAL_QRS_WITHIN_S
        if i != plainest and _has_waveform(leads[i]) and shows_ecg:
            lowest = min(lowest, leads[i].networks.log_odds.ventricular)
    fused.ventricular = highest + lowest
    fused.fibrillation = leads[plainest].networks.log_odds.fibrillation
    return plainest


@kernel
def _has_waveform(lead: FusedLead) -> bool:
    return is_live(lead) and lead.morphology.waveform.steps > 0
