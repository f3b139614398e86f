"""The engine as a C library: the same kernels, compiled for another processor."""

from .library import export_library
from .targets import TARGETS

__all__ = ["TARGETS", "export_library"]
