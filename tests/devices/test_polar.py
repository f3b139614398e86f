"""A strap's notifications, and logs of them. No radio is involved."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import holter
from firmware_sim import Heart, Segment
from firmware_sim.strap import CLOCK_AT_POWER_ON_NS, ecg_frames
from holter.devices import PROTOCOLS, polar
from holter.devices.heart_rate import IntervalStream, parse_intervals
from holter.devices.polar_log import frame_of_line

FS = 130.3
RAMP = (np.arange(73 * 40) % 2000 - 1000) / 1000
FRAMES = list(ecg_frames(RAMP, FS))


def read_log(tmp_path, frames):
    path = tmp_path / "strap.log"
    path.write_text("\n".join(frame.hex() for frame in frames))
    return holter.read(path, protocol="polar")


def test_a_frame_has_a_stamp_and_signed_microvolts():
    frame = polar.parse_frame(bytes.fromhex("00 0201000000000000 00 e80300 ffffff 000080"))
    assert (frame.stamp, frame.microvolts().tolist()) == (258, [1000, -1, -(2**23)])


@pytest.mark.parametrize(
    "spell",
    [
        lambda data: data.hex().upper(),
        lambda data: "0x" + data.hex(),
        lambda data: data.hex(" ", -2) + "\r",
        lambda data: data.hex(":") + "  # a comment",
        lambda data: str([hex(byte) for byte in data]).replace("'", ""),
        lambda data: "b'" + "".join(f"\\x{byte:02x}" for byte in data) + "'",
        lambda data: f"I 12:00:01.250 Notification received, value: (0x) {data.hex('-')}",
        lambda data: f"1700000000 {data.hex()}",
        lambda data: f"12.5 {data.hex(' ')}",
        lambda data: f'2026-01-02T00:00:00,"{data.hex()}"',
    ],
)
def test_the_hex_may_be_spelt_in_many_ways(spell):
    assert_allclose(frame_of_line(spell(FRAMES[0])).microvolts(), RAMP[:73] * 1000)


@given(st.text("0123456789abx ,:-\n", max_size=80), st.binary(max_size=30))
def test_any_input_is_survived(text, data):
    decoder = PROTOCOLS["polar"]()
    decoder.feed(f"{text}\n{data.hex()}\n".encode() * 7)
    assert all(0 <= interval < 64 for interval in parse_intervals(data))


def test_lost_and_damaged_frames_are_gaps_and_other_lines_are_passed_over(tmp_path):
    damaged = FRAMES[20][:6] + bytes([FRAMES[20][6] ^ 0x20]) + FRAMES[20][7:]
    reply, movement = bytes.fromhex("f0020000"), b"\x02" + FRAMES[0][1:]
    frames = [reply, *FRAMES[:10], *FRAMES[13:20], damaged, movement, *FRAMES[21:], FRAMES[-1]]
    recording = read_log(tmp_path, frames)
    expected = RAMP.copy()
    expected[730 : 13 * 73] = expected[20 * 73 : 21 * 73] = np.nan
    assert (recording.fs, recording.unit) == (FS, "mV")
    assert_allclose(recording.signal(), expected)


def test_a_small_step_back_is_no_gap_and_a_restart_is_one(tmp_path):
    stepped = list(ecg_frames(RAMP, FS, CLOCK_AT_POWER_ON_NS - 59_000_000))
    recording = read_log(tmp_path, [*FRAMES[:3], *stepped[3:], *FRAMES])
    assert recording.fs == FS and "restarted" in recording.notes[-1]
    assert_allclose(recording.signal(), np.r_[RAMP, np.full(round(2 * FS), np.nan), RAMP])


def test_this_computers_clock_gives_the_gap_at_a_restart():
    stream = polar.EcgStream(FS)
    stream.add(polar.parse_frame(FRAMES[0]))
    # The strap was off for 100 s, and its new clock happens to be a little ahead of the old one.
    assert stream.add(polar.parse_frame(FRAMES[5]), waited=100)[0] == 13030 - 73
    assert stream.add(polar.parse_frame(FRAMES[6]), waited=30)[0] == 0  # late, but not lost


def test_the_decoder_gives_the_same_samples_byte_by_byte():
    decoder = PROTOCOLS["polar"]()
    text = "".join(f"{frame.hex()}\r\n" for frame in FRAMES[:8]).encode()
    samples = np.concatenate([decoder.feed(bytes([byte])) for byte in text])
    assert decoder.fs == FS
    assert_allclose(samples, RAMP[: 8 * 73] * 1000)


def test_the_opening_swing_is_no_finding(tmp_path):
    ecg = np.concatenate(list(Heart([Segment(30, rate=72)], FS).blocks()))
    recording = read_log(tmp_path, ecg_frames(ecg, FS, swing=True))
    assert np.nanmax(np.abs(recording.signal())) < 2
    result = holter.analyze(recording)
    assert not result.summary.findings
    assert result.summary.mean_hr == pytest.approx(72, abs=2)


def test_a_log_is_recognised_and_a_serial_port_is_refused(tmp_path):
    read_log(tmp_path, FRAMES)
    assert holter.read(tmp_path / "strap.log", protocol="auto").fs == FS
    with pytest.raises(holter.InputError, match="ble:"):
        holter.connect("loop://", protocol="polar")


def test_a_file_without_frames_is_refused(tmp_path):
    with pytest.raises(holter.InputError, match="one a line in hex"):
        read_log(tmp_path, [b"\x16\x48\x00\x04"] * 20)


@pytest.mark.parametrize(
    ("spelt", "intervals"),
    [
        ("10 3c 0004 0002", [1, 0.5]),
        ("19 3c00 ffff 0003", [0.75]),  # a wide rate, and energy
        ("14 3c 0004", []),  # off the skin
        ("06 3c", []),
    ],
)
def test_heart_rate_measurements(spelt, intervals):
    assert parse_intervals(bytes.fromhex(spelt)) == intervals


def test_lost_intervals_are_a_gap_and_never_a_pause():
    stream = IntervalStream()
    arrivals = [(0, 1.0), (1.6, 1.0), (5, 4.0), (11, 1.0), (12, 1.0), (18, 1.0)]
    values = np.concatenate([stream.add([rr], at, False)[1] for at, rr in arrivals])
    assert_array_equal(np.round(values, 1), [1, 1, 4, np.nan, 5, 1, 1, np.nan, 5, 1])
