"""A rate that the user gave may be doubted, and a doubt takes nothing from the result."""

import logging
import math
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from scipy.signal import butter, lfilter, resample_poly, sawtooth, square

import holter
from firmware_sim import Heart, Segment, VirtualBoard
from holter import engine
from holter.cli import main
from holter.engine.summary import Finding, Summary
from holter.pipeline.checks import sample_rate
from holter.pipeline.checks.input_check import InputCheck, UnconfirmedRate
from holter.pipeline.checks.median_beat import measure_median_beat
from holter.pipeline.run import Run
from tests.engine.helpers import synthetic

TIME = np.arange(60 * 250) / 250
HISS = np.random.default_rng(0).normal(0, 0.002, len(TIME))
ECG, _ = synthetic(Segment(60))  # at 250 Hz


def calibration_pulses(high_pass, pace, duty):
    filtered = butter(1, high_pass, "highpass", fs=250)
    return lfilter(*filtered, square(2 * np.pi * pace * TIME, duty)) + HISS


def irregular_pulse_wave():
    beats = np.zeros(len(TIME))
    beats[np.cumsum(np.random.default_rng(0).integers(150, 260, 55))] = 1
    return lfilter(TIME[:220] ** 2 * np.exp(-TIME[:220] / 0.08), 1, beats)


@pytest.mark.parametrize("high_pass", [0.05, 0.5])
@pytest.mark.parametrize(("pace", "duty"), [(1, 0.5), (1, 0.2), (2, 0.2), (0.5, 0.1)])
def test_calibration_pulses_behind_a_high_pass(high_pass, pace, duty):
    summary = holter.analyze(calibration_pulses(high_pass, pace, duty), 250).summary
    assert (summary.verdict, summary.findings) == ("no_ecg", ())


def test_an_irregular_pulse_wave_is_not_free_of_af():
    assert holter.analyze(irregular_pulse_wave(), 250).summary.verdict == "no_ecg"


@pytest.mark.parametrize("fs", [100, 250, 1000])
@pytest.mark.parametrize(
    "signal",
    [sawtooth(2 * np.pi * 7.5 * TIME), square(2 * np.pi * TIME), irregular_pulse_wave(), HISS],
    ids=["sawtooth", "square", "pulse", "noise"],
)
def test_what_is_no_ecg_at_any_rate_is_not_blamed_on_the_rate(signal, fs):
    assert holter.analyze(signal, fs).summary.doubt is None


def test_the_median_beat_of_triangles_by_hand():
    # The QRS takes 10 samples up and 5 down. A symmetrical T wave comes 60 samples after R.
    beat = np.interp(np.arange(200), [50, 60, 65, 100, 120, 140], [0, 1, 0, 0, 0.2, 0])
    median = measure_median_beat(np.tile(beat, 20), np.arange(20) * 200 + 60)
    assert median[1:] == pytest.approx((200, 0.4 * 10 + 0.4 * 5, 60))


@pytest.mark.parametrize("name", ["201", "219", "221"])
@pytest.mark.parametrize(("true", "stated"), [(360, 100), (1000, 360), (360, 1000), (200, 500)])
def test_a_doubt_changes_nothing_but_a_verdict_of_no_af(data, name, true, stated):
    signal = resample_poly(holter.read(data / "test/mitdb" / name).signal()[: 180 * 360], true, 360)
    result, unchecked = holter.analyze(signal, stated), engine.analyze(signal, stated)
    assert "sample rate" in result.summary.doubt
    assert result.summary.verdict == unchecked.summary.verdict.replace("no_af", "no_ecg")
    restored = replace(result.summary, doubt=None, verdict=unchecked.summary.verdict)
    assert repr(restored) == repr(unchecked.summary)
    assert (result.rhythms, result.episodes) == (unchecked.rhythms, unchecked.episodes)


@pytest.mark.parametrize("verdict", ["no_af", "af", "possible_af", "too_short"])
def test_only_no_af_is_withheld(verdict):
    findings = (Finding("vf", 1, 9.0, 9.0, 3.0, True),)
    summary = Summary(70, 60.0, 60.0, 0.0, 0.0, 0, 70.0, verdict, findings=findings)
    check = InputCheck(1000, UnconfirmedRate(1000))
    check.take(ECG)
    expected = "no_ecg" if verdict == "no_af" else verdict
    assert check.review(summary) == replace(summary, verdict=expected, doubt=check.doubt)
    assert check.doubt


def write_stating_1000_hz(folder):
    """The 250 Hz ECG in each kind of file that states a rate."""
    wfdb.wrsamp("a", 1000, ["mV"], ["II"], ECG[:, None], fmt=["16"], write_dir=str(folder))
    edfio.Edf([edfio.EdfSignal(ECG, 1000, label="ECG")]).write(folder / "a.edf")
    np.savez(folder / "a.npz", ecg=ECG, fs=1000)
    np.savetxt(folder / "header.txt", ECG, header="Sampling rate: 1000 Hz")
    stamped = np.column_stack([np.arange(len(ECG)) / 1000, ECG])
    np.savetxt(folder / "stamps.csv", stamped, "%.4f", ",", header="time (s),ecg", comments="")


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.npz", "header.txt", "stamps.csv"])
def test_a_stated_rate_is_believed_and_one_given_in_its_place_is_not(tmp_path, name):
    write_stating_1000_hz(tmp_path)
    assert holter.analyze(tmp_path / name).summary.doubt is None
    assert "about 250 Hz" in holter.analyze(tmp_path / name, 900).summary.doubt


def test_the_rate_of_a_wfdb_header_that_gives_none_is_only_assumed(tmp_path):
    (1000 * resample_poly(ECG, 4, 1)).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 1\na.dat 16 1000 16 0 0 0 0 II\n")
    assert "about 1000 Hz" in holter.analyze(tmp_path / "a").summary.doubt


def test_the_advice_is_in_the_rate_that_was_given_before_decimation(tmp_path):
    np.save(tmp_path / "a.npy", resample_poly(ECG, 8, 1))
    doubt = holter.analyze(tmp_path / "a.npy", 8000).summary.doubt
    assert "at 8000 Hz" in doubt and "about 2000 Hz" in doubt


def test_a_picture_is_not_told_to_give_a_sample_rate():
    check = InputCheck(1000, UnconfirmedRate(1000, is_picture=True))
    check.take(np.tile(ECG, 4))
    assert "paper_speed=" in check.doubt and "fs=" not in check.doubt


def test_only_too_fast_a_heart_may_be_an_animals():
    assert "only people are supported" in holter.analyze(ECG, 1000).summary.doubt
    assert "animal" not in holter.analyze(ECG, 100).summary.doubt


@pytest.mark.parametrize("blocks", [1, 7, 1000])
def test_the_check_waits_for_the_electrodes_however_the_blocks_are_cut(blocks):
    check = InputCheck(100, UnconfirmedRate(100))
    for block in np.array_split(np.concatenate([np.full(6000, np.nan), HISS[:6000], ECG]), blocks):
        check.take(block)
    assert "about 250 Hz" in check.doubt


@pytest.mark.parametrize(("fs", "warnings"), [(None, 0), (100, 1)])
def test_a_boards_rate_is_doubted_only_if_the_user_gave_it(caplog, fs, warnings):
    heart = Heart([Segment(600)], fs=250)
    with (
        VirtualBoard(heart.blocks(), 250, "olimex", speed=math.inf) as virtual,
        holter.connect(virtual.port, fs=fs) as board,
        caplog.at_level(logging.WARNING, "holter"),
    ):
        assert board.is_rate_confirmed == (fs is None)
        list(holter.watch(board, duration=130))
    assert caplog.text.count("the sample rate is probably wrong") == warnings


def test_doubled_values_at_a_believable_heart_rate(data):
    signal = holter.read(data / "test/mitdb/202").signal()[1200 * 360 : 1320 * 360]
    assert "720 Hz" in holter.analyze(signal.repeat(2), 360).summary.doubt


def test_a_replay_that_begins_in_a_heart_block_shows_its_arrest(data, capsys):
    flags = ["--start", "60", "--duration", "5:00", "--speed", "10000"]
    assert main(["replay", str(data / "test/cudb/cu34"), *flags]) == 0
    out, err = capsys.readouterr()
    assert "ventricular fibrillation" in out.partition("Summary:")[2].splitlines()[0]
    assert "sample rate" not in out + err


@pytest.mark.parametrize("database", ["vfdb", "cudb"])
def test_no_minute_of_an_arrest_database_is_blamed_on_the_rate(data, database):
    headers = sorted((data / "fit" / database).glob("*.hea"))
    assert headers
    for header in headers:
        signal = holter.read(header, lead=0).signal()
        for start in range(0, len(signal) - len(TIME) + 1, len(TIME)):
            minute = signal[start : start + len(TIME)]
            assert holter.analyze(minute, 250).summary.doubt is None, (header.stem, start)


@pytest.fixture
def trials(monkeypatch):
    """The rates at which the check runs an engine of its own."""
    rates = []
    monkeypatch.setattr(sample_rate, "Monitor", lambda fs: rates.append(fs) or holter.Monitor(fs))
    return rates


@pytest.mark.parametrize("blocks", [1, 7, 1000])
@pytest.mark.parametrize("as_events", [False, True])
def test_an_ordinary_minute_needs_no_trial_however_the_blocks_are_cut(trials, blocks, as_events):
    signal = np.concatenate([np.full(len(ECG), np.nan), ECG, ECG])
    run = Run(holter.Monitor(250), check_rate=UnconfirmedRate(250))
    parts = np.array_split(signal, blocks)
    list(run.events(parts)) if as_events else run.to_end(parts)
    assert (trials, run.doubt) == ([], None)


def test_a_wrong_rate_is_tried_at_others(trials):
    assert holter.analyze(ECG, 1000).summary.doubt
    assert 250 in trials
