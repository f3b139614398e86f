"""FIT, BIOPAC, aECG, DICOM and array files, built here from the formats' descriptions."""

import struct
import sys
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pydicom
import pytest
from fitdecode.utils import compute_crc
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from sleepecg import get_toy_ecg

import holter
from holter.formats import InputError, open_recording
from holter.formats.channels import compact_time

ECG = np.round(200 * get_toy_ecg()[0][:3600])
ROWS = np.arange(len(ECG))
FIT_START = 1_000_000_000  # 2021-09-08 01:46:40 UTC


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_bytes(content)
        return open_recording(tmp_path / name, **options)

    return load


def fit_file(seconds):
    """Each item has the time of a record, and the intervals of the hrv message after it."""
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 10, 0x84)
    for time, rr in seconds:
        body += struct.pack("<BIB5H", 0, FIT_START + time, 1, *[*rr, *[65535] * 5][:5])
    data = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def acq_file(length=None):
    """AcqKnowledge 3.8: breathing at half the rate, and an ECG at 500 Hz."""
    data = struct.pack("<hiihhhd", 0, 41, 1944, 2, 0, 0, 2.0).ljust(1944, b"\0")
    channels = (b"RESP", b"Volts", len(ECG) // 2, 2), (b"ECG100C", b"mV", length or len(ECG), 1)
    for order, (name, unit, count, divider) in enumerate(channels):
        fields = 256, order, name, unit, count, 0.005, 0.25, order, divider
        data += struct.pack("<ih40s22x20siddh140xh4x", *fields)
    frames = np.column_stack([ROWS[::2] % 700, ECG[::2], ECG[1::2]]).astype("<i2")
    return data + struct.pack("<6h", 4, 0, 2, 2, 2, 2) + frames.tobytes() + bytes(8)


def sequence_set(digits, increment='value="2" unit="ms"'):
    return f"""<component><sequenceSet>
      <component><sequence><code code="TIME_ABSOLUTE"/>
        <value><head value="20021122091000.5"/><increment {increment}/></value>
      </sequence></component>
      <component><sequence><code code="MDC_ECG_LEAD_AVF"/><value>
        <origin value="1" unit="mV"/><scale value="2.5" unit="uV"/>
        <digits>{" ".join(f"{value:.0f}" for value in digits)}</digits>
      </value></sequence></component></sequenceSet></component>"""


def aecg_file(series, prolog="<!-- Sample -->"):
    root = '<AnnotatedECG xmlns="urn:hl7-org:v3">'
    return f"{prolog}{root}<component><series>{series}</series></component></AnnotatedECG>"


STEADY = [(second, [490, 510]) for second in range(1, 31)]
SAMPLES = {
    "a.fit": fit_file(STEADY),
    "a.acq": acq_file(),
    "a.xml": aecg_file(sequence_set(ECG[:50])).encode(),
}


@pytest.mark.parametrize("options", [{}, {"rr": True}])
def test_fit_gives_its_intervals_and_start(load, options):
    recording = load("a.fit", SAMPLES["a.fit"], **options)
    assert recording.signal().tolist() == [0.49, 0.51] * 30
    assert recording.start_time == datetime(2021, 9, 8, 1, 46, 40)


@pytest.mark.parametrize(("stop", "duration"), [(40, 100), (300, 360)])
def test_a_stopped_fit_timer_is_a_gap_and_no_pause(load, stop, duration):
    recording = load("a.fit", fit_file(STEADY + [(30 + stop + at, rr) for at, rr in STEADY]))
    result = holter.analyze(recording)
    assert f"gaps in the beats: 1, {stop} s in all" in recording.notes
    assert result.summary.duration == pytest.approx(duration)
    end = datetime(2021, 9, 8, 1, 46, 40) + timedelta(seconds=60 + stop)
    assert recording.clock_at(duration) == end.isoformat(timespec="milliseconds")
    assert "pause" not in [finding.kind for finding in result.summary.findings]


def test_fit_beats_that_are_written_late_leave_no_gap(load):
    batches = [(30 * (1 + at // 30), [1000]) for at in range(90)]
    assert load("a.fit", fit_file(batches)).signal().tolist() == [1] * 90


def test_a_fit_file_cut_short_is_read_with_a_note(load):
    recording = load("a.fit", SAMPLES["a.fit"][:-5])
    assert len(recording.signal()) == 58 and "cut short" in recording.notes[0]


def test_acq_gives_the_ecg_at_its_own_rate(load):
    recording = load("a.acq", SAMPLES["a.acq"])
    assert (recording.lead, recording.fs, recording.unit) == ("ECG100C", 500, "mV")
    assert recording.signal() == pytest.approx(ECG / 200 + 0.25)
    breathing = load("a.acq", SAMPLES["a.acq"], lead="RESP")
    assert (breathing.fs, breathing.unit) == (250, "V")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_aecg_gives_the_rhythm_that_lasts_longest(load, encoding):
    fast = sequence_set(ECG, 'value="0.0001" unit="s"')
    derived = f"<derivation><derivedSeries>{sequence_set(ECG)}</derivedSeries></derivation>"
    recording = load("a.xml", aecg_file(fast + sequence_set(ECG[:999]) + derived).encode(encoding))
    assert (recording.lead, recording.fs, recording.unit) == ("aVF", 500, "mV")
    assert recording.signal() == pytest.approx(1 + ECG[:999] / 400)
    assert recording.start_time == datetime(2002, 11, 22, 9, 10, 0, 500_000)


REFUSED = {
    "Log HRV": ("a.fit", fit_file([(1, [])])),
    "is damaged": ("a.fit", SAMPLES["a.fit"][:-2] + b"??"),
    "not a BIOPAC": ("a.acq", acq_file(length=2**31 - 1)),
    "DOCTYPE": ("a.xml", aecg_file("&a;", '<!DOCTYPE a [<!ENTITY a "1">]>').encode()),
    "without samples": ("a.xml", aecg_file("").encode()),
    "incomplete XML": ("a.xml", SAMPLES["a.xml"][:-9]),
    "one row .* PNG": ("a.pdf", b"%PDF-1.4\n"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(load, message, capfd):
    with pytest.raises(InputError, match=message):
        load(*REFUSED[message])
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "library", "limit"),
    [
        ("a.fit", "fitdecode", "garmin_fit._MAX_BYTES"),
        ("a.acq", "bioread", "biopac._MAX_SAMPLE_BYTES"),
        ("a.xml", "defusedxml", "aecg._MAX_BYTES"),
    ],
)
def test_a_size_limit_and_a_missing_library_are_named(load, monkeypatch, name, library, limit):
    monkeypatch.setattr(f"holter.formats.{limit}", 100)
    with pytest.raises(InputError, match="too much to read"):
        load(name, SAMPLES[name])
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"pip install {library}"):
        load(name, SAMPLES[name])


@pytest.mark.parametrize("name", SAMPLES)
@given(place=st.integers(0, 40) | st.integers(0, 2500), junk=st.binary(max_size=4))
def test_damage_is_read_or_refused(tmp_path_factory, name, place, junk):
    file, whole = tmp_path_factory.mktemp("damaged") / name, SAMPLES[name]
    place %= len(whole)
    file.write_bytes(whole[:place] + (junk + whole[place + len(junk) :] if junk else b""))
    try:
        assert len(open_recording(file).signal())
    except InputError as error:
        assert str(file) in str(error) and "\n" not in str(error)


def test_only_a_capture_is_told_to_give_a_protocol(tmp_path):
    (tmp_path / "junk").write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match=r"no known format; export the ECG as EDF or CSV$"):
        holter.read(tmp_path / "junk")
    packets = (b"\xa5\x5a\x02" + bytes([count, *[2, 0] * 6, 0]) for count in range(99))
    (tmp_path / "capture").write_bytes(b"".join(packets))
    with pytest.raises(InputError, match="give protocol='olimex'"):
        holter.read(tmp_path / "capture")


def test_dicom_times_padding_names_and_groups(tmp_path):
    dataset = pydicom.dcmread(pydicom.examples.get_path("waveform"))
    rhythm, medians = dataset.WaveformSequence
    expected = dataset.waveform_array(1)[:, 1]
    medians.SamplingFrequency = 100  # They now last 12 s, and the rhythm's more samples 10 s.
    assert medians.NumberOfWaveformSamples < rhythm.NumberOfWaveformSamples
    padding = struct.pack("<h", -32768)
    medians.add_new("WaveformPaddingValue", "OW", padding)
    medians.WaveformData = padding * 12 * 5 + medians.WaveformData[2 * 12 * 5 :]
    expected[:5] = np.nan
    for channel in medians.ChannelDefinitionSequence:
        channel.ChannelSourceSequence[0].CodeMeaning = "ECG"
    dataset.AcquisitionDateTime = "201301251059"
    dataset.save_as(tmp_path / "a.dcm")
    recording = open_recording(tmp_path / "a.dcm", lead="ECG (2)")
    assert (len(recording.leads), recording.fs) == (12, 100)
    assert recording.start_time == datetime(2013, 1, 25, 10, 59)
    np.testing.assert_allclose(recording.signal(), expected)


@given(st.datetimes(datetime(1900, 1, 1)), st.sampled_from(["", "+0100", "-0500"]))
def test_a_compact_time_is_read_to_the_precision_that_it_has(time, zone):
    text = f"{time:%Y%m%d%H%M%S.%f}"
    assert compact_time(text + zone) == time
    assert compact_time(text[:12] + zone) == time.replace(second=0, microsecond=0)
    assert compact_time(text[:8] + zone) is None


CLOCKS = {
    "packets": 6e8 + ROWS // 73 * 0.2,
    "jittered": ROWS / 360 + np.random.default_rng(0).normal(0, 0.01, len(ROWS)),
    "counter": ROWS % 4,
    "packet counter": ROWS // 10 % 256,
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_a_clock_is_never_the_ecg_whatever_its_name(tmp_path, kind):
    np.savez(tmp_path / "a.npz", ecg=CLOCKS[kind], data=ECG, fs=360)
    assert holter.read(tmp_path / "a.npz").used == ("data",)
    assert open_recording(tmp_path / "a.npz", lead=0).lead == "ecg"
    np.save(tmp_path / "a.npy", CLOCKS[kind])
    with pytest.raises(InputError, match="clock or counter"):
        holter.read(tmp_path / "a.npy", fs=360)


@pytest.mark.parametrize(
    "variables",
    [
        {"r": {"ecgSampleRate": 360, "accSampleRate": 50, "ecgStamps": ROWS, "ecgData": ECG}},
        {"ecg": {"data": ECG, "fs": 360}, "acc": {"data": ECG[::-1], "fs": 50}},
        {"header": {"SamplingFrequency": 360}, "heartRate": 70, "val": ECG},
        {"Fs_ECG": 360, "fs": 50, "ECG": ECG},
        {"ecgTimestamps": 6e5 + ROWS / 360, "ecgData": ECG},
    ],
)
def test_a_signal_has_the_rate_that_is_meant_for_it(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = open_recording(tmp_path / "a.mat")
    assert recording.fs == pytest.approx(360) and np.array_equal(recording.signal(), ECG)


def test_an_array_of_intervals(tmp_path):
    np.savez(tmp_path / "a.npz", hr=[70, 71, 72, 70], RRData=[812, 65535, 0, 790])
    intervals = open_recording(tmp_path / "a.npz", rr=True).signal()
    np.testing.assert_equal(intervals, [0.812, np.nan, 0.79])
    for values, message in ((ECG + 1024, "holds a signal"), (np.arange(99.0), "differences")):
        np.save(tmp_path / "a.npy", values)
        with pytest.raises(InputError, match=message):
            open_recording(tmp_path / "a.npy", rr=True)


@given(st.lists(st.floats() | st.floats(300, 1500), max_size=20), st.booleans())
def test_any_numbers_are_read_or_refused(tmp_path_factory, values, rr):
    file = tmp_path_factory.mktemp("numbers") / "a.npy"
    np.save(file, np.array(values))
    with suppress(InputError):
        assert len(open_recording(file, rr=rr, fs=None if rr else 250).signal()) == len(values)
