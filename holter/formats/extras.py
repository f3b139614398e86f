"""Imports optional libraries, and says how to install one that is missing."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from holter.formats.messages import InputError

# These modules are installed under another name than they are imported by.
_PACKAGES = {
    "sklearn": "scikit-learn",
    "pywt": "PyWavelets",
    "skimage": "scikit-image",
    "python_calamine": "python-calamine",
}


def install_advice(module: str) -> str:
    """Return the end of a sentence whose subject needs `module`."""
    package = _PACKAGES.get(module, module)
    return f"needs {package}; install it with: {Path(sys.executable)} -m pip install {package}"


def require(module: str, what: str = "this") -> ModuleType:
    """Import a module, or raise an InputError that reads "`what` needs ..."."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{what} {install_advice(module)}") from error
