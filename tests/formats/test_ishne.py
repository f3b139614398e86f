import struct
from datetime import datetime, time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.formats import InputError, ishne, open_recording, stretches

ADC_VALUES = np.arange(-1000, 1000, dtype="<i2").reshape(1000, 2)
ADC_VALUES[5, 1] = -32768


def content(day=(4, 3, 2021), count=1000):
    """Return a file whose header has the fields of the standard, in their order."""
    header = struct.pack(
        "<8sH4ih40s40s20s2h3h3h3h3hh12h12h12hh40sh248x",
        b"ISHNE1.0", 0, 6, count, 522, 528, 1, b"Ada", b"Lovelace", b"7", 2, 0,
        10, 12, 1915, *day, 1, 1, 2022, 5, 6, 7, 2,
        6, 15, *[-9] * 10, *[1] * 12, 5000, 2500, *[-9] * 10, 0, b"digital", 200,
    )  # fmt: skip
    assert len(header) == 522
    return header + b"remark" + ADC_VALUES.tobytes()


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 301)
    return tmp_path / "rec.ecg"


@pytest.mark.parametrize("count", [1000, 2000])
def test_reads_millivolts_and_the_start(path, count):
    path.write_bytes(content(count=count))
    assert open_recording(path).lead == "II"
    recording = open_recording(path, lead="v5")
    assert (recording.fs, recording.unit, recording.notes) == (200, "mV", ())
    assert recording.start_time == datetime(2021, 3, 4, 5, 6, 7)
    expected = ADC_VALUES[:, 1] * 0.0025
    expected[5] = np.nan
    np.testing.assert_allclose(np.concatenate(list(recording.blocks(0.01))), expected[2:])


def test_a_short_file_with_no_date(path):
    path.write_bytes(content(day=(-9, -9, -9))[:-5])
    recording = open_recording(path)
    assert (recording.length, recording.start_time) == (998, None)
    assert recording.start_clock == time(5, 6, 7)
    assert "shorter" in recording.notes[0]


@settings(
    max_examples=200,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from([14, 22, 24, 138, 150, 156, 158, 206, 272]),
    st.binary(max_size=4),
    st.none() | st.integers(0, 600),
)
def test_a_damaged_header_raises_only_input_error(path, at, damage, end):
    raw = content()
    path.write_bytes((raw[:at] + damage + raw[at + len(damage) :])[:end])
    try:
        recording = ishne.open_lead(path, None, None)
        assert sum(map(len, recording.blocks())) == recording.length
        shown = repr(recording)
    except InputError as error:
        shown = str(error)
    assert shown.isprintable()
    assert "Lovelace" not in shown
