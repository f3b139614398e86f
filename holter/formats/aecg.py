"""HL7 annotated ECG (aECG) XML, through defusedxml.

A sequenceSet holds one sequence of times, given by a head and an increment, and a sequence for
each lead, whose values are origin + scale * digits. The annotations are not read.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.channels import (
    Channel,
    Contents,
    compact_time,
    open_channel,
    refuse_if_larger,
    reporting_damage,
)
from holter.formats.extras import require
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted
from holter.formats.messages import InputError
from holter.formats.recording import Recording

HEAD_BYTES = 1 << 14  # Comments may come before the root element.
_MAX_BYTES = 1 << 27
_MAX_TAGS = 2_000_000  # Each element takes about 300 bytes of memory.
_ROOT = re.compile(rb"(?s)\W*?<(?:.*<)?(\w+:)?AnnotatedECG[\s>]")
_LEAD_PREFIX = "MDC_ECG_LEAD_"
_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_MILLIVOLTS_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


def recognises(path: Path) -> bool:
    return is_aecg(first_bytes(path, HEAD_BYTES))


def is_aecg(head: bytes) -> bool:
    head = head.replace(b"\0", b"")  # This makes UTF-16 readable.
    return b"AnnotatedECG" in head and bool(_ROOT.match(head))


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    root = _parse(path)
    with reporting_damage(path, "has a damaged waveform; export it again"):
        sets = [_read_set(each) for each in list(_sequence_sets(root)) or [root]]
    sets = [each for each in sets if each.channels]
    if not sets:
        raise InputError(f"{path} is an aECG without samples; export it with its rhythm waveform")
    longest = max(sets, key=_seconds)
    if len(sets) > 1:
        longest = longest._replace(notes=(f"of {len(sets)} sets of leads, the longest is used",))
    return open_channel(path, longest, fs, lead)


def _parse(path: Path) -> Any:
    defusedxml = require("defusedxml", f"{path} is an HL7 aECG, which")
    from defusedxml.ElementTree import fromstring

    data = first_bytes(path, _MAX_BYTES + 1)
    refuse_if_larger(path, len(data), _MAX_BYTES)
    if data.count(b"<") > _MAX_TAGS:
        raise InputError(f"{path} has over {_MAX_TAGS} tags; export it without annotations")
    with reporting_damage(path, "is damaged or incomplete XML; export it again"):
        try:
            # A declaration can make a small file huge, or make it include another file.
            root = fromstring(data.lstrip(), forbid_dtd=True)
        except defusedxml.DefusedXmlException as error:
            raise InputError(
                f"{path} has a DOCTYPE, which is not read for safety; remove that declaration"
            ) from error
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    return root


def _sequence_sets(root: Any) -> Iterator[Any]:
    """A derived series is left out: it holds median beats, or a processed copy."""
    for element in root:
        if element.tag == "sequenceSet":
            yield element
        elif element.tag == "derivedSeries":
            element.clear()
        else:
            yield from _sequence_sets(element)


def _read_set(sequence_set: Any) -> Contents:
    fs = start = None
    if (increment := sequence_set.find(".//increment")) is not None:
        period = float(increment.get("value")) * _SECONDS_PER_UNIT[increment.get("unit", "s")]
        # The increment is a rounded decimal, such as 0.002777778 for 360 Hz.
        fs = round(1 / period, 3) if period else 0.0
    if (head := sequence_set.find(".//head")) is not None:
        start = compact_time(head.get("value", ""))
    channels = []
    latest: dict[str, Any] = {}  # the elements of the sequence so far, by tag
    for element in sequence_set.iter():
        if element.tag == "sequence":
            latest = {}
        latest[element.tag] = element
        if element.tag == "digits" and (channel := _channel(latest, fs)):
            channels.append(channel)
    return Contents(channels, start)


def _channel(elements: dict[str, Any], fs: float | None) -> Channel | None:
    code = elements["code"].get("code", "") if "code" in elements else ""
    samples = np.array((elements["digits"].text or "").split(), np.float64)
    if code.startswith("TIME_") or not len(samples):
        return None
    name = re.sub("^AV(?=[RLF]$)", "aV", code.removeprefix(_LEAD_PREFIX))
    scale = _millivolts(elements.get("scale"))
    if not scale:
        return Channel(name, samples, fs)
    return Channel(name, samples, fs, "mV", scale, _millivolts(elements.get("origin")) or 0.0)


def _millivolts(quantity: Any) -> float | None:
    if quantity is None or not (unit := _MILLIVOLTS_PER_UNIT.get(quantity.get("unit", "").lower())):
        return None
    value = float(quantity.get("value")) * unit
    return value if math.isfinite(value) else None


def _seconds(contents: Contents) -> float:
    return max(len(channel.samples) / (channel.fs or math.inf) for channel in contents.channels)
