"""The reader of plain records, against the wfdb library."""

from dataclasses import asdict

import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.formats import InputError, open_recording, stretches, wfdb_header
from holter.formats.wfdb_plain import PLAIN_FORMATS, PlainHeader

FUZZ = settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
# Each field has its usual spellings, and then the odd ones.
RECORD_FIELDS = (
    (["rec", "a-b_1"], ["rec/1", "a.b"]),
    (["2"], ["1", "02"]),
    (["360", "128.5", "250.0", "360/720", "0"], ["360.000000001", "360/1(5)", "1e3", "250.", ".5"]),
    (["0", "1000"], ["-1", "1.5"]),
    (["0:0:0", "13:05:59.25", "9:30:00.000001"], ["24:00:00", "1:1:61", "30:00", "1:2:3.1234567"]),
    (["1/2/2003", "29/02/2000"], ["0/0/0", "29/02/2001", "1/2/03", "1/1/0000"]),
)
SIGNAL_FIELDS = (
    (["rec.dat", "b-1.mat"], ["~", "a.b.dat", "rec"]),
    (["16", "212", "16x1", "16+24", "16x1+0", "999"], ["16x2", "16:3", "16x1:0+4", "x"]),
    (["200", "0", "-2.5e+02(-7)/uV", "1.(0)", "0.0/mV", "10/l/min"], ["1E3", ".5", "2/m^2", "2/°"]),
    (["12", "0"], ["-1"]),
    (["1024", "0", "-3"], ["+1", "1.5"]),
    (["995", "-1"], ["-"]),
    (["-22131", "0"], ["x"]),
    (["0", "512"], ["-1"]),
    (["MLII", "ECG  lead 2 # 3", "1", "-5"], ["a\tb", "é"]),
)


@st.composite
def lines(draw, fields):
    words = [draw(st.sampled_from(usual)) for usual, _ in fields]
    change = draw(st.sampled_from([None, None, None, "odd", "short", "tabs"]))
    at = draw(st.integers(0, len(fields) - 1))
    if change == "odd":
        words[at] = draw(st.sampled_from(fields[at][1]))
    if change == "short":
        del words[at + 1 :]
    return ("\t" if change == "tabs" else draw(st.sampled_from([" ", "  "]))).join(words)


def header_or_error(file):
    try:
        header = wfdb_header.read_header(file)
    except InputError as error:
        return str(error)
    return {name: repr(getattr(header, name, None)) for name in PlainHeader.__annotations__}


@FUZZ
@given(lines(RECORD_FIELDS), lines(SIGNAL_FIELDS), lines(SIGNAL_FIELDS))
def test_a_header_gives_what_wfdb_gives(tmp_path, record, first, second):
    file = tmp_path / "rec.hea"
    file.write_text(f"# note\n{record}\r\n {first}\n\n{second} \n", encoding="utf-8")
    found = header_or_error(file)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wfdb_header, "parse_plain_header", lambda *_: None)
        assert found == header_or_error(file)


@pytest.mark.parametrize("fmt", PLAIN_FORMATS)
@pytest.mark.parametrize("signals", [1, 2, 3])
@pytest.mark.parametrize("offset", [0, 5])
def test_any_bytes_give_the_samples_that_wfdb_gives(tmp_path, monkeypatch, fmt, signals, offset):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 100)
    frames, bits = 1001, {"212": 12, "32": 32, "80": 8}.get(fmt, 16)
    random = np.random.default_rng(0)
    data = random.integers(0, 256, offset + -(-frames * signals * bits // 8), np.uint8)
    data[300:900] = random.choice([0, 0, 0x80, 0x88], 600)  # These make invalid samples.
    data.tofile(tmp_path / "rec.dat")
    lines = [f"rec.dat {fmt}+{offset} 7.5(-3) 12 0 0 0 0 s{at}\n" for at in range(signals)]
    (tmp_path / "rec.hea").write_text(f"rec {signals} 100 {frames}\n" + "".join(lines))
    expected = wfdb.rdrecord(tmp_path / "rec").p_signal
    assert np.isnan(expected).any()
    monkeypatch.delattr(wfdb.io._signal, "_rd_segment")
    for lead in range(signals):
        recording = open_recording(tmp_path / "rec", lead=lead)
        for first, stop in ((0, frames), (1, 2), (333, 534), (1000, frames)):
            found = np.concatenate(list(recording.read(first, stop)))
            np.testing.assert_array_equal(found, expected[first:stop, lead])


def test_real_records_give_what_wfdb_gives(data):
    folders = sorted({file.parent for file in data.rglob("*.hea")})
    for file in (min(folder.glob("*.hea")) for folder in folders):
        check_against_wfdb(file)
    assert isinstance(wfdb_header.read_header(data / "test/mitdb/100.hea"), PlainHeader)


def check_against_wfdb(file):
    """Return whether the record is plain."""
    header = wfdb_header.read_header(file)
    if not isinstance(header, PlainHeader):
        return False
    expected = wfdb.rdheader(str(file.with_suffix("")))
    for name, value in asdict(header).items():
        if name not in ("adc_gain", "units") or "adu" not in header.units:
            assert value == getattr(expected, name), (file, name)
    if all(file.with_name(name).is_file() for name in header.file_name):
        samples = wfdb.rdrecord(str(file.with_suffix("")), physical=False)
        samples.adc_gain = header.adc_gain
        for lead, column in enumerate(samples.dac().T):
            np.testing.assert_array_equal(open_recording(file, lead=lead).signal(), column)
    return True
