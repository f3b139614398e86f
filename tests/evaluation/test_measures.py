"""Expected values are worked out from the definitions, or come from wfdb."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from holter.evaluation import (
    Confusion,
    Reference,
    Score,
    StripCounts,
    live_flags,
    match_beats,
    score_beats,
    score_detections,
    score_episodes,
    score_live_af,
    score_strip,
)
from holter.evaluation.measures import score_verdict
from holter.outputs.spans import as_spans, overlap


def regular_reference(duration, audited=True, **spans):
    """A reference with one beat each second."""
    spans = {name: as_spans(pairs) for name, pairs in spans.items()}
    return Reference(np.arange(0.5, duration), duration, audited=audited, **spans)


@pytest.mark.parametrize("seed", range(5))
def test_matching_agrees_with_wfdb(seed):
    rng = np.random.default_rng(seed)
    true = np.cumsum(rng.integers(160, 400, 1000))
    kept = true[rng.random(1000) > 0.1]
    extra = rng.integers(0, true[-1], 100)
    found = np.unique(np.concatenate([kept + rng.integers(-70, 70, len(kept)), extra]))
    expected = compare_annotations(true, found, 55)  # matches below 55 samples: 150 ms at 360 Hz
    counts = score_beats(Reference(true / 360, duration=600), found / 360)
    assert counts == Confusion(expected.tp, expected.fp, expected.fn)


times = st.lists(st.integers(0, 3000), max_size=25).map(lambda ms: np.sort(ms) / 1000)


@given(times, times)
def test_matching_is_one_to_one_and_leaves_no_close_pair(true, found):
    true_matched, found_matched = match_beats(true, found)
    assert true_matched.sum() == found_matched.sum()
    assert (np.abs(true[~true_matched, None] - found[~found_matched]) > 0.15).all()


@pytest.mark.parametrize(("duration", "counted"), [(600, 600), (601, 301)])
def test_only_long_records_lose_their_first_five_minutes(duration, counted):
    assert score_beats(regular_reference(duration), []) == Confusion(fn=counted)


def test_ventricular_flutter_is_left_out():
    reference = regular_reference(10, ventricular_flutter=[(2, 8)])
    assert score_beats(reference, [0.5, 1.65, 3.0, 4.0, 8.66, 9.5]) == Confusion(tp=3, fp=1, fn=1)


def test_live_flag_looks_at_most_150_ms_ahead():
    flags = live_flags(np.array([0.5, 1.0, 2.0, 3.0, 4.0]), [1.15, 2.16], [True, False])
    assert flags.tolist() == [False, True, True, False, False]


def test_live_af_counts_and_onset():
    reference = regular_reference(100, af=[(10, 50)], atrial_flutter=[(50, 55)])
    score = score_live_af(
        reference, reference.times, (reference.times > 14) & (reference.times < 57)
    )
    assert score.af == Confusion(tp=36, fp=2, fn=4, tn=53)
    assert (score.af.se, score.af.ppv, score.af.sp) == (36 / 40, 36 / 38, 53 / 55)
    assert score.onset_delays == (4,)


def test_onset_skips_short_and_already_flagged_episodes_and_counts_misses():
    reference = regular_reference(200, af=[(10, 39), (50, 90), (100, 130)])
    flags = (reference.times > 20) & (reference.times < 60)
    assert score_live_af(reference, reference.times, flags).onset_delays == (math.inf,)
    assert (Score(onset_delays=(1, math.inf)) + Score(onset_delays=(7,))).onset_delay == 7


def test_episodes():
    reference = regular_reference(1000, af=[(100, 200), (300, 320)], atrial_flutter=[(500, 580)])
    counts = score_episodes(reference, [(90, 150), (160, 200), (400, 430), (510, 550), (700, 710)])
    assert (counts.se, counts.ppv) == (1 / 2, 2 / 4)
    assert (counts.duration_se, counts.duration_ppv) == pytest.approx((90 / 120, 90 / 140))
    assert counts.false_per_day == 86400 / 800


spans = st.lists(st.integers(0, 60), max_size=12).map(lambda e: as_spans(sorted(e)[len(e) % 2 :]))


@given(spans, spans)
def test_overlap_equals_counting_seconds(left, right):
    covered = {second for start, end in right.astype(int) for second in range(start, end)}
    expected = [len(covered & set(range(start, end))) for start, end in left.astype(int)]
    assert overlap(left, right) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "called"),
    [([1] * 8, False), ([1] * 9 + [0], False), ([0] * 9 + [1, 1], True), ([], False)],
)
def test_strip_needs_a_majority_after_the_eighth_beat(flags, called):
    assert score_strip("A", flags).calls == (("A", called),)


def test_strip_classes_are_weighted():
    calls = (("A", True), ("A", False), ("N", False), ("O", True), *[("O", False)] * 4, ("~", True))
    assert StripCounts(calls).f1 == pytest.approx(758 / (758 + 379 + 2415 / 5 + 279))


def test_totals_add_counts_rather_than_average_rates():
    both = Score(beats=Confusion(tp=99, fn=1)) + Score(beats=Confusion(fn=10))
    assert both.beats.se == 0.9
    assert math.isnan(both.af.se)


def test_unaudited_beats_are_not_scored():
    assert score_detections(regular_reference(10), [], []).beats == Confusion(fn=10)
    assert score_detections(regular_reference(10, audited=False), [], []).beats == Confusion()


def test_noise_is_not_scored():
    reference = regular_reference(100, af=[(0, 20)], noise=[(20, 60)])
    flags = reference.times < 70
    assert score_live_af(reference, reference.times, flags).af == Confusion(20, 10, 0, 30)
    counts = score_episodes(reference, [(25, 58)])
    assert (counts.reported, counts.non_af_time) == (0, 40)


def test_ec57_skips_five_minutes_and_counts_flagged_flutter_as_false():
    reference = regular_reference(1000, af=[(0, 100), (400, 500)], atrial_flutter=[(500, 600)])
    score = score_detections(reference, [], [], [(0, 100), (420, 600)])
    assert (score.episodes.duration_se, score.episodes.duration_ppv) == (0.9, 1)
    assert (score.episodes_ec57.duration_se, score.episodes_ec57.duration_ppv) == (0.8, 80 / 180)


@pytest.mark.parametrize(
    ("label", "verdict", "expected"),
    [
        ("fibrillation", "possible_af", Confusion(tp=1)),
        ("fibrillation", "no_ecg", Confusion(fn=1)),
        ("other", "af", Confusion(fp=1)),
        ("other", "too_short", Confusion(tn=1)),
        ("flutter", "af", Confusion()),
    ],
)
def test_a_diagnosed_strip_is_scored_by_its_verdict(label, verdict, expected):
    assert score_verdict(label, verdict) == expected
