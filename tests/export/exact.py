"""Excerpts of real records, and a comparison of exact_events.c's output with Python's events."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_equal
from scipy.signal import resample_poly

import holter
from bench.chip import flash_bytes, measure
from firmware_sim.chip import (
    ChipError,
    check_tools,
    link_firmware,
    parse_output_line,
    run_firmware,
)
from holter.cli import main

FS = 250
# The record, the seconds taken from it, the seconds of those that are made missing,
# and the fields of an event that must occur
EXCERPTS = [
    ("mitdb/219", 0, 45, (0, 0), {"type": "af_end"}),
    ("mitdb/223", 575, 595, (0, 0), {"type": "ectopic", "kind": "V"}),
    ("vfdb/427", 640, 665, (0, 0), {"kind": "vf"}),
    ("nstdb/119e06", 295, 320, (0, 0), {"readable": False}),
    ("mitdb/232", 1040, 1075, (25, 28), {"kind": "asystole"}),
    ("cudb/cu02", 385, 415, (0, 0), {"reason": "missing"}),  # Its gaps show if a chip loses NaN.
]
# The values of holter.h's enums, in their order
TYPES = "beat ectopic af_start af_end rhythm_start rhythm_end signal_lost signal_restored"
TYPES = [*TYPES.split(), "lead_lost", "lead_restored"]
KINDS = ["vf", "asystole", "vt", "af", "pause", "brady", "svt", "tachy"]
REASONS = ["", "missing", "flat", "rail", "hum", "noise", "no_beats"]
CUT_OFFS = [None, "end_of_recording", "signal_lost"]
WHOLE_FIELDS = ("type", "code", "reason", "kind", "label", "cut_off")


def skip_without_tools(target):
    try:
        check_tools(target)
    except ChipError as error:
        pytest.skip(str(error))


def export(target, fs, folder, *flags):
    """Return the sizes that the header states."""
    assert main(["export", "--target", target, "--fs", str(fs), "-o", str(folder), *flags]) == 0
    header = next(folder.rglob("holter.h")).read_text()
    return {name: int(size) for name, size in re.findall(r"HOLTER_(\w+)_BYTES (\d+)", header)}


def read_counts(data, name, start, end, fs=FS):
    record = wfdb.rdrecord(str(data / "test" / name))
    signals = record.p_signal[start * record.fs : end * record.fs]
    return np.rint(200 * resample_poly(signals, fs, record.fs, padtype="line"))


def one_lead_counts(data, excerpt, fs=FS):
    name, start, end, (gap_start, gap_end), _ = excerpt
    counts = read_counts(data, name, start, end, fs)[:, 0]
    counts[gap_start * fs : gap_end * fs] = np.nan
    return counts


def link(target, library, name):
    """Link one of the programs of this folder."""
    firmware = library.objects[-1].with_name(f"{name}.elf")
    return link_firmware(target, library, Path(__file__).with_name(f"{name}.c"), firmware)


def numbers_in(line):
    fields = parse_output_line(line).items()
    exact = {name: bytes.fromhex(bits) for name, bits in fields if name not in WHOLE_FIELDS}
    return {name: struct.unpack(">d", bits)[0] for name, bits in exact.items()}


def check_exactly_equal(lines, counts, fs=FS):
    """Return Python's events."""
    monitor = holter.Monitor(fs, leads=counts[0].size)
    events = monitor.push(counts) + monitor.flush()
    for line, event in zip(lines, events, strict=False):
        fields, expected = parse_output_line(line), vars(event)
        assert TYPES[int(fields["code"])] == event.type, event
        assert REASONS[int(fields["reason"])] == expected.get("reason", "")
        assert CUT_OFFS[int(fields["cut_off"])] == (expected.get("cut_off") or None)
        if "kind" in expected:
            assert event.kind in (KINDS[int(fields["kind"])], chr(int(fields["label"])))
        shared = {name: value for name, value in numbers_in(line).items() if name in expected}
        assert event.type != "beat" or shared.keys() == expected.keys()
        assert_equal(shared, {name: expected[name] for name in shared}, str(event))
    *leads, totals = map(numbers_in, lines[len(events) :])
    lead_times = monitor.summary.lead_readable_time if monitor.leads > 1 else ()
    assert tuple(lead["readable_time"] for lead in leads) == lead_times
    assert_equal(totals, {name: getattr(monitor.summary, name) for name in totals})
    return events


def check_excerpts(data, target, library):
    firmware = link(target, library, "exact_events")
    for excerpt in EXCERPTS:
        counts = one_lead_counts(data, excerpt)
        events = check_exactly_equal(run_firmware(target, firmware, counts), counts)
        wanted = excerpt[-1].items()
        assert any(wanted <= (vars(e) | {"type": e.type}).items() for e in events), excerpt


def check_self_test(target, library):
    firmware = link(target, library, "self_test")
    assert run_firmware(target, firmware, np.empty(0)) == ["summary passed"]


def check_memory(target, library, counts, stated):
    measured = measure(target, library, counts, 25)
    assert stated["STACK"] / 3 < measured["stack"] <= stated["STACK"], (measured, stated)
    assert measured["ram"] == stated["RAM"], (measured, stated)
    flash = flash_bytes(target, library)
    assert flash == pytest.approx(stated["FLASH"], rel=0.05), (flash, stated)
