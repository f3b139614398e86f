import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter import formats
from holter.cli import main
from holter.outputs.report.formatting import Clock

HEADING = "# holter marks, version 1\nkind,sample,clock\n"


def record(folder, marks, seconds=10):
    np.zeros(100 * seconds, "<i2").tofile(folder / "a.dat")
    header = f"a 1 100 {100 * seconds} 22:00:00 28/03/2026\na.dat 16 200 16 0 0 0 0 ECG\n"
    (folder / "a.hea").write_text(header)
    (folder / "a.marks.csv").write_text(marks, encoding="utf-8")
    return formats.open_recording(folder)


def test_clock_times_follow_the_marks_into_summer_time(tmp_path):
    rows = [  # The board takes 101.8 samples a second.
        "clock,0,2026-03-28T22:00:00+01:00",
        "clock,1099440,2026-03-29T01:00:00+01:00",
        "symptom,366480,2026-03-28T23:00:00+01:00",
        "clock,1465920,2026-03-29T03:00:00+02:00",
    ]
    recording = record(tmp_path, HEADING + "\n".join(rows), 15_000)
    assert recording.symptoms == (3664.8,)
    assert recording.clock_at(3664.8)[:22] in ("2026-03-28T23:00:00.00", "2026-03-28T22:59:59.99")
    assert recording.clock_at(14659.2 + 5.5)[:21] == "2026-03-29T03:00:05.5"
    clock = Clock(recording, 0)
    assert clock.tick_times(3600, 8000) == pytest.approx([0, 3664.8, 7329.6])
    assert clock.time_and_day(7329.6) == "00:00:00 (day 2)"

    assert main(["report", str(tmp_path), "-o", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search("Symptom 1, marked at ([0-9:]+)", page)[1] == "23:00:00"


def test_the_marks_of_a_file_piped_in_at_full_speed_set_no_clock(tmp_path):
    rows = "clock,500,2026-03-28T22:00:05+01:00\nclock,90000,2026-03-28T22:00:06+01:00\n"
    assert record(tmp_path, HEADING + rows).clock_at(600) == "2026-03-28T22:10:00.000"


@given(st.sampled_from([HEADING, ""]), st.text())
def test_damaged_marks_give_a_note_and_the_whole_signal(tmp_path_factory, heading, text):
    recording = record(tmp_path_factory.mktemp("marks"), heading + text + "\nclock,5")
    assert (recording.length, len(recording.notes)) == (1000, 1)
