"""The numbers that stand for events, and for their details, in the event table."""

from ..runtime import codes

AF_START, AF_END, SIGNAL_LOST, SIGNAL_RESTORED, ECTOPIC = codes(5)
(NO_DETAIL,) = codes(1)
UNCERTAIN = 64  # a bit of the detail: the input cannot settle what kind it is

LABELS = "NSVQ"

# Why a signal is lost. The first five are the states of the input, in `frontend.flat_line`.
REASONS = ("", "missing", "flat", "rail", "hum", "noise", "no_beats")
READABLE, *_, NOISE, NO_BEATS = codes(len(REASONS))
