"""Lines of text, as Arduino sketches print them: values, columns or `label: value`."""

import re
from difflib import SequenceMatcher
from math import inf, nan
from typing import NamedTuple

from holter.devices.decoder import Decoder
from holter.devices.timestamps import Timeline, steady_step, ticks_per_second
from holter.formats import InputError

LONGEST_LINE = 256
LINES_TO_LEARN = 8
ROWS_TO_LEARN = 18  # of several columns: enough to tell a clock from a rising wave
LINES_KEPT = 64
LINE_END = re.compile(rb"[\r\n]")
NUMBER = r"[-+]?\d{1,20}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,2})?"
FIELD = re.compile(
    rf"(?:>?([A-Za-z][\w ()]{{0,30}}?) *[:=][ \t]*)?({NUMBER})(?: ?[mu]?[Vs])?(?:[,;\t ]+|\Z)"
)
LEAD_OFF = re.compile(
    r"(?:^|[,;:\t ])(?:!|nan)$|(?:lead|electrode)s?.{0,12}(?:off|disconnected|not connected)", re.I
)
WORDS = re.compile(r"[A-Za-z]{3}|^[-=*#]{3,}$")
TIME_NAME = re.compile(r"t|ts|ms|us|(?:time|millis|micros|sec).*")
ECG_NAME = re.compile(r"e[ck]g")

Shape = tuple[str, ...]  # each column's label, or "" where it has none


class Line(NamedTuple):
    text: str
    position: int  # of its first byte in the stream
    shape: Shape  # empty unless the line is all numbers
    values: list[float]


def _parse(text: str, position: int) -> Line:
    labels, values, at = [], [], 0
    while field := FIELD.match(text, at):
        labels.append((field[1] or "").lower())
        values.append(float(field[2]))
        at = field.end()
    return Line(text, position, tuple(labels) if at == len(text) else (), values)


class TextDecoder(Decoder):
    name = "text"
    bauds = (9600, 115200, 57600, 38400, 19200, 230400)
    board = "text lines"
    # Set for a sketch paced by its UART, where bytes keep time and lines do not.
    bytes_per_sample: float | None = None

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._wanted = None if lead is None else str(lead).lower()
        self._shape: Shape = ()
        self._column = self._time_column = 0
        self._timeline: Timeline | None = None
        self._line_length = 0.0
        self._low, self._high, self._last = inf, -inf, nan

    def resume(self) -> None:
        self._partial = b""
        self._position = self._length = 0
        self._damaged_bytes = self._damaged_lines = 0
        self._early: list[Line] = []
        self._strangers: list[Line] = []
        self._next_position: float | None = None
        self._before = (0, nan)
        if self.packets and self._timeline:
            self._timeline.restart()

    def _decode(self, data: bytes) -> None:
        *ended, rest = LINE_END.split(data)
        for piece in ended:
            raw, length = (self._partial + piece)[:LONGEST_LINE], self._length + len(piece)
            position = self._position
            self._partial, self._length, self._position = b"", 0, position + length + 1
            if text := raw.decode("ascii", "replace").strip(" \t"):
                line = _parse(text if length <= LONGEST_LINE else text + "\0", position)
                if position == 0 and not (WORDS.search(text) and not line.values):
                    self.skipped_bytes += length  # its start may be missing: 12 for 512
                elif self._shape:
                    self._read(line)
                else:
                    self._learn(line)
        self._partial = (self._partial + rest)[:LONGEST_LINE]
        self._length += len(rest)

    def _learn(self, line: Line) -> None:
        """Hold lines until one shape has recurred too often to be part of a banner."""
        self._early.append(line)
        if len(self._early) > LINES_KEPT:
            oldest = self._early.pop(0)
            if LEAD_OFF.search(oldest.text):
                self._read(oldest)
            else:
                self.skipped_bytes += len(oldest.text)
        alike = [early for early in self._early if early.shape == line.shape]
        if not line.shape or len(alike) < (
            LINES_TO_LEARN if len(line.shape) == 1 else ROWS_TO_LEARN
        ):
            return
        names = self._column_names(line.shape)
        named = self._wanted is None or self._wanted.isdigit() or self._wanted in names
        if not named and len(self._early) < LINES_KEPT:
            return  # the label may come on lines of its own
        self._choose_columns(names, alike)
        self._shape, self._line_length = line.shape, len(line.text)
        held, self._early = self._early, []
        for early in held:
            if early.position >= alike[0].position or LEAD_OFF.search(early.text):
                self._read(early)
            else:
                self.skipped_bytes += len(early.text)

    def _column_names(self, shape: Shape) -> Shape:
        if not any(shape):
            for line in reversed(self._early):
                heading = tuple(name.strip() for name in re.split("[,;\t]", line.text.lower()))
                if not line.shape and len(heading) == len(shape) > 1 and WORDS.search(line.text):
                    return heading
        return shape

    def _choose_columns(self, names: Shape, lines: list[Line]) -> None:
        columns = list(range(len(names)))
        clock = next((i for i in columns if TIME_NAME.fullmatch(names[i])), 0)
        self._timeline = None
        if len(names) > 1 and not ECG_NAME.search(names[clock]):
            step = steady_step([line.values[clock] for line in lines])
            if step:
                self._timeline = Timeline(step, ticks_per_second(step, names[clock]))
            if step or TIME_NAME.fullmatch(names[clock]):
                self._time_column = columns.pop(clock)
        if self._wanted is None:
            self._column = next((i for i in columns if ECG_NAME.search(names[i])), columns[0])
        elif self._wanted in names:
            self._column = names.index(self._wanted)
        elif self._wanted in map(str, range(len(columns))):
            self._column = columns[int(self._wanted)]
        else:
            choices = " or ".join(repr(names[i] or str(n)) for n, i in enumerate(columns))
            raise InputError(f"the board prints no lead {self.lead!r}: use --lead {choices}")
        if self._wanted is None and names[self._column].isprintable():
            self.lead = names[self._column] or self.lead

    def _read(self, line: Line) -> None:
        if line.shape and line.shape == self._shape:
            self._strangers.clear()
            self._damaged_bytes = self._damaged_lines = 0
            self._read_values(line)
        elif not line.shape and LEAD_OFF.search(line.text):
            self.packets += 1
            self._emit(nan, line.position)
        else:
            self._read_stranger(line)

    def _read_values(self, line: Line) -> None:
        self.packets += 1
        value = line.values[self._column]
        if len(line.shape) == 1 and (pair := self._run_together(line.text, value)):
            self._emit(pair[0], line.position)
            self._emit(pair[1], line.position + len(line.text) // 2)
            return
        self._low, self._high, self._last = min(self._low, value), max(self._high, value), value
        self._line_length += (len(line.text) - self._line_length) / 8
        self._emit(value, line.position, line.values[self._time_column])

    def _run_together(self, text: str, value: float) -> tuple[float, float] | None:
        """The two values of a line like 512513, which lost the line feed between them."""
        reach = max(self._high - self._low, abs(self._last) / 10)
        if not abs(value - self._last) > 20 * reach or not text.isdigit():
            return None
        for cut in range(2, len(text) - 1):
            pair = float(text[:cut]), float(text[cut:])
            if all(abs(part - self._last) <= reach for part in pair):
                return pair
        return None

    def _read_stranger(self, line: Line) -> None:
        """A damaged line costs the samples that would fill it; a message costs none."""
        self.skipped_bytes += len(line.text)
        if line.shape:
            if self._strangers and self._strangers[0].shape != line.shape:
                self._strangers.clear()
            self._strangers.append(line)
            if len(self._strangers) == LINES_KEPT:  # it was a long banner that was learnt
                self._shape, self._strangers = (), []
        if WORDS.search(line.text):
            words = "".join(re.findall("[a-z]", line.text.lower()))
            labels = "".join(re.findall("[a-z]", "".join(self._shape)))
            if SequenceMatcher(None, words, labels).ratio() < 0.6:
                return
        # Added up over a run, so that a line broken in two still costs one sample.
        self._damaged_bytes += len(line.text) + 1
        count = max(1, round(self._damaged_bytes / (self._line_length + 1))) - self._damaged_lines
        self._damaged_lines += count
        self.lost_samples += count
        for _ in range(count):
            self._emit(nan, line.position)

    def _emit(self, value: float, position: int, stamp: float | None = None) -> None:
        if self._timeline:
            for lost, settled in self._timeline.place(stamp, value):
                self._lose(lost)
                self._samples.append(settled)
            self.fs = self._timeline.fs
        elif self.bytes_per_sample:
            self._resample(value, position, self.bytes_per_sample)
        else:
            self._samples.append(value)

    def _resample(self, value: float, position: int, spacing: float) -> None:
        due = position if self._next_position is None else self._next_position
        start, before = self._before
        while due < position:
            self._samples.append(before + (value - before) * (due - start) / (position - start))
            due += spacing
        if due == position:
            self._samples.append(value)
            due += spacing
        self._next_position, self._before = due, (position, value)
