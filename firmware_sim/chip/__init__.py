"""Reference firmware around the exported C library, and the emulated chips that it runs on."""

from .chips import CHIPS
from .toolchain import (
    ChipError,
    CompiledLibrary,
    build_firmware,
    check_tools,
    compile_library,
    link_firmware,
    parse_output_line,
    run_firmware,
)

__all__ = [
    "CHIPS",
    "ChipError",
    "CompiledLibrary",
    "build_firmware",
    "check_tools",
    "compile_library",
    "link_firmware",
    "parse_output_line",
    "run_firmware",
]
