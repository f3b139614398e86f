"""A virtual ECG board, starting with a synthetic heart. Never imports holter."""

from firmware_sim.heart import Heart, demo_patient
from firmware_sim.rhythm import Segment, TrueBeat

__all__ = ["Heart", "Segment", "TrueBeat", "demo_patient"]
