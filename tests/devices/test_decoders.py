"""What every decoder must do. The frames are built here, from the vendors' layouts."""

import pickle
import random
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from holter.devices import PROTOCOLS, recognise
from holter.formats import InputError


def olimex(i, value):
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", i % 256, value, 1, 2, 3, 4, 5, 1)


def openview(payload, kind=2):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\x00\x0b"


def chords(i, value, channels=6):
    return b"\xc7\x7c" + struct.pack(">BH", i % 256, value) + bytes(2 * channels - 2) + b"\x01"


def cyton(i, value):
    return bytes([0xA0, i % 256]) + value.to_bytes(3, "big", signed=True) + bytes(27) + b"\xc0"


def bitalino(i, value):
    return with_crc([value << 2 & 255, value >> 6, i % 16 << 4])


def with_crc(frame):
    frame, crc = bytearray(frame), 0
    for bit in f"{int.from_bytes(frame):032b}":
        crc = (crc << 1 & 15) ^ (3 if crc & 8 else 0) ^ int(bit)
    frame[-1] |= crc
    return bytes(frame)


FORMATS = {
    "olimex": olimex,
    "protocentral 8": lambda i, v: openview(struct.pack("<h6x", v)),
    "protocentral 9": lambda i, v: openview(struct.pack("<h7x", v)),
    "protocentral 12": lambda i, v: openview(struct.pack("<i8x", v)),
    "protocentral 20": lambda i, v: openview(struct.pack("<h18x", v)),
    "protocentral 22": lambda i, v: openview(struct.pack("<i18x", v)),
    "chords 1": lambda i, v: chords(i, v, 1),
    "chords 16": lambda i, v: chords(i, v, 16),
    "cyton": cyton,
    "bitalino": bitalino,
    "text crlf": lambda i, v: b"%d\r\n" % v,
    "text lf": lambda i, v: b"%d\n" % v,
    "text label": lambda i, v: b"ECG: %d\r\n" % v,
    "text labels": lambda i, v: b"bpm:70,ecg:%d\r\n" % v,
    "text columns": lambda i, v: b"%d\t7\t9\r\n" % v,
    "text s": lambda i, v: b"%.3f,%d\r\n" % (i / 250, v),
    "text ms": lambda i, v: b"%d,%d\r\n" % (5000 + 4 * i, v),
    "text us": lambda i, v: b"%d %d\n" % (4000 * i, v),
}
VALUES = [500 + i * 37 % 101 for i in range(300)]
BANNER = b"\xff\xfeBooting, please wait\r\nRate: 250\r\n"
every_format = pytest.mark.parametrize("wire_format", FORMATS)


def frames(wire_format):
    return [FORMATS[wire_format](i, value) for i, value in enumerate(VALUES)]


def decoder_for(wire_format, **options):
    return PROTOCOLS[wire_format.split()[0]](**options)


def decode(wire_format, pieces, **options):
    return decoder_for(wire_format, **options).feed(BANNER + b"".join(pieces))


@every_format
def test_a_sample_is_returned_as_soon_as_its_last_byte_arrives(wire_format):
    decoder, sent = decoder_for(wire_format), frames(wire_format)
    assert_array_equal(decoder.feed(BANNER + b"".join(sent[:20])), VALUES[:20])
    assert [list(decoder.feed(frame)) for frame in sent[20:]] == [[v] for v in VALUES[20:]]
    assert (decoder.packets, decoder.lost_samples) == (300, 0)


@every_format
def test_decoding_can_start_and_restart_in_mid_frame(wire_format):
    decoder, stream = decoder_for(wire_format), b"".join(frames(wire_format))
    assert recognise(stream[1:]) == decoder.name
    for _ in range(2):
        assert_array_equal(decoder.feed(stream[1:] + stream[:2]), VALUES[1:])
        decoder.resynchronise()


@every_format
@given(junk=st.binary(max_size=60), at=st.integers(0, 400))
def test_byte_by_byte_decoding_equals_whole_decoding_even_with_garbage(wire_format, junk, at):
    stream = b"".join(frames(wire_format)[:20])
    stream = stream[:at] + junk + stream[at:]
    decoder = decoder_for(wire_format)
    byte_by_byte = np.concatenate([decoder.feed(bytes([byte])) for byte in stream])
    assert_array_equal(byte_by_byte, decoder_for(wire_format).feed(stream))


@every_format
def test_a_dropped_byte_or_flipped_bit_does_not_shift_later_samples(wire_format):
    sent = frames(wire_format)[:60]
    for at, byte in enumerate(sent[40]):
        for damage in [b"", *(bytes([byte ^ 1 << bit]) for bit in range(8))]:
            damaged = sent[40][:at] + damage + sent[40][at + 1 :]
            samples = decode(wire_format, [*sent[:40], damaged, *sent[41:]])
            assert_array_equal(samples[42:], VALUES[42:60], err_msg=repr(damaged))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_garbage_is_neither_kept_nor_recognised(name):
    decoder = PROTOCOLS[name]()
    for junk in (random.Random(0).randbytes(30_000), b"7" * 30_000, bytes(30_000), BANNER):
        decoder.feed(junk)
        assert len(pickle.dumps(decoder)) < 25_000
        assert recognise(junk[:5000]) is None


@pytest.mark.parametrize(
    "wire_format", ["olimex", "chords 1", "cyton", "bitalino", "text ms", "text s"]
)
def test_lost_packets_become_nan(wire_format):
    sent = frames(wire_format)
    expected = VALUES[:50] + [np.nan] * 5 + VALUES[55:]
    assert_array_equal(decode(wire_format, sent[:50] + sent[55:]), expected)


@pytest.mark.parametrize("wire_format", ["olimex", "chords 1", "cyton", "text ms"])
@pytest.mark.parametrize("middle", [[0] * 30 + list(range(80, 99)), list(range(49))])
def test_a_stuck_counter_or_a_reboot_is_no_gap(wire_format, middle):
    counters = [*range(50), *middle]
    samples = decode(wire_format, map(FORMATS[wire_format], counters, VALUES))
    assert_array_equal(samples, VALUES[:99])


@every_format
def test_a_lead_that_the_board_lacks_is_refused(wire_format):
    with pytest.raises(InputError, match=r"no lead '40'.*lead="):
        decode(wire_format, frames(wire_format), lead=40)


@pytest.mark.parametrize("line", [b"%.4f,5\n", b"%d,5\n"])
@pytest.mark.parametrize("fs", [125, 360, 500])
def test_rate_from_timestamps(line, fs):
    for unit in (1,) if b"f" in line else (1e3, 1e6):
        decoder = decoder_for("text")
        decoder.feed(b"".join(line % (i * unit / fs) for i in range(600)))
        assert decoder.fs == pytest.approx(fs, rel=0.002)
        assert decoder.lost_samples == 0


def test_lead_off_lines_are_nan_and_messages_are_skipped():
    lines = [b"5\n" * 8, b"!\nLeads off!\nBattery low\n6\n"]
    assert_array_equal(decode("text", lines), [5] * 8 + [np.nan, np.nan, 6])
    assert recognise(b"!\r\n" * 20) == "text"


def test_the_format_is_learnt_again_after_a_long_banner_with_a_time_column():
    samples = decode("text", [b"gain:7,ms:5\n" * 20, b"512\n" * 200])
    assert_array_equal(samples[-100:], [512] * 100)


def test_uart_paced_lines_are_resampled_by_byte_position():
    decoder = decoder_for("text")
    decoder.bytes_per_sample = 5
    samples = decoder.feed(b"\n" + b"500\r\n" * 10 + b"!\r\n" * 50 + b"1000\r\n" * 11)
    assert_array_equal(samples, [500] * 10 + [np.nan] * 30 + [1000] * 13)


def test_protocentral_batches_log_text_and_lead_status():
    batch = openview(struct.pack("<8i18x", *range(-4, 4)), 3) + openview(bytes(19), 4)
    samples = decode(
        "protocentral", [batch, b"A long line of log text, no ECG\r\n", batch[2:], batch]
    )
    assert_array_equal(samples, [*range(-4, 4), *[np.nan] * 8, *range(-4, 4)])
    assert_array_equal(decode("protocentral", [openview(bytes(19) + b"\x02")]), [np.nan])


NOISE = np.random.default_rng(0).integers(-(2**17), 2**17, (24, 3)).tolist()


def impedance_twice(i):
    return struct.pack("<2i2H", NOISE[i][0], NOISE[i // 2][1], 72 + (i > 5), 833 - 11 * (i > 5))


def impedance_or_flag(i):
    return struct.pack("<2iB3x", NOISE[i][0], *((0, 0xFF) if i % 2 else (NOISE[i][1], 0)))


# The layouts are those of the vendor's example sketches.
@pytest.mark.parametrize(
    ("payload", "board", "fs"),
    [
        (lambda i: struct.pack("<iH2xH2x", NOISE[i][0], 800 + i // 8, 75), "MAX30003", 125),
        (impedance_or_flag, "or MAX30001", 125),
        (impedance_twice, "ProtoCentral MAX30001", 128),
        (lambda i: struct.pack("<3i", *NOISE[i]), "ADS1293", 200),
        (lambda i: struct.pack("<3i", *NOISE[i][:2], 2**23 - 1), "ADS1293", 200),
    ],
)
@pytest.mark.parametrize("frames", [12, 24])
def test_boards_with_the_same_header_are_told_apart(payload, board, fs, frames):
    decoder = decoder_for("protocentral")
    samples = decoder.feed(b"".join(openview(payload(i)) for i in range(frames)))
    assert board in decoder.board and decoder.fs == fs
    assert list(samples) == [row[0] for row in NOISE[:frames]]


def test_a_max86150_sends_its_ecg_before_two_pulse_waves():
    decoder = decoder_for("protocentral")
    assert list(decoder.feed(bytes.fromhex("0afa060002 feff 1027 204e 000b"))) == [-2]
    assert (decoder.board, decoder.fs) == ("ProtoCentral MAX86150", 200)


def test_chords_name_gives_rate():
    decoder = decoder_for("chords")
    assert list(decoder.feed(b"UNO-R4\r\n" + chords(0, 9000))) == [9000]
    assert decoder.fs == 500
    decoder = decoder_for("chords", lead=15)
    assert list(decoder.feed(b"ESP32-S3\r\n" + chords(0, 9, 16))) == [0]
    assert (decoder.board, decoder.fs) == ("Chords ESP32-S3", 500)


@pytest.mark.parametrize(("lead", "expected"), [(0, [-1, -3, np.nan, -7]), (8, [-2, -4, -6, -8])])
def test_daisy_packets_alternate(lead, expected):
    decoder = decoder_for("cyton", lead=lead)
    packets = b"".join(cyton(i, -i) for i in range(9) if i != 5)
    assert_array_equal(decoder.feed(b"On Daisy ADS1299 Device ID: 0x3E\n$$$" + packets), expected)
    assert decoder.fs == 125


def start_bytes(decoder):
    return b"".join(command.data for command in decoder.start_commands)


def test_bitalino_commands_are_those_of_its_own_library():
    # bitalino.py sends (2 << 6) | 3 for 100 Hz, (3 << 6) | 3 for 1000, and 1 | 1 << (2 + channel).
    assert start_bytes(decoder_for("bitalino", lead=1, fs=100)) == b"\x83\x09"
    assert start_bytes(decoder_for("bitalino", lead="a6")) == b"\xc3\x81"
    assert start_bytes(decoder_for("bitalino")) == b"\xc3\x0d"


@pytest.mark.parametrize(("lead", "expected"), [(0, 0x2A5), (1, 0x1C3), (None, 0x1C3)])
def test_bitalino_frames_of_two_inputs(lead, expected):
    # A1 is ((f[-2] & 15) << 6) | (f[-3] >> 2), and A2 is ((f[-3] & 3) << 8) | f[-4].
    stream = b"".join(with_crc([0xC3, 0x95, 0x0A, i << 4]) for i in range(9))
    assert_array_equal(decoder_for("bitalino", lead=lead).feed(stream), [expected] * 9)


def test_the_cyton_is_set_up_as_its_ecg_guide_says():
    # The other channels off; then x, channel, on, gain 24, normal, bias, no SRB2, no SRB1, X
    assert start_bytes(decoder_for("cyton", lead=2)) == b"1245678x3060100Xb"
    decoder = decoder_for("cyton", lead=9)
    decoder.feed(b"On Daisy ADS1299 Device ID: 0x3E\n$$$")
    assert start_bytes(decoder) == b"12345678qertyuixW060100Xb"


@pytest.mark.parametrize("word", [-252, -16121, 0x12340003, -(2**31) + 1])
def test_protocentrals_whole_word_is_the_sample(word):
    assert_array_equal(decode("protocentral", [openview(struct.pack("<i8x", word))]), [word])


@pytest.mark.parametrize(("name", "packets"), [("afib", 7795), ("nsr", 6704)])
def test_real_olimex_captures(data, name, packets):
    stream = (data / "captures" / f"olimex-{name}.bin").read_bytes()
    decoder = decoder_for("olimex")
    samples = decoder.feed(stream)
    assert recognise(stream[:1000]) == "olimex"
    assert packets - 3 <= np.isfinite(samples).sum() <= packets
    assert decoder.lost_samples < 10
