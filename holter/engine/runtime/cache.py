"""Loads an entry's machine code from Numba's cache, and detects when that code is out of date."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

_MACHINE_CODE: dict[tuple[Any, ...], Callable[..., Any]] = {}


def source_digest(folder: Traversable | None = None) -> int:
    """Return a number that changes with any edit to the engine's code, in any of its folders."""
    digest = hashlib.sha256()
    for source in _sources(folder or files("holter.engine")):
        digest.update(source.read_bytes())
    return int(digest.hexdigest()[:15], 16)


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.name.endswith(".py") and item.is_file():
            yield item
        elif item.is_dir() and item.name != "__pycache__":
            yield from _sources(item)


def bind(compiled: Any, example: tuple[Any, ...]) -> Callable[..., Any]:
    """Return an entry's machine code for arguments like `example`.

    The caller must pass the right types. They are not checked, since that would take longer than
    the work on a sample.
    """
    key = (compiled, *(getattr(argument, "dtype", None) for argument in example))
    if key not in _MACHINE_CODE:
        signature = tuple(map(numba.typeof, example))
        _load_from_cache(compiled, signature)
        _MACHINE_CODE[key] = compiled.compile(signature)
    return _MACHINE_CODE[key]


def _load_from_cache(compiled: Any, signature: tuple[Any, ...]) -> None:
    """Read the cache directly. Numba would first set up its compiler, for half a second."""
    # This is not Numba's public interface. If it fails, `compile` does the same the slow way.
    with suppress(Exception), global_compiler_lock:
        compiled.add_overload(compiled._cache._load_overload(signature, compiled.targetctx))


def is_cached(compiled: Any) -> bool:
    """Whether the cache holds an entry as it is now written, for this processor."""
    try:  # Numba has no public way to ask
        cache = compiled._cache
        wanted = cache._index_key((), compiled.targetctx.codegen())[1:]
        return any(key[1:] == wanted for key in cache._cache_file._load_index())
    except (AttributeError, OSError):
        return False
