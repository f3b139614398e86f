"""Several leads from one board. The frames are built here, from the vendors' layouts."""

import struct
from math import nan

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import holter
from holter.devices import PROTOCOLS, recognise
from holter.devices.silence import Silence
from holter.formats import InputError
from tests.devices.test_decoders import openview, start_bytes, with_crc


def cyton(i, *values):
    words = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
    return bytes([0xA0, i]) + words.ljust(30, b"\0") + b"\xc0"


def bitalino(i, a, b, c):
    # The vendor reads a third input as (f[-5] << 2) | (f[-6] >> 6).
    frame = [c << 6 & 255, c >> 2, b & 255, a << 2 & 255 | b >> 8, a >> 6, i % 16 << 4]
    return with_crc(frame)


FORMATS = {
    "olimex": lambda i, *v: b"\xa5\x5a\x02" + struct.pack(">B6HB", i, *v, 1, 2, 3, 1),
    "chords": lambda i, *v: b"\xc7\x7c" + struct.pack(">B3HB", i, *v, 1),
    "cyton": cyton,
    "protocentral": lambda i, *v: openview(struct.pack("<3i", *v)),
    "bitalino": bitalino,
    "text": lambda i, *v: b"%d,%d,%d,%d\r\n" % (4 * i, *v),
}
ROWS = np.array([[500 + i * 37 % 101, 300 + i * 11 % 53, 900 - i * 7 % 89] for i in range(80)])
every_protocol = pytest.mark.parametrize("protocol", FORMATS)


def frames(protocol):
    return [FORMATS[protocol](i, *row) for i, row in enumerate(ROWS.tolist())]


def decode(protocol, lead, data):
    decoder = PROTOCOLS[protocol](lead)
    samples = decoder.feed(b"\n" * (protocol == "text") + data)
    decoder = PROTOCOLS[protocol](lead)
    pieces = [decoder.feed(bytes([byte])) for byte in b"\n" * (protocol == "text") + data]
    assert_array_equal(np.concatenate(pieces), samples)
    return samples


@every_protocol
def test_the_columns_are_the_named_leads_and_a_damaged_frame_is_missing_in_all(protocol):
    sent, expected = frames(protocol), ROWS[:, [2, 0, 1]].astype(float)
    sent[40], expected[40] = b"\xfe" * (len(sent[40]) - 1) + b"\n", nan
    assert_array_equal(decode(protocol, "2, 0,1", b"".join(sent)), expected)


@every_protocol
@pytest.mark.parametrize(
    ("lead", "words"),
    [("0,40", "no lead '40'"), ("1,1", "twice"), ("0,1,2,3", "3 at most"), ("0,", "empty")],
)
def test_a_bad_list_is_refused(protocol, lead, words):
    with pytest.raises(InputError, match=words):
        decode(protocol, lead, b"".join(frames(protocol)))


@pytest.mark.parametrize(("protocol", "lead"), [("bitalino", "A2,1"), ("text", "ii,1")])
def test_two_names_of_one_lead_are_refused(protocol, lead):
    with pytest.raises(InputError, match="twice"):
        decode(protocol, lead, b"I:5,II:6\n" * 30)


def test_a_capture_gives_the_named_leads(tmp_path):
    path = tmp_path / "capture.bin"
    path.write_bytes(b"".join(frames("olimex")))
    recording = holter.read(path, lead=[2, 0], protocol="auto")
    assert recording.used == ("2", "0")
    assert_array_equal(recording.signals(), ROWS[:, [2, 0]])
    assert_array_equal(recording.signal(), ROWS[:, 2])


def test_a_text_column_that_is_off_is_missing_alone():
    lines = b"I:!,II:6\n" * 20 + b"I:5,II:nan\n!\nLeads off\nI:5,II:6\n"
    expected = [[6, nan]] * 20 + [[nan, 5], [nan, nan], [nan, nan], [6, 5]]
    assert_array_equal(decode("text", "II,I", lines), expected)
    assert recognise(b"!,512\r\n" * 20) == "text"


def test_a_daisys_lead_is_paired_with_the_main_boards():
    packets = b"".join(cyton(i, i, -i) for i in range(13) if i not in (5, 8))
    samples = decode("cyton", "9,0", b"On Daisy ADS1299 Device ID: 0x3E\n$$$" + packets)
    assert_array_equal(samples, [[-2, 1], [-4, 3], [-6, nan], [nan, 7], [-10, 9], [-12, 11]])


def test_each_named_channel_is_switched_on():
    assert start_bytes(PROTOCOLS["cyton"]("2,0")) == b"245678x3060100Xx1060100Xb"
    assert start_bytes(PROTOCOLS["bitalino"]("A3,A1")) == b"\xc3\x15"


def test_a_protocentral_board_of_one_channel_has_no_second_lead():
    with pytest.raises(InputError, match="ADS1292R has no lead '1'"):
        decode("protocentral", "0,1", openview(bytes(9)))


def test_a_gap_is_not_placed_by_a_lead_that_is_off():
    silence = Silence(0.0, 100, leads=2)
    silence.hold(np.array([[1, 1], [2, nan], [3, 3]]), at=1.03)
    samples = np.concatenate(list(silence.finish()))
    assert_array_equal(samples, [[nan, nan]] * 100 + [[1, 1], [2, nan], [3, 3]])
