"""Prepares JAX, which only fitting needs."""

import importlib
import os

from holter.formats import InputError


def load_jax() -> None:
    """Import JAX, set up to give the same results on every run. Call it before using JAX."""
    # With several threads, the rounding of a sum would depend on how they shared the work.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    os.environ["JAX_PLATFORMS"] = "cpu"
    for module in ("jax", "optax"):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise InputError(
                f"fitting the networks needs {module}, from holter's 'fit' extra; "
                "install it with: pip install jax optax"
            ) from error
