"""The live screen of demo, replay and monitor."""

from holter.outputs.screen.live import Screen
from holter.outputs.screen.state import StreamInfo
from holter.outputs.screen.tty import can_draw

__all__ = ["Screen", "StreamInfo", "can_draw"]
