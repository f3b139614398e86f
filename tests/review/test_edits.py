"""The library's edits. Expected values are hand arithmetic, or the records' reference labels."""

import math
import pickle
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from sleepecg import get_toy_ecg

import holter
from firmware_sim import Heart, Segment
from holter.review.edits import MARK_KINDS, Confirm, Note, Reject, Relabel

FS = 250


@pytest.fixture(scope="module")
def sinus():
    """Two minutes at about 120 bpm, so that any three beats in a row are fast enough for VT."""
    samples = np.concatenate(list(Heart([Segment(120, rate=120)], FS).blocks()))
    result = holter.analyze(samples, FS)
    assert set(result.labels) == {"N"} and not result.rhythms
    return result


@pytest.fixture(scope="module")
def toy():
    return holter.analyze(*get_toy_ecg())


def spans(result, kind):
    return [(span.start, span.end) for span in result.rhythms if span.kind == kind]


def judged(result, verdict, kind, index=0):
    found = result.episodes if kind == "af" else [s for s in result.rhythms if s.kind == kind]
    return result._with_edits([verdict(found[index].start, found[index].end, kind)])


def test_relabelled_beats_are_counted_singly_in_couplets_and_in_runs(sinus):
    edited = sinus.relabel([10, 20, 21, 30, 31, 32, 33], "V")
    counts, time = edited.summary.ventricular, sinus.beats.time
    assert (counts.beats, counts.couplets, counts.runs) == (7, 1, 1)
    assert counts.longest_run.rate == pytest.approx(180 / (time[33] - time[30]))
    assert spans(edited, "vt") == [(time[30], time[33])]
    assert "Summary: ventricular tachycardia (1 run" in str(edited) and "Reviewed" in str(edited)
    assert set(sinus.labels) == {"N"} and not sinus.summary.reviewed


def test_a_run_grows_splits_and_goes(sinus):
    time = sinus.beats.time
    edited = sinus.relabel(slice(30, 38), "V").relabel(38, "V")
    assert spans(edited, "vt") == [(time[30], time[38])]
    edited = edited.relabel(34, "N")
    assert spans(edited, "vt") == [(time[30], time[33]), (time[35], time[38])]
    edited = edited.relabel(31, "S").delete(38)
    assert spans(edited, "vt") == [(time[35], time[37])]
    assert not edited.relabel(edited.labels == "V", "N").summary.findings


def test_four_fast_s_beats_are_svt_and_slow_v_beats_are_no_vt(sinus):
    assert not sinus.relabel(slice(30, 33), "S").rhythms
    assert len(spans(sinus.relabel(slice(30, 34), "S"), "svt")) == 1
    slow = holter.analyze(np.concatenate(list(Heart([Segment(40, rate=60)], FS).blocks())), FS)
    edited = slow.relabel(slice(10, 15), "V")
    assert edited.summary.ventricular.runs == 1 and not edited.rhythms


def test_deleting_makes_a_possible_pause_and_inserting_ends_it(sinus):
    time, sample = sinus.beats.time, sinus.beats.sample
    edited = sinus.delete(slice(50, 55))
    assert edited.summary.beats == len(edited.beats) == len(time) - 5
    assert edited.beats.rr[50] == pytest.approx(time[55] - time[49])
    (pause,) = edited.rhythms
    assert (pause.kind, pause.end, pause.certain) == ("pause", time[55], False)
    assert judged(edited, Confirm, "pause").rhythms[0].certain
    assert math.isnan(judged(edited, Reject, "pause").beats.rr[50])
    for row in range(50, 55):
        edited = edited.insert(sample[row], "N")
    assert not edited.rhythms and np.array_equal(edited.beats.sample, sample)
    assert edited.beats.rr[1:] == pytest.approx(sinus.beats.rr[1:])
    assert edited.hrv.rmssd == pytest.approx(sinus.hrv.rmssd)
    assert math.isnan(edited.beats.kurtosis[50])


def test_deleting_every_other_beat_gives_a_slow_rate():
    result = holter.analyze_rr([0.9] * 100).delete(slice(40, 60, 2))
    assert spans(result, "brady") == [pytest.approx((36.0, 54.0))]
    assert result.summary.findings[0].longest_rate == pytest.approx(60 / 1.8)


def test_a_reader_may_call_beats_v_without_a_signal(tmp_path):
    result = holter.analyze_rr([0.9] * 50 + [0.4] * 5 + [0.9] * 50).relabel(slice(50, 55), "V")
    assert result.summary.ventricular.beats == 5 and len(spans(result, "vt")) == 1
    assert "V beats" in result.report(tmp_path / "r.html").read_text(encoding="utf-8")


def test_noise_takes_its_time_beats_and_findings_away_until_it_is_called_normal(toy):
    noisy = toy.mark(0, 100, "noise")
    assert set(noisy.labels[noisy.beats.time <= 100]) == {"Q"}
    assert noisy.summary.ventricular.beats == (toy.labels[toy.beats.time > 100] == "V").sum()
    lost_later = sum(max(0, gap.end - max(gap.start, 100)) for gap in toy.gaps)
    assert noisy.summary.readable_time == pytest.approx(200 - lost_later)
    assert noisy.mark(0, 100, "normal").summary.ventricular.beats == toy.summary.ventricular.beats


def test_noise_is_unreadable_in_every_lead():
    ecg = np.concatenate(list(Heart([Segment(60, rate=70)], FS).blocks()))
    result = holter.analyze(np.column_stack([ecg, np.gradient(ecg)]), FS).mark(10, 25, "noise")
    assert result.summary.lead_readable_time == pytest.approx((45, 45))


def test_marks_of_af_give_burden_and_cut_each_other(sinus):
    edited = sinus.mark(10, 100, "af").mark(40, 50, "flutter")
    assert [(each.start, each.end) for each in edited.episodes] == [(10, 40), (50, 100)]
    assert edited.summary.af_burden == pytest.approx(80 / 120)
    assert [finding.kind for finding in edited.summary.findings] == ["af", "flutter"]
    assert edited.beats.af.sum() == pytest.approx(160, abs=6)
    assert math.isnan(edited.hrv.rmssd) and not math.isnan(sinus.hrv.rmssd)
    assert edited.mark(0, 120, "normal").summary.verdict == "no_af"


def test_a_rejected_episode_leaves_no_doubt_of_af():
    result = holter.analyze_rr(np.random.default_rng(0).uniform(0.4, 1.0, 300))
    summary = judged(result, Reject, "af").summary
    assert result.summary.verdict == "af"
    assert (summary.verdict, summary.af_time, summary.borderline_af) == ("no_af", 0, False)


@pytest.mark.parametrize("kind", sorted(set(MARK_KINDS) - {"noise", "normal"}))
def test_every_kind_of_mark_reaches_the_summary_the_files_and_the_report(sinus, kind, tmp_path):
    edited = sinus.mark(20, 60, kind)
    assert [(each.kind, each.duration) for each in edited.summary.findings] == [(kind, 40)]
    edited.save(tmp_path, "r")
    assert f"\n{kind},20,60,40," in (tmp_path / "r.findings.csv").read_text()
    notes = wfdb.rdann(str(tmp_path / "r"), "holter").aux_note
    assert sum(note.startswith("(") for note in notes) == 3
    assert "Reviewed result" in edited.report(tmp_path / "r.html").read_text(encoding="utf-8")


def test_shapes_follow_their_beats_through_edits(toy):
    assert np.all(np.diff(np.bincount(toy.shapes)) <= 0)
    assert np.array_equal(toy.relabel(toy.shapes == 1, "Q").shapes, toy.shapes)
    without_largest = toy.delete(toy.shapes == 0)
    assert np.array_equal(without_largest.shapes, toy.shapes[toy.shapes != 0] - 1)


@pytest.mark.parametrize(
    ("edit", "error", "words"),
    [
        (lambda result: result.relabel(0, "X"), ValueError, "one of N, S, V, Q"),
        (lambda result: result.relabel(0, "NS"), ValueError, "one of N, S, V, Q"),
        (lambda result: result.relabel(10**6, "N"), IndexError, "whole numbers under"),
        (lambda result: result.delete([1.5]), IndexError, "whole numbers under"),
        (lambda result: result.delete([True, False]), IndexError, "a flag for each beat"),
        (lambda result: result.insert(-1, "N"), ValueError, "from 0 to"),
        (lambda result: result.insert(12.5, "N"), ValueError, "whole number"),
        (lambda result: result.mark(5, 5, "af"), ValueError, "must end later"),
        (lambda result: result.mark(500, 600, "af"), ValueError, "within 120 s"),
        (lambda result: result.mark(math.nan, 5, "af"), ValueError, "a time in seconds"),
        (lambda result: result.mark(1, 5, "sinus"), ValueError, "one of vf"),
    ],
)
def test_a_bad_edit_says_what_is_allowed(sinus, edit, error, words):
    with pytest.raises(error, match=words):
        edit(sinus)


def test_a_pickled_result_and_one_without_beats_can_be_edited(sinus):
    assert pickle.loads(pickle.dumps(sinus)).relabel(5, "V").summary.ventricular.beats == 1
    empty = sinus.delete(slice(None))
    assert (len(empty.beats), len(empty.shapes), empty.summary.verdict) == (0, 0, "no_ecg")
    flat = holter.analyze(np.zeros(10 * FS), FS)
    assert list(flat.insert(500, "V").relabel([], "N").labels) == ["V"]


row = st.integers(0, 10**6)
time = st.floats(0, 299)
edit = st.one_of(
    st.tuples(st.just("relabel"), row, st.integers(1, 12), st.sampled_from("NSVQ")),
    st.tuples(st.just("delete"), row, st.integers(1, 12)),
    st.tuples(st.just("insert"), time, st.sampled_from("NSVQ")),
    st.tuples(st.just("mark"), time, st.floats(0.01, 80), st.sampled_from(MARK_KINDS)),
    st.tuples(st.sampled_from([Confirm, Reject]), row),
)


def apply(result, verb, place, *more):
    if verb == "insert":
        return result.insert(round(place * 360), *more)
    if verb == "mark":
        return result.mark(place, place + more[0], more[1])
    if verb in (Confirm, Reject):
        span = result.rhythms and result.rhythms[place % len(result.rhythms)]
        return result._with_edits([verb(span.start, span.end, span.kind)] if span else [])
    first = place % len(result.beats)
    return getattr(result, verb)(slice(first, first + more[0]), *more[1:])


@given(st.lists(edit, min_size=1, max_size=12))
def test_any_edits_leave_a_whole_result_that_its_file_gives_again(toy, tmp_path_factory, edits):
    result = toy
    for each in edits:
        result = apply(result, *each)
    summary = result.summary
    assert np.all(np.diff(result.beats.time) > 0) and summary.beats == len(result.labels)
    if summary.ventricular:
        assert summary.ventricular.beats == (result.labels == "V").sum()
    lost = sum(gap.end - gap.start for gap in result.gaps)
    assert summary.readable_time == pytest.approx(300 - lost, abs=1e-6)
    for finding in summary.findings:
        found = spans(result, finding.kind) or [(e.start, e.end) for e in result.episodes]
        assert finding.count == len(found) and np.all(np.diff(np.ravel(found)) > -2e-3)
    file = result.save_edits(tmp_path_factory.mktemp("edits") / "toy.edits.jsonl")
    again = toy._with_edits(toy._proposal.read_edits(file))
    assert repr(again.summary) == repr(summary) and again.rhythms == result.rhythms
    assert np.array_equal(again.labels, result.labels)


@pytest.mark.parametrize(
    "name", ["mitdb/203", "mitdb/207", "mitdb/222", "mitdb/232", "nstdb/118e06"]
)
def test_the_recount_of_an_unchanged_result_is_the_engines(data, name):
    result = holter.analyze(data / "test" / name)
    edited = result.relabel(result.labels == "V", "V")._with_edits([Note("sex", "f")])
    times = {key: getattr(result.summary, key) for key in ("readable_time", "af_time", "af_burden")}
    assert {key: getattr(edited.summary, key) for key in times} == pytest.approx(times)
    lines = [line for line in str(edited).splitlines() if not line.startswith("Reviewed")]
    assert lines == str(result).splitlines()
    assert replace(edited.summary, findings=(), reviewed=False, **times) == replace(
        result.summary, findings=()
    )
    assert set(edited.rhythms) == set(result.rhythms) and repr(edited.hrv) == repr(result.hrv)


def test_the_reference_labels_of_a_record_give_its_reference_runs(data):
    record = data / "test/mitdb/205"
    reference = wfdb.rdann(str(record), "atr")
    beats = [(s, k) for s, k in zip(reference.sample, reference.symbol, strict=True) if k in "NVAF"]
    result = holter.analyze(record)
    result = result.delete(slice(None))
    result = result._with_edits([Reject(gap.start, gap.end, "noise") for gap in result.gaps])
    for label, symbols in (("N", "NFA"), ("V", "V")):
        times = np.array([sample for sample, symbol in beats if symbol in symbols]) / 360
        result = result._with_edits([Relabel(times, label)])
    groups = [len(list(run)) for symbol, run in groupby(k for _, k in beats) if symbol == "V"]
    counts = result.summary.ventricular
    assert (counts.beats, counts.couplets) == (sum(groups), groups.count(2))
    assert counts.runs == sum(size > 2 for size in groups)
    assert len(spans(result, "vt")) == sum(note.startswith("(VT") for note in reference.aux_note)
    assert counts.longest_run.beats == max(groups)


def test_rejecting_a_real_vt_takes_back_its_labels_and_confirming_restores_it(data):
    result = holter.analyze(data / "test/mitdb/205")
    first = next(span for span in result.rhythms if span.kind == "vt")
    rejected = judged(result, Reject, "vt")
    inside = (result.beats.time >= first.start) & (result.beats.time <= first.end)
    assert spans(rejected, "vt") == spans(result, "vt")[1:] and set(rejected.labels[inside]) == {
        "N"
    }
    restored = rejected._with_edits([Confirm(first.start, first.end, "vt")])
    assert spans(restored, "vt") == spans(result, "vt") and set(restored.labels[inside]) == {"V"}
