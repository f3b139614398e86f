"""The signal of the library's self-test, and the hash of the events that Python finds in it.

`sources/self_test.c` makes the same signal from these tables, and takes the same hash.
"""

import copy
import math
import struct
import textwrap
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.engine import Event, Monitor
from holter.engine.rhythm.event_codes import CUT_OFF_CAUSES
from holter.engine.rows import BEAT_ROW

SECONDS = 32
TICKS_PER_MS = 1024  # The signal's clock counts these, so that any rate has a whole step.
GAP_START_MS = 23_000  # in the first lead
GAP_MS = 2000
GAP_STAGGER_MS = 300  # Each lead's gap begins this much after that of the lead before.
NOISE_MULTIPLIER = 1664525  # of the linear congruential generator in Numerical Recipes

NORMAL, WITHOUT_P, VENTRICULAR = range(3)
# A beat is four triangles, each with its centre and half its width in ms, and its slope.
SHAPES = (
    ((-160, 45, 4), (0, 28, 50), (34, 16, -20), (250, 90, 4)),
    ((0, 0, 0), (0, 28, 50), (34, 16, -20), (230, 80, 4)),
    ((0, 0, 0), (0, 75, -26), (90, 40, 8), (280, 120, 6)),
)
# Each beat's distance from the one before in ms, and its shape
BEATS = (
    *[(800, NORMAL)] * 9,
    *[(500, VENTRICULAR), (1100, NORMAL), (810, NORMAL), (790, NORMAL)],
    *[(520, WITHOUT_P), (900, NORMAL), (800, NORMAL)],
    *[(ms, WITHOUT_P) for ms in (470, 820, 560, 1010, 430, 690, 910, 510, 760, 450, 980, 600)],
    *[(ms, WITHOUT_P) for ms in (840, 490, 720, 950, 540, 660, 880, 460, 790, 570)],
    *[(800, NORMAL)] * 5,
)

# The values of the enums in holter.h, in their order
_TYPES = "beat ectopic af_start af_end rhythm_start rhythm_end signal_lost signal_restored"
_TYPES += " lead_lost lead_restored"
_KINDS = ("vf", "asystole", "vt", "af", "pause", "brady", "svt", "tachy")
_REASONS = ("", "missing", "flat", "rail", "hum", "noise", "no_beats")
_CANONICAL_NAN = struct.pack("<Q", 0x7FF8 << 48)


def self_test_values(monitor: Monitor) -> dict[str, Any]:
    """What the template is filled with. The monitor must be new, and stays so."""
    trial = copy.deepcopy(monitor)
    samples = built_in_signal(monitor.fs, monitor.leads)
    events = trial.push(samples) + trial.flush()
    numbers = (number for event in events for number in _numbers_of(event))
    bits = b"".join(_CANONICAL_NAN if math.isnan(n) else struct.pack("<d", n) for n in numbers)
    return {
        "test_seconds": SECONDS,
        "test_samples": len(samples),
        "test_step": _step(monitor.fs),
        "test_ticks_per_ms": TICKS_PER_MS,
        "test_gap_start": GAP_START_MS,
        "test_gap": GAP_MS,
        "test_gap_stagger": GAP_STAGGER_MS,
        "test_multiplier": NOISE_MULTIPLIER,
        "test_shapes": _as_c(SHAPES),
        "test_beats": _as_c(BEATS),
        "test_hash": f"{zlib.crc32(bits):#010x}",
    }


def built_in_signal(fs: float, leads: int) -> NDArray[np.float64]:
    """Whole numbers or NaN, with a column for each lead."""
    ms = np.arange(round(SECONDS * fs), dtype=np.int64) * _step(fs) // TICKS_PER_MS
    heart, peak = np.zeros_like(ms), 0
    for distance, shape in BEATS:
        peak += distance
        for centre, half_width, slope in SHAPES[shape]:
            heart += slope * np.maximum(0, half_width - abs(ms - peak - centre))
    noise, state = [], 0
    for _ in range(len(ms) * leads):
        state = (state * NOISE_MULTIPLIER + 1) % 2**32
        noise.append(state >> 27)
    lead = np.arange(leads)
    counts = heart[:, None] * (3 - 2 * lead) + np.reshape(noise, (-1, leads))
    into_gap = ms[:, None] - GAP_START_MS - GAP_STAGGER_MS * lead
    return np.where((into_gap >= 0) & (into_gap < GAP_MS), np.nan, counts)


def _step(fs: float) -> int:
    return round(1000 * TICKS_PER_MS / fs)


def _numbers_of(event: Event) -> Iterator[float]:
    fields = vars(event)
    yield _TYPES.split().index(event.type)
    if event.type == "beat":
        yield from (fields[name] for name in BEAT_ROW.names or ())
        return
    kind = fields.get("kind", "af")
    yield from (fields["time"], fields["decided"], fields.get("sample", 0))
    yield fields.get("start", math.nan)
    yield ord(kind) if event.type == "ectopic" else _KINDS.index(kind)
    yield fields.get("certain", True)
    yield CUT_OFF_CAUSES.index(fields["cut_off"]) if "cut_off" in fields else 0
    yield _REASONS.index(fields.get("reason", ""))
    yield fields.get("lead", 0)


def _as_c(table: tuple[Any, ...]) -> str:
    rows = ", ".join(str(row).replace(" ", "") for row in table)
    return textwrap.indent(textwrap.fill(rows.replace("(", "{").replace(")", "}"), 96), "    ")
