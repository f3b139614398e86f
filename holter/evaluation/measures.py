"""The measures of docs/scoring.md, as pure functions of times in seconds."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.outputs.spans import Flags, Floats, as_spans, clip, inside, lengths, overlap

from .counts import Confusion, EpisodeCounts, Score, StripCounts
from .reference import Reference
from .strips import FIBRILLATION, FLUTTER

ROUNDING_S = 1e-7  # With this margin, a time exactly at a limit passes despite rounding errors.
MATCH_WINDOW_S = 0.150 + ROUNDING_S  # A found beat matches a true beat that is this close.
UNSCORED_START_S = 300.0  # EC57's learning period, in which beats are not scored
LONG_RECORD_S = 600.0  # Only a longer record has its start left out of the beat scores.
SCORED_EPISODE_S = 30.0 - ROUNDING_S  # A shorter one has no onset delay, and is no false episode.
STRIP_LEARNING_BEATS = 8
PAIRING_CHUNK_BEATS = 50_000  # About this many are paired at a time, to save memory.


def _nearest(times: Floats, targets: Floats) -> NDArray[np.intp]:
    """Return the index of the nearest of the sorted `targets` for each time."""
    return np.searchsorted((targets[:-1] + targets[1:]) / 2, times)


def match_beats(true: Floats, found: Floats) -> tuple[Flags, Flags]:
    """Mark the true beats that were matched, and the found beats that were matched."""
    partner = pair_beats(true, found)
    matched = np.zeros(len(true), bool)
    matched[partner[partner >= 0]] = True
    return matched, partner >= 0


def pair_beats(true: Floats, found: Floats) -> NDArray[np.intp]:
    """Pair sorted beat times one to one, the closest first.

    Returns the index of each found beat's true beat, or -1 if it has none.
    """
    # The chunks are cut in intervals that are too long for any pair to reach across.
    long_intervals = np.flatnonzero(np.diff(true) > 2 * MATCH_WINDOW_S)
    cuts = long_intervals[PAIRING_CHUNK_BEATS::PAIRING_CHUNK_BEATS]
    true_cuts = [0, *(cuts + 1), len(true)]
    found_cuts = [0, *np.searchsorted(found, (true[cuts] + true[cuts + 1]) / 2), len(found)]
    partners = np.full(len(found), -1)
    for (first, stop), (begin, end) in zip(pairwise(true_cuts), pairwise(found_cuts), strict=True):
        paired = _pair_chunk(true[first:stop], found[begin:end])
        partners[begin:end] = np.where(paired >= 0, first + paired, -1)
    return partners


def _pair_chunk(true: Floats, found: Floats) -> NDArray[np.intp]:
    """Pair the free beats that are each other's nearest, and repeat until no more are close."""
    true_matched = np.zeros(len(true), bool)
    partners = np.full(len(found), -1)
    while not (true_matched.all() or (partners >= 0).all()):
        free_true, free_found = np.flatnonzero(~true_matched), np.flatnonzero(partners < 0)
        true_times, found_times = true[free_true], found[free_found]
        partner = _nearest(true_times, found_times)
        mutual = _nearest(found_times, true_times)[partner] == np.arange(len(true_times))
        paired = mutual & (np.abs(found_times[partner] - true_times) <= MATCH_WINDOW_S)
        if not paired.any():
            break
        true_matched[free_true[paired]] = True
        partners[free_found[partner[paired]]] = free_true[paired]
    return partners


def scored_beats(reference: Reference, times: Floats) -> Flags:
    """Mark the beats that are outside the learning period and outside ventricular flutter."""
    start = UNSCORED_START_S if reference.duration > LONG_RECORD_S else -math.inf
    return (times >= start) & ~inside(times, reference.ventricular_flutter)


def score_beats(reference: Reference, times: ArrayLike) -> Confusion:
    """Count the matched, false and missed beats among those that are scored."""
    found = np.sort(np.asarray(times, dtype=float))
    true_matched, found_matched = match_beats(reference.times, found)
    hits = true_matched[scored_beats(reference, reference.times)]
    false = ~found_matched[scored_beats(reference, found)]
    return Confusion(tp=int(hits.sum()), fp=int(false.sum()), fn=int((~hits).sum()))


def live_flags(true: Floats, times: ArrayLike, af: ArrayLike) -> Flags:
    """Give each reference beat the flag of the last emitted beat at most 150 ms after it."""
    emitted = np.searchsorted(np.asarray(times, dtype=float), true + MATCH_WINDOW_S, side="right")
    return np.concatenate([[False], np.asarray(af, dtype=bool)])[emitted]


def score_live_af(reference: Reference, times: ArrayLike, af: ArrayLike) -> Score:
    """Score the live AF flag at each true beat. The score has only `af` and `onset_delays`."""
    flags = live_flags(reference.times, times, af)
    truth = inside(reference.times, reference.af)
    counted = ~inside(reference.times, reference.af_unknown)
    tn, fp, fn, tp = np.bincount((2 * truth + flags)[counted], minlength=4).tolist()
    delays = []
    long_episodes = reference.af[lengths(reference.af) >= SCORED_EPISODE_S]
    for first, last in np.searchsorted(reference.times, long_episodes):
        during = flags[first:last]
        if len(during) and not during[0]:  # A flag that was already up has no delay.
            delays.append(float(during.argmax()) if during.any() else math.inf)
    return Score(af=Confusion(tp, fp, fn, tn), onset_delays=tuple(delays))


def score_episodes(
    reference: Reference, episodes: ArrayLike, span: tuple[float, float] | None = None
) -> EpisodeCounts:
    """Compare reported (start, end) pairs with the true episodes, within the `span` analysed."""
    start, end = span or (0.0, reference.duration)
    true, unknown = clip(reference.af, start, end), clip(reference.af_unknown, start, end)
    reported = clip(as_spans(episodes), start, end)
    in_af, in_unknown = overlap(reported, true), overlap(reported, unknown)
    hit = in_af > ROUNDING_S
    wrong = ~hit & (in_unknown <= ROUNDING_S)
    true_time = float(lengths(true).sum())
    return EpisodeCounts(
        true=len(true),
        true_hit=int((overlap(true, reported) > ROUNDING_S).sum()),
        reported=int((hit | wrong).sum()),
        reported_hit=int(hit.sum()),
        false=int((wrong & (lengths(reported) >= SCORED_EPISODE_S)).sum()),
        true_time=true_time,
        reported_time=float((lengths(reported) - in_unknown).sum()),
        shared_time=float(in_af.sum()),
        non_af_time=end - start - true_time - float(lengths(unknown).sum()),
    )


def score_episodes_ec57(reference: Reference, episodes: ArrayLike) -> EpisodeCounts:
    """Use EC57's default rules: the first 5 minutes are left out, and flutter is not AF."""
    strict = replace(reference, atrial_flutter=as_spans(()))
    return score_episodes(
        strict, episodes, (min(UNSCORED_START_S, reference.duration), reference.duration)
    )


def score_verdict(label: str, verdict: str) -> Confusion:
    """Call a diagnosed strip AF if its verdict is `af` or `possible_af`. Flutter is left out."""
    if label == FLUTTER:
        return Confusion()
    called_af = verdict in ("af", "possible_af")
    if label == FIBRILLATION:
        return Confusion(tp=1) if called_af else Confusion(fn=1)
    return Confusion(fp=1) if called_af else Confusion(tn=1)


def score_strip(label: str, af: ArrayLike) -> StripCounts:
    """Call a short strip AF if more than half of its beats after the eighth are flagged."""
    flags = np.asarray(af, dtype=bool)[STRIP_LEARNING_BEATS:]
    return StripCounts(((label, bool(2 * flags.sum() > len(flags))),))


def score_detections(
    reference: Reference,
    times: ArrayLike,
    af: ArrayLike,
    episodes: ArrayLike = (),
    *,
    from_signal: bool = True,
) -> Score:
    """Score one record's beats, flags and episodes by every measure that applies.

    Beats count only if they were found in a signal and people have audited the reference.
    """
    span = None if from_signal else (float(reference.times[0]), float(reference.times[-1]))
    return score_live_af(reference, times, af) + Score(
        beats=score_beats(reference, times) if from_signal and reference.audited else Confusion(),
        episodes=score_episodes(reference, episodes, span),
        episodes_ec57=score_episodes_ec57(reference, episodes),
    )
