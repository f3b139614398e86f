"""The patient's beat shapes as running templates, and which of them is the normal one.

The normal template is common, narrow, on time and led by a P wave. No one of these decides: half
of the beats may be ectopic, and a normal beat may be wide. It gives way within some beats to
any shape that persists, so the one that has been normal for longest is kept too: the established.
"""

import math
from typing import Annotated

from ..frontend.low_pass import Signal
from ..qrs.template import blend
from ..runtime import Count, Duration, Level, Ratio, State, kernel
from ..runtime.maths import log
from .beat_shape import BeatShape, beat_mismatch, blend_shapes, correlate, difference, take_stretch

TEMPLATES = 6
# A beat joins a template if its mismatch is under this multiple of the usual one, within bounds.
SPREADS, TIGHTEST, LOOSEST = 2.2, 0.2, 0.33
COMMON = 0.06  # what a template of every beat is let off
GAIN = 0.1  # of a template's running means
RECENT_GAIN, LASTING_GAIN = 0.1, 0.01  # of its share of the beats
TENURE_GAIN = 0.003
ON_TIME = -0.08  # in log RR: an earlier beat has a T wave over its P wave, or another P wave
EARLY_RR, EARLY_WEIGHT, EARLY_P_WEIGHT = 0.8, 0.2, 0.03
FROZEN_RR_GAIN = 0.005  # while the normal beat is absent
LATEST_P_S, PR_SEGMENT_S, P_LENGTH_S = -0.07, 0.01, 0.19

# What counts, in the choice of the normal template
SAME_P = 0.75
LEAST_SHARE, LASTING = 0.03, 0.4
NARROW, EARLY, P_WAVE, LOYALTY = 2.2, 5.0, 0.8, 0.3


class Template(State):
    beats: Count  # up to 1 / GAIN
    recent_share: Ratio
    lasting_share: Ratio
    tenure: Ratio  # the share of a long past in which it came, and was the normal one
    prematurity: Ratio  # the mean log of RR over the normal RR
    p_consistency: Ratio
    shape: BeatShape


class Templates(State):
    normal: Count
    established: Count
    established_rr: Duration  # the mean interval while its beats last came
    normal_rr: Duration  # the mean interval while normal beats last came
    # How far normal beats usually are from their template
    qrs_spread: Ratio
    t_spread: Level
    p_spread: Level
    all: Annotated[list[Template], TEMPLATES]


@kernel
def clear_templates(templates: Templates) -> None:
    for i in range(TEMPLATES):
        template = templates.all[i]
        template.recent_share = template.lasting_share = 0.0
        if i != templates.established:
            template.beats, template.tenure = 0, 0.0
    templates.normal = (templates.established + 1) % TEMPLATES
    templates.qrs_spread = TIGHTEST / SPREADS


@kernel
def match_beat(templates: Templates, shape: BeatShape) -> int:
    """Return the template that a beat belongs to: an empty one, if it is like none."""
    limit = min(max(SPREADS * templates.qrs_spread, TIGHTEST), LOOSEST)
    chosen, spare, nearest, least = -1, 0, math.inf, math.inf
    for i in range(TEMPLATES):
        template = templates.all[i]
        share = template.recent_share + template.lasting_share
        if template.beats:
            # A common template reaches further, so that twins do not split a shape between them.
            apart = beat_mismatch(shape, template.shape)
            distance = apart - COMMON * share
            if apart < limit and distance < nearest:
                chosen, nearest = i, distance
        kept = template.beats and i in (templates.normal, templates.established)
        if share < least and not kept:
            spare, least = i, share
    if chosen >= 0:
        return chosen
    template = templates.all[spare]
    template.beats, template.recent_share, template.lasting_share = 0, 0.0, 0.0
    template.prematurity = template.p_consistency = template.tenure = 0.0
    blend_shapes(template.shape, shape, 1.0, 1.0)
    return spare


@kernel
def take_p_wave(signal: Signal, r_position: float, template: Template, shape: BeatShape) -> None:
    """It ends where beats of this template begin: the start of a wide QRS is no P wave."""
    end = min(LATEST_P_S, template.shape.onset - PR_SEGMENT_S)
    take_stretch(signal, r_position, end - P_LENGTH_S, end, shape.p_wave)
    if not template.beats:
        blend(template.shape.p_wave, shape.p_wave, 1.0)


@kernel
def count_in(templates: Templates, own: int, shape: BeatShape, rr: float, mean_rr: float) -> None:
    """Add a beat to the figures of its template, and choose the normal one anew."""
    for i in range(TEMPLATES):
        each = templates.all[i]
        each.recent_share += RECENT_GAIN * ((i == own) - each.recent_share)
        each.lasting_share += LASTING_GAIN * ((i == own) - each.lasting_share)
    template = templates.all[own]
    follows = own == templates.normal or templates.all[templates.normal].beats < 3
    templates.normal_rr += (1.0 if follows else FROZEN_RR_GAIN) * (mean_rr - templates.normal_rr)
    gain = max(GAIN, 1 / (template.beats + 1))
    template.prematurity += gain * (log(rr / templates.normal_rr) - template.prematurity)
    if template.beats:
        consistency = correlate(shape.p_wave, template.shape.p_wave)
        template.p_consistency += gain * (consistency - template.p_consistency)

    best, normal = -math.inf, own
    for i in range(TEMPLATES):
        merit = _normality(templates.all[i], templates.all[templates.normal]) + LOYALTY * (
            i == templates.normal
        )
        if templates.all[i].recent_share > 0 and merit > best:
            best, normal = merit, i
    templates.normal = normal
    _follow_tenure(templates, own, mean_rr)


@kernel
def _follow_tenure(templates: Templates, own: int, mean_rr: float) -> None:
    for i in range(TEMPLATES):
        each = templates.all[i]
        each.tenure += TENURE_GAIN * ((i == own and i == templates.normal) - each.tenure)
    if templates.all[own].tenure > templates.all[templates.established].tenure:
        templates.established = own
    if own == templates.established or not templates.established_rr:
        templates.established_rr = mean_rr


@kernel
def _normality(template: Template, normal: Template) -> float:
    # Behind the normal P wave, a faster beat is not premature: its conduction has changed.
    conducted = normal.p_consistency * max(
        0.0, correlate(template.shape.p_wave, normal.shape.p_wave)
    )
    early = min(0.0, template.prematurity - ON_TIME) * (conducted < SAME_P)
    return (
        log(template.recent_share + LASTING * template.lasting_share + LEAST_SHARE)
        - NARROW / 2 * log(template.shape.width * template.shape.bluntness)
        + EARLY * early
        + P_WAVE * template.p_consistency
    )


@kernel
def learn_shape(templates: Templates, own: int, shape: BeatShape, rr: float, leapt: bool) -> None:
    """Move a beat's template towards it, once the two have been compared."""
    template, normal = templates.all[own], templates.all[templates.normal].shape
    gain = max(GAIN, 1 / (template.beats + 1))
    on_time = not leapt and log(rr / templates.normal_rr) > ON_TIME
    if own == templates.normal and template.beats > 2 and rr < EARLY_RR * templates.normal_rr:
        gain *= EARLY_WEIGHT  # it may be a ventricular beat that is nearly like it
    if own == templates.normal and template.beats:
        share = max(GAIN, 1 / template.beats)
        templates.qrs_spread += gain * (beat_mismatch(shape, normal) - templates.qrs_spread)
        templates.t_spread += share * (difference(shape.t_wave, normal.t_wave) - templates.t_spread)
        if on_time or template.beats == 1:
            p_difference = difference(shape.p_wave, normal.p_wave)
            templates.p_spread += share * (p_difference - templates.p_spread)
    blend_shapes(template.shape, shape, gain, gain if on_time else gain * EARLY_P_WEIGHT)
    template.beats = min(template.beats + 1, round(1 / GAIN))
