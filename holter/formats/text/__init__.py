"""Text and CSV files of samples or RR intervals, as docs/inputs.md describes them.

A file passes through these modules in order:

1. decoding (or workbook) turns its bytes into chunks of text.
2. dialects rewrites the exports of some devices as a plain table.
3. layout finds the delimiter and the first row, and header reads the lines above that row.
   sidecar adds what a JSON file beside the table says.
4. columns decides which columns hold times and which hold signals.
5. blocks parses the rows, with the help of cells and clock_cells, into a temporary file.
6. timing collects the timestamps, and rate_and_gaps measures them.
7. samples or intervals makes the Recording.

RR intervals are few, so interval_rows parses them into memory, and interval_clock checks them
against their timestamps.
"""

from holter.formats.text.intervals import open_intervals
from holter.formats.text.samples import open_lead

__all__ = ["open_intervals", "open_lead"]
