import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import holter
from firmware_sim import EPISODES, Segment, demo_patient
from holter.engine import IntervalMonitor
from holter.engine.stream import EVENTS_AT_ONCE
from tests.engine.helpers import kinds, run, spans, synthetic

# The other kinds that each of these rhythms brings with it
ACCOMPANYING_KINDS = {"asystole": {"pause"}, "vt": {"tachy"}, "svt": {"tachy"}}


@pytest.mark.parametrize("fs", [64, 128, 250, 1000])
@pytest.mark.parametrize("kind", [kind for kind in EPISODES if kind != "af"])
def test_each_synthetic_rhythm_is_found_where_it_was_put(kind, fs):
    result = holter.analyze(np.concatenate(list(demo_patient(fs, episode=kind).blocks())), fs)
    assert spans(result, kind) == [pytest.approx((40, 40 + EPISODES[kind].duration), abs=2)]
    assert kinds(result) - ({"vt"} if kind == "vf" else set()) == {kind} | ACCOMPANYING_KINDS.get(
        kind, set()
    )
    assert (result.gaps, result.episodes) == ((), ())
    assert result.summary.findings[0].kind == kind


@pytest.mark.parametrize("kind", ["vf", "vt", "asystole"])
def test_a_dangerous_rhythm_interrupts_af(kind):
    af = Segment(50, rate=90, af=True)
    result = holter.analyze(synthetic(af, EPISODES[kind], af)[0], 250)
    ((start, end),) = spans(result, kind)
    before, after = result.episodes
    assert before.end <= start < end <= after.start
    assert (before.cut_off, after.cut_off) == (None, "end_of_recording")
    assert not result.beats.af[(result.beats.time > start + 2) & (result.beats.time < end)].any()
    found = [finding.kind for finding in result.summary.findings]
    assert [each for each in found if each in (kind, "af")] == [kind, "af"]


@pytest.mark.parametrize("kind", ["vf", "vt", "svt", "brady", "asystole"])
@pytest.mark.parametrize(("tail", "cause"), [(0, "end_of_recording"), (500, "signal_lost")])
def test_a_span_that_is_cut_off_says_so(kind, tail, cause):
    signal = np.append(synthetic(Segment(20), EPISODES[kind])[0], np.full(tail, np.nan))
    result = holter.analyze(signal, 250)
    assert [span.cut_off for span in result.rhythms if span.kind == kind] == [cause]
    assert [gap.cut_off for gap in result.gaps] == (["end_of_recording"] if tail else [])


def test_a_recording_that_opens_in_fibrillation_and_dies_away():
    signal, _ = synthetic(Segment(30, rhythm="vf"), Segment(30, rhythm="asystole"))
    result = holter.analyze(signal, 250)
    assert spans(result, "vf") == [pytest.approx((0, 30), abs=2)]
    assert spans(result, "asystole") == [pytest.approx((30, 60), abs=2)]


def test_a_long_tachycardia_is_one_span():
    for kind, rate in (("vt", 125), ("svt", 170)):
        signal, _ = synthetic(Segment(60), Segment(600, rate, rhythm=kind), Segment(20))
        assert spans(holter.analyze(signal, 250), kind) == [pytest.approx((60, 660), abs=2)]


def rhythms_of(*rr, **options):
    """Thirty intervals of 1 s come first, so these begin at 30 s."""
    result = holter.analyze_rr([1.0] * 30 + list(rr) + [1.0] * 30, **options)
    return [(s.kind, round(s.start, 3), round(s.end, 3), s.certain) for s in result.rhythms]


def test_beat_times_give_pauses_that_may_be_missed_beats():
    assert rhythms_of(1.99) == rhythms_of(np.nan) == rhythms_of(3600) == []
    for seconds in (2, 5, 20):
        assert rhythms_of(seconds) == [("pause", 30, 30 + seconds, False)]


def test_bradycardia_takes_five_beats_under_the_rate():
    assert rhythms_of(*[1.6] * 3) == rhythms_of(*[1.5] * 9) == []
    assert rhythms_of(*[1.6] * 4) == [("brady", 30, 36.4, True)]
    assert rhythms_of(*[1.25] * 8, brady_rate=50) == [("brady", 30, 40, True)]


def test_tachycardia_takes_seventeen_beats_over_the_rate():
    def tachy(*rr, **options):
        return [span for span in rhythms_of(*rr, **options) if span[0] == "tachy"]

    assert tachy(*[0.4] * 15) == tachy(*[0.43] * 40) == []
    assert tachy(*[0.4] * 16) == [("tachy", 30, 36.4, True)]
    assert tachy(*[0.5] * 20, tachy_rate=100) == [("tachy", 30, 40, True)]


def test_a_run_of_early_beats_is_svt_of_unknown_origin():
    assert rhythms_of(0.5, 0.5, 0.5, 1.2) == []
    assert rhythms_of(*[0.5] * 6, 1.2) == [("svt", 30.5, 33, False)]


@pytest.mark.parametrize("options", [{"brady_rate": 0}, {"tachy_rate": 30}, {"brady_rate": "40"}])
def test_impossible_rates_are_refused(options):
    with pytest.raises(ValueError, match=r"cardia rate is .* bpm"):
        holter.Monitor(250, **options)


def check_spans(events, summary):
    """For each kind, starts and ends alternate, and the summary adds them up."""
    for kind in ("vf", "asystole", "vt", "pause", "brady", "svt", "tachy"):
        own = [e for e in events if e.type.startswith("rhythm") and e.kind == kind]
        assert [e.type for e in own] == ["rhythm_start", "rhythm_end"] * (len(own) // 2)
        assert [e.time for e in own] == sorted(e.time for e in own)
        assert [e.time for e in own[::2]] == [e.start for e in own[1::2]]
        lengths = [e.time - e.start for e in own[1::2]]
        expected = [pytest.approx((len(lengths), sum(lengths), max(lengths)))] if own else []
        assert [(f.count, f.duration, f.longest) for f in summary.findings if f.kind == kind] == (
            expected
        )


@given(st.lists(st.tuples(st.floats(0, 12) | st.just(np.nan), st.integers(1, 25)), max_size=12))
def test_any_intervals_give_well_formed_spans(runs):
    monitor = IntervalMonitor()
    check_spans(run(monitor, [[rr] * count for rr, count in runs]), monitor.summary)


@pytest.fixture(scope="module")
def pieces():
    made = [synthetic(segment, fs=100)[0] for segment in (Segment(20), *EPISODES.values())]
    noise = np.random.default_rng(0).normal(size=2000)
    return [*made, noise, 0.01 * noise, 0 * noise, np.nan * noise]


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(20, 1500)), max_size=10), st.integers(1, 99)
)
def test_any_sequence_of_rhythms_gives_well_formed_spans_however_it_is_cut(pieces, sequence, size):
    signal = np.concatenate([pieces[0], *(pieces[kind][:length] for kind, length in sequence)])
    monitor = holter.Monitor(100)
    events = run(monitor, [signal])
    check_spans(events, monitor.summary)
    assert run(holter.Monitor(100), np.split(signal, range(size, len(signal), size))) == events
    at_once = np.bincount([e.decided for e in events if e.type != "beat"], minlength=1)
    assert at_once.max() <= EVENTS_AT_ONCE
    result = holter.analyze(signal, 100)
    for span in (span for span in result.rhythms if span.kind in ("vf", "vt", "asystole")):
        assert all(min(g.end, span.end) - max(g.start, span.start) < 0.01 for g in result.gaps)


def test_vt_that_ends_in_asystole_is_not_lost_signal(data):
    # By its annotations: sinus rhythm, ventricular tachycardia from 648 s, asystole from 1533 s
    result = holter.analyze(wfdb.rdrecord(str(data / "test/vfdb/427")).p_signal[:, 0], 250)
    assert [finding.kind for finding in result.summary.findings[:2]] == ["vf", "asystole"]
    assert min(spans(result, "vf") + spans(result, "vt"))[0] == pytest.approx(648, abs=6)
    assert result.summary.readable_time > 0.85 * result.summary.duration
    assert result.rhythms[-1].cut_off == "end_of_recording"
    # One lead cannot tell the ripple on its last minutes from fine VF, so nothing there is certain.
    assert sum(end - start for start, end in spans(result, "asystole") if start > 1530) > 300
    assert not any(span.certain for span in result.rhythms if span.start > 1530)
    assert not any(span.certain for span in result.rhythms if span.kind == "asystole")


def test_fibrillation_that_returns_ends_an_asystole(data):
    # By its annotations: VF from 702 s, asystole from 776 s, and VF again from 785 s
    record = wfdb.rdrecord(str(data / "fit/vfdb/430"), sampto=830 * 250)
    result = holter.analyze(record.p_signal[:, 0], 250)
    assert spans(result, "asystole")[-1] == pytest.approx((776, 785), abs=3)
    start, end = spans(result, "vf")[-1]
    assert 782 < start < 792 and end == pytest.approx(830, abs=3)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("name", ["bw", "em", "ma"])
def test_real_noise_is_no_arrest(data, name, lead):
    noise = wfdb.rdrecord(str(data / "fit/noise" / name)).p_signal[:, lead]
    assert not kinds(holter.analyze(noise, 360)) & {"vf", "asystole"}
