"""The firmware of each simulated board, in a module for each protocol.

The encoders share no code with holter's decoders, so that each is a check on the other.
"""

from collections.abc import Callable
from functools import partial

from firmware_sim.firmware.base import Firmware
from firmware_sim.firmware.bitalino import Bitalino
from firmware_sim.firmware.chords import CHORDS_BOARDS, Chords
from firmware_sim.firmware.cyton import Cyton
from firmware_sim.firmware.olimex import Olimex
from firmware_sim.firmware.protocentral import (
    Ads1292r,
    Ads1293,
    HealthyPi4,
    HealthyPi5,
    Max30001,
    Max30001At128Hz,
    Max30003,
    Max30003Of2025,
    Max86150,
)
from firmware_sim.firmware.text import Ad8232Sketch, ColumnsSketch, TimerSketch

BOARDS: dict[str, dict[str, Callable[[], Firmware]]] = {  # each protocol's default comes first
    "text": {
        "plain": TimerSketch,
        "timestamps": partial(TimerSketch, timestamps=True),
        "columns": ColumnsSketch,
        "ad8232": Ad8232Sketch,
    },
    "olimex": {"shield-ekg-emg": Olimex, "125hz-fork": partial(Olimex, fs=125.0, baud=115200)},
    "protocentral": {
        "max30003": Max30003,
        "max30003-2025": Max30003Of2025,
        "max30001": Max30001,
        "max30001-128hz": Max30001At128Hz,
        "max86150": Max86150,
        "ads1292r": Ads1292r,
        "ads1293": Ads1293,
        "healthypi4": HealthyPi4,
        "healthypi5": HealthyPi5,
    },
    "chords": {name: partial(Chords, name) for name in CHORDS_BOARDS},
    "cyton": {"cyton": Cyton, "daisy": partial(Cyton, daisy=True)},
    "bitalino": {"bitalino": Bitalino},
}


def make_firmware(
    protocol: str, board: str | None, source_fs: float, channel: int | None = None
) -> Firmware:
    """The named board, as after a reset. A text sketch with a timer runs at `source_fs`."""
    if protocol not in BOARDS:
        raise ValueError(f"no protocol {protocol!r}; choose from {', '.join(BOARDS)}")
    boards = BOARDS[protocol]
    name = next(iter(boards)) if board is None else board.lower()
    if name not in boards:
        raise ValueError(f"{protocol} has no board {board!r}; choose from {', '.join(boards)}")
    firmware = boards[name]()
    if channel is not None:
        if not 0 <= channel < firmware.channels:
            raise ValueError(f"{name} has channels 0 to {firmware.channels - 1}, not {channel}")
        firmware.channel = channel
    if protocol == "text" and not firmware.paced_by_uart:
        firmware.fs = source_fs
    return firmware
