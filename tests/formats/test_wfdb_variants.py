import tracemalloc
from datetime import time

import numpy as np
import pytest
import scipy.io
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.formats import InputError, open_recording, stretches, wfdb_record
from holter.formats.wfdb_annotations import read_annotations

ADC_VALUES = np.random.default_rng(1).integers(-100, 100, (1001, 2))
BEATS = np.array([50, 150, 230, 400])
FUZZ = settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 301)


def write(folder, name="rec", adc_values=ADC_VALUES, fmt="16", names=("RESP", "II"), unit="mV"):
    count = len(names)
    wfdb.wrsamp(
        name, 100, [unit] * count, list(names), d_signal=adc_values, fmt=[fmt] * count,
        adc_gain=[50] * count, baseline=[5] * count, write_dir=str(folder),
    )  # fmt: skip
    return folder / name


def annotate(folder, annotator="qrs", beats=BEATS, symbol="N", **more):
    wfdb.wrann("rec", annotator, beats, [symbol] * len(beats), write_dir=str(folder), **more)


def samples(recording, *span):
    return np.concatenate(list(recording.blocks(*span)))


def edit(record, old, new):
    header = record.with_suffix(".hea")
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new))


@pytest.mark.parametrize("length", [" 1001", " 0", ""])
@pytest.mark.parametrize(
    ("fmt", "invalid"),
    [("16", -32768), ("212", -2048), ("80", -128), ("24", -(2**23)), ("32", -(2**31)),
     ("516", -32768)],
)  # fmt: skip
def test_formats_with_any_length_field(tmp_path, fmt, invalid, length):
    adc_values = ADC_VALUES.copy()
    adc_values[400, 1] = invalid
    record = write(tmp_path, adc_values=adc_values, fmt=fmt)
    expected = wfdb.rdrecord(str(record)).p_signal[:, 1]
    assert np.isnan(expected[400])
    edit(record, "100 1001", f"100{length}")
    recording = open_recording(record)
    assert recording.length == 1001
    np.testing.assert_array_equal(samples(recording, 0.03), expected[3:])


@pytest.mark.parametrize(("fmt", "length"), [(16, ""), (16, " 0"), (8, " 4000000")])
def test_a_long_record_is_never_held_whole(tmp_path, monkeypatch, fmt, length):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 50_000)
    (tmp_path / "rec.hea").write_text(f"rec 1 100{length}\nrec.dat {fmt} 200\n")
    (tmp_path / "rec.dat").write_bytes(bytes(4_000_000 * fmt // 8))
    recording = open_recording(tmp_path / "rec")
    next(recording.blocks())  # so that imports are not counted
    tracemalloc.start()
    count = sum(map(len, recording.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 4_000_000
    assert peak < 4_000_000


def test_difference_format_read_from_the_middle(tmp_path):
    (tmp_path / "rec.hea").write_text("rec 2 100 1001\n" + "rec.dat 8 200 12 0 17 0 0 II\n" * 2)
    ADC_VALUES.astype("i1").tofile(tmp_path / "rec.dat")
    expected = (17 + ADC_VALUES[:, 1].cumsum()) / 200
    recording = open_recording(tmp_path / "rec", lead=1)
    np.testing.assert_array_equal(samples(recording, 6.5, 3), expected[650:950])


def test_each_signal_keeps_its_rate(tmp_path):
    fast = ADC_VALUES.ravel()
    wfdb.wrsamp(
        "rec", 100, ["mV"] * 2, ["RESP", "II"], e_d_signal=[ADC_VALUES[:, 0], fast], fmt=["16"] * 2,
        samps_per_frame=[1, 2], adc_gain=[50] * 2, baseline=[0] * 2, base_time=time(9, 30),
        write_dir=str(tmp_path),
    )  # fmt: skip
    recording = open_recording(tmp_path / "rec")
    assert recording.fs == 200
    assert (recording.start_time, recording.start_clock) == (None, time(9, 30))
    np.testing.assert_array_equal(samples(recording, 0.005), fast[1:] / 50)


def test_a_matlab_signal(tmp_path):
    scipy.io.savemat(tmp_path / "rec.mat", {"val": ADC_VALUES.T.astype("<i2")}, format="4")
    (tmp_path / "rec.hea").write_text("rec 2 300 1001\n" + "rec.mat 16+24 1000/mV\n" * 2)
    recording = open_recording(tmp_path / "rec.mat", lead=1)
    np.testing.assert_array_equal(samples(recording), ADC_VALUES[:, 1] / 1000)


@pytest.mark.parametrize("gain", ["", " 0", " 0.0/mV 12 0 0 0 0 II"])
def test_no_gain_is_uncalibrated(tmp_path, gain):
    record = write(tmp_path, adc_values=ADC_VALUES[:, :1], names=["II"])
    (tmp_path / "rec.hea").write_text(f"rec 1 100 1001\nrec.dat 16{gain}\n")
    assert open_recording(record).unit == "adu"
    np.testing.assert_array_equal(samples(open_recording(record)), ADC_VALUES[:, 0])


def test_fixed_layout_with_null_segments(tmp_path):
    write(tmp_path, "a")
    write(tmp_path, "b", ADC_VALUES[::-1], "212")
    (tmp_path / "rec.hea").write_text("rec/4 2 100 2052\n~ 20\na 1001\nb 1001\n~ 30\n")
    lead = (ADC_VALUES[:, 1] - 5) / 50
    recording = open_recording(tmp_path / "rec")
    np.testing.assert_array_equal(
        samples(recording), np.r_[[np.nan] * 20, lead, lead[::-1], [np.nan] * 30]
    )
    assert {f.name for f in recording.files} == {"rec.hea", "a.hea", "a.dat", "b.hea", "b.dat"}
    edit(tmp_path / "rec", "~ 30", "~ 999999999999")
    with pytest.raises(InputError, match="31 days"):
        open_recording(tmp_path / "rec")


VARIABLE_LAYOUT_HEADER = "rec/5 2 100 3013\nlayout 0\na 1001\n~ 10\nb 1001\nc 1001\n"


@pytest.fixture
def variable_layout(tmp_path):
    write(tmp_path, "a")
    write(tmp_path, "b", ADC_VALUES[:, :1], names=["RESP"])
    write(tmp_path, "c", names=["II", "RESP"], unit="uV")
    (tmp_path / "layout.hea").write_text(
        "layout 2 100 0\n~ 0 50/mV 16 0 0 0 0 RESP\n~ 0 50/mV 16 0 0 0 0 II\n"
    )
    (tmp_path / "rec.hea").write_text(VARIABLE_LAYOUT_HEADER)
    return tmp_path / "rec"


def test_variable_layout_follows_the_lead_and_its_unit(variable_layout):
    values = (ADC_VALUES - 5) / 50
    expected = np.r_[values[:, 1], [np.nan] * 1011, values[:, 0] / 1000]
    np.testing.assert_allclose(samples(open_recording(variable_layout), 2), expected[200:])


@FUZZ
@given(
    st.integers(0, len(VARIABLE_LAYOUT_HEADER)),
    st.integers(0, 6),
    st.text("0129 \n/.-~a", max_size=14),
)
def test_a_damaged_segment_list_raises_only_input_error(variable_layout, at, cut, text):
    variable_layout.with_suffix(".hea").write_text(
        VARIABLE_LAYOUT_HEADER[:at] + text + VARIABLE_LAYOUT_HEADER[at + cut :]
    )
    try:
        recording = open_recording(variable_layout)
        assert sum(map(len, recording.read(0, 4000))) == min(recording.length, 4000)
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("suffix", ["", ".atr", ".qrs"])
def test_beats_without_a_signal_are_intervals(tmp_path, suffix):
    (tmp_path / "rec.hea").write_text("rec 0 100 0\n")
    annotate(tmp_path, "atr", BEATS[:1], "+", aux_note=["(AFIB"])
    annotate(tmp_path)
    recording = open_recording(tmp_path / f"rec{suffix}")
    assert (recording.intervals, recording.first_beat, recording.annotation_fs) == (True, 0.5, 100)
    np.testing.assert_allclose(samples(recording), [1, 0.8, 1.7])
    assert "rhythm alone" in recording.notes[-1]
    assert tmp_path / "rec.qrs" in recording.files


def test_beats_are_read_on_request_or_when_the_signal_file_is_missing(tmp_path):
    record = write(tmp_path)
    with pytest.raises(InputError, match="no annotated beats"):
        wfdb_record.open_intervals(record, None)
    annotate(tmp_path, "ecg", fs=200)
    assert not open_recording(f"{record}.ecg").intervals
    np.testing.assert_allclose(samples(wfdb_record.open_intervals(record, None)), [0.5, 0.4, 0.85])
    record.with_suffix(".dat").unlink()
    assert "rec.dat is missing" in open_recording(record).notes[0]


@FUZZ
@given(st.integers(0, 50), st.binary(max_size=6))
def test_damaged_annotations_raise_only_input_error(tmp_path, at, damage):
    (tmp_path / "rec.hea").write_text("rec 0 100 0\n")
    annotate(tmp_path, fs=200)
    file = tmp_path / "rec.qrs"
    raw = file.read_bytes()
    file.write_bytes(raw[:at] + damage + raw[at + len(damage) :])
    try:
        assert (samples(open_recording(file)) > 0).all()
    except InputError as error:
        assert "\n" not in str(error)


def test_a_real_record_without_a_signal(data):
    path = data / "test/afdb/00735"
    beats = wfdb.rdann(str(path), "qrs").sample
    np.testing.assert_allclose(samples(open_recording(path)), np.diff(beats) / 250)


def test_an_unknown_opening_note_is_skipped(tmp_path):
    (tmp_path / "rec.hea").write_text("rec 0 100 0\n")
    wfdb.wrann(
        "rec", "atr", np.array([0, 10, 5010]), ['"', "N", "V"], aux_note=["## by hand", "", ""],
        write_dir=str(tmp_path),
    )  # fmt: skip
    assert samples(open_recording(tmp_path / "rec")).tolist() == [50]


def test_real_annotations_equal_those_of_wfdb(data):
    expected = wfdb.rdann(str(data / "test/mitdb/202"), "atr")
    found = read_annotations(data / "test/mitdb/202.atr", 360)
    assert found.samples.tolist() == expected.sample.tolist()
    assert (found.symbols.tolist(), found.notes) == (expected.symbol, expected.aux_note)
