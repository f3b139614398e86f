"""Writes the files of the C library."""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from holter import __version__
from holter.engine.monitor import Monitor, options_of, state_of
from holter.engine.rhythm import event_codes
from holter.engine.rhythm.summary_row import SummaryRow
from holter.engine.rows import BEAT_ROW, EVENT_ROW
from holter.engine.runtime.state import dtype_of
from holter.engine.stream import EVENTS_AT_ONCE
from holter.formats import InputError
from holter.outputs.atomic import replacing

from .machine_code import compile_object, flash_bytes
from .targets import SEVERAL_LEADS_STACK_BYTES, TARGETS

OBJECT_FILE = "holter_engine.o"
TEXT_FILES = ("holter.h", "holter.c", "holter_data.c", "README.md")
_EVENT_TYPES = "AF_START AF_END SIGNAL_LOST SIGNAL_RESTORED ECTOPIC RHYTHM_START RHYTHM_END"
_LEAD_EVENT_TYPES = "LEAD_LOST LEAD_RESTORED"
_STRUCTURES = {
    "holter_beat_t": BEAT_ROW,
    "event_row_t": EVENT_ROW,
    "holter_summary_t": dtype_of(SummaryRow),
}


def export_library(
    target: str, monitor: Monitor, folder: Path, announce: Callable[[str], object] = str
) -> dict[str, Any]:
    """Write the library, with the settings of a monitor that has taken no samples yet.

    `announce` gets a line of text before the slow compilation. The return value holds what the
    source templates were filled with, including the bytes of "ram", "stack" and "flash".
    """
    readme = folder / "README.md"
    if readme.is_file() and not (folder / "holter.h").exists():
        raise InputError(f"{readme} would be overwritten; export into a folder of its own")
    with ExitStack() as stack:
        names = (*TEXT_FILES, OBJECT_FILE)
        temporary = {name: stack.enter_context(replacing(folder / name)) for name in names}
        temporary[OBJECT_FILE].touch()  # a place that cannot be written is refused before compiling
        announce(f"Compiling the engine for {target}...")
        engine = compile_object(TARGETS[target], monitor.leads > 1)
        temporary[OBJECT_FILE].write_bytes(engine)
        values = _library_values(target, monitor, flash_bytes(engine))
        values |= _glue_values(monitor.leads)
        for name in TEXT_FILES:
            source = (files(__package__) / "sources" / name).read_text(encoding="utf-8")
            temporary[name].write_text(Template(source).substitute(values), encoding="utf-8")
    return values


def _library_values(name: str, monitor: Monitor, code_bytes: int) -> dict[str, Any]:
    target = TARGETS[name]
    options = options_of(monitor)
    state, leads, ring = state_of(monitor)
    words = np.frombuffer(state.tobytes() + leads.tobytes() + ring.tobytes(), "<u4")
    nonzero = np.flatnonzero(words)
    weights = np.frombuffer(options.weights.tobytes(), "<u4")
    lead_count = f"{monitor.leads} leads" if monitor.leads > 1 else "1 lead"
    return {
        "version": __version__,
        "target": name,
        "processors": target.processors,
        "compiler": target.compiler,
        "fs": f"{monitor.fs:.12g}",
        "leads": monitor.leads,
        "settings": f"{monitor.fs:g} Hz, {lead_count}, detector {options.detector}, threshold "
        f"{options.threshold:g}, episodes from {options.min_episode:g} s, "
        f"rates {options.brady_rate:g} and {options.tachy_rate:g} bpm",
        "state_words": state.nbytes // 8,
        "lead_words": leads.nbytes // 8,
        "ring_length": len(ring),
        "ram": (words.nbytes // 8 + 1) * 8,  # with the `flushed` flag and its padding
        "stack": target.stack_bytes + (SEVERAL_LEADS_STACK_BYTES if monitor.leads > 1 else 0),
        "flash": code_bytes + weights.nbytes + 8 * len(nonzero) + target.support_bytes,
        "weights": _wrapped(f"{word:#010x}" for word in weights),
        "initial_words": _wrapped(f"{{{place},{words[place]:#x}}}" for place in nonzero),
    }


def _glue_values(leads: int) -> dict[str, str]:
    """The engine's codes and layouts, as C text for holter.c."""
    codes = {name: getattr(event_codes, name) for name in ("CUT_OFF_STEP", "UNCERTAIN")}
    codes["EVENTS_AT_ONCE"] = EVENTS_AT_ONCE
    names = _EVENT_TYPES.split() + (_LEAD_EVENT_TYPES.split() if leads > 1 else [])
    types = sorted(names, key=lambda name: getattr(event_codes, name))
    return {
        "codes": "\n".join(f"    {name} = {value}," for name, value in codes.items()),
        "types": ", ".join(f"HOLTER_{name}" for name in types),
        "kinds": ", ".join(f"HOLTER_{kind.upper()}" for kind in event_codes.RHYTHMS),
        "labels": event_codes.LABELS,
        "checks": "\n".join(f"CHECK({condition});" for condition in _layout_conditions(leads)),
    }


def _layout_conditions(leads: int) -> Iterator[str]:
    yield "sizeof(holter_t) == HOLTER_RAM_BYTES"
    for structure, dtype in _STRUCTURES.items():
        has_lead_times = structure == "holter_summary_t" and leads > 1
        yield f"sizeof({structure}) == {dtype.itemsize + 8 * leads * has_lead_times}"
        for name, (_, offset, *_) in (dtype.fields or {}).items():
            yield f"offsetof({structure}, {name}) == {offset}"


def _wrapped(items: Iterator[str]) -> str:
    return textwrap.indent(textwrap.fill(", ".join(items), 96), "    ")
