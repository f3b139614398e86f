"""The numbers that stand for events, and for their details, in the event table."""

from ..runtime import codes

(
    AF_START,
    AF_END,
    SIGNAL_LOST,
    SIGNAL_RESTORED,
    ECTOPIC,
    RHYTHM_START,
    RHYTHM_END,
    LEAD_LOST,
    LEAD_RESTORED,
) = codes(9)

# An event's detail is the sum of three parts: the code of a label, a rhythm or a reason;
# CUT_OFF_STEP times the code of what cut it off; and UNCERTAIN, if it is not certain.
(NO_DETAIL,) = codes(1)
CUT_OFF_STEP = 8
UNCERTAIN = 64

CUT_OFF_CAUSES = (None, "end_of_recording", "signal_lost")
NOT_CUT, CUT_BY_END, CUT_BY_LOSS = codes(len(CUT_OFF_CAUSES))

LABELS = "NSVQ"

RHYTHMS = ("vf", "asystole", "vt", "pause", "brady", "svt", "tachy")  # the most severe first
RHYTHM_KINDS = len(RHYTHMS)
VF, ASYSTOLE, VT, PAUSE, BRADY, SVT, TACHY = codes(RHYTHM_KINDS)
READER_RHYTHMS = ("flutter", "block", "paced")  # Only a reader can mark these.

# Why a signal is lost. The first five are the states of the input, in `frontend.flat_line`.
REASONS = ("", "missing", "flat", "rail", "hum", "noise", "no_beats")
READABLE, *_, NOISE, NO_BEATS = codes(len(REASONS))
