"""Libraries that only some inputs and methods need."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from holter.formats.messages import InputError

_PACKAGES = {
    "sklearn": "scikit-learn",
    "pywt": "PyWavelets",
    "skimage": "scikit-image",
    "python_calamine": "python-calamine",
}


def install_advice(module: str) -> str:
    package = _PACKAGES.get(module, module)
    return f"needs {package}; install it with: {Path(sys.executable)} -m pip install {package}"


def require(module: str, what: str = "this") -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{what} {install_advice(module)}") from error
