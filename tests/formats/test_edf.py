from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.formats import InputError, edf, open_recording, stretches

ECG = np.sin(np.arange(1000) / 7)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 301)


def write(folder, bdf=False, plus=True, day=date(2021, 3, 4)):
    File, Signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    path = folder / "rec.bin"
    File(
        [
            Signal(ECG[:100], 10, label="Resp"),
            Signal(ECG, 100, label="ECG", physical_dimension="mV"),
        ],
        patient=edfio.Patient(name="Lovelace", birthdate=date(1915, 12, 10)),
        recording=edfio.Recording(startdate=day),
        starttime=time(5, 6, 7),
        annotations=[edfio.EdfAnnotation(0, None, "room for longer times")] if plus else None,
    ).write(path)
    return path


def with_last_record_at(path, onset):
    raw = path.read_bytes().replace(b"DF+C", b"DF+D")
    stamp = onset + b"\x14\x14"
    path.write_bytes(raw.replace(b"+9\x14\x14".ljust(len(stamp), b"\0"), stamp))
    return path


def samples(recording, *span):
    return np.concatenate(list(recording.blocks(*span)))


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("plus", [False, True])
def test_reads_the_ecg_in_blocks(tmp_path, bdf, plus):
    recording = open_recording(write(tmp_path, bdf, plus))
    assert (recording.lead, recording.fs, recording.unit, recording.notes) == ("ECG", 100, "mV", ())
    assert recording.start_time == datetime(2021, 3, 4, 5, 6, 7)
    assert max(map(len, recording.blocks())) <= 301
    np.testing.assert_allclose(samples(recording, 1.23, 7), ECG[123:823], atol=1e-4)


def test_an_anonymised_date_leaves_the_time_of_day(tmp_path):
    recording = open_recording(write(tmp_path, day=None))
    assert (recording.start_time, recording.start_clock) == (None, time(5, 6, 7))


@pytest.mark.parametrize("bdf", [False, True])
def test_a_discontinuity_is_a_gap(tmp_path, bdf):
    recording = open_recording(with_last_record_at(write(tmp_path, bdf), b"+13.5"))
    expected = np.r_[ECG[:900], [np.nan] * 450, ECG[900:]]
    np.testing.assert_allclose(samples(recording), expected, atol=1e-4)
    np.testing.assert_allclose(samples(recording, 10, 4), expected[1000:1400], atol=1e-4)


@pytest.mark.parametrize(
    ("onset", "cause"), [(b"+99999999", "31 days"), (b"+3", "too early"), (b"xx", "no time")]
)
def test_impossible_times_are_refused(tmp_path, onset, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(with_last_record_at(write(tmp_path), onset))


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize(("count", "notes"), [(b"10", 1), (b"-1", 0)])
def test_a_file_cut_short_gives_its_whole_records(tmp_path, bdf, count, notes):
    path = write(tmp_path, bdf)
    raw = path.read_bytes()
    path.write_bytes(raw[:236] + count + raw[238:-5])
    recording = open_recording(path)
    assert len(recording.notes) == notes
    np.testing.assert_allclose(samples(recording), ECG[:900], atol=1e-4)


def test_padded_numbers_are_not_edf(tmp_path):
    (tmp_path / "a.txt").write_text("0       0.25\n" * 100)
    assert not edf.recognises(tmp_path / "a.txt")


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.booleans(),
    st.sampled_from([*range(168, 256, 4), *range(256, 1024, 8)]),
    st.binary(max_size=8)
    | st.sampled_from([b"0", b"-1", b"nan", b"1e308", b"1e-300", b"99999999", b""]).map(
        lambda field: field.ljust(8)
    ),
)
def test_a_damaged_header_raises_only_input_error(tmp_path, bdf, at, damage):
    path = with_last_record_at(write(tmp_path, bdf), b"+12")
    raw = path.read_bytes()
    path.write_bytes(raw[:at] + damage + raw[at + len(damage) :])
    try:
        recording = edf.open_lead(path, None, None)
        assert sum(map(len, recording.read(0, 2000))) == min(recording.length, 2000)
        shown = repr(recording)
    except InputError as error:
        shown = str(error)
    assert shown.isprintable()
    assert "Lovelace" not in shown
