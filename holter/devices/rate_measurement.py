"""Finds a board's sample rate, as the last step of the handshake.

A rate that the user gives is always used. Otherwise, a binary protocol has a nominal rate, which
is checked against this computer's clock because users edit sketches. Text has no nominal rate: it
comes from the timestamps, or else is measured against this computer's clock.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from holter.devices import Decoder
from holter.devices.handshake_reader import HandshakeReader
from holter.devices.port import ByteSource
from holter.devices.text import TextDecoder
from holter.devices.timekeeping import SIMULATOR_RATE_RATIO
from holter.formats import InputError
from holter.formats.messages import option
from holter.formats.recording import Block

# The nominal rate is replaced if every trial measures a rate that differs by more than this share.
NOMINAL_RATE_TOLERANCE = 0.05
RATE_TRIALS = 3
RATE_TRIAL_S = 0.8
COMMON_BOARD_RATES_HZ = (100, 125, 128, 200, 250, 256, 360, 500, 512, 1000)
RATE_ROUNDING_TOLERANCE = 0.012  # a measured rate within this share of a common one becomes it

TEXT_MEASUREMENT_S = 3.0
UART_BITS_PER_BYTE = 10  # with the start bit and the stop bit
# A sketch is paced by its UART if its bit rate is within this share of the baud rate.
UART_SATURATION_TOLERANCE = 0.025
AD8232_SKETCH_BAUD = 9600  # SparkFun's sketch, which is paced by its UART
MIN_BYTES_PER_SAMPLE = 5  # when such a sketch is resampled; three digits, CR and LF


@dataclass(frozen=True)
class StreamingBoard:
    """The result of the handshake."""

    decoder: Decoder
    fs: float
    samples: Block  # those that arrived during the handshake
    rate_source: str  # where `fs` comes from, in words for the user


def find_binary_rate(
    reader: HandshakeReader, decoder: Decoder, fs: float | None, check_rate: bool
) -> StreamingBoard:
    """Use `fs`, or else the protocol's nominal rate, unless the measured rate is clearly not it."""
    trial = copy.deepcopy(decoder)
    samples_so_far = len(trial.feed(bytes(reader.data)))
    nominal = trial.fs
    if fs:
        source = f"from {option('fs')}"
    elif nominal is None:
        raise InputError(f"{trial.board} does not say its sample rate; give it with {option('fs')}")
    elif check_rate and (measured := _measure_other_rate(reader, trial, samples_so_far, nominal)):
        fs = measured
        source = f"measured: samples arrive at {measured:g} Hz, not {nominal:g} Hz as is usual"
    else:
        fs = nominal
        source = "the board's own"
    return StreamingBoard(decoder, fs, decoder.feed(bytes(reader.data)), source)


def _measure_other_rate(
    reader: HandshakeReader, decoder: Decoder, samples_so_far: int, nominal: float
) -> float | None:
    """The measured rate if it is steady and differs from `nominal`, or else None."""
    reader.set_status("measuring its sample rate")
    points: list[tuple[float, int]] = []  # the time of each arrival, and the samples by then
    # On a virtual port, a rate above this one is taken to come from a sped-up simulator.
    max_rate = SIMULATOR_RATE_RATIO * nominal if reader.port.is_virtual else math.inf

    def add_point(chunk: bytes) -> bool:
        """Return True once more samples have arrived than a real board sends in all the trials."""
        total = (points[-1][1] if points else samples_so_far) + len(decoder.feed(chunk))
        arrival_time, _ = reader.arrivals[-1]
        points.append((arrival_time, total))
        return total - samples_so_far > max_rate * RATE_TRIALS * RATE_TRIAL_S

    rates = []
    for _ in range(RATE_TRIALS):
        first = len(points)
        is_sped_up = reader.read_for(RATE_TRIAL_S, until=add_point)
        rate = _arrival_rate(points[first:])
        rates.append(rate)
        differs = abs(rate / nominal - 1) > NOMINAL_RATE_TOLERANCE
        is_steady = abs(rate - rates[0]) < NOMINAL_RATE_TOLERANCE * rates[0]
        if is_sped_up or rate >= max_rate or not differs or not is_steady:
            return None
    rate = _arrival_rate(points)
    nearest = min(COMMON_BOARD_RATES_HZ, key=lambda common: abs(common - rate))
    return float(nearest) if abs(rate / nearest - 1) < RATE_ROUNDING_TOLERANCE else round(rate, 1)


def _arrival_rate(points: list[tuple[float, int]]) -> float:
    """The slope of a line fitted to (time, count) points. 0 if they are too few or too close."""
    if len(points) < 3 or points[-1][0] - points[0][0] < RATE_TRIAL_S / 3:
        return 0.0
    times, counts = np.array(points).T
    return float(np.polyfit(times - times[0], counts, 1)[0])


def find_text_rate(reader: HandshakeReader, lead: str | None, fs: float | None) -> StreamingBoard:
    """Use `fs`, the timestamps or the measured rate. Also detect a sketch paced by its UART."""
    port = reader.port
    decoder = TextDecoder(lead, fs)
    trial = TextDecoder(lead, fs)
    source = f"from {option('fs')}" if fs else "measured"
    reader.set_status("it prints text; measuring its sample rate")

    def timestamps_give_rate(chunk: bytes) -> bool:
        trial.feed(chunk)
        return trial.fs is not None and not fs

    if fs and port.is_pipe:  # a pipe has no UART, so there is nothing to measure
        return StreamingBoard(decoder, fs, decoder.feed(bytes(reader.data)), source)
    if timestamps_give_rate(bytes(reader.data)) or reader.read_for(
        TEXT_MEASUREMENT_S, until=timestamps_give_rate
    ):
        samples = decoder.feed(bytes(reader.data))
        return StreamingBoard(decoder, float(decoder.fs or 0), samples, "from the timestamps")

    byte_rate, sample_rate = _byte_and_sample_rates(reader, trial.packets)
    if _saturates_uart(port, byte_rate):
        # Short lines then take less time than long ones, so time is counted in bytes.
        sample_rate = byte_rate / max(MIN_BYTES_PER_SAMPLE, round(byte_rate / sample_rate))
        decoder.bytes_per_sample = byte_rate / (fs or round(sample_rate, 2))
        source += "; the sketch is paced by its baud rate, so samples are evened out"
    if not (fs or sample_rate):
        raise InputError(f"the rate of {port.url} cannot be measured; give it with {option('fs')}")
    fs = fs or float(round(sample_rate, 2))
    return StreamingBoard(decoder, fs, decoder.feed(bytes(reader.data)), source)


def _byte_and_sample_rates(reader: HandshakeReader, samples: int) -> tuple[float, float]:
    """Bytes and samples a second in the text so far. Both are 0 if it came in too short a time."""
    # The first fifth of the arrivals is left out, because it may be a banner or a backlog.
    times, byte_counts = np.array(reader.arrivals[len(reader.arrivals) // 5 :]).T
    times = times - times[0]
    if times[-1] <= TEXT_MEASUREMENT_S / 10:
        return 0.0, 0.0
    lines_by_byte = np.cumsum(np.frombuffer(bytes(reader.data), np.uint8) == ord("\n"))
    line_counts = lines_by_byte[byte_counts.astype(int) - 1]
    byte_rate = np.polyfit(times, byte_counts, 1)[0]
    line_rate = np.polyfit(times, line_counts, 1)[0]
    # A sketch may print each of its labels on a line of its own.
    lines_per_sample = max(1, round(lines_by_byte[-1] / max(samples, 1)))
    return byte_rate, line_rate / lines_per_sample


def _saturates_uart(port: ByteSource, byte_rate: float) -> bool:
    """Whether the bytes arrive as fast as the baud rate allows."""
    if port.is_pipe:
        return False
    bauds = (port.baud, AD8232_SKETCH_BAUD) if port.is_virtual else (port.baud,)
    bit_rate = byte_rate * UART_BITS_PER_BYTE
    return any(abs(bit_rate / baud - 1) < UART_SATURATION_TOLERANCE for baud in bauds)
