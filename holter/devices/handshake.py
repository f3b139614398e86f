"""Finds the baud rate, the protocol and the sample rate of the board on a newly opened port.

1. Most boards stream as soon as they have booted. Read at each baud rate in turn, until a
   protocol is recognised. If the user names a protocol that needs a start command, send that
   command at each baud rate instead.
2. On a BITalino, find the input that carries the ECG.
3. Measure or check the sample rate (see `rate_measurement`).

The samples that arrive meanwhile are kept, and become the start of the signal.
"""

import copy
import math
import time
from itertools import cycle, islice

from holter.devices import PROTOCOLS, Decoder, recognise
from holter.devices.bitalino import BitalinoDecoder
from holter.devices.decoder import ChooseEcg
from holter.devices.handshake_reader import HandshakeReader
from holter.devices.port import ByteSource, Unplugged
from holter.devices.rate_measurement import StreamingBoard, find_binary_rate, find_text_rate
from holter.devices.text import TextDecoder
from holter.formats import InputError
from holter.formats.messages import Message, Notify, option

COMMON_BAUDS = (115200, 57600, 9600, 230400, 38400, 19200)
BAUD_TRIAL_S = 2.0  # how long each baud rate is tried
# The wait for the first byte. An Arduino resets when its port opens, and some sketches then wait
# 2 s more.
FIRST_BYTE_TIMEOUT_S = 6.0
# The wait for samples after the latest byte. A HealthyPi 4 needs 12 s after its banner.
BANNER_TIMEOUT_S = 16.0
DETECTION_TIMEOUT_S = 60.0  # the whole wait, however much the board prints
DETECTION_WINDOW_BYTES = 4096  # the protocol is recognised from this many of the newest bytes

MIN_START_ATTEMPTS = 3
PACKETS_TO_CONFIRM_START = 20

# Fewer unreadable bytes than these may be just a boot message, and not a wrong baud rate.
MIN_GARBAGE_BYTES = 400  # in the whole handshake
MIN_GARBAGE_BYTES_PER_TRIAL = 100
MIN_PRINTABLE_SHARE = 0.95  # of the bytes, for them to count as text
MAX_QUOTED_CHARACTERS = 60

# A BITalino's inputs are compared after each such length of signal, until one shows an ECG.
INPUT_SEARCH_STEP_S = 5.0
INPUT_SEARCH_STEPS = 4


def perform_handshake(
    port: ByteSource,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
    check_rate: bool,
    notify: Notify,
    choose_ecg: ChooseEcg,
) -> StreamingBoard:
    """Get the board streaming, or raise InputError or Unplugged. `protocol` may be "auto"."""
    reader = HandshakeReader(port, notify)
    if protocol != "auto" and PROTOCOLS[protocol].needs_start_command and not port.is_pipe:
        decoder = _start_board(reader, protocol, bauds, lead, fs)
    else:
        decoder = _detect_board(reader, protocol, bauds, lead, fs)
    if decoder is None:
        if reader.unplugged and not port.is_pipe:
            raise Unplugged
        raise InputError(_failure_message(reader, protocol, bauds))
    if isinstance(decoder, TextDecoder):
        return find_text_rate(reader, lead, fs)
    if isinstance(decoder, BitalinoDecoder) and lead is None:
        notify(_select_bitalino_input(reader, decoder, choose_ecg))
    return find_binary_rate(reader, decoder, fs, check_rate)


def _detect_board(
    reader: HandshakeReader,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
) -> Decoder | None:
    """The decoder for a board that streams without a start command, or None if none is found."""
    port = reader.port
    detected = _detect_protocol(reader, bauds)
    if detected is None:
        return None
    if protocol not in ("auto", detected):
        raise InputError(
            f"{port.url} speaks {detected}, not {protocol}; use {option('protocol', detected)}"
        )
    if detected == "chords" and fs is None and not port.is_pipe:
        # Its rate is known only from its name, so it must be stopped, asked and started again.
        return _start_board(reader, detected, (port.baud,), lead, fs)
    return PROTOCOLS[detected](lead, fs)


def _detect_protocol(reader: HandshakeReader, bauds: tuple[int, ...]) -> str | None:
    """Read until a protocol is recognised, and return its name. Return None on a timeout.

    The baud rate is changed only after unreadable bytes. Readable text shows that it is right,
    and silence shows nothing.
    """

    def recognised(_chunk: bytes = b"") -> str | None:
        return recognise(bytes(reader.data[-DETECTION_WINDOW_BYTES:]))

    port = reader.port
    if port.is_pipe:
        deadline = math.inf  # a script may take any time to start
        reader.set_status("waiting for samples")
    else:
        deadline = reader.started_at + FIRST_BYTE_TIMEOUT_S
        reader.set_status(f"listening at {port.baud} baud")
    next_bauds = cycle((*bauds[1:], bauds[0]))
    failed_trials = 0
    # The first baud rate is tried again at the end, in case the board was still booting.
    while time.monotonic() < deadline and failed_trials <= len(bauds):
        old_length = len(reader.data)
        if reader.read_for(BAUD_TRIAL_S, until=recognised):
            return recognised()
        if not reader.can_read:
            return None
        new_bytes = bytes(reader.data[old_length:])
        if not new_bytes:
            continue
        if not port.is_pipe:
            latest_deadline = reader.started_at + DETECTION_TIMEOUT_S
            deadline = min(time.monotonic() + BANNER_TIMEOUT_S, latest_deadline)
        if line := _last_text_line(new_bytes):
            reader.set_status(f'it says "{line}"; waiting for its samples')
            continue
        if len(new_bytes) > MIN_GARBAGE_BYTES_PER_TRIAL:
            failed_trials += 1
        baud = next(next_bauds)
        if baud != port.baud:
            port.set_baud(baud)
            reader.discard()
            reader.set_status(f"listening at {baud} baud")
    return None


def _last_text_line(data: bytes) -> str:
    """The start of the last line if the bytes are text, or else an empty string."""
    printable = sum(byte in b"\t\r\n" or 32 <= byte < 127 for byte in data)
    lines = data.decode("ascii", "ignore").strip().splitlines()
    if not lines or printable < MIN_PRINTABLE_SHARE * len(data):
        return ""
    return lines[-1].strip()[:MAX_QUOTED_CHARACTERS]


def _start_board(
    reader: HandshakeReader,
    protocol: str,
    bauds: tuple[int, ...],
    lead: str | None,
    fs: float | None,
) -> Decoder | None:
    """Send the start commands at each baud rate. Return the decoder once packets arrive."""
    # A board ignores commands while it boots, so each baud rate is tried at least twice.
    attempts = max(MIN_START_ATTEMPTS, 2 * len(bauds))
    for baud in islice(cycle(bauds), attempts):
        reader.port.set_baud(baud)
        reader.set_status(f"starting a {protocol} board at {baud} baud")
        decoder = PROTOCOLS[protocol](lead, fs)
        reader.discard()
        reader.send(decoder.reset_commands)
        decoder.feed(bytes(reader.data))  # the reply may name the board, and change the commands
        decoder.resynchronise()
        reader.discard()
        reader.send(decoder.start_commands)
        if _packets_arrive(reader, decoder):
            return decoder
    return None


def _packets_arrive(reader: HandshakeReader, decoder: Decoder) -> bool:
    """Whether the board has started. A copy decodes the bytes, so `decoder` still can later."""
    trial = copy.deepcopy(decoder)

    def has_started(chunk: bytes) -> bool:
        trial.feed(chunk)
        return trial.packets - decoder.packets >= PACKETS_TO_CONFIRM_START

    return has_started(bytes(reader.data)) or reader.read_for(BAUD_TRIAL_S, until=has_started)


def _select_bitalino_input(
    reader: HandshakeReader, decoder: BitalinoDecoder, choose_ecg: ChooseEcg
) -> Message:
    """Set the decoder to the input that shows an ECG, and return a message that names it.

    The all-in-one board has its ECG on A2, but a kit may be wired to A1.
    """
    url = reader.port.url
    fs = decoder.fs or 0.0
    inputs = decoder.DEFAULT_INPUTS
    needed_bytes = 0.0

    def has_enough(_chunk: bytes = b"") -> bool:
        return len(reader.data) >= needed_bytes

    for _ in range(INPUT_SEARCH_STEPS):
        reader.set_status("looking for an ECG on inputs A1 and A2")
        needed_bytes += INPUT_SEARCH_STEP_S * fs * decoder.frame_size
        if not has_enough():
            reader.read_for(2 * INPUT_SEARCH_STEP_S, until=has_enough)
        trials = [copy.deepcopy(decoder).select_input(each) for each in inputs]
        best = choose_ecg([trial.feed(bytes(reader.data)) for trial in trials], fs)
        if best is not None:
            decoder.select_input(inputs[best])
            return Message(f"{url}: reading input A{inputs[best] + 1}, which shows an ECG")
    return Message(
        f"{url}: neither A1 nor A2 shows an ECG yet; reading A2 (for A1, give {option('lead', 0)})",
        is_warning=True,
    )


def _failure_message(reader: HandshakeReader, protocol: str, bauds: tuple[int, ...]) -> str:
    """Say why no board was found, and what to try."""
    url = reader.port.url
    tried = ", ".join(map(str, bauds))
    mismatch = "no known protocol" if protocol == "auto" else f"not {protocol}"
    sent_much = reader.total_bytes > MIN_GARBAGE_BYTES
    if reader.port.is_pipe:
        cause = f"is {mismatch}" if sent_much else "ended too soon"
        return f"standard input {cause}; send a number a line, or a board's own bytes"
    last_line = _last_text_line(bytes(reader.data))
    if sent_much and not last_line:
        return (
            f"{url} sends bytes, but {mismatch} at {tried} baud; the baud rate is probably wrong: "
            f"give the sketch's own with {option('baud')}, and check {option('protocol')}"
        )
    cause = f"no samples came from {url}"
    if last_line:
        cause += f', which last said "{last_line}"'
    if protocol != "auto":
        return f"{cause} (at {tried} baud); check the port, power and {option('baud')}"
    need_start = ", ".join(name for name, each in PROTOCOLS.items() if each.needs_start_command)
    return (
        f"{cause}; if the board waits for a start command, name it with {option('protocol')} "
        f"({need_start}); otherwise check its power, its sketch and the port"
    )
