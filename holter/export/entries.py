"""The kernels that the C glue calls, two for one lead and two for several, and their LLVM IR.

They keep Numba's calling convention, which holter.c declares: two pointers come before the
arguments, for the result and for an exception that is never raised.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from holter.engine.fused_stream import run_leads
from holter.engine.fusion.lead import FusedLead
from holter.engine.networks.model import Model
from holter.engine.rhythm.summary_row import SummaryRow, fill_summary, total_readable_time
from holter.engine.rows import BEAT_ROW, EVENT_ROW
from holter.engine.runtime import kernel
from holter.engine.runtime.arrays import array_at
from holter.engine.runtime.state import dtype_of
from holter.engine.state import FeatureRow, FusedStream, SampleStream
from holter.engine.stream import EVENTS_AT_ONCE, run_samples

# The array over the rings needs a length that is large enough. The true one is in the state.
NOMINAL_RING_LENGTH = 1 << 20
_run_samples = kernel(run_samples.py_func)
_run_leads = kernel(run_leads.py_func)


@kernel
def holter_engine_run(
    stream: Any,
    model: Any,
    raw: Any,
    no_features: Any,
    block: Any,
    beat: Any,
    events: Any,
    counts: Any,
    closing: int,
) -> bool:
    """Run the loop once. Return False if the block is done and gave nothing.

    `counts[0]` comes in as the block's length. `counts` goes out as the numbers of samples taken,
    beats written and events written.
    """
    progress = _run_samples(
        array_at(stream, 1),
        array_at(model, 1),
        array_at(raw, NOMINAL_RING_LENGTH),
        array_at(no_features, 0),
        array_at(block, counts[0]),
        array_at(beat, 1),
        array_at(events, EVENTS_AT_ONCE),
        bool(closing),
    )
    if progress is None:
        return False
    counts[0], counts[1], counts[2] = progress
    return True


@kernel
def holter_engine_summarize(stream: SampleStream, summary: SummaryRow) -> None:
    fill_summary(
        summary, stream.rhythm, stream.lead.frontend.taken / stream.lead.frontend.signal.fs
    )


@kernel
def holter_engine_run_leads(
    stream: Any,
    model: Any,
    raw: Any,
    leads: Any,
    block: Any,
    beat: Any,
    events: Any,
    counts: Any,
    closing: int,
    lead_count: int,
) -> bool:
    """As `holter_engine_run`. The block is interleaved, and `counts[0]` counts its values."""
    progress = _run_leads(
        array_at(stream, 1),
        array_at(model, 1),
        array_at(raw, NOMINAL_RING_LENGTH),
        array_at(leads, lead_count),
        array_at(block, counts[0]),
        array_at(beat, 1),
        array_at(events, EVENTS_AT_ONCE),
        bool(closing),
    )
    if progress is None:
        return False
    counts[0], counts[1], counts[2] = progress
    return True


@kernel
def holter_engine_summarize_leads(
    stream: FusedStream, summary: SummaryRow, main_lead: FusedLead, times: Any, lead_count: int
) -> None:
    duration = stream.taken / main_lead.frontend.signal.fs
    fill_summary(summary, stream.rhythm, duration)
    for i in range(lead_count):
        times[i] = total_readable_time(stream.qualities[i], duration)


@cache
def compile_entries(several_leads: bool) -> dict[str, tuple[str, str]]:
    """Map each entry's name in C to its symbol in Numba, and to its IR with all that it calls."""
    stream = dtype_of(FusedStream if several_leads else SampleStream)
    table = dtype_of(FusedLead if several_leads else FeatureRow)
    tables = stream, dtype_of(Model), "f4", table, "f8", BEAT_ROW, EVENT_ROW, "i4"
    pointers = [types.CPointer(numba.from_dtype(np.dtype(each))) for each in tables]
    records = numba.from_dtype(stream), numba.from_dtype(dtype_of(SummaryRow))
    whole = types.int32
    if not several_leads:
        return {
            "holter_engine_run": _compile(holter_engine_run, *pointers, whole),
            "holter_engine_summarize": _compile(holter_engine_summarize, *records),
        }
    lead, times = numba.from_dtype(table), types.CPointer(types.float64)
    return {
        "holter_engine_run_leads": _compile(holter_engine_run_leads, *pointers, whole, whole),
        "holter_engine_summarize_leads": _compile(
            holter_engine_summarize_leads, *records, lead, times, whole
        ),
    }


def _compile(entry: Any, *arguments: Any) -> tuple[str, str]:
    entry.compile(arguments)
    compiled = entry.overloads[arguments]
    return compiled.fndesc.mangled_name, compiled.library.get_llvm_str()
