"""Libraries that only the papers' methods need."""

import importlib
from types import ModuleType

from replay import InputError


def require(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'this needs the methods extra, for {module}; in the clone: pip install ".[methods]"'
        ) from error
