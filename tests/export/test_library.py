"""The exported library, built with each target's own compiler and run on its emulated chip."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

import holter
from bench.chip import measure
from firmware_sim import demo_patient
from firmware_sim.chip import (
    ChipError,
    build_firmware,
    check_tools,
    parse_output_line,
    run_firmware,
)
from holter.cli import main

# The record, the seconds taken from it, and what they must hold
RECORDS = [
    ("mitdb/219", 0, 45, "af_end"),
    ("mitdb/223", 570, 600, "kind=V"),
    ("vfdb/427", 635, 670, "kind=vf"),
    ("nstdb/119e06", 290, 325, "readable=0"),
    ("mitdb/232", 1040, 1075, "asystole"),
]
GAP_S = (25, 28)  # samples are missing between these times in the last record
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]


def skip_without_tools(target):
    try:
        check_tools(target)
    except ChipError as error:
        pytest.skip(str(error))


def export(target, fs, folder, *flags):
    assert main(["export", "--target", target, "--fs", str(fs), "-o", str(folder), *flags]) == 0
    header = (folder / "holter.h").read_text()
    return {name: int(size) for name, size in re.findall(r"HOLTER_(\w+)_BYTES (\d+)", header)}


def counts_of(data, name, start, end, fs):
    record = wfdb.rdrecord(str(data / "test" / name), channels=[0])
    signal = record.p_signal[start * record.fs : end * record.fs, 0]
    counts = np.rint(200 * resample_poly(signal, fs, record.fs, padtype="line"))
    if name == RECORDS[-1][0]:
        counts[GAP_S[0] * fs : GAP_S[1] * fs] = np.nan
    return counts


def check_equal(lines, result):
    events = [parse_output_line(line) for line in lines]

    def column(kind, *names):
        return [tuple(e[name] for name in names) for e in events if e["type"] == kind]

    def close(found, expected):
        assert np.array(found, float).ravel() == pytest.approx(np.ravel(expected), abs=6e-4)

    beats, summary = result.beats, result.summary
    names = ("sample", "decided", "af", "readable", "p_af")
    close(column("beat", *names), np.column_stack([beats[name] for name in names]))
    ectopic = np.isin(result.labels, ("V", "S"))
    assert column("ectopic", "kind") == [(label,) for label in result.labels[ectopic]]
    close(column("ectopic", "time"), beats.time[ectopic])
    close(column("af_end", "start", "time"), [(each.start, each.end) for each in result.episodes])
    assert column("signal_lost", "reason") == [(gap.reason,) for gap in result.gaps]
    ends = sorted(column("rhythm_end", "kind", "cut_off", "start", "time", "certain"), key=by_kind)
    spans = sorted(result.rhythms, key=lambda span: span.kind)
    assert [end[:2] for end in ends] == [(span.kind, span.cut_off or "no") for span in spans]
    close([end[2:] for end in ends], [(span.start, span.end, span.certain) for span in spans])
    assert column("finding", "kind", "count") == [(f.kind, str(f.count)) for f in summary.findings]
    assert events[-1]["verdict"] == summary.verdict
    totals = [summary.beats, summary.ventricular.beats, summary.mean_hr, summary.readable_time]
    close(column("summary", "beats", "v", "mean_hr", "readable_time"), totals)


def by_kind(end):
    return end[0]


@pytest.mark.parametrize("target", ["cortex-m4f", "cortex-m0plus", "rv32imc", "host"])
def test_the_chip_finds_what_python_finds_within_the_stated_memory(data, tmp_path, target):
    skip_without_tools(target)
    for fs in (128, 250):
        stated = export(target, fs, tmp_path)
        firmware = build_firmware(target, tmp_path)
        for *excerpt, expected in RECORDS:
            counts = counts_of(data, *excerpt, fs)
            lines = run_firmware(target, firmware, counts)
            check_equal(lines, holter.analyze(counts, fs))
            assert any(expected in line for line in lines)
    if target == "host":
        return
    measured = measure(target, tmp_path, counts, 25)
    assert stated["STACK"] / 2 < measured["stack"] <= stated["STACK"]
    assert measured["ram"] == stated["RAM"]
    flash, _, _ = sizes(tmp_path / "measure.elf")
    assert flash == pytest.approx(stated["FLASH"], abs=3000)
    assert sizes(tmp_path / "holter_engine.o")[1:] == [0, 0]  # nothing mutable
    if target == "cortex-m4f":
        assert flash <= 128 * 1024 and measured["ram"] + measured["stack"] <= 28 * 1024


def sizes(file):
    """The bytes of text, data and bss."""
    return [int(size) for size in subprocess.check_output(["size", file]).split()[6:9]]


def test_monitors_are_independent_and_options_reach_them_from_c_and_cpp(tmp_path):
    skip_without_tools("host")
    export("host", 250, tmp_path, "--detector", "irregularity")
    sources = [tmp_path / "holter.c", tmp_path / "holter_data.c"]
    subprocess.run(["cc", "-std=c99", *STRICT, "-c", *sources], cwd=tmp_path, check=True)
    signal = np.concatenate(list(demo_patient().blocks())).astype("f4")
    program = Path(__file__).with_name("two_monitors.c")
    for compiler in (["cc", "-std=c99"], ["c++", "-x", "c++"]):
        linked = ["-x", "none", *tmp_path.glob("*.o"), "-lm", "-o", tmp_path / "two"]
        subprocess.run([*compiler, *STRICT, "-I", tmp_path, program, *linked], check=True)
        output = subprocess.check_output(tmp_path / "two", input=signal.tobytes()).decode()
        rows = [line.split() for line in output.splitlines()]
        for name, samples in (("first", signal), ("second", -signal[1000:])):
            beats = holter.analyze(samples, 250, detector="irregularity").beats
            found = [tuple(map(float, row[1:])) for row in rows if row[0] == name]
            assert found == list(zip(beats.sample, beats.p_af, beats.kurtosis, strict=True))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--target", "esp32", "--fs", "250"], "cortex-m4f"),
        (["--target", "host", "--fs", "20"], "50 to 4096 Hz"),
        (["--target", "host", "--fs", "250", "--threshold", "2"], "0.01 to 0.99"),
        (["--target", "host", "--fs", "250", "--leads", "4"], "1, 2, 3"),
        (["--target", "host", "--fs", "250"], "would be overwritten"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_the_folder_unchanged(tmp_path, capsys, flags, words):
    (tmp_path / "README.md").write_text("mine")
    assert main(["export", *flags, "-o", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_missing_toolchain_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ChipError, match="apt install gcc-arm-none-eabi"):
        check_tools("cortex-m4f")
