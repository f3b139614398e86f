"""A new board's sample rate: from its timestamps, its kind, or this computer's clock."""

import copy
from dataclasses import dataclass

import numpy as np

from holter.devices import Decoder
from holter.devices.listener import Listener
from holter.devices.text import TextDecoder
from holter.devices.timekeeping import FAR_OFF
from holter.formats import InputError
from holter.formats.recording import Block

MEASURE_S = 3.0
BITS_A_BYTE, STOCK_BAUD = 10, 9600
SATURATED = 0.025  # how close to the baud rate a UART-paced sketch runs
# A board's known rate is given up if it is further off than this in every one of a few trials.
CONTRADICTED, TRIALS, TRIAL_S = 0.05, 3, 0.8
USUAL_RATES, ROUNDED_WITHIN = (100, 125, 128, 200, 250, 256, 360, 500, 512, 1000), 0.012


@dataclass(frozen=True)
class Board:
    """A board that is streaming, with the samples that it has sent so far."""

    decoder: Decoder
    fs: float
    samples: Block
    rate_source: str


def time_frames(listener: Listener, decoder: Decoder, fs: float | None, check: bool) -> Board:
    """Sketches get edited and forked, so the rate that the board's kind has is put to the test."""
    trial = copy.deepcopy(decoder)
    count = len(trial.feed(bytes(listener.data)))
    assumed, measured = trial.fs, None
    if assumed and check and not fs:
        measured = _contradiction(listener, trial, count, assumed)
    rate = fs or measured or assumed
    if rate is None:
        raise InputError(f"{trial.board} does not say its sample rate; give it with --fs")
    source = "from --fs" if fs else "the board's own"
    if measured:
        source = f"measured: samples arrive at {measured:g} Hz, not {assumed:g} Hz as is usual"
    return Board(decoder, rate, decoder.feed(bytes(listener.data)), source)


def _contradiction(listener: Listener, trial: Decoder, count: int, assumed: float) -> float | None:
    listener.announce("measuring its sample rate")
    points: list[tuple[float, int]] = []
    far_off = FAR_OFF * assumed if listener.port.is_virtual else np.inf  # a sped-up simulator

    def note(piece: bytes) -> bool:
        so_far = points[-1][1] if points else count
        points.append((listener.arrivals[-1][0], so_far + len(trial.feed(piece))))
        return points[-1][1] - count > far_off * TRIALS * TRIAL_S

    rates = []
    for _ in range(TRIALS):
        first = len(points)
        hurried = listener.listen(TRIAL_S, note)
        rates.append(_slope(points[first:]))
        off = abs(rates[-1] / assumed - 1) > CONTRADICTED
        steady = abs(rates[-1] - rates[0]) < CONTRADICTED * rates[0]
        if hurried or not (off and steady and rates[-1] < far_off):
            return None
    rate = _slope(points)
    usual = min(USUAL_RATES, key=lambda usual: abs(usual - rate))
    return float(usual) if abs(rate / usual - 1) < ROUNDED_WITHIN else round(rate, 1)


def _slope(points: list[tuple[float, int]]) -> float:
    if len(points) < 3 or points[-1][0] - points[0][0] < TRIAL_S / 3:
        return 0.0
    times, counts = np.array(points).T
    return float(np.polyfit(times - times[0], counts, 1)[0])


def time_text(listener: Listener, lead: str | None, fs: float | None) -> Board:
    """Text has no rate of its own: take it from timestamps, or from this computer's clock."""
    trial, port = TextDecoder(lead, fs), listener.port
    listener.announce("it prints text; measuring its sample rate")

    def stamped(piece: bytes) -> bool:
        trial.feed(piece)
        return trial.fs is not None and not fs

    if fs and not port.baud:  # a pipe has no baud rate to be paced by
        return Board(trial, fs, trial.feed(bytes(listener.data)), "from --fs")
    if stamped(bytes(listener.data)) or listener.listen(MEASURE_S, stamped):
        decoder = TextDecoder(lead, fs)
        samples = decoder.feed(bytes(listener.data))
        return Board(decoder, float(decoder.fs or 0), samples, "from the timestamps")

    # The first arrivals may be a banner, or a backlog.
    times, sizes = np.array(listener.arrivals[len(listener.arrivals) // 5 :]).T
    byte_rate = line_rate = 0.0
    if times[-1] - times[0] > MEASURE_S / 10:
        lines = np.cumsum(np.frombuffer(bytes(listener.data), np.uint8) == ord("\n"))
        byte_rate = np.polyfit(times - times[0], sizes, 1)[0]
        line_rate = np.polyfit(times - times[0], lines[sizes.astype(int) - 1], 1)[0]
        line_rate /= max(1, round(lines[-1] / max(trial.packets, 1)))  # a line for each label

    decoder, source = TextDecoder(lead, fs), "from --fs" if fs else "measured"
    bauds = (port.baud, STOCK_BAUD) if port.is_virtual else (port.baud,)
    if port.baud and any(abs(byte_rate * BITS_A_BYTE / baud - 1) < SATURATED for baud in bauds):
        # Short lines then come quicker than long ones, so bytes are the better clock.
        line_rate = byte_rate / max(5, round(byte_rate / line_rate))
        decoder.bytes_per_sample = byte_rate / (fs or round(line_rate, 2))
        source += "; the sketch is paced by its baud rate, so samples are evened out"
    if not (fs or line_rate):
        raise InputError(f"the rate of {port.url} cannot be measured; give it with --fs")
    return Board(decoder, fs or round(line_rate, 2), decoder.feed(bytes(listener.data)), source)
