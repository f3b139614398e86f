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
from holter.engine.networks.compact import to_compact
from holter.engine.rhythm import event_codes
from holter.engine.rhythm.summary_row import SummaryRow
from holter.engine.rows import BEAT_ROW, EVENT_ROW
from holter.engine.runtime.state import dtype_of
from holter.engine.stream import EVENTS_AT_ONCE
from holter.outputs.atomic import replacing

from .c_source import engine_as_c
from .folder import NOTICE, refuse_foreign_files, templates_of
from .machine_code import compile_object, flash_bytes
from .names import DEFAULT_PREFIX, check_prefix, with_prefix
from .self_test import self_test_values
from .targets import PLAIN_C, SEVERAL_LEADS_CODE_BYTES, SEVERAL_LEADS_STACK_BYTES, TARGETS

BLOCK_VALUES = 32  # handed to the engine at once: each takes 4 bytes, and each call takes time
_CALL_BYTES = 152  # three counts, and eight arguments of two words
_PLAIN_C_CAVEAT = "\n *           The stack and flash are those of GCC at -Os for a Cortex-M4F."
_EVENT_TYPES = "AF_START AF_END SIGNAL_LOST SIGNAL_RESTORED ECTOPIC RHYTHM_START RHYTHM_END"
_LEAD_EVENT_TYPES = "LEAD_LOST LEAD_RESTORED"
_STRUCTURES = {
    "holter_beat_t": BEAT_ROW,
    "event_row_t": EVENT_ROW,
    "holter_summary_t": dtype_of(SummaryRow),
}


def export_library(
    target: str,
    monitor: Monitor,
    folder: Path,
    announce: Callable[[str], object] = str,
    prefix: str = DEFAULT_PREFIX,
) -> dict[str, Any]:
    """Write the library, with the settings of a monitor that has taken no samples yet.

    `announce` gets a line of text before the slow compilation. The return value holds what the
    source templates were filled with, including the bytes of "ram", "stack" and "flash".
    """
    check_prefix(prefix)
    templates = {with_prefix(path, prefix): name for path, name in templates_of(target).items()}
    engine_file = f"src/{prefix}_engine.c" if target == PLAIN_C else f"{prefix}_engine.o"
    paths = [*templates, engine_file]
    refuse_foreign_files(folder, paths)
    with ExitStack() as stack:
        temporary = {path: stack.enter_context(replacing(folder / path)) for path in paths}
        temporary[engine_file].touch()  # a place that cannot be written is refused before compiling
        announce(f"Compiling the engine for {target}...")
        engine, code_bytes = _engine(target, monitor, prefix)
        temporary[engine_file].write_bytes(engine)
        values = _library_values(target, monitor, code_bytes)
        values |= _glue_values(monitor.leads) | self_test_values(monitor)
        values |= {"name": prefix, "notice": NOTICE, "engine_file": Path(engine_file).name}
        values["self_test"] = _filled("self_test.c", values, prefix)
        values["usage"] = _filled("usage.md", values, prefix)
        for path, name in templates.items():
            temporary[path].write_text(_filled(name, values, prefix), encoding="utf-8")
    return values


def _engine(target: str, monitor: Monitor, prefix: str) -> tuple[bytes, int]:
    """The engine's file, and the flash that it takes beyond the target's `support_bytes`."""
    several_leads, wide = monitor.leads > 1, to_compact(options_of(monitor).weights) is None
    if target == PLAIN_C:
        source = f"/* {NOTICE} */\n{with_prefix(engine_as_c(several_leads, wide), prefix)}"
        return source.encode(), SEVERAL_LEADS_CODE_BYTES * several_leads
    engine = compile_object(TARGETS[target], several_leads, wide, prefix)
    return engine, flash_bytes(engine)


def _filled(template: str, values: dict[str, Any], prefix: str) -> str:
    source = (files(__package__) / "sources" / template).read_text(encoding="utf-8")
    # Names are changed before filling, so that no value's are changed twice.
    named = {key: with_prefix(values[key], prefix) for key in ("types", "kinds", "checks")}
    return Template(with_prefix(source, prefix)).substitute(values | named)


def _library_values(name: str, monitor: Monitor, code_bytes: int) -> dict[str, Any]:
    target = TARGETS[name]
    options = options_of(monitor)
    state, leads, ring = state_of(monitor)
    words = np.frombuffer(state.tobytes() + leads.tobytes() + ring.tobytes(), "<u4")
    nonzero = np.flatnonzero(words)
    compact = to_compact(options.weights)
    weights = np.frombuffer((options.weights if compact is None else compact).tobytes(), "<u4")
    lead_count = f"{monitor.leads} leads" if monitor.leads > 1 else "1 lead"
    block_length = BLOCK_VALUES - BLOCK_VALUES % monitor.leads
    kept = (words.nbytes // 8 + 1) * 8  # with the `flushed` flag and its padding
    outputs = BEAT_ROW.itemsize + EVENTS_AT_ONCE * EVENT_ROW.itemsize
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
        "ram": kept + -(-block_length // 2) * 8 + outputs + _CALL_BYTES,
        "block_length": block_length,
        "events_at_once": EVENTS_AT_ONCE,
        "caveat": _PLAIN_C_CAVEAT if name == PLAIN_C else "",
        "stack": target.stack_bytes + (SEVERAL_LEADS_STACK_BYTES if monitor.leads > 1 else 0),
        "flash": code_bytes + weights.nbytes + 8 * len(nonzero) + target.support_bytes,
        "weights": _wrapped(f"{word:#010x}" for word in weights),
        "initial_words": _wrapped(f"{{{place},{words[place]:#x}}}" for place in nonzero),
    }


def _glue_values(leads: int) -> dict[str, str]:
    """The engine's codes and layouts, as C text for holter.c."""
    codes = {name: getattr(event_codes, name) for name in ("CUT_OFF_STEP", "UNCERTAIN")}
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
