"""The library for several leads. Two and three share one compilation of the engine."""

import numpy as np
import pytest

import holter
from firmware_sim.chip import compile_library, link_firmware, run_firmware
from firmware_sim.chip.toolchain import SOURCES
from tests.export.exact import (
    FS,
    check_exactly_equal,
    check_memory,
    check_self_test,
    export,
    link,
    read_counts,
    skip_without_tools,
)
from tests.export.test_library import check_equal

EXCERPT_OF_LEADS = {3: ("vfdb/427", 635, 670), 2: ("mitdb/223", 1022, 1056)}


def counts_of(data, leads):
    """Each lead drops out in turn, and for two seconds all do."""
    first, second = read_counts(data, *EXCERPT_OF_LEADS[leads]).T
    counts = np.column_stack([first, second, first - second][:leads])
    counts[8 * FS : 14 * FS, 0] = np.nan
    counts[12 * FS : 19 * FS, 1:] = np.nan
    return counts


@pytest.mark.parametrize(
    ("export_target", "leads", "chip"),
    [
        ("c", 2, "host"),
        ("c", 2, "cortex-m4f"),
        ("cortex-m4f", 2, "cortex-m4f"),
        ("cortex-m4f", 3, "cortex-m4f"),
    ],
)
def test_several_leads_give_pythons_events_to_the_bit_within_the_stated_memory(
    data, tmp_path, export_target, leads, chip
):
    skip_without_tools(chip)
    stated = export(export_target, FS, tmp_path, "--leads", str(leads))
    library = compile_library(chip, tmp_path, tmp_path / "objects", "-Os -Wall -Wextra -Werror")
    counts = counts_of(data, leads)
    lines = run_firmware(chip, link(chip, library, "exact_events"), counts)
    seen = {event.type for event in check_exactly_equal(lines, counts)}
    assert seen >= {"rhythm_end", "signal_lost", "lead_lost", "lead_restored"}
    assert leads == 3 or "ectopic" in seen
    check_self_test(chip, library)

    reference = link_firmware(chip, library, SOURCES / "main.c", tmp_path / "main.elf")
    lines = run_firmware(chip, reference, counts)
    check_equal(lines, holter.engine.analyze(counts, FS))
    assert any(line.startswith("lead_lost") and "lead=1 reason=missing" in line for line in lines)
    if chip != "host":
        check_memory(chip, library, counts, stated)
