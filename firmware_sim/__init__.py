"""A virtual ECG board and a synthetic heart. `chip` has reference firmware for emulated chips.

Nothing here imports `holter.devices`, so the encoders check its decoders independently.
"""

from firmware_sim.board import VirtualBoard
from firmware_sim.faults import Faults
from firmware_sim.firmware import BOARDS
from firmware_sim.heart import EPISODES, Heart, demo_patient
from firmware_sim.rhythm import Segment, TrueBeat

__all__ = [
    "BOARDS",
    "EPISODES",
    "Faults",
    "Heart",
    "Segment",
    "TrueBeat",
    "VirtualBoard",
    "demo_patient",
]
