"""Reference firmware around the exported C library, and the emulated chips that it runs on."""

from .toolchain import (
    CHIPS,
    ChipError,
    build_firmware,
    check_tools,
    parse_output_line,
    run_firmware,
)

__all__ = [
    "CHIPS",
    "ChipError",
    "build_firmware",
    "check_tools",
    "parse_output_line",
    "run_firmware",
]
