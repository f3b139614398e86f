"""DICOM waveforms, through pydicom."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.channels import Channel, Contents, compact_time, open_channel, reporting_damage
from holter.formats.extras import require
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted
from holter.formats.messages import InputError
from holter.formats.recording import Recording

_PREAMBLE_BYTES = 128


def recognises(path: Path) -> bool:
    return first_bytes(path, _PREAMBLE_BYTES + 4)[_PREAMBLE_BYTES:] == b"DICM"


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    pydicom = require("pydicom", f"{path} is DICOM, which")
    with reporting_damage(path, "is damaged; save it again"):
        dataset = pydicom.dcmread(path)
        groups = dataset.get("WaveformSequence")
        if not groups:
            raise InputError(f"{path} is DICOM without a waveform; export the ECG's waveform")
        # The longest group is the rhythm strip. A shorter one holds the median beats.
        longest = max(range(len(groups)), key=lambda index: _seconds(groups[index]))
        group = groups[longest]
        samples = _without_padding(group, pydicom.waveforms.multiplex_array(dataset, longest))
        channels = [
            _channel(definition, column, float(group.SamplingFrequency))
            for definition, column in zip(group.ChannelDefinitionSequence, samples.T, strict=True)
        ]
        start = compact_time(str(dataset.get("AcquisitionDateTime", "")))
    return open_channel(path, Contents(channels, start), fs, lead)


def _seconds(group: Any) -> float:
    return float(group.NumberOfWaveformSamples / (group.get("SamplingFrequency") or np.inf))


def _without_padding(group: Any, raw: Any) -> Any:
    """A device writes the padding value, encoded as a sample, where it has no signal."""
    padding = group.get("WaveformPaddingValue")
    if not padding or len(padding) < raw.itemsize:
        return raw
    return np.where(raw == np.frombuffer(padding, raw.dtype, count=1), np.nan, raw)


def _channel(definition: Any, samples: Any, fs: float) -> Channel:
    name, unit = definition.get("ChannelLabel") or "", "adu"
    with suppress(AttributeError, IndexError):
        name = definition.ChannelSourceSequence[0].CodeMeaning or name
    with suppress(AttributeError, IndexError):
        unit = definition.ChannelSensitivityUnitsSequence[0].CodeValue
    scale = float(definition.get("ChannelSensitivity") or 1)
    scale *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    offset = float(definition.get("ChannelBaseline") or 0)
    return Channel(str(name), samples, fs, str(unit), scale, offset)
