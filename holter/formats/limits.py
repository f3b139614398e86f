"""Limits on what a file may claim, so that a damaged header cannot use up time or memory."""

import math
from pathlib import Path

from holter.formats.messages import InputError, option

MAX_STATED_FS = 100_000  # Hz; a higher rate in a file is taken for damage
MAX_GIVEN_FS = 1_000_000  # Hz; a higher rate from the user is taken for a mistake
MAX_SIGNALS = 1024
MAX_FRAME_SAMPLES = 1 << 22  # A WFDB frame or an EDF data record is decoded whole.
MAX_GAP_DAYS = 31  # all gaps together
GAP_INTERVAL_S = 8.0  # In a list of RR intervals, a longer one counts as a gap.
SECONDS_PER_DAY = 86400


def check_given_rate(fs: float) -> None:
    """Refuse a sampling rate from the user that no recording can have."""
    if not 0 < fs < math.inf:
        raise InputError(
            f"{option('fs')} must be a positive number of samples a second, not {fs:g}"
        )
    if fs > MAX_GIVEN_FS:
        raise InputError(
            f"a sampling rate of {fs:g} Hz is too high for an ECG; "
            f"give {option('fs')} in samples a second, at most {MAX_GIVEN_FS}"
        )


def choose_rate(file: Path, stated: float, given: float | None) -> tuple[float, list[str]]:
    """Return the sampling rate to use, and notes. The user's rate overrides the header's."""
    if given is None:
        if not 0 < stated <= MAX_STATED_FS:
            raise InputError(
                f"{file} gives a sampling rate of {stated:g}; give the true one with {option('fs')}"
            )
        return float(stated), []
    rate = float(given)
    if rate == stated:
        return rate, []
    as_typed = option("fs", int(rate) if rate.is_integer() else rate)
    return rate, [f"using {as_typed} in place of the header's {stated:g} Hz"]


def check_gaps(file: Path, missing_seconds: float) -> None:
    if missing_seconds > MAX_GAP_DAYS * SECONDS_PER_DAY:
        raise InputError(
            f"{file} has gaps of more than {MAX_GAP_DAYS} days in all; export each part by itself"
        )
