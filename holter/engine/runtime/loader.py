"""Gets compiled code from the cache, or else from the compiler, and loads it into this process.

The compiler runs in a child process. So this one never imports Numba, and the changes that the
compiler makes to Numba cannot reach a user's own code.

All the engine's entries are compiled together, as one *program*. Those of any other module are a
program of their own.
"""

import os
import sys
import threading
from typing import Any

from . import cache, host

OBJECT = "o"  # machine code for this computer
BITCODE = "bc"  # LLVM IR, not optimised, for any processor
ENGINE = __package__.rpartition(".")[0]

_lock = threading.RLock()
_loaded: dict[str, Any] = {}  # the owner of each program's code in memory
_fresh: dict[str, dict[str, bytes]] = {}  # the files of each program that this process compiled


def program_of(module: str) -> str:
    return ENGINE if module.startswith(f"{ENGINE}.") else module


def load_code(module: str, name: str) -> int:
    """Return the address of an entry's machine code."""
    import llvmlite.binding as llvm

    program = program_of(module)
    with _lock:
        if program not in _loaded:
            code = llvm.ObjectFileRef.from_data(compiled(program, OBJECT))
            owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host.new_machine())
            owner.add_object_file(code)
            owner.finalize_object()
            _loaded[program] = owner
        return int(_loaded[program].get_function_address(name))


def compiled(program: str, kind: str) -> bytes:
    """Return a program's OBJECT or BITCODE."""
    module: Any = sys.modules[program]
    source = b"" if program == ENGINE else module.__loader__.get_data(module.__file__)
    key = cache.cache_key(repr(host.processor()), source)
    with _lock:
        if program not in _fresh:
            if content := cache.read(f"{program}.{kind}", key):
                return content
            from .first_start import compile_in_child, tell

            files = _fresh[program] = compile_in_child(program, show_progress=program == ENGINE)
            if not all(cache.write(f"{program}.{each}", key, files[each]) for each in files):
                tell("No cache folder is writable, so each start compiles; set HOLTER_CACHE_DIR.")
        return _fresh[program][kind]


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # Another thread may hold the lock at the moment of a fork.
    os.register_at_fork(after_in_child=_renew_lock)
