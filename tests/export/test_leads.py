"""The library for several leads. Two and three share one compilation of the engine."""

import struct
from pathlib import Path

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_equal
from scipy.signal import resample_poly

import holter
from bench.chip import measure
from firmware_sim.chip import (
    ChipError,
    build_firmware,
    check_tools,
    parse_output_line,
    run_firmware,
)
from tests.export.test_library import check_equal, export, sizes, skip_without_tools

FS = 250
EXCERPT_OF_LEADS = {3: ("vfdb/427", 635, 670), 2: ("mitdb/223", 570, 600)}
# The values of holter.h's enums, in their order
TYPES = "beat ectopic af_start af_end rhythm_start rhythm_end signal_lost signal_restored"
TYPES = [*TYPES.split(), "lead_lost", "lead_restored"]
KINDS = ["vf", "asystole", "vt", "af", "pause", "brady", "svt", "tachy"]
REASONS = ["", "missing", "flat", "rail", "hum", "noise", "no_beats"]
WHOLE_FIELDS = ("type", "code", "reason", "kind", "label")


def counts_of(data, name, start, end, leads):
    """Each lead drops out in turn, and for two seconds all do."""
    record = wfdb.rdrecord(str(data / "test" / name))
    first, second = record.p_signal[start * record.fs : end * record.fs].T
    signals = np.column_stack([first, second, first - second][:leads])
    counts = np.rint(200 * resample_poly(signals, FS, record.fs, padtype="line"))
    counts[8 * FS : 14 * FS, 0] = np.nan
    counts[12 * FS : 19 * FS, 1:] = np.nan
    return counts


def numbers_in(line):
    fields = parse_output_line(line).items()
    exact = {name: bytes.fromhex(bits) for name, bits in fields if name not in WHOLE_FIELDS}
    return {name: struct.unpack(">d", bits)[0] for name, bits in exact.items()}


def check_exactly_equal(lines, counts):
    monitor = holter.Monitor(FS, leads=counts.shape[1])
    events = monitor.push(counts) + monitor.flush()
    assert len(lines) == len(events) + monitor.leads + 1
    for line, event in zip(lines, events, strict=False):
        fields, expected = parse_output_line(line), vars(event)
        assert TYPES[int(fields["code"])] == event.type
        assert REASONS[int(fields["reason"])] == expected.get("reason", "")
        if "kind" in expected:
            assert event.kind in (KINDS[int(fields["kind"])], chr(int(fields["label"])))
        shared = {name: value for name, value in numbers_in(line).items() if name in expected}
        assert_equal(shared, {name: expected[name] for name in shared})
    *leads, totals = map(numbers_in, lines[len(events) :])
    assert tuple(lead["readable_time"] for lead in leads) == monitor.summary.lead_readable_time
    assert_equal(totals, {name: getattr(monitor.summary, name) for name in totals})
    return {event.type for event in events}


@pytest.fixture
def target():
    """Only one is compiled for, to save time. The chip also shows the stack and the flash."""
    try:
        check_tools("cortex-m4f")
    except ChipError:
        skip_without_tools("host")
        return "host"
    return "cortex-m4f"


def test_several_leads_give_pythons_events_to_the_bit_within_the_stated_memory(
    data, tmp_path, target
):
    seen = set()
    for leads, excerpt in EXCERPT_OF_LEADS.items():
        stated = export(target, FS, tmp_path, "--leads", str(leads))
        firmware = build_firmware(target, tmp_path, Path(__file__).with_name("exact_events.c"))
        counts = counts_of(data, *excerpt, leads)
        seen |= check_exactly_equal(run_firmware(target, firmware, counts), counts)
    assert seen >= {"ectopic", "rhythm_end", "signal_lost", "lead_lost", "lead_restored"}

    lines = run_firmware(target, build_firmware(target, tmp_path), counts)
    check_equal(lines, holter.engine.analyze(counts, FS))
    assert any(line.startswith("lead_lost") and "lead=1 reason=missing" in line for line in lines)
    if target != "host":
        measured = measure(target, tmp_path, counts, 25)
        assert stated["STACK"] / 2 < measured["stack"] <= stated["STACK"]
        assert measured["ram"] == stated["RAM"]
        assert sizes(tmp_path / "measure.elf")[0] == pytest.approx(stated["FLASH"], abs=3000)
