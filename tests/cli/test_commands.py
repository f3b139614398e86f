import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import holter
from firmware_sim.heart import demo_patient
from holter.cli import main
from holter.pipeline.run import Run

FS = 250
PEAKS = np.arange(125, 60 * FS, 200)  # 75 bpm


def pulse_train():
    time = np.arange(60 * FS)
    return sum(np.exp(-0.5 * ((time - peak) / 3) ** 2) for peak in PEAKS)


def write_record(path, millivolts):
    np.where(np.isnan(millivolts), -32768, millivolts * 1000).astype("<i2").tofile(f"{path}.dat")
    path.with_suffix(".hea").write_text(
        f"{path.name} 1 {FS} {len(millivolts)}\n{path.name}.dat 16 1000 16 0 0 0 0 II\n"
    )
    return str(path)


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path / "steady", pulse_train())


def parse(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def run_json(capsys, *argv):
    assert main([*argv, "--json"]) == 0
    return parse(capsys.readouterr().out)


def test_analyze_json_has_every_beat_and_then_the_summary(record, capsys):
    *events, summary = run_json(capsys, "analyze", record)
    beats = [event for event in events if event["type"] == "beat"]
    np.testing.assert_allclose([beat["sample"] for beat in beats][-74:], PEAKS[-74:], atol=2)
    assert beats[0]["rr"] is None
    assert (summary["type"], summary["input"], summary["version"]) == ("summary", record, 1)
    assert (summary["beats"], summary["duration"], summary["af_burden"]) == (len(beats), 60, 0)
    assert summary["mean_hr"] == pytest.approx(75, abs=0.5)


def test_analyze_text_reports_signal_loss_and_the_summary(tmp_path, capsys):
    millivolts = pulse_train()
    millivolts[20 * FS : 30 * FS] = np.nan
    assert main(["analyze", write_record(tmp_path / "gap", millivolts)]) == 0
    out = capsys.readouterr().out
    for text in ("signal lost", "signal restored", "75 bpm", "no AF found", "Not a medical device"):
        assert text in out
    assert len(out.splitlines()) < 15


def test_a_batch_goes_on_past_a_bad_input_and_reads_a_record_once(record, capsys):
    assert main(["analyze", "absent", f"{record}.hea", f"{record}.dat"]) == 2
    out, err = capsys.readouterr()
    assert out.count("Summary") == 1
    assert "absent" in err


def test_replay_gives_the_events_of_analyze(record, capsys):
    replayed = run_json(capsys, "replay", record, "--speed", "1000")
    assert replayed == run_json(capsys, "analyze", record)


def test_replay_from_a_start_keeps_the_times_of_the_record(record, capsys):
    *beats, summary = run_json(
        capsys, "replay", record, "--start", "0:20", "--duration", "20", "--speed", "inf"
    )
    expected = PEAKS[PEAKS < 40 * FS][-20:]
    np.testing.assert_allclose([beat["sample"] for beat in beats[-20:]], expected, atol=2)
    np.testing.assert_allclose([beat["time"] for beat in beats[-20:]], expected / FS, atol=0.01)
    assert all(beat["sample"] <= beat["decided"] < 40 * FS for beat in beats)
    assert summary["duration"] == 20


def test_replay_prints_a_line_a_beat(record, capsys):
    assert main(["replay", record, "--speed", "inf"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert sum(row[1] == "75" and row[0].startswith("0:") for row in rows) >= len(PEAKS) - 2
    assert any("learning" in row for row in rows)


def test_demo_catches_the_simulated_af(capsys):
    assert main(["demo", "--speed", "inf", "--json"]) == 0
    out, err = capsys.readouterr()
    [(start, end)] = demo_patient().af_spans
    [episode] = [event for event in parse(out) if event["type"] == "af_end"]
    assert (episode["start"], episode["time"]) == pytest.approx((start, end), abs=20)
    assert err.index("goes into AF") < err.index("returns to sinus")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--lead", "V9"], "0 (II)"),
        (["--fs", "20"], "4096"),
        (["--fs", "nan"], "--fs"),
        (["--window", "99"], "window"),
        (["--detector", "best"], "--detector"),
        (["--speed", "0"], "--speed"),
        (["--start", "61"], "lasts 60 s"),
        (["--start", "soon"], "--start"),
        (["--duration", "0"], "duration"),
        (["--colour"], "--colour"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(record, capsys, flags, cause):
    assert main(["replay", record, *flags]) == 2
    out, err = capsys.readouterr()
    [line] = err.splitlines()
    assert cause in line
    assert out == ""


def test_version_and_help(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"holter {holter.__version__}\n"
    assert main([]) == 0
    assert "evaluate" in capsys.readouterr().out


def test_ctrl_c_during_a_block_lets_it_finish():
    class Impatient:
        wants_beats = True
        samples = 0

        def write(self, block, events):
            if len(block):
                signal.raise_signal(signal.SIGINT)
            self.samples += len(block)

        def finish(self, summary):
            self.duration = summary.duration

    output = Impatient()
    before = signal.getsignal(signal.SIGINT)
    assert not Run(holter.Monitor(FS), [output]).until_stopped(np.split(pulse_train(), 6))[1]
    assert (output.samples, output.duration) == (10 * FS, 10)
    assert signal.getsignal(signal.SIGINT) is before


def start_replay(record):
    return subprocess.Popen(
        [sys.executable, "-m", "holter", "replay", record, "--json", "--speed", "4"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_ends_with_the_summary(record):
    with start_replay(record) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.stdout.readlines()[-1])
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert summary["type"] == "summary"
    assert 0 < summary["duration"] < 60


def test_a_closed_pipe_ends_quietly(record):
    with start_replay(record) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
