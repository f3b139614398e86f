"""Keeps compiled code on disk, under a name that changes with all that the code depends on.

A file begins with the SHA-256 of the rest, so a damaged one is never run. It appears by a rename,
so processes that compile at the same time do not disturb each other.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np

ENGINE = Path(__file__).parents[1]
CHECKSUM_BYTES = 32
# Other versions and other processors may share a folder, so a few of each file are kept.
KEPT_VERSIONS = 6


def source_digest(folder: Any = None) -> str:
    """A text that changes with any edit to the engine's code, in any of its folders."""
    from importlib.resources import files

    digest = hashlib.sha256()
    for source in _sources(folder or (ENGINE if ENGINE.is_dir() else files("holter.engine"))):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _sources(folder: Any) -> Iterator[Any]:
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.name.endswith(".py"):
            yield item
        elif "." not in item.name and item.name != "__pycache__" and item.is_dir():
            yield from _sources(item)


engine_digest = cache(source_digest)


@cache
def cache_key(processor: str, other_source: bytes) -> str:
    versions = sys.version, llvmlite.__version__, np.__version__, _numba_version()
    inputs = engine_digest(), other_source, processor, versions
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]


def _numba_version() -> bytes:
    """The file that states it. To import Numba, or to search the installed packages, is slow."""
    spec = find_spec("numba")
    with suppress(OSError):
        return Path((spec and spec.origin) or "").with_name("_version.py").read_bytes()
    return b""


def folders() -> list[Path]:
    """Where code is looked for. It is stored in the first that can be written to."""
    for variable, subfolder in (("HOLTER_CACHE_DIR", ""), ("NUMBA_CACHE_DIR", "holter")):
        if chosen := os.environ.get(variable):
            return [Path(chosen, subfolder)]
    if sys.platform == "win32":
        user = os.environ.get("LOCALAPPDATA") or "~"
    elif sys.platform == "darwin":
        user = "~/Library/Caches"
    else:
        user = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    own = Path(os.path.expanduser(user), "holter")
    return [ENGINE / "__pycache__", *([own] if own.is_absolute() else [])]


def read(name: str, key: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            stored = (folder / f"{key}.{name}").read_bytes()
            checksum, content = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                return content
    return None


def write(name: str, key: str, content: bytes) -> bool:
    """Return False if no folder can be written to."""
    for folder in folders():
        partial = folder / f"{os.urandom(8).hex()}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(folder / f"{key}.{name}")
        except OSError:
            with suppress(OSError):
                partial.unlink()
            continue
        with suppress(OSError):
            versions = folder.glob(f"{'[0-9a-f]' * len(key)}.{name}")
            for old in sorted(versions, key=lambda file: -file.stat().st_mtime)[KEPT_VERSIONS:]:
                old.unlink()
        return True
    return False
