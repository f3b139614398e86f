"""Text and CSV files of samples or RR intervals, as docs/inputs.md describes them."""

from holter.formats.text.intervals import open_intervals
from holter.formats.text.samples import open_lead

__all__ = ["open_intervals", "open_lead"]
