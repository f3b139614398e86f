import math
import pickle
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import demo_patient
from holter.outputs.report.ectopy import find_groups
from holter.outputs.report.v_shapes import group_by_shape

matplotlib.use("agg")
SIGNAL = np.concatenate(list(demo_patient().blocks()))


def test_importing_loads_nothing_heavy():
    code = "import sys, holter; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_path_a_recording_and_an_array_agree(data):
    path = data / "test/mitdb/119"
    recording, columns = holter.read(path), wfdb.rdrecord(str(path)).p_signal
    assert (recording.fs, recording.lead, recording.leads) == (360, "MLII", ("MLII", "V1"))
    assert np.array_equal(recording.signal(), columns[:, 0])
    assert np.array_equal(recording.signals(), columns)
    results = holter.analyze(path), holter.analyze(recording), holter.analyze(columns, 360)
    assert len({result.summary for result in results}) == 1
    watched = [e.sample for e in holter.watch(recording, math.inf) if isinstance(e, holter.Beat)]
    assert watched == results[0].beats.sample.tolist()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: holter.analyze(None, 250), TypeError, "None"),
        (lambda: holter.Monitor(250).push(None), TypeError, "NaN"),
        (lambda: holter.analyze(SIGNAL, 250, lead="V5"), TypeError, "holter.read"),
        (lambda: holter.analyze_rr(None), TypeError, "None"),
        (lambda: holter.analyze(iter(SIGNAL), 250), TypeError, "Monitor.push"),
        (lambda: holter.analyze(SIGNAL), TypeError, "fs=250"),
        (lambda: holter.analyze(np.zeros((9, 4)), 250), ValueError, "pick 1 to 3 leads"),
        (lambda: holter.analyze(np.zeros((2, 900)), 250), ValueError, "transpose"),
        (lambda: holter.analyze(SIGNAL, 250, leads=2), TypeError, "holter.read"),
        (lambda: holter.analyze("absent.edf"), holter.InputError, "no such"),
        (lambda: holter.watch(SIGNAL), TypeError, "Monitor"),
        (lambda: holter.connect("port", "morse"), holter.InputError, "olimex"),
        (lambda: holter.analyze(SIGNAL, 250).plot(500), ValueError, "within the recording"),
    ],
)
def test_mistakes_are_explained(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_result_prints_plots_reports_and_pickles(tmp_path):
    for result in (
        holter.analyze(SIGNAL, 250),
        holter.analyze_rr(np.diff([b.time for b in demo_patient().beats()])),
    ):
        assert isinstance(result, holter.Result) and repr(result).startswith("Summary: AF found")
        (axes,) = result.plot(start=35, end=50).axes
        assert {"N", " AF"} <= {text.get_text() for text in axes.texts}
        assert 'href="#af1"' in result.report(tmp_path / "r.html").read_text(encoding="utf-8")
        assert pickle.loads(pickle.dumps(result)).hrv.rmssd == result.hrv.rmssd


def test_a_result_outlives_a_change_of_folder(tmp_path, monkeypatch):
    wfdb.wrsamp("r", 250, ["mV"], ["II"], SIGNAL[:, None], fmt=["16"], write_dir=str(tmp_path))
    monkeypatch.chdir(tmp_path)
    result = holter.analyze("r")
    monkeypatch.chdir("..")
    assert len(result.plot().axes[0].lines[0].get_xdata()) == 2500


def test_a_monitor_takes_one_column():
    column, plain = (holter.Monitor(250).push(x) for x in (SIGNAL[:, None], SIGNAL))
    assert [event.decided for event in column] == [event.decided for event in plain] != []


def test_hrv_by_hand_and_withheld_when_too_short():
    hrv = holter.analyze_rr(np.resize([0.97, 1.0, 1.03, 1.0], 2000)).hrv
    assert (hrv.sdnn, hrv.rmssd, hrv.pnn50, hrv.sdann) == pytest.approx((21.2, 30, 0, 0), abs=0.1)
    withheld = [
        np.isnan(list(vars(holter.analyze_rr([1.0] * n).hrv).values())).sum() for n in (30, 99, 600)
    ]
    assert withheld == [4, 2, 1]


def test_hrv_is_that_of_the_reference_annotations(data):
    for header in sorted((data / "test/nsrdb-signal").glob("*.hea")):
        notes = wfdb.rdann(str(header.with_suffix("")), "atr")
        beats = np.isin(notes.symbol, list("NSVFQJA"))
        times, normal = notes.sample[beats] / notes.fs, np.array(notes.symbol)[beats] == "N"
        nn = np.where(normal[1:] & normal[:-1], 1000 * np.diff(times), np.nan)
        nn[nn > 5000] = np.nan  # seven stretches marked as noise, whose beats have no annotation
        steps = np.diff(nn)[np.isfinite(np.diff(nn))]
        means = [np.nanmean(nn[times[1:] // 300 == k]) for k in range(round(times[-1] / 300))]
        expected = np.nanstd(nn), np.sqrt(np.mean(steps**2)), np.std(means, ddof=1)
        hrv = holter.analyze(header).hrv
        assert (hrv.sdnn, hrv.rmssd, hrv.sdann) == pytest.approx(expected, rel=0.05), header.name
        assert hrv.pnn50 == pytest.approx(100 * np.mean(np.abs(steps) > 50), abs=1), header.name


@pytest.mark.parametrize("name", ["106", "119", "232"])
def test_the_hours_add_up_to_the_summary(data, name):
    result = holter.analyze(data / "test/mitdb" / name)
    for label, total in (("V", result.summary.ventricular), ("S", result.summary.supraventricular)):
        groups = find_groups(result, label)
        assert [len(times) for times in groups[:3]] == [total.beats, total.couplets, total.runs]
        assert groups.cycle_lengths.sum() == pytest.approx(total.bigeminy_time)


def test_uniform_v_beats_are_one_shape_and_the_page_shows_it(data, tmp_path):
    recording = holter.read(data / "test/mitdb/119")  # "The PVCs are uniform", say its notes
    result = holter.analyze(recording)
    assert group_by_shape(recording, result.beats.time[result.labels == "V"])[0].count > 430
    page = result.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search(r"V shape 1: 4\d\d of 44\d V beats", page)
    assert "No AF found; 22% ventricular beats" in page  # the reference has 444 of 1,987
