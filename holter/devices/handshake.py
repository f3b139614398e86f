"""Finds out what is on a freshly opened port: the baud rate, the protocol and the sample rate."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from holter.devices import PROTOCOLS, Command, Decoder, recognise
from holter.devices.port import Port, Unplugged
from holter.devices.text import TextDecoder
from replay import InputError
from replay.recording import Block

USUAL_BAUDS = (115200, 57600, 9600, 230400, 38400, 19200)
BOOT_S = 6.0  # an Arduino resets when its port opens, and some sketches then wait 2 s more
LISTEN_S = 2.0
MEASURE_S = 3.0
START_ATTEMPTS = 3
ENOUGH_PACKETS = 20
LONGEST_BANNER = 400
MOST_BYTES = 1 << 20
BITS_A_BYTE = 10
STOCK_BAUD = 9600
SATURATED = 0.025  # how close to the baud rate a UART-paced sketch runs


@dataclass(frozen=True)
class Board:
    """A board that is streaming, with the samples that it has sent so far."""

    decoder: Decoder
    fs: float
    samples: Block
    rate_source: str


class _Listener:
    """Keeps what comes in, with its time, so that nothing is lost to the handshake."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self.data = bytearray()
        self.arrivals: list[tuple[float, int]] = []
        self.heard, self.unplugged = 0, False

    def forget(self) -> None:
        self.data.clear()
        self.arrivals.clear()

    def listen(self, seconds: float, enough: Callable[[bytes], object] = lambda _: False) -> bool:
        """Read until `enough`, given each new piece, is satisfied (True) or the time is up."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and len(self.data) < MOST_BYTES and not self.unplugged:
            try:
                piece = self._port.read()
            except Unplugged:
                self.unplugged = True
                break
            if piece:
                self.heard += len(piece)
                self.data += piece
                self.arrivals.append((time.monotonic(), len(self.data)))
                if enough(piece):
                    return True
        return False

    def send(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self._port.write(command.data)
            self.listen(command.pause)


def meet_board(
    port: Port, protocol: str, bauds: tuple[int, ...], lead: str | None, fs: float | None
) -> Board:
    """Try each baud rate until the board is understood. `protocol` may be "auto"."""
    listener = _Listener(port)
    if protocol == "auto" or PROTOCOLS[protocol].streams_unasked:
        decoder = _overhear(listener, port, protocol, bauds, lead, fs)
    else:
        decoder = _start(listener, port, protocol, bauds, lead, fs)
    if decoder is None:
        raise InputError(_explain(listener, port, protocol, bauds))
    if isinstance(decoder, TextDecoder):
        return _time_text(listener, port, lead, fs)
    samples = decoder.feed(bytes(listener.data))
    rate = fs or decoder.fs
    if rate is None:
        raise InputError(f"{decoder.board} does not say its sample rate; give it with --fs")
    return Board(decoder, rate, samples, "from --fs" if fs else "the board's own")


def _overhear(
    listener: _Listener,
    port: Port,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
) -> Decoder | None:
    def understood(_: bytes = b"") -> str | None:
        return recognise(bytes(listener.data[-4096:]))

    if not listener.listen(BOOT_S, bool):
        return None
    for baud in (*bauds, bauds[0]):  # once more, in case a slow boot took up the first try
        if baud != port.baud:
            port.set_baud(baud)
            listener.forget()
        if understood() or listener.listen(LISTEN_S, understood):
            found = understood()
            if found and protocol not in ("auto", found):
                raise InputError(
                    f"{port.url} speaks {found}, not {protocol}; use --protocol {found}"
                )
            if found == "chords" and fs is None:  # only its name tells its rate
                return _start(listener, port, found, (baud,), lead, fs)
            return PROTOCOLS[found or protocol](lead, fs)
    return None


def _start(
    listener: _Listener,
    port: Port,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
) -> Decoder | None:
    """Commands sent while a board boots are lost, so each baud rate gets more than one try."""
    for baud in islice(cycle(bauds), max(START_ATTEMPTS, 2 * len(bauds))):
        port.set_baud(baud)
        decoder, trial = PROTOCOLS[protocol](lead, fs), PROTOCOLS[protocol](lead, fs)
        listener.forget()
        listener.send(decoder.greeting)
        for reader in (decoder, trial):
            reader.feed(bytes(listener.data))
            reader.resume()
        listener.forget()
        listener.send(decoder.start)
        wanted = trial.packets + ENOUGH_PACKETS

        def streaming(piece: bytes, trial: Decoder = trial, wanted: int = wanted) -> bool:
            trial.feed(piece)
            return trial.packets >= wanted

        if streaming(bytes(listener.data)) or listener.listen(LISTEN_S, streaming):
            return decoder
    return None


def _time_text(listener: _Listener, port: Port, lead: str | None, fs: float | None) -> Board:
    """Text has no rate of its own: take it from timestamps, or from this computer's clock."""
    trial = TextDecoder(lead, fs)

    def stamped(piece: bytes) -> bool:
        trial.feed(piece)
        return trial.fs is not None and not fs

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
    if any(abs(byte_rate * BITS_A_BYTE / baud - 1) < SATURATED for baud in bauds):
        # Short lines then come quicker than long ones, so bytes are the better clock.
        line_rate = byte_rate / max(5, round(byte_rate / line_rate))
        decoder.bytes_per_sample = byte_rate / (fs or round(line_rate, 2))
        source += "; the sketch is paced by its baud rate, so samples are evened out"
    if not (fs or line_rate):
        raise InputError(f"too little came from {port.url} to measure its rate; give it with --fs")
    return Board(decoder, fs or round(line_rate, 2), decoder.feed(bytes(listener.data)), source)


def _explain(listener: _Listener, port: Port, protocol: str, bauds: tuple[int, ...]) -> str:
    if listener.unplugged:
        raise Unplugged
    tried = ", ".join(map(str, bauds))
    if listener.heard > LONGEST_BANNER:
        wanted = "no known protocol" if protocol == "auto" else f"not {protocol}"
        return (
            f"{port.url} sends bytes, but {wanted} at {tried} baud; the baud rate is probably "
            "wrong: give the sketch's own with --baud, and check --protocol"
        )
    if protocol != "auto":
        return f"no samples came from {port.url} at {tried} baud; check the port, power and --baud"
    waiting = ", ".join(name for name, kind in PROTOCOLS.items() if not kind.streams_unasked)
    return (
        f"no samples came from {port.url}; if the board waits for a start command, name it with "
        f"--protocol ({waiting}); otherwise check its power, its sketch and the port"
    )
