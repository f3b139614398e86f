"""Lines of text, as Arduino sketches print them: values, columns or `label: value`.

The decoder first learns the format. It holds lines back until the same labels have occurred too
often to be part of a start-up message. After that, each line is one of four things:

- a data line, which has those labels, and gives one sample;
- a lead-off line, which gives one missing sample;
- a message, which gives nothing;
- a damaged line, which gives as many missing samples as would fit in its bytes.

When several leads are read, a data line may have "!" in a column. Only that lead is then missing.
"""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from math import floor, inf, isfinite, isnan, log10, nan

from holter.devices.decoder import Decoder, Sample
from holter.devices.text_lines import (
    LEAD_OFF_LINE,
    MESSAGE_LINE,
    ColumnChoice,
    Labels,
    Line,
    choose_columns,
    column_names,
    parse_line,
)

LINE_END = re.compile(rb"[\r\n]")
MAX_LINE_BYTES = 256  # a longer line is never a data line
LINES_TO_LEARN_ONE_COLUMN = 8
LINES_TO_LEARN_COLUMNS = 18  # more, so that a rising wave is not mistaken for a time column
MAX_HELD_LINES = 64  # while the format is being learnt
LINES_TO_RELEARN = 64  # after this many lines of one other format, and no data line
LINE_LENGTH_SMOOTHING = 8  # lines; the time constant of the mean length of a data line
# A value may be two joined lines if it jumps by more than this many times the signal's range.
JOINED_LINES_JUMP = 20
# A line with words is a damaged data line if its letters are at least this similar to the labels.
MIN_LABEL_SIMILARITY = 0.6
MAX_WHOLE_VOLTAGE = 16  # whole numbers up to this size may be volts or millivolts, not counts


class TextDecoder(Decoder):
    name = "text"
    bauds = (9600, 115200, 57600, 38400, 19200, 230400)
    states_rate = True  # by its timestamps, without which it has no `fs`
    board = "text lines"
    # Set this for a sketch that prints as fast as its UART allows. Its bytes are then evenly
    # spaced in time but its lines are not, so the values are resampled by byte position.
    bytes_per_sample: float | None = None

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        # The base class's constructor calls `resynchronise`, which reads `_columns`.
        self._columns = ColumnChoice(ecg=(0,), time=0, timeline=None)
        super().__init__(lead, fs)
        self._requested_leads = () if lead is None else self.used
        self._labels: Labels = ()  # of a data line; empty until the format is learnt
        self._mean_line_length = 0.0
        self._lowest_value = inf
        self._highest_value = -inf
        self._last_value = nan

    @property
    def _missing_sample(self) -> Sample:
        return (nan,) * len(self.used)

    def resynchronise(self) -> None:
        # The line that has not ended yet.
        self._partial = b""
        self._partial_length = 0  # including any bytes beyond MAX_LINE_BYTES
        self._partial_position = 0
        # The damage since the last data line.
        self._damaged_bytes = 0
        self._damaged_samples = 0
        self._held_lines: list[Line] = []
        self._other_format_lines: list[Line] = []
        # For resampling: the byte position of the next sample, and the last position and value.
        self._next_position: float | None = None
        self._previous_point: tuple[int, Sample] = (0, self._missing_sample)
        if self._columns.timeline:
            self._columns.timeline.restart()

    def _decode(self, data: bytes) -> None:
        *line_ends, rest = LINE_END.split(data)
        for line_end in line_ends:
            self._extend_line(line_end)
            self._finish_line()
        self._extend_line(rest)

    def _extend_line(self, data: bytes) -> None:
        self._partial = (self._partial + data)[:MAX_LINE_BYTES]
        self._partial_length += len(data)

    def _finish_line(self) -> None:
        text = self._partial.decode("ascii", "replace").strip(" \t")
        length = self._partial_length
        position = self._partial_position
        self._partial = b""
        self._partial_length = 0
        self._partial_position += length + 1
        if not text:
            return
        # A character that cannot be parsed keeps a truncated line from passing as data.
        line = self._parse(text if length <= MAX_LINE_BYTES else text + "\0", position)
        if position == 0 and (line.values or not MESSAGE_LINE.search(text)):
            self.skipped_bytes += length  # the first line may lack its start, as 12 for 512
        elif self._labels:
            self._read_line(line)
        else:
            self._learn_format(line)

    def _parse(self, text: str, position: int) -> Line:
        if len(self.used) > 1:
            line = parse_line(text, position, allow_missing=True)
            if line.labels == self._labels if self._labels else len(line.labels) >= len(self.used):
                return line
        return parse_line(text, position)

    def _learn_format(self, line: Line) -> None:
        """Hold the line. If that makes the format clear, read all the lines that are held."""
        self._hold(line)
        matching = [held for held in self._held_lines if held.labels == line.labels]
        needed = LINES_TO_LEARN_ONE_COLUMN if len(line.labels) == 1 else LINES_TO_LEARN_COLUMNS
        if not line.labels or len(matching) < needed:
            return
        names = column_names(line.labels, self._held_lines)
        leads = self._requested_leads
        has_leads = all(lead.isdigit() or lead.lower() in names for lead in leads)
        if not has_leads and len(self._held_lines) < MAX_HELD_LINES:
            return  # the sketch may print the requested label on lines of its own

        self._columns = choose_columns(names, matching, leads)
        ecg_name = names[self._columns.ecg[0]]
        if not leads and ecg_name and ecg_name.isprintable():
            self.used = (ecg_name,)
        self._labels = line.labels
        self._mean_line_length = len(line.text)
        held_lines, self._held_lines = self._held_lines, []
        for held in held_lines:
            if held.position >= matching[0].position:
                self._read_line(held)
            else:
                self._read_banner_line(held)

    def _hold(self, line: Line) -> None:
        self._held_lines.append(line)
        if len(self._held_lines) > MAX_HELD_LINES:
            self._read_banner_line(self._held_lines.pop(0))

    def _read_banner_line(self, line: Line) -> None:
        """Before the first data line, only a lead-off line counts as a sample."""
        if LEAD_OFF_LINE.search(line.text):
            self._read_line(line)
        else:
            self.skipped_bytes += len(line.text)

    def _read_line(self, line: Line) -> None:
        if line.labels and line.labels == self._labels:
            self._read_data_line(line)
        elif not line.labels and LEAD_OFF_LINE.search(line.text):
            self.packets += 1
            self._emit(self._missing_sample, line.position)
        else:
            self.skipped_bytes += len(line.text)
            if line.labels:
                self._track_other_format(line)
            if not self._is_message(line.text):
                self._read_damaged_line(line)

    def _read_data_line(self, line: Line) -> None:
        self.packets += 1
        self._other_format_lines.clear()
        self._damaged_bytes = 0
        self._damaged_samples = 0
        sample = [line.values[column] for column in self._columns.ecg]
        value = sample[0]
        if len(line.labels) == 1 and (pair := self._split_joined_lines(line.text, value)):
            self._emit(pair[:1], line.position)
            self._emit(pair[1:], line.position + len(line.text) // 2)
            return
        self._lowest_value = min(self._lowest_value, value)
        self._highest_value = max(self._highest_value, value)
        self._last_value = value
        self._mean_line_length += (len(line.text) - self._mean_line_length) / LINE_LENGTH_SMOOTHING
        timestamp = line.values[self._columns.time]
        self._emit(sample, line.position, None if isnan(timestamp) else timestamp)

    def _split_joined_lines(self, text: str, value: float) -> tuple[float, float] | None:
        """The two values of a line like 512513, which lost the line feed between them."""
        last = self._last_value
        signal_range = max(self._highest_value - self._lowest_value, abs(last) / 10)
        is_far_off = abs(value - last) > JOINED_LINES_JUMP * signal_range
        if not (is_far_off and text.isdigit()):
            return None
        for cut in range(2, len(text) - 1):
            pair = float(text[:cut]), float(text[cut:])
            if all(abs(part - last) <= signal_range for part in pair):
                return pair
        return None

    def _track_other_format(self, line: Line) -> None:
        """Learn the format again if another one persists: the first was only a long banner."""
        others = self._other_format_lines
        if others and others[0].labels != line.labels:
            others.clear()
        others.append(line)
        if len(others) == LINES_TO_RELEARN:
            self._labels = ()
            others.clear()

    def _is_message(self, text: str) -> bool:
        """Whether the line has words that are not just the labels of a damaged data line."""
        if not MESSAGE_LINE.search(text):
            return False
        letters = re.sub("[^a-z]", "", text.lower())
        label_letters = re.sub("[^a-z]", "", "".join(self._labels))
        return SequenceMatcher(None, letters, label_letters).ratio() < MIN_LABEL_SIMILARITY

    def _read_damaged_line(self, line: Line) -> None:
        # Bytes are added up over consecutive damaged lines, so a line broken in two is one sample.
        self._damaged_bytes += len(line.text) + 1
        total = max(1, round(self._damaged_bytes / (self._mean_line_length + 1)))
        count = total - self._damaged_samples
        self._damaged_samples = total
        self.lost_samples += count
        for _ in range(count):
            self._emit(self._missing_sample, line.position)

    def _emit(self, sample: Sample, position: int, timestamp: float | None = None) -> None:
        if timeline := self._columns.timeline:
            for lost, ready in timeline.add(timestamp, sample):
                self._add_missing(lost)
                self._samples += ready
            self.fs = timeline.fs
        elif self.bytes_per_sample:
            self._resample(sample, position, self.bytes_per_sample)
        else:
            self._samples += sample

    def _resample(self, sample: Sample, position: int, spacing: float) -> None:
        """Interpolate a sample every `spacing` bytes, from the previous line up to this one."""
        at = position if self._next_position is None else self._next_position
        start, previous = self._previous_point
        while at < position:
            for old, new in zip(previous, sample, strict=True):
                self._samples.append(old + (new - old) * (at - start) / (position - start))
            at += spacing
        if at == position:
            self._samples += sample
            at += spacing
        self._next_position = at
        self._previous_point = (position, sample)


def counts_per_text_unit(values: Iterable[float]) -> float:
    """1 if a text board prints ADC counts, or else the power of ten that keeps six digits."""
    sizes = [abs(value) for value in values if isfinite(value)]
    largest = max(sizes, default=0)
    if largest > MAX_WHOLE_VOLTAGE and all(size == round(size) for size in sizes):
        return 1.0
    digits_before_point = floor(log10(largest or 1000)) + 1  # four, if nothing is known
    return 10.0 ** max(0, 6 - digits_before_point)
