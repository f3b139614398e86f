"""The entries that only the C glue calls. It also calls the engine's own loops."""

from holter.engine.fusion.lead import FusedLead
from holter.engine.rhythm.summary_row import SummaryRow, fill_summary, total_readable_time
from holter.engine.runtime import Doubles
from holter.engine.runtime.entries import Counts, Entry
from holter.engine.state import FusedStream, SampleStream


@Entry
def summarize_samples(streams: list[SampleStream], rows: list[SummaryRow]) -> Counts:
    frontend = streams[0].lead.frontend
    fill_summary(rows[0], streams[0].rhythm, frontend.taken / frontend.signal.fs)
    return 1, 0, 0


@Entry
def summarize_leads(
    streams: list[FusedStream], rows: list[SummaryRow], leads: list[FusedLead], times: Doubles
) -> Counts:
    """`times` receives the readable time of each lead."""
    stream = streams[0]
    duration = stream.taken / leads[0].frontend.signal.fs
    fill_summary(rows[0], stream.rhythm, duration)
    for i in range(len(leads)):
        times[i] = total_readable_time(stream.qualities[i], duration)
    return 1, 0, 0
