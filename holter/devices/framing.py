"""Finds binary frames in a stream that may be damaged, and counts the frames that were lost."""

from abc import abstractmethod
from typing import ClassVar

from holter.devices.decoder import Decoder, Sample

# What `_frame_size_at` returns when it has no size to give.
NEED_MORE_BYTES = -1
NOT_A_FRAME = 0

MAX_BANNER_BYTES = 1024  # this many skipped bytes are kept, to be searched for a start-up message
COUNTER_MODULUS = 256
# A counter that jumps to 0 or 1 by more than this many frames means that the board has restarted.
MIN_RESTART_JUMP = 8
# A USB bridge may send its buffer twice. A step back of up to this many frames is not a gap.
MAX_REPEATED_FRAMES = 32


class FramedDecoder(Decoder):
    """A decoder for binary frames that begin with the bytes `sync`."""

    sync: ClassVar[bytes]

    def resynchronise(self) -> None:
        self._buffer = b""  # the start of a frame that is not complete yet
        self._skipped_count = 0  # bytes skipped since the last frame
        self._skipped_tail = b""  # the newest of those bytes

    @abstractmethod
    def _frame_size_at(self, data: bytes, at: int) -> int:
        """The size of the frame that begins at `data[at]`, NOT_A_FRAME or NEED_MORE_BYTES."""

    @abstractmethod
    def _decode_frame(self, frame: bytes) -> None:
        """Append the frame's samples, after NaN for any samples that were lost before it."""

    def _read_banner(self, text: bytes) -> None:
        """Look for the board's start-up message in the bytes between frames."""

    def _decode(self, data: bytes) -> None:
        data = self._buffer + data
        at = 0
        while at < len(data):
            found = data.find(self.sync, at)
            if found < 0:
                # The last byte is kept if it may be the first byte of `sync`.
                end = len(data) - 1 if data.endswith(self.sync[:1]) else len(data)
                self._skip(data[at:end])
                at = end
                break
            if found > at:
                self._skip(data[at:found])
                at = found
            size = self._frame_size_at(data, at)
            if size == NEED_MORE_BYTES:
                break
            if size == NOT_A_FRAME:
                self._skip(data[at : at + 1])
                at += 1
                continue
            self._decode_frame(data[at : at + size])
            self.packets += 1
            self._skipped_count = 0
            self._skipped_tail = b""
            at += size
        self._buffer = data[at:]

    def _skip(self, data: bytes) -> None:
        self.skipped_bytes += len(data)
        self._skipped_count += len(data)
        text = self._skipped_tail + data
        self._read_banner(text)
        self._skipped_tail = text[-MAX_BANNER_BYTES:]


class CountedDecoder(FramedDecoder):
    """A decoder for frames that have an 8-bit counter but no checksum.

    A jump in the counter may be lost frames, or a damaged counter byte. It is accepted at once if
    the skipped bytes would fill the missing frames. Otherwise the frame is held, and the counter
    of the next frame decides.
    """

    counter_offset: ClassVar[int]  # of the counter byte in a frame

    def resynchronise(self) -> None:
        super().resynchronise()
        self._counter: int | None = None  # of the last frame that was accepted
        self._counter_is_stuck = False
        # A frame whose counter jumped, and the number of damaged frames just before it.
        self._held: tuple[bytes, int] | None = None

    @abstractmethod
    def _sample_in(self, frame: bytes) -> Sample:
        """The values of the chosen channels."""

    def _emit(self, frame: bytes, lost: int, counter: int) -> None:
        if lost:
            self._add_missing(lost)
        self._samples += self._sample_in(frame)

    def _decode_frame(self, frame: bytes) -> None:
        counter = frame[self.counter_offset]
        damaged = round(self._skipped_count / len(frame))
        if self._counter is None:
            # In mid-stream, the counter is treated as stuck until it is seen to advance.
            self._counter_is_stuck = counter > 1
            self._accept(frame, 0, counter)
            return
        if self._held:
            self._resolve_held(*self._held, counter, damaged)
        missing = (counter - self._counter - 1) % COUNTER_MODULUS
        if missing in (0, damaged):
            self._counter_is_stuck = False
            self._accept(frame, missing, counter)
        elif counter == self._counter and self._counter_is_stuck:
            self._accept(frame, damaged, counter)
        else:
            self._held = frame, damaged

    def _resolve_held(
        self, frame: bytes, damaged_before: int, next_counter: int, damaged_after: int
    ) -> None:
        """Decide how many frames were lost before the held frame, and accept it."""
        assert self._counter is not None
        self._held = None
        counter = frame[self.counter_offset]
        expected = (self._counter + damaged_before + 1) % COUNTER_MODULUS
        step = (next_counter - counter) % COUNTER_MODULUS
        if step in (1, 1 + damaged_after):  # the next frame continues from the jump
            missing = (counter - self._counter - 1) % COUNTER_MODULUS
            restarted = counter <= 1 and missing > MIN_RESTART_JUMP
            repeated = missing >= COUNTER_MODULUS - MAX_REPEATED_FRAMES
            is_gap = not (self._counter_is_stuck or restarted or repeated)
            self._counter_is_stuck = False
            self._accept(frame, missing if is_gap else damaged_before, counter)
        elif step == 0 and next_counter != (expected + 1) % COUNTER_MODULUS:
            self._counter_is_stuck = True
            self._accept(frame, damaged_before, counter)
        else:  # the counter byte itself was damaged
            self._accept(frame, damaged_before, expected)

    def _accept(self, frame: bytes, lost: int, counter: int) -> None:
        self._counter = counter
        self._emit(frame, lost, counter)
