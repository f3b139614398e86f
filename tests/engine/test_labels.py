import re

import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Heart, Segment
from tests.engine.helpers import run, synthetic

ECTOPY = Segment(120, ventricular_ectopy=0.15, atrial_ectopy=0.15)


def read(data, name, lead=0):
    """A record's signal, and its beats' samples and symbols."""
    record = str(data / "test/mitdb" / name)
    annotations = wfdb.rdann(record, "atr")
    beats = np.isin(annotations.symbol, list("NLRAV/"))
    signal = wfdb.rdrecord(record).p_signal[:, lead]
    return signal, annotations.sample[beats], np.array(annotations.symbol)[beats]


def test_each_kind_of_beat_gets_its_label():
    origins = [beat.origin for beat in Heart([ECTOPY]).beats()]
    expected = [{"sinus": "N", "atrial": "S", "ventricular": "V"}[origin] for origin in origins]
    assert holter.analyze(synthetic(ECTOPY)[0], 250).labels.tolist()[3:-1] == expected[3:-1]


@pytest.mark.parametrize("after", [0, 0.6])
def test_a_label_follows_its_beat_before_the_next_and_within_2_5_s(after):
    signal, _ = synthetic(ECTOPY, wander=0)
    last_v = [beat.time for beat in Heart([ECTOPY]).beats() if beat.origin == "ventricular"][-3]
    signal[round((last_v + 0.6) * 250) :] *= 0.002  # no beat follows this one
    events, beat, ectopics = run(holter.Monitor(250, after=after), [signal]), None, []
    for event in events:
        if event.type == "beat":
            beat = event
        elif event.type == "ectopic" and event.time < last_v + 0.1:
            assert (event.sample, event.time, event.certain) == (beat.sample, beat.time, True)
            assert event.decided - max(event.sample, beat.decided - 100) <= 2.5 * 250
            ectopics.append(event)
    assert (ectopics[-1].kind, ectopics[-1].time) == ("V", pytest.approx(last_v, abs=0.02))


def test_beat_times_alone_give_early_beats_of_unknown_origin():
    beats = list(Heart([ECTOPY]).beats())
    result = holter.analyze_rr(np.diff([beat.time for beat in beats]))
    early = np.array([beat.origin != "sinus" for beat in beats[1:]])
    assert set(result.labels) == {"N", "S"}
    assert np.mean((result.labels == "S") == early) > 0.95
    assert result.summary.ventricular is None
    assert result.summary.supraventricular.beats == (result.labels == "S").sum()


@pytest.mark.parametrize("name", ["106", "119", "200", "209", "223"])
def test_the_summary_counts_what_the_labels_show(data, name):
    result = holter.analyze(read(data, name)[0], 360)
    times, summary = result.beats.time, result.summary
    # A bar before each beat whose interval is unknown, since nothing is counted across a gap
    text = "".join(
        ("|" if np.isnan(rr) else "") + label
        for rr, label in zip(result.beats.rr, result.labels, strict=True)
    )
    at = times[np.cumsum([char != "|" for char in text]) - 1]
    for kind, counts in (("V", summary.ventricular), ("S", summary.supraventricular)):
        groups = [match.span() for match in re.finditer(f"{kind}+", text)]
        runs = [(b - a, 60 * (b - a - 1) / (at[b - 1] - at[a])) for a, b in groups if b - a > 2]
        assert counts.beats == text.count(kind)
        assert counts.share == pytest.approx(text.count(kind) / (result.labels != "Q").sum())
        assert (counts.couplets, counts.runs) == (sum(b - a == 2 for a, b in groups), len(runs))
        if runs:
            assert counts.longest_run.beats == max(beats for beats, _ in runs)
            assert counts.fastest_run.rate == pytest.approx(max(rate for _, rate in runs))
        for normals, seconds in (("N", counts.bigeminy_time), ("NN", counts.trigeminy_time)):
            found = re.finditer(f"{kind}({normals}{kind}){{2,}}", text)
            assert seconds == pytest.approx(sum(at[m.end() - 1] - at[m.start()] for m in found))


@pytest.mark.parametrize("name", ["106", "119", "200", "228"])
@pytest.mark.parametrize("first", [0, 1], ids=["V first", "N first"])
def test_a_recording_that_starts_in_bigeminy_is_not_swapped(data, name, first):
    signal, samples, symbols = read(data, name)
    at = "".join(symbols).index("VN" * 7) + first
    start = samples[at] - 100
    result = holter.analyze(signal[start : samples[at + 12] + 200], 360)
    nearest = np.abs(result.beats["sample"][:, None] + start - samples).argmin(axis=1)
    # Until both shapes have been seen twice, a V beat may be called normal, but never the reverse.
    assert "".join(result.labels[4:-1]) == "".join(symbols[nearest][4:-1])
    assert set(result.labels[symbols[nearest] == "N"]) == {"N"}


@pytest.mark.parametrize(
    "name",
    ["109", "111", "118", "212", "214", "231"],
)
def test_bundle_branch_block_is_not_ventricular(data, name):
    signal, samples, symbols = read(data, name)
    result = holter.analyze(signal, 360)
    blocked = samples[np.isin(symbols, ("L", "R"))]
    nearest = np.abs(blocked[:, None] - result.beats["sample"]).argmin(axis=1)
    assert np.mean(result.labels[nearest] == "V") < 0.01


@pytest.mark.parametrize("name", ["201", "202", "219"])
def test_no_flagged_beat_is_supraventricular(data, name):
    result = holter.analyze(read(data, name)[0], 360)
    assert set(result.labels[result.beats.af]) == {"N", "V"}


@pytest.mark.parametrize("name", ["101", "103", "112", "115", "117", "122", "230"])
@pytest.mark.parametrize("change", ["other lead", "inverted"])
def test_a_change_of_lead_is_relearnt_within_20_beats(data, name, change):
    before = read(data, name)[0][: 60 * 360]
    changed = read(data, name, 1)[0] if change == "other lead" else -read(data, name)[0]
    after = changed[60 * 360 : 150 * 360]
    result = holter.analyze(np.append(before, after - after[0] + before[-1]), 360)
    later = result.labels[result.beats.time > 60][20:]
    assert len(later) > 40
    assert "V" not in later
    assert np.mean(later == "N") > 0.95
