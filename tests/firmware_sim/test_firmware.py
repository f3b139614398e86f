"""The encoders, the resampler and the ADC, against bytes and values worked out separately."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.analog import Adc, Resampler
from firmware_sim.faults import ByteErrors, Faults
from firmware_sim.firmware import BOARDS, make_firmware


@pytest.mark.parametrize(
    ("protocol", "board", "count", "off", "second_frame"),
    [
        ("text", "plain", 513, False, "35 31 33 0d0a"),
        ("text", "timestamps", 7, False, "32 2c 37 0d0a"),  # 1000 / 360 ms
        ("text", "ad8232", 1023, True, "21 0d0a"),
        ("olimex", None, 769, False, "a55a02 01 0301" + "0200" * 5 + "01"),
        ("protocentral", "max30003", -5, False, "0afa0c0002 0300feff" + "00" * 8 + "000b"),
        ("protocentral", "ads1292r", -2, False, "0afa090002 feff" + "00" * 7 + "000b"),
        ("protocentral", "ads1292r", 99, True, "0afa090002" + "00" * 9 + "000b"),
        ("protocentral", "healthypi4", 99, True, "0afa140002" + "00" * 17 + "507803 000b"),
        ("protocentral", "healthypi5", -2, False, "0afa160002 feffffff" + "00" * 18 + "000b"),
        ("chords", "npg-lite", 258, False, "c77c 01 0102 0800 0800 01"),
        ("cyton", None, -2, False, "a0 01 fffffe" + "00" * 27 + "c0"),
        # Modulo x^4 + x + 1, 0x000810 is x^11 + x^4 = 1110 + 0011 = 1101.
        ("bitalino", None, 512, False, "00 08 1d"),
    ],
)
def test_frames(protocol, board, count, off, second_frame):
    firmware = make_firmware(protocol, board, 360)
    firmware.frame([0])
    assert firmware.frame([count], [off]) == bytes.fromhex(second_frame)


def test_bitalino_commands_set_rate_and_frame_size():
    firmware = make_firmware("bitalino", None, 360)
    assert firmware.receive(b"\x07\x83", 0).startswith(b"BITalino")
    assert (firmware.fs, firmware.streaming) == (100, False)
    for start, size in zip(b"\x05\x0d\x1d\x3d\x7d\xfd", (3, 4, 6, 7, 8, 8), strict=True):
        firmware.receive(bytes([0, start]), 0)
        assert firmware.streaming
        assert len(firmware.frame([1])) == size


def test_chords_acts_after_silence_and_stops_at_any_byte():
    firmware = make_firmware("chords", "uno-r4", 360)
    assert firmware.receive(b"WHORU\n", 5) + firmware.receive(b"", 0.5) == b""
    assert firmware.receive(b"START\n", 1) == b"UNO-R4\r\n"
    firmware.receive(b"", 1)
    assert firmware.streaming
    firmware.receive(b"WHORU\n", 2)
    firmware.receive(b"START\n", 0.5)
    assert (firmware.receive(b"", 1), firmware.streaming) == (b"", False)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(list(BOARDS)), st.binary())
def test_a_board_still_encodes_after_any_commands(protocol, data):
    firmware = make_firmware(protocol, None, 360)
    firmware.receive(data, 2)
    firmware.receive(b"", 2)
    assert len(firmware.frame([1])) >= 3


def test_adc_rounds_and_clips():
    millivolts = np.array([0, 1.004, -9, 9, np.nan])
    assert Adc(10, 200).convert(millivolts) == [512, 713, 0, 1023, 1023]
    assert Adc(8, 100, signed=True).convert(millivolts) == [0, 100, -128, 127, 127]


@pytest.mark.parametrize("rate", [125, 1000])
def test_resampling_keeps_the_ecg_band_and_removes_aliases(rate):
    source = np.arange(3600) / 360
    signal = np.sin(2 * np.pi * 20 * source)
    if rate < 200:  # 100 Hz is then above the Nyquist frequency, and must be removed
        signal += np.sin(2 * np.pi * 100 * source)
    resampler = Resampler(np.array_split(signal, 97), 360)
    times = np.arange(11 * rate) / rate
    got = np.concatenate([resampler.sample(part, rate) for part in np.array_split(times, 31)])
    assert len(got) == 10 * rate
    assert np.abs(got - np.sin(2 * np.pi * 20 * times[: len(got)]))[40:-40].max() < 0.01


def test_byte_faults_are_seeded_and_come_at_their_rates():
    faults = Faults(drop=0.1, flip=0.02)
    whole = ByteErrors(faults, 1).damage(bytes(50_000))
    in_pieces = ByteErrors(faults, 1)
    assert in_pieces.damage(bytes(7)) + in_pieces.damage(bytes(49_993)) == whole
    assert len(whole) == pytest.approx(45_000, abs=300)
    assert np.count_nonzero(list(whole)) == pytest.approx(900, abs=120)
    assert set(whole) == {0, 1, 2, 4, 8, 16, 32, 64, 128}
