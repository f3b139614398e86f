"""`holter_self_test` passes on a right build, and fails on a wrong one."""

import re
import subprocess
from pathlib import Path

import pytest

import holter
from holter.export.self_test import built_in_signal
from tests.export.plain_c import export, needs

pytestmark = needs("cc")

PROGRAM = """
#include "holter.h"
static holter_t monitor;
int main(void) { return holter_self_test(&monitor) ? 0 : 3; }
"""
CHECKPOINT = """
#include "holter.h"
#include <string.h>
static holter_t first, copy;
static void add(const holter_event_t *event, void *sum) { *(double *)sum += event->time; }
static void push(holter_t *monitor, int from, int to, double *sum)
{
    for (; from < to; from++) {
        float sample = (float)(from % 200 < 5 ? 900 : from * 37 % 11);
        holter_push(monitor, &sample, 1, sum ? add : NULL, sum);
    }
}
int main(void)
{
    double expected = 0, resumed = 0;
    holter_init(&first);
    push(&first, 0, 3010, NULL);
    copy = first;
    push(&first, 3010, 6000, &expected);
    memset(&first, 0xff, sizeof first);
    push(&copy, 3010, 6000, &resumed);
    return expected > 0 && resumed == expected ? 0 : 3;
}
"""


def passes(folder, *flags, program=PROGRAM):
    (folder / "main.c").write_text(program)
    sources = [*folder.rglob("*.[co]"), "-lm", "-o", folder / "main"]
    subprocess.run(["cc", *flags, "-I", folder, "-I", folder / "src", *sources], check=True)
    status = subprocess.run(folder / "main").returncode
    assert status in (0, 3)
    return status == 0


def change(file, pattern, replacement):
    text, count = re.subn(pattern, replacement, file.read_text())
    assert count
    file.write_text(text)


def test_the_signal_holds_what_it_should():
    monitor = holter.Monitor(250)
    events = monitor.push(built_in_signal(250, 1))
    assert {event.kind for event in events if event.type == "ectopic"} == {"V", "S"}
    assert {event.af for event in events if event.type == "beat"} == {False, True}
    assert {"signal_lost", "signal_restored"} <= {event.type for event in events}


@pytest.mark.parametrize(
    ("fs", "flags"),
    [
        (50, ""),
        (199.8, "--detector rules"),
        (250, "--min-episode 5 --brady-rate 79 --tachy-rate 100"),
        (4096, "--leads 3"),
    ],
)
def test_it_passes_for_any_rate_leads_and_options(tmp_path, fs, flags):
    assert passes(export(tmp_path, *flags.split(), fs=fs, target="host"))


def test_it_fails_with_fused_multiply_add_which_the_source_forbids(tmp_path):
    processor = Path("/proc/cpuinfo")
    if not (processor.exists() and " fma " in processor.read_text()):
        pytest.skip("needs an x86 processor with FMA")
    flags = ["-O1", "-fexpensive-optimizations", "-mfma"]
    assert passes(export(tmp_path), *flags)
    change(tmp_path / "src/holter_engine.c", r"#pragma .*(fp.contract|FP_CONTRACT).*", "")
    assert not passes(tmp_path, *flags)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"event.start = \(double\)NAN;", "event.start = INFINITY;"),
        (r"= \*samples\+\+;", "= (samples++, samples[-1] == samples[-1] ? samples[-1] : 0);"),
    ],
    ids=["NaN turns into infinity", "a missing sample turns into 0"],
)
def test_it_fails_if_nan_is_lost(tmp_path, pattern, replacement):
    change(export(tmp_path, target="host") / "holter.c", pattern, replacement)
    assert not passes(tmp_path)


def test_a_copy_of_a_monitor_is_a_checkpoint_and_an_unused_self_test_is_left_out(tmp_path):
    flags = ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
    assert passes(export(tmp_path, target="host"), *flags, program=CHECKPOINT)
    linked = (tmp_path / "main").read_bytes()
    assert b"holter_push" in linked and b"self_test" not in linked and b"test_beats" not in linked
