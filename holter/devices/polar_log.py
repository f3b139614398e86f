"""A log of a Polar H10's notifications, one a line in hex."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from holter.devices import polar
from holter.devices.decoder import Decoder
from holter.devices.polar import EcgStream, Frame
from holter.formats import InputError, Recording
from holter.formats.limits import check_gaps
from holter.formats.messages import option
from holter.formats.recording import BLOCK_SAMPLES, Block
from holter.formats.text.blocks import Spool
from holter.formats.text.decoding import open_text, record_name

MAX_LINE_CHARS = 4096  # A frame of 229 bytes takes 1,374 when it is spelt "0x00, 0x1A".
MAX_NEIGHBOUR_SPAN_NS = 3 * 10**9  # Two frames this close decide whether one between is misplaced.
_BYTE_PREFIX = re.compile(r"0x|\\x")
# Bytes with one separator throughout, or with none. A time or a label beside them is left out.
_HEX_RUN = re.compile(
    r"(?<![\w.])(?:[0-9a-f]{1,2}(?P<separator>[\s,:;-]{1,3})"
    r"(?:[0-9a-f]{1,2}(?P=separator))*[0-9a-f]{1,2}|(?:[0-9a-f]{2})+)(?!\w)"
)


def frame_of_line(line: str) -> Frame | None:
    """The ECG frame that a line spells, or None."""
    if len(line) > MAX_LINE_CHARS:
        return None
    with suppress(ValueError):
        if frame := polar.parse_frame(bytes.fromhex(line)):
            return frame
    text = _BYTE_PREFIX.sub(" ", line.partition("#")[0].lower())
    run = max(_HEX_RUN.finditer(text), key=lambda match: len(match[0]), default=None)
    if run is None:
        return None
    digits = run[0].split(run["separator"]) if run["separator"] else [run[0]]
    with suppress(ValueError):
        return polar.parse_frame(bytes.fromhex("".join(byte.zfill(2) for byte in digits)))
    return None


class PolarDecoder(Decoder):
    """Decodes the lines as they come. It holds the first frames, to measure the rate."""

    name = "polar"
    bauds = (115200,)
    states_rate = True
    board = "Polar H10"
    counts_per_mv = polar.COUNTS_PER_MV

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        polar.check_lead(lead)
        self._held: list[Frame] = []
        self._stream: EcgStream | None = None
        super().__init__(polar.LEAD, fs)

    def resynchronise(self) -> None:
        self._line = b""
        if self._stream and self.fs:
            self._stream = EcgStream(self.fs)  # The link has timed the gap already.

    def _decode(self, data: bytes) -> None:
        *lines, rest = re.split(rb"[\r\n]", self._line + data)
        self._line = rest[: MAX_LINE_CHARS + 1]
        for line in lines:
            if frame := frame_of_line(line.decode("latin-1")):
                self._add_frame(frame)
            else:
                self.skipped_bytes += len(line)

    def _add_frame(self, frame: Frame) -> None:
        self.packets += 1
        self._held.append(frame)
        if self._stream is None:
            if len(self._held) < polar.FRAMES_TO_MEASURE_RATE:
                return
            self.fs = polar.measure_rate(self._held) or polar.NOMINAL_FS
            self._stream = EcgStream(self.fs)
        for lost, values in map(self._stream.add, self._held):
            self._add_missing(lost)
            self._samples += values.tolist()
        self._held.clear()


def open_polar_log(path: Path, lead: str | None, fs: float | None) -> Recording:
    """Read the whole log first, because all its stamps give a truer rate than the first few."""
    polar.check_lead(lead)
    with open_text(path) as chunks:
        parsed = [frame_of_line(line) for line in _lines(chunks) if line.strip()]
    frames = _without_misplaced([frame for frame in parsed if frame])
    if not frames:
        raise InputError(
            f"{path} does not hold polar packets; it needs an H10's ECG notifications, "
            f"one a line in hex, or else another {option('protocol')}"
        )
    measured = polar.measure_rate(frames)
    rate = measured or polar.NOMINAL_FS
    gaps = [polar.seconds_lost(a, b, rate) for a, b in pairwise(frames) if a != b]
    check_gaps(path, sum(gap or polar.UNKNOWN_GAP_S for gap in gaps if gap != 0))

    samples = Spool()
    for lost, values in map(EcgStream(rate).add, frames):
        for block in (*polar.missing_samples(lost), values / polar.COUNTS_PER_MV):
            samples.append(block)

    def read(first: int, stop: int | None) -> Iterator[Block]:
        stop = samples.length if stop is None else stop
        for at in range(first, stop, BLOCK_SAMPLES):
            yield samples.read(at, min(at + BLOCK_SAMPLES, stop))

    source = "by its time stamps" if measured else "the nominal rate"
    notes = [] if fs else [f"read as a Polar H10 at {rate:g} Hz, {source}"]
    if polar.frames_in_swing(frames[: polar.FRAMES_TO_MEASURE_RATE], rate):
        notes.append(f"the first {polar.SWING_S:g} s are left blank: the strap was still settling")
    if skipped := len(parsed) - len(frames):
        notes.append(f"passed over {skipped} of {len(parsed)} lines: damaged, or not ECG frames")
    if None in gaps:
        notes.append(
            f"the strap's clock restarted or was set ({gaps.count(None)} in all); each such gap "
            f"is taken as {polar.UNKNOWN_GAP_S:g} s, so later times may be too early"
        )
    return Recording(
        name=record_name(path),
        fs=fs or rate,
        lead=polar.LEAD,
        unit="mV",
        length=samples.length,
        read=read,
        files=(path,),
        notes=tuple(notes),
        is_rate_stated=fs in (None, rate),
    )


def _lines(chunks: Iterable[str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest[: MAX_LINE_CHARS + 1] + chunk).split("\n")
        yield from lines
    yield rest


def _without_misplaced(frames: list[Frame]) -> list[Frame]:
    """Leave out a frame whose stamp is not between its neighbours', so that it makes one gap."""
    kept = frames[:1]
    for frame, after in pairwise(frames[1:]):
        first, last = kept[-1].stamp, after.stamp
        if not 0 < last - first < MAX_NEIGHBOUR_SPAN_NS or first <= frame.stamp <= last:
            kept.append(frame)
    return kept + frames[1:][-1:]
