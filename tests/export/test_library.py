"""The object targets, built with their own compilers and run on their emulated chips."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import holter
from bench.chip import section_sizes
from firmware_sim import demo_patient
from firmware_sim.chip import (
    ChipError,
    build_firmware,
    check_tools,
    compile_library,
    parse_output_line,
    run_firmware,
)
from holter.cli import main
from tests.export.exact import (
    EXCERPTS,
    FS,
    check_excerpts,
    check_memory,
    check_self_test,
    export,
    one_lead_counts,
    skip_without_tools,
)

OBJECT_TARGETS = ["cortex-m4f", "cortex-m4f-softfp", "cortex-m0plus", "rv32imc", "host"]
OTHER_FS = 128
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]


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
    close(column("summary", "beats", "readable_time"), [summary.beats, summary.readable_time])
    if summary.ventricular:  # Python gives no such totals for noise.
        close(column("summary", "v", "mean_hr"), [summary.ventricular.beats, summary.mean_hr])


def by_kind(end):
    return end[0]


@pytest.mark.parametrize("target", OBJECT_TARGETS)
def test_the_chip_finds_what_python_finds_within_the_stated_memory(data, tmp_path, target):
    skip_without_tools(target)
    export(target, OTHER_FS, tmp_path)
    firmware = build_firmware(target, tmp_path)
    # The reference firmware is the same for every chip, so one excerpt is enough for the slow ones.
    for excerpt in EXCERPTS if target in ("cortex-m4f", "host") else EXCERPTS[1:2]:
        counts = one_lead_counts(data, excerpt, OTHER_FS)
        check_equal(run_firmware(target, firmware, counts), holter.analyze(counts, OTHER_FS))

    stated = export(target, FS, tmp_path)
    library = compile_library(target, tmp_path, tmp_path / "objects")
    check_excerpts(data, target, library)
    check_self_test(target, library)
    if target != "host":
        check_memory(target, library, one_lead_counts(data, EXCERPTS[1]), stated)
        assert section_sizes(tmp_path / "holter_engine.o")[1:] == [0, 0]  # nothing mutable
    if target == "cortex-m4f":
        assert stated["FLASH"] <= 128 * 1024 and stated["RAM"] + stated["STACK"] <= 28 * 1024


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
