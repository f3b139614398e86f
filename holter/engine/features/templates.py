"""The patient's beat shapes as running templates, and which of them is the normal one.

Each beat is assigned to the nearest template, or starts a new one. Two templates have a role:

- The *normal* template has the best score for being common, narrow, on time and preceded by a
  P wave. No one of these decides, since half of the beats may be ectopic and a normal beat may be
  wide. Any shape that persists becomes the normal one within some beats, even that of a VT.
- The *dominant* template is the one that has been normal for longest. It keeps the patient's own
  shape through such a run.
"""

import math
from typing import Annotated

from ..frontend.low_pass import FilteredSignal
from ..qrs.template import blend, take_segment
from ..runtime import Count, Duration, Level, Ratio, State, kernel
from ..runtime.maths import log
from .beat_shape import (
    BeatShape,
    beat_mismatch,
    blend_shapes,
    correlate,
    rms_difference,
)

TEMPLATE_COUNT = 6

# A beat may join a template if their beat mismatch is under a limit.
JOIN_LIMIT_FACTOR = 2.2  # the limit is this many times the usual mismatch of normal beats
MIN_JOIN_LIMIT = 0.2
MAX_JOIN_LIMIT = 0.33
# A template's distance is reduced by this much times the sum of its two shares of the beats. So
# of two similar templates, the more common one takes the beats and the other falls out of use.
COMMON_TEMPLATE_BONUS = 0.06

# How far one beat moves each running mean.
TEMPLATE_GAIN = 0.1  # a template's shape, RR change and P-wave consistency
RECENT_SHARE_GAIN = 0.1
LONG_TERM_SHARE_GAIN = 0.01
DOMINANCE_GAIN = 0.003
ABSENT_NORMAL_RR_GAIN = 0.005  # the normal RR, for a beat of another template
SETTLED_TEMPLATE_BEATS = 3  # a template with fewer beats is still new

# An early beat has the last T wave over its P wave, or has an ectopic P wave.
ON_TIME_RR_CHANGE = -0.08  # in ln RR, from the normal RR: a beat below this is early
EARLY_P_GAIN_FACTOR = 0.03  # for the P wave of an early beat

# The P-wave segment.
LATEST_P_END_S = -0.07  # from R
PR_SEGMENT_S = 0.01  # between its end and the QRS onset
P_LENGTH_S = 0.19

# The terms of the score by which the normal template is chosen.
LEAST_NORMAL_SHARE = 0.001  # recent; a template that has had no beat for longer is not scored
LONG_TERM_SHARE_WEIGHT = 0.4  # the recent share has a weight of 1
SHARE_OFFSET = 0.03  # added to the shares before their logarithm is taken
WIDTH_PENALTY = 2.2  # times the mean of ln width and ln rise time
PREMATURITY_PENALTY = 5.0  # times how far the template's beats are below ON_TIME_RR_CHANGE
P_CONSISTENCY_BONUS = 0.8  # times the P-wave consistency
NORMAL_HYSTERESIS = 0.3  # added for the template that is normal now
SAME_P_CORRELATION = 0.75  # two P waves that correlate better than this have the same origin


class Template(State):
    beats: Count  # counted up to 1 / TEMPLATE_GAIN; 0 if the template is empty
    recent_share: Ratio  # of all beats
    long_term_share: Ratio
    dominance: Ratio  # the very long-term share of beats that joined it while it was normal
    mean_rr_change: Ratio  # the mean of ln (RR / normal RR) for its beats
    p_consistency: Ratio  # the mean correlation of its beats' P waves with its own
    shape: BeatShape


class Templates(State):
    normal: Count  # an index into `all`
    dominant: Count  # an index into `all`
    latest: Count  # the index of the latest beat's template
    dominant_rr: Duration  # the mean RR when beats of the dominant template last came
    normal_rr: Duration  # the mean RR when beats of the normal template last came
    # How far normal beats usually are from their template.
    usual_mismatch: Ratio
    usual_t_difference: Level
    usual_p_difference: Level
    all: Annotated[list[Template], TEMPLATE_COUNT]


@kernel
def clear_templates(templates: Templates) -> None:
    """Empty every template but the dominant one."""
    for i in range(TEMPLATE_COUNT):
        template = templates.all[i]
        template.recent_share = template.long_term_share = 0.0
        if i != templates.dominant:
            template.beats = 0
            template.dominance = 0.0
    templates.normal = (templates.dominant + 1) % TEMPLATE_COUNT
    templates.usual_mismatch = MIN_JOIN_LIMIT / JOIN_LIMIT_FACTOR


@kernel
def forget_dominant(templates: Templates) -> None:
    dominant = templates.all[templates.dominant]
    dominant.beats = 0
    dominant.dominance = templates.dominant_rr = 0.0


@kernel
def assign_template(templates: Templates, shape: BeatShape) -> int:
    """Return the index of a beat's template. A beat that fits none replaces the rarest one."""
    limit = min(max(JOIN_LIMIT_FACTOR * templates.usual_mismatch, MIN_JOIN_LIMIT), MAX_JOIN_LIMIT)
    nearest, nearest_distance = -1, math.inf
    # The normal template comes first, since a close match with it rules the others out unseen.
    for turn in range(TEMPLATE_COUNT):
        i = templates.normal if turn == 0 else turn - (turn <= templates.normal)
        template = templates.all[i]
        bonus = COMMON_TEMPLATE_BONUS * (template.recent_share + template.long_term_share)
        if template.beats and -bonus < nearest_distance:
            mismatch = beat_mismatch(shape, template.shape)
            if mismatch < limit and mismatch - bonus < nearest_distance:
                nearest, nearest_distance = i, mismatch - bonus
    return nearest if nearest >= 0 else _start_template(templates, shape)


@kernel
def _start_template(templates: Templates, shape: BeatShape) -> int:
    rarest, rarest_share = 0, math.inf
    for i in range(TEMPLATE_COUNT):
        template = templates.all[i]
        share = template.recent_share + template.long_term_share
        protected = template.beats and (i == templates.normal or i == templates.dominant)
        if share < rarest_share and not protected:
            rarest, rarest_share = i, share
    template = templates.all[rarest]
    template.beats = 0
    template.recent_share = template.long_term_share = template.dominance = 0.0
    template.mean_rr_change = template.p_consistency = 0.0
    blend_shapes(template.shape, shape, 1.0, 1.0)
    return rarest


@kernel
def take_p_wave(
    signal: FilteredSignal, r_position: float, template: Template, shape: BeatShape
) -> None:
    """Take a beat's P wave. It ends before the template's QRS onset, however wide that QRS is."""
    end = min(LATEST_P_END_S, template.shape.qrs_onset - PR_SEGMENT_S)
    take_segment(signal, r_position, end - P_LENGTH_S, end, shape.p_wave)
    if not template.beats:
        blend(template.shape.p_wave, shape.p_wave, 1.0)


@kernel
def update_statistics(
    templates: Templates, own: int, shape: BeatShape, rr: float, mean_rr: float
) -> None:
    """Count a beat of template `own`, then choose the normal and the dominant template again."""
    _update_shares(templates, own)
    normal_is_new = templates.all[templates.normal].beats < SETTLED_TEMPLATE_BEATS
    rr_gain = 1.0 if own == templates.normal or normal_is_new else ABSENT_NORMAL_RR_GAIN
    templates.normal_rr += rr_gain * (mean_rr - templates.normal_rr)

    template = templates.all[own]
    gain = max(TEMPLATE_GAIN, 1 / (template.beats + 1))
    template.mean_rr_change += gain * (log(rr / templates.normal_rr) - template.mean_rr_change)
    if template.beats:
        p_correlation = correlate(shape.p_wave, template.shape.p_wave)
        template.p_consistency += gain * (p_correlation - template.p_consistency)

    _choose_normal(templates, own)
    _choose_dominant(templates, own, mean_rr)


@kernel
def count_repeat(templates: Templates, mean_rr: float) -> None:
    """Count a beat that was not measured, as one more of the latest beat's template."""
    _update_shares(templates, templates.latest)
    _choose_dominant(templates, templates.latest, mean_rr)


@kernel
def _update_shares(templates: Templates, own: int) -> None:
    templates.latest = own
    for i in range(TEMPLATE_COUNT):
        each = templates.all[i]
        target = 1.0 if i == own else 0.0
        each.recent_share += RECENT_SHARE_GAIN * (target - each.recent_share)
        each.long_term_share += LONG_TERM_SHARE_GAIN * (target - each.long_term_share)


@kernel
def _choose_normal(templates: Templates, own: int) -> None:
    best, best_score = own, -math.inf
    for i in range(TEMPLATE_COUNT):
        if templates.all[i].recent_share <= (0.0 if i == templates.normal else LEAST_NORMAL_SHARE):
            continue
        score = _normal_score(templates.all[i], templates.all[templates.normal])
        if i == templates.normal:
            score += NORMAL_HYSTERESIS
        if score > best_score:
            best, best_score = i, score
    templates.normal = best


@kernel
def _normal_score(template: Template, normal: Template) -> float:
    # A fast beat that follows the normal P wave is not ectopic. Only its conduction has changed.
    p_correlation = max(0.0, correlate(template.shape.p_wave, normal.shape.p_wave))
    has_other_p = normal.p_consistency * p_correlation < SAME_P_CORRELATION
    prematurity = max(0.0, ON_TIME_RR_CHANGE - template.mean_rr_change) if has_other_p else 0.0
    share = template.recent_share + LONG_TERM_SHARE_WEIGHT * template.long_term_share
    return (
        log(share + SHARE_OFFSET)
        - WIDTH_PENALTY / 2 * log(template.shape.width * template.shape.rise_time)
        - PREMATURITY_PENALTY * prematurity
        + P_CONSISTENCY_BONUS * template.p_consistency
    )


@kernel
def _choose_dominant(templates: Templates, own: int, mean_rr: float) -> None:
    for i in range(TEMPLATE_COUNT):
        each = templates.all[i]
        target = 1.0 if i == own and i == templates.normal else 0.0
        each.dominance += DOMINANCE_GAIN * (target - each.dominance)
    if templates.all[own].dominance > templates.all[templates.dominant].dominance:
        templates.dominant = own
    if own == templates.dominant or not templates.dominant_rr:
        templates.dominant_rr = mean_rr


@kernel
def learn_shape(
    templates: Templates, own: int, shape: BeatShape, rr: float, after_onset: bool
) -> None:
    """Move a beat's template towards it. Call this after the two have been compared."""
    template = templates.all[own]
    is_normal = own == templates.normal
    on_time = not after_onset and log(rr / templates.normal_rr) > ON_TIME_RR_CHANGE
    gain = max(TEMPLATE_GAIN, 1 / (template.beats + 1))
    if is_normal and template.beats:
        mismatch = beat_mismatch(shape, template.shape)
        templates.usual_mismatch += gain * (mismatch - templates.usual_mismatch)
        wave_gain = max(TEMPLATE_GAIN, 1 / template.beats)
        t_difference = rms_difference(shape.t_wave, template.shape.t_wave)
        templates.usual_t_difference += wave_gain * (t_difference - templates.usual_t_difference)
        if on_time or template.beats == 1:
            p_difference = rms_difference(shape.p_wave, template.shape.p_wave)
            templates.usual_p_difference += wave_gain * (
                p_difference - templates.usual_p_difference
            )
    blend_shapes(template.shape, shape, gain, gain if on_time else gain * EARLY_P_GAIN_FACTOR)
    template.beats = min(template.beats + 1, round(1 / TEMPLATE_GAIN))
