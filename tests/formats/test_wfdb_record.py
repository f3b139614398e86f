from datetime import datetime

import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.formats import InputError, open_recording, stretches
from holter.formats.lead_names import choose_lead

ADC_VALUES = np.arange(-1500, 1500, dtype="<i2").reshape(1000, 3)
HEADER = """rec 3 100 1000 08:30:00 02/01/2020
rec.dat 16 10/mmHg 16 0 0 0 0 ABP
rec.dat 16 200/mV 16 0 0 0 0 II
rec.dat 16 100/mV 16 0 0 0 0 V1
"""
LEAD_II = ADC_VALUES[:, 1] / 200


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 301)
    (tmp_path / "rec.hea").write_text(HEADER)
    ADC_VALUES.tofile(tmp_path / "rec.dat")
    return tmp_path / "rec"


def samples(recording, *span):
    return np.concatenate(list(recording.blocks(*span)))


def rewrite(record, header):
    record.with_suffix(".hea").write_text(header, encoding="utf-8")


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_reads_the_first_ecg_lead_in_blocks(record, suffix):
    recording = open_recording(f"{record}{suffix}")
    assert (recording.name, recording.lead, recording.unit) == ("rec", "II", "mV")
    assert (recording.fs, recording.length, recording.notes) == (100, 1000, ())
    assert recording.start_time == datetime(2020, 1, 2, 8, 30)
    assert [file.name for file in recording.files] == ["rec.hea", "rec.dat"]
    assert [len(block) for block in recording.blocks()] == [301, 301, 301, 97]
    np.testing.assert_array_equal(samples(recording), LEAD_II)


@pytest.mark.parametrize("lead", ["V1", "v1", "2", 2])
def test_lead_by_name_or_number(record, lead):
    np.testing.assert_array_equal(
        samples(open_recording(record, lead=lead)), ADC_VALUES[:, 2] / 100
    )


@pytest.mark.parametrize("name", ["MLII", "ECG1", "aVF", "V5", "V", "Lead I", "EKG II", "MCL1"])
def test_ecg_leads_are_known_by_name(name):
    assert choose_lead("x", ["RESP", "CVP", "CS12", name], None)[:2] == (3, [])


def test_a_guessed_lead_and_a_replaced_rate_are_noted(record):
    rewrite(record, HEADER.replace(" II", " x").replace(" V1", " y"))
    recording = open_recording(record, fs=200)
    assert (recording.lead, recording.fs) == ("x", 200)  # the first that is not named as a pressure
    assert "lead=" in recording.notes[0]
    assert "100 Hz" in recording.notes[1]


@pytest.mark.parametrize("header", [HEADER, "rec 3 100\n" + HEADER.split("\n", 1)[1]])
def test_start_and_duration_with_and_without_a_stated_length(record, header):
    rewrite(record, header)
    recording = open_recording(record)
    np.testing.assert_array_equal(samples(recording, 1.5, 4), LEAD_II[150:550])
    np.testing.assert_array_equal(samples(recording, 9, 60), LEAD_II[900:])
    with pytest.raises(InputError, match="earlier start="):
        samples(recording, 10)


def test_invalid_samples_are_nan(record):
    adc_values = ADC_VALUES.copy()
    adc_values[10:13, 1] = -32768
    adc_values.tofile(record.with_suffix(".dat"))
    assert np.flatnonzero(np.isnan(samples(open_recording(record)))).tolist() == [10, 11, 12]


def test_several_samples_a_frame_keep_their_own_rate(record):
    rewrite(record, "rec 1 100 1000\nrec.dat 16x3 200 16 0 0 0 0 II\n")
    recording = open_recording(record)
    assert (recording.fs, recording.length) == (300, 3000)
    np.testing.assert_array_equal(samples(recording, 1 / 300), ADC_VALUES.ravel()[1:] / 200)


def test_difference_format_across_blocks(record):
    rewrite(record, "rec 1 100 1000\nrec.dat 8 200 12 0 0 0 0 II\n")
    record.with_suffix(".dat").write_bytes(b"\x01" * 1000)
    np.testing.assert_array_equal(samples(open_recording(record)), np.arange(1, 1001) / 200)


def test_segments_are_joined_and_a_gap_is_nan(record):
    (record.parent / "layout.hea").write_text("layout 1 100 0\n~ 0 200/mV 16 0 0 0 0 II\n")
    (record.parent / "all.hea").write_text(
        "all/4 1 100 2700\nlayout 0\nrec 1000\n~ 700\nrec 1000\n"
    )
    expected = np.concatenate([LEAD_II, np.full(700, np.nan), LEAD_II])
    np.testing.assert_array_equal(samples(open_recording(record.parent / "all")), expected)


def test_errors_for_bad_paths_and_leads_name_the_cause(record):
    for path, cause in [
        (record.parent / "other", "no such record"),
        (record.parent.parent, "is a folder"),
        ("s3://bucket/rec", "not a local file"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_recording(path)
    with pytest.raises(InputError, match=r"no lead '3'.*1 \(II\)"):
        open_recording(record, lead=3)


def test_a_short_or_missing_signal_file_is_found_on_opening(record):
    signal_file = record.with_suffix(".dat")
    signal_file.write_bytes(ADC_VALUES.tobytes()[:-1])
    with pytest.raises(InputError, match=r"truncated: 5999 bytes .* 6000"):
        open_recording(record)
    signal_file.unlink()
    with pytest.raises(InputError, match=r"rec\.dat is missing"):
        open_recording(record)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "not a valid"),
        ("\0".join(HEADER), "UTF-16"),
        (HEADER.replace("3 100 ", "3 fast "), "not a valid"),
        (HEADER.replace("3 100 ", "3 -100 "), "not a valid"),
        (HEADER.replace("rec 3", "rec 4"), "announces 4"),
        (HEADER.replace("dat 16", "dat 17"), "unknown signal format"),
        (HEADER.replace("3 100 ", "3 0 "), "fs="),
        ("rec 0 250 1000\n", "no signal"),
    ],
)
def test_a_malformed_header_is_refused(record, header, cause):
    rewrite(record, header)
    with pytest.raises(InputError, match=cause):
        open_recording(record)


@settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.integers(0, len(HEADER)), st.integers(0, 6), st.text("0123456789 \n/x.-~#é", max_size=4))
def test_an_edited_header_is_read_or_refused_in_one_line(record, at, cut, text):
    rewrite(record, HEADER[:at] + text + HEADER[at + cut :])
    try:
        recording = open_recording(record)
        count = len(samples(recording))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert recording.length in (None, count)


def test_blocks_of_a_real_record_equal_one_whole_read(data):
    path = data / "test/mitdb/202"
    expected = wfdb.rdrecord(str(path)).p_signal[:, 0]
    np.testing.assert_array_equal(samples(open_recording(path)), expected)
    np.testing.assert_array_equal(samples(open_recording(path), 1 / 360), expected[1:])
