"""Finds out what is on a freshly opened port: the baud rate, the protocol and the ECG's input."""

import copy
import math
import time
from itertools import cycle, islice

from holter.devices import PROTOCOLS, Decoder, recognise
from holter.devices.bitalino import BitalinoDecoder
from holter.devices.decoder import ChooseEcg
from holter.devices.listener import MOST_BYTES, Listener
from holter.devices.port import Source, Unplugged
from holter.devices.rates import Board, time_frames, time_text
from holter.devices.text import TextDecoder
from holter.formats import InputError
from holter.formats.messages import Message, Notify

USUAL_BAUDS = (115200, 57600, 9600, 230400, 38400, 19200)
BOOT_S = 6.0  # an Arduino resets when its port opens, and some sketches then wait 2 s more
LISTEN_S = 2.0
# After its last words a board is given this long: a HealthyPi 4 needs 12 s.
TALK_S, LONGEST_TALK_S = 16.0, 60.0
START_ATTEMPTS = 3
ENOUGH_PACKETS = 20
LONGEST_BANNER = 400
LEGIBLE = 0.95  # share of the bytes
CHOOSE_AFTER_S, CHOICES = 5.0, 4  # after each such stretch, until an input shows an ECG


def meet_board(
    port: Source,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
    check_rate: bool,
    notify: Notify,
    choose_ecg: ChooseEcg,
) -> Board:
    """Try each baud rate until the board is understood. `protocol` may be "auto"."""
    listener = Listener(port, notify)
    if protocol == "auto" or PROTOCOLS[protocol].streams_unasked or not port.baud:
        decoder = _overhear(listener, protocol, bauds, lead, fs)
    else:
        decoder = _start(listener, protocol, bauds, lead, fs)
    if decoder is None:
        raise InputError(_explain(listener, protocol, bauds))
    if isinstance(decoder, TextDecoder):
        return time_text(listener, lead, fs)
    if isinstance(decoder, BitalinoDecoder) and lead is None:
        notify(_choose_input(listener, decoder, choose_ecg))
    return time_frames(listener, decoder, fs, check_rate)


def _overhear(
    listener: Listener, protocol: str, bauds: tuple[int, ...], lead: str | None, fs: float | None
) -> Decoder | None:
    port, found = listener.port, _await_protocol(listener, bauds)
    if found is None:
        return None
    if protocol not in ("auto", found):
        raise InputError(f"{port.url} speaks {found}, not {protocol}; use --protocol {found}")
    if found == "chords" and fs is None and port.baud:  # only its name tells its rate
        return _start(listener, found, (port.baud,), lead, fs)
    return PROTOCOLS[found](lead, fs)


def _await_protocol(listener: Listener, bauds: tuple[int, ...]) -> str | None:
    """Only garbage speaks against a baud rate. Silence says nothing, and words bear it out."""

    def understood(_: bytes = b"") -> str | None:
        return recognise(bytes(listener.data[-4096:]))

    port, others, garbled = listener.port, cycle((*bauds[1:], bauds[0])), 0
    give_up = listener.began + (BOOT_S if port.baud else math.inf)  # a script may take its time
    listener.announce(f"listening at {port.baud} baud" if port.baud else "waiting for samples")
    # Once more than there are rates, in case a slow boot took up the first try
    while time.monotonic() < give_up and garbled <= len(bauds):
        before = len(listener.data)
        if listener.listen(LISTEN_S, understood):
            return understood()
        if listener.unplugged or len(listener.data) >= MOST_BYTES:
            return None
        if not (new := bytes(listener.data[before:])):
            continue
        if port.baud:
            give_up = min(time.monotonic() + TALK_S, listener.began + LONGEST_TALK_S)
        if words := _last_words(new):
            listener.announce(f'it says "{words}"; waiting for its samples')
            continue
        garbled += len(new) > LONGEST_BANNER / 4
        if (baud := next(others)) != port.baud:
            port.set_baud(baud)
            listener.forget()
            listener.announce(f"listening at {baud} baud")
    return None


def _last_words(data: bytes) -> str:
    """The last line, if the bytes are text."""
    legible = sum(byte in b"\t\r\n" or 32 <= byte < 127 for byte in data) >= LEGIBLE * len(data)
    lines = data.decode("ascii", "ignore").strip().splitlines()
    return lines[-1].strip()[:60] if legible and lines else ""


def _start(
    listener: Listener, protocol: str, bauds: tuple[int, ...], lead: str | None, fs: float | None
) -> Decoder | None:
    """Commands sent while a board boots are lost, so each baud rate gets more than one try."""
    for baud in islice(cycle(bauds), max(START_ATTEMPTS, 2 * len(bauds))):
        listener.port.set_baud(baud)
        listener.announce(f"starting a {protocol} board at {baud} baud")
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


def _choose_input(listener: Listener, decoder: BitalinoDecoder, choose_ecg: ChooseEcg) -> Message:
    """The all-in-one board has its ECG on A2, but a kit may be wired to A1."""
    fs, wanted = decoder.fs or 0.0, 0.0

    def enough(_: bytes = b"") -> bool:
        return len(listener.data) >= wanted

    for _ in range(CHOICES):
        listener.announce("looking for an ECG on inputs A1 and A2")
        wanted += CHOOSE_AFTER_S * fs * decoder.frame_size
        if not enough():
            listener.listen(2 * CHOOSE_AFTER_S, enough)
        trials = [copy.deepcopy(decoder).on_input(each) for each in decoder.USUAL_INPUTS]
        best = choose_ecg([trial.feed(bytes(listener.data)) for trial in trials], fs)
        if best is not None:
            decoder.on_input(decoder.USUAL_INPUTS[best])
            chosen = f"A{decoder.USUAL_INPUTS[best] + 1}"
            return Message(f"{listener.port.url}: reading input {chosen}, which shows an ECG")
    doubt = "neither A1 nor A2 shows an ECG yet; reading A2 (for A1, give --lead 0)"
    return Message(f"{listener.port.url}: {doubt}", is_warning=True)


def _explain(listener: Listener, protocol: str, bauds: tuple[int, ...]) -> str:
    url, tried = listener.port.url, ", ".join(map(str, bauds))
    wanted = "no known protocol" if protocol == "auto" else f"not {protocol}"
    if not listener.port.baud:
        found = f"is {wanted}" if listener.heard > LONGEST_BANNER else "ended too soon"
        return f"standard input {found}; send a number a line, or a board's own bytes"
    if listener.unplugged:
        raise Unplugged
    words = _last_words(bytes(listener.data))
    if listener.heard > LONGEST_BANNER and not words:
        return (
            f"{url} sends bytes, but {wanted} at {tried} baud; the baud rate is probably "
            "wrong: give the sketch's own with --baud, and check --protocol"
        )
    silent = f"no samples came from {url}" + (f', which last said "{words}"' if words else "")
    if protocol != "auto":
        return f"{silent} (at {tried} baud); check the port, power and --baud"
    waiting = ", ".join(name for name, kind in PROTOCOLS.items() if not kind.streams_unasked)
    return (
        f"{silent}; if the board waits for a start command, name it with "
        f"--protocol ({waiting}); otherwise check its power, its sketch and the port"
    )
