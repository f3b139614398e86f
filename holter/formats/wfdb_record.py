"""WFDB records (PhysioNet's format): a signal in one or many segments, or beats alone."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from holter.formats.lead_names import LeadChoice, Wanted, choose_lead, printable
from holter.formats.limits import check_gaps, choose_rate
from holter.formats.marks import with_marks
from holter.formats.messages import InputError, option
from holter.formats.recording import Recording
from holter.formats.stretches import Stretch, read_stretches
from holter.formats.wfdb_annotations import open_beats, with_header_times
from holter.formats.wfdb_header import find_header, is_own_recording, read_header, states_rate
from holter.formats.wfdb_signal import SegmentSignal

_ABSENT = "~"  # the name of a file or segment that holds no samples
_MICROVOLTS_PER_UNIT = {"uV": 1, "mV": 1e3, "V": 1e6}


class _Segment(NamedTuple):
    header_file: Path
    header: Any
    first_frame: int
    stated_frames: int | None


def recognises(path: Path) -> bool:
    return find_header(path) is not None


def open_intervals(path: Path, lead: Wanted = None) -> Recording:
    """Open the annotated beats of a record as RR intervals, whether or not it has a signal."""
    file = _header_file(path)
    recording = open_beats(file, read_header(file), path, _unused_lead_notes(lead))
    if recording is None:
        raise InputError(f"{path} has no annotated beats; put an .atr, .ecg or .qrs file beside it")
    return recording


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    file = _header_file(path)
    header = read_header(file)
    segmented = hasattr(header, "seg_name")
    if not segmented and not any(file.with_name(name).is_file() for name in _signal_files(header)):
        return _open_without_signal(file, header, path, lead, fs)
    if segmented:
        segments = _read_segments(file, header)
    else:
        segments = [_Segment(file, header, 0, header.sig_len)]
    if not segments or not segments[0].header.n_sig:
        raise InputError(f"{file} holds no signal; choose a record that has a signal file")

    layout = segments[0].header  # It names every signal, even if later segments hold only some.
    names = [printable(name or "") or f"signal {i}" for i, name in enumerate(layout.sig_name)]
    choice = choose_lead(str(file.with_suffix("")), names, lead)
    if lead is None and len(names) > 1 and is_own_recording(file):
        choice = LeadChoice(0, [], monitored=tuple(range(1, len(names))))
    channel, notes = choice.channel, choice.notes
    per_frame = layout.samps_per_frame[channel]
    header_fs = header.fs * min(per_frame, 2**31)
    rate, rate_notes = choose_rate(file, header_fs, fs)
    # In a variable layout, the first segment has no samples and only lists the signals.
    is_variable_layout = segmented and header.seg_len[0] == 0
    data_segments = segments[1:] if is_variable_layout else segments
    signals = []
    for segment_file, segment, start, frames in data_segments:
        index = _channel_in_segment(layout, channel, segment) if is_variable_layout else channel
        if index is not None and index < segment.n_sig and segment.file_name[index] != _ABSENT:
            signals.append((start, SegmentSignal(segment_file, segment, index, frames)))
    if not signals:
        raise InputError(
            f"{file} has no samples of {names[channel]}; choose another {option('lead')}"
        )
    if any(signal.per_frame != per_frame for _, signal in signals):
        raise InputError(f"{file} changes its rate between segments; name one segment instead")

    unit = signals[0][1].unit
    stretches = [
        Stretch(
            start * per_frame,
            signal.frames * per_frame,
            partial(signal.read, _unit_factor(file, signal.unit, unit)),
        )
        for start, signal in signals
    ]
    length = sum(header.seg_len) * per_frame if segmented else stretches[0].length
    missing_samples = length - sum(stretch.length for stretch in stretches)
    check_gaps(file, min(missing_samples, 2**62) / rate)
    files = [file]
    files += [segment.header_file for segment in segments]
    files += [signal.file for _, signal in signals]
    recording = Recording(
        name=file.stem,
        fs=rate,
        lead=names[channel],
        unit=unit,
        length=length,
        read=partial(read_stretches, stretches, length),
        files=tuple(dict.fromkeys(files)),
        notes=(*notes, *rate_notes),
        is_rate_stated=rate == header_fs and states_rate(file),
    ).with_lead_choice(names, choice)
    return with_marks(with_header_times(recording, header), file)


def _header_file(path: Path) -> Path:
    file = find_header(path)
    if file is None:
        raise InputError(f"{path} is not a WFDB record: it needs {path.stem}.hea beside it")
    return file


def _signal_files(header: Any) -> list[str]:
    return [name for name in header.file_name or () if name not in (_ABSENT, "", ".")]


def _unused_lead_notes(lead: Wanted) -> list[str]:
    return [] if lead is None else [f"{option('lead')} does not apply to annotated beats"]


def _open_without_signal(
    file: Path, header: Any, path: Path, lead: Wanted, fs: float | None
) -> Recording:
    wanted = _signal_files(header)
    cause = f"{file.with_name(wanted[0])} is missing" if wanted else f"{file} holds no signal"
    notes = [cause, *_unused_lead_notes(lead)]
    if fs is not None:
        notes.append(f"{option('fs')} does not apply to annotated beats")
    recording = open_beats(file, header, path, notes)
    if recording is None:
        raise InputError(f"{cause}; put a signal file or beat annotations beside {file.name}")
    return recording


def _read_segments(file: Path, header: Any) -> list[_Segment]:
    segments: list[_Segment] = []
    start = 0
    for position, (name, frames) in enumerate(zip(header.seg_name, header.seg_len, strict=True)):
        if name != _ABSENT and (frames or position == 0):
            segment_file = file.with_name(f"{name}.hea")
            segment = read_header(segment_file)
            if hasattr(segment, "seg_name") or segment.fs != header.fs:
                raise InputError(
                    f"{segment_file} is not a plain segment at the rate of {file.name}; correct it"
                )
            segments.append(_Segment(segment_file, segment, start, frames))
        start += frames
    return segments


def _channel_in_segment(layout: Any, channel: int, segment: Any) -> int | None:
    """Find one of the layout's signals in a segment. Signals with one name are matched in order."""
    name = layout.sig_name[channel]
    matches = [index for index, other in enumerate(segment.sig_name or ()) if other == name]
    occurrence = layout.sig_name[:channel].count(name)
    return matches[occurrence] if occurrence < len(matches) else None


def _unit_factor(file: Path, unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    if unit in _MICROVOLTS_PER_UNIT and wanted in _MICROVOLTS_PER_UNIT:
        return _MICROVOLTS_PER_UNIT[unit] / _MICROVOLTS_PER_UNIT[wanted]
    raise InputError(f"{file} changes its unit between segments; name one segment instead")
