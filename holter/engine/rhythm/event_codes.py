"""The numbers that stand for events, and for their details, in the event table."""

from ..runtime import codes

AF_START, AF_END, SIGNAL_LOST, SIGNAL_RESTORED, ECTOPIC, RHYTHM_START, RHYTHM_END = codes(7)
(NO_DETAIL,) = codes(1)

# A detail is a label, a reason or a rhythm; plus a multiple of CUT_OFF_STEP; plus UNCERTAIN.
CUT_OFF_STEP, UNCERTAIN = 8, 64
CUTS = (None, "end_of_recording", "signal_lost")
NOT_CUT, BY_THE_END, BY_A_LOSS = codes(len(CUTS))

LABELS = "NSVQ"

RHYTHMS = ("vf", "asystole", "vt", "pause", "brady", "svt", "tachy")  # gravest first
VF, ASYSTOLE, VT, PAUSE, BRADY, SVT, TACHY = codes(len(RHYTHMS))

# Why a signal is lost. The first five are the states of the input, in `frontend.flat_line`.
REASONS = ("", "missing", "flat", "rail", "hum", "noise", "no_beats")
READABLE, *_, NOISE, NO_BEATS = codes(len(REASONS))
