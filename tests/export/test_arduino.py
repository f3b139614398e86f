"""The example sketch, run against a stand-in for the Arduino core."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy.signal import resample_poly

import holter
from holter.devices.text import TextDecoder
from tests.export.plain_c import WARNINGS, compile_library, export, needs

pytestmark = needs("cc", "c++")

CORE = Path(__file__).with_name("arduino")
# Each board's macros, and the pins of OUTPUT, LO+ and LO- in the sketch's table of wiring
BOARDS = {
    "esp32": (["-DARDUINO_ARCH_ESP32", "-DCONFIG_IDF_TARGET_ESP32"], (34, 32, 33)),
    "esp32-s3": (["-DARDUINO_ARCH_ESP32"], (1, 4, 5)),
    "pico": (["-DARDUINO_ARCH_RP2040"], (26, 14, 15)),
}
PICO, PICO_PINS = BOARDS["pico"]
SKETCH = "examples/AD8232/AD8232.ino"


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    built = tmp_path_factory.mktemp("core") / "core.o"
    subprocess.run(["c++", "-I", CORE, "-c", CORE / "core.cpp", "-o", built], check=True)
    return built


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = export(tmp_path_factory.mktemp("library"))
    compile_library(folder)
    return folder


def ecg_counts(fs):
    """A minute of a real ECG, in which an electrode comes off twice."""
    ecg, own_fs = pytest.importorskip("sleepecg").get_toy_ecg()
    counts = np.rint(2048 + 400 * resample_poly(ecg[: 60 * own_fs], fs, own_fs))
    counts[20 * fs : 23 * fs] = counts[40 * fs : 40 * fs + 3] = np.nan
    return counts


def build(library, core, *flags):
    command = ["c++", "-std=gnu++11", *WARNINGS, *flags, "-I", CORE, "-I", library / "src"]
    command += ["-include", "Arduino.h", "-x", "c++", library / SKETCH, "-x", "none", core]
    command += [*library.glob("*.o"), "-o", library / "sketch"]
    return subprocess.run(command, capture_output=True, text=True)


def run(library, core, flags, pins, counts, stalled=()):
    """What the sketch prints, and what the core reports. `pins` has a row for each lead."""
    built = build(library, core, *flags)
    assert built.returncode == 0, built.stderr
    lines = []
    for number, row in enumerate(counts.reshape(len(counts), -1)):
        lines.append(str(int(number in stalled)))
        for value, (output, plus, minus) in zip(row, pins, strict=True):
            off = [int(np.isnan(value) and number % 2 == side) for side in (0, 1)]
            level = np.nan_to_num(value, nan=4095)
            lines[-1] += f" {output} {level:.0f} {plus} {off[0]} {minus} {off[1]}"
    ran = subprocess.run(library / "sketch", input="\n".join(lines).encode(), capture_output=True)
    return ran.stdout.decode(), ran.stderr.decode()


def check_events(printed, counts, fs):
    events = holter.Monitor(fs, leads=counts[0].size).push(counts)
    for kind, words in [
        ("beat", "beat"),
        ("ectopic", r"[a-z ]*ectopic"),
        ("signal_lost", "signal lost"),
        ("lead_lost", r"lead \d lost"),
    ]:
        times = [f"{event.time:.3f}" for event in events if event.type == kind]
        assert re.findall(rf"(\S+) s  {words}", printed) == times
    return events


@pytest.mark.parametrize("board", BOARDS)
def test_each_board_prints_pythons_beats_and_blinks_at_them(library, core, board):
    flags, pins = BOARDS[board]
    counts = ecg_counts(250)
    printed, report = run(library, core, flags, [pins], counts)
    assert printed.startswith("Self-test passed")
    beats = [event for event in check_events(printed, counts, 250) if event.type == "beat"]
    assert len(beats) > 80 and "signal lost: electrode off" in printed
    assert report.startswith("baud 115200\nperiod 4000\n")
    assert 0.8 * len(beats) < report.count("on ") <= len(beats) + 1


def test_the_led_stays_on_during_a_finding(library, core):
    slow = ecg_counts(250)[:4500]
    peak = holter.analyze(slow, 250).beats.sample[5]
    beat = np.pad(slow[peak - 50 : peak + 90], (0, 360), "edge")  # 30 beats a minute
    counts = np.tile(beat - np.linspace(0, beat[-1] - beat[0], 500).round(), 20)
    printed, report = run(library, core, PICO, [PICO_PINS], counts)
    assert "bradycardia starts" in printed and "30 bpm" in printed
    state, since_ms = report.splitlines()[-1].split()
    assert state == "on" and int(since_ms) < 30_000


def test_a_stalled_loop_loses_samples_but_no_time(library, core):
    counts = ecg_counts(250)
    printed, _ = run(library, core, PICO, [PICO_PINS], counts, stalled=range(7500, 9500))
    counts[7500 : 9501 - 1023] = np.nan  # The ring gives back its newest 1,023 samples.
    check_events(printed, counts, 250)
    assert printed.count("signal lost") == 2


def test_a_failed_self_test_stops_the_sketch(library, core):
    stub = library / "fails.cpp"
    stub.write_text('extern "C" bool __wrap_holter_self_test(void *) { return false; }')
    flags = [*PICO, "-Wl,--wrap=holter_self_test", stub]
    printed, report = run(library, core, flags, [PICO_PINS], ecg_counts(250))
    assert printed.startswith("Stopped: the self-test failed") and "period" not in report


def check_decoded(printed, counts, fs, lead=None):
    decoder = TextDecoder(lead)
    samples = decoder.feed(printed.encode())
    assert decoder.fs == pytest.approx(fs, rel=0.001)
    assert_equal(samples, counts[1 : 1 + len(samples)])  # A first line is never trusted.
    assert len(samples) > len(counts) - fs / 10


def test_printed_samples_are_read_by_the_monitor(library, core):
    counts = ecg_counts(250)
    printed, report = run(library, core, [*PICO, "-DPRINT_SAMPLES=1"], [PICO_PINS], counts)
    check_decoded(printed, counts, 250)
    assert "baud 115200" in report


def test_another_rate_and_prefix_and_a_second_lead(tmp_path, core):
    compile_library(export(tmp_path, "--leads", "2", "--prefix", "ecg", fs=720))
    assert "Add a row of pins" in build(tmp_path, core, *PICO).stderr
    sketch = tmp_path / SKETCH
    sketch.write_text(sketch.read_text().replace("{26, 14, 15}", "{26, 14, 15}, {27, 12, 13}"))
    pins, first = [PICO_PINS, (27, 12, 13)], ecg_counts(720)[: 672 * 45]
    counts = np.column_stack([first, np.nan_to_num(4096 - first, nan=2048)])
    counts[22 * 720 : 25 * 720, 1] = np.nan
    printed, _ = run(tmp_path, core, PICO, pins, counts)
    check_events(printed, counts, 720)
    assert "lead 1 lost" in printed
    printed, report = run(tmp_path, core, [*PICO, "-DPRINT_SAMPLES=1"], pins, counts)
    check_decoded(printed, counts, 720, "0,1")
    assert "baud 921600" in report


def test_another_board_is_told_what_to_write(library, core):
    assert "write readAdc and startTimer" in build(library, core).stderr
    assert "too small" in build(library, core, "-D__AVR__").stderr
