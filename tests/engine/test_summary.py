"""What the summary adds to the events: rates, unconfirmed AF, and the pauses outside asystole."""

import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Segment
from tests.engine.helpers import synthetic


def finding(summary, kind):
    return next(each for each in summary.findings if each.kind == kind)


def test_a_finding_has_the_rate_of_its_longest_span():
    usual = [1.0] * 30
    summary = holter.analyze_rr(usual + [2.5] * 6 + usual + [1.875] * 20 + usual).summary
    assert finding(summary, "brady").longest_rate == pytest.approx(32)
    assert finding(summary, "pause").longest_rate is None


def test_an_open_span_has_a_rate():
    monitor = holter.Monitor(250)
    monitor.push(synthetic(Segment(20), Segment(60, rate=120, af=True))[0])
    assert finding(monitor.summary, "af").longest_rate == pytest.approx(120, rel=0.08)


def test_the_rate_of_vt_is_that_of_the_reference_beats(data):
    record = str(data / "test/mitdb/223")
    vt = finding(holter.analyze(record).summary, "vt")
    reference = wfdb.rdann(record, "atr")
    times = reference.sample[np.array(reference.symbol) == "V"] / 360
    times = times[(times >= vt.longest_start) & (times <= vt.longest_start + vt.longest)]
    assert vt.longest_rate == pytest.approx(60 / np.diff(times).mean(), rel=0.05)


def test_af_that_a_gap_cuts_short_is_unconfirmed():
    signal, _ = synthetic(Segment(120), Segment(24, rate=100, af=True))
    summary = holter.analyze(np.append(signal, np.full(60 * 250, np.nan)), 250).summary
    af = summary.unconfirmed_af
    assert (summary.episodes, af.count, af.certain) == (0, 1, False)
    assert (af.longest_start, af.longest) == pytest.approx((120, 24), abs=4)


def test_a_confirmed_episode_and_a_normal_rhythm_leave_nothing_unconfirmed():
    for middle in Segment(60), Segment(60, rate=100, af=True):
        summary = holter.analyze(synthetic(Segment(40), middle, Segment(40))[0], 250).summary
        assert summary.unconfirmed_af is None and not summary.borderline_af


def test_borderline_follows_the_threshold():
    signal, _ = synthetic(Segment(35), Segment(14, rate=100, af=True))
    result = holter.analyze(signal, 250)
    mean = result.beats.p_af[result.beats.ready].mean()
    for factor, expected in (1.8, True), (2.2, False):
        summary = holter.analyze(signal, 250, threshold=factor * mean).summary
        assert (summary.verdict, summary.borderline_af) == ("no_af", expected)


def test_healthy_people_are_not_told_of_af(data):
    for header in sorted((data / "fit/nsrdb-signal").glob("*.hea")):
        summary = holter.analyze(header).summary
        assert summary.unconfirmed_af is None and not summary.borderline_af, header.stem


def test_af_runs_on_through_short_runs_of_vt(data):
    # By its annotations, 203 is in AF or flutter throughout, except for 21 short runs of VT.
    summary = holter.analyze(data / "test/mitdb/203").summary
    assert summary.episodes <= 2 and summary.af_burden > 0.95


@pytest.mark.parametrize(("rhythm", "seconds"), [("vt", 25), ("vf", 8), ("asystole", 6)])
def test_a_lasting_vt_or_an_arrest_ends_af(rhythm, seconds):
    af = Segment(70, rate=90, af=True)
    signal, _ = synthetic(af, Segment(seconds, rate=180, rhythm=rhythm), af)
    first, second = holter.analyze(signal, 250).episodes
    assert first.end < 72 and second.start > 68 + seconds


def test_other_pauses_leave_out_those_of_asystole(data):
    result = holter.analyze(data / "test/mitdb/232")
    lengths = np.array([span.end - span.start for span in result.rhythms if span.kind == "pause"])
    short, others = lengths[lengths < 4], result.summary.other_pauses
    assert 0 < len(short) < len(lengths) == finding(result.summary, "pause").count
    expected = len(short), short.sum(), short.max()
    assert (others.count, others.duration, others.longest) == pytest.approx(expected)
