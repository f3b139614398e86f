"""The child process: python -m holter.engine.runtime.compiler MODULE FOLDER.

It compiles the entries in a module or a package, and writes their object and bitcode to the folder.
"""

import gc
import importlib
import os
import pkgutil
import sys
from pathlib import Path
from typing import Any

KERNELS_SHARE = 0.75  # of the time, which goes to Numba; LLVM takes the rest
LARGE_FRAME_WORDS = 1 << 20


def main(name: str, folder: Path) -> None:
    gc.disable()  # The compiler makes millions of objects, and frees few of them.
    from numba.core import event

    from ..entries import ENTRIES
    from ..loader import BITCODE, OBJECT, program_of
    from . import linking
    from .kernels import take_over_kernels
    from .shortcuts import take_shortcuts

    package = importlib.import_module(name)
    for module in pkgutil.iter_modules(getattr(package, "__path__", ())):
        importlib.import_module(f"{name}.{module.name}")
    entries = [entry for entry in ENTRIES if program_of(entry.module) == name]
    take_shortcuts()
    compiled = take_over_kernels()
    started: set[Any] = set()

    class Progress(event.Listener):
        def on_start(self, compile_event: Any) -> None:
            started.add(compile_event.data["dispatcher"])

        def on_end(self, compile_event: Any) -> None:
            # If the parent is gone, this fails and so ends the process.
            print(KERNELS_SHARE * min(1, len(started) / len(compiled)), flush=True)

    event.register("numba:compile", Progress())
    for entry in entries:
        linking.write_entry(entry, compiled[entry.function])
    code = linking.link_all()
    linking.keep_only(code, [entry.name for entry in entries])
    (folder / f"code.{BITCODE}").write_bytes(code.as_bitcode())
    (folder / f"code.{OBJECT}").write_bytes(linking.host_object(code))
    os._exit(0)  # To free all the objects would take a second.


if __name__ == "__main__":
    # CPython maps and unmaps memory whenever its calls cross the end of a small chunk, which takes
    # a tenth of Numba's time. One huge frame makes it use one chunk, with room to spare.
    main.__code__ = main.__code__.replace(co_stacksize=LARGE_FRAME_WORDS)
    main(sys.argv[1], Path(sys.argv[2]))
