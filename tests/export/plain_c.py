"""Exports plain C, and builds it on this computer."""

import shutil
import subprocess

import pytest

from holter.cli import main

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def export(folder, *flags, fs=250, target="c"):
    assert main(["export", "--target", target, "--fs", str(fs), "-o", str(folder), *flags]) == 0
    return folder


def compile_library(folder):
    """The object files. They are not optimised, which is several times quicker."""
    subprocess.run(
        ["cc", "-std=c99", *WARNINGS, "-c", *folder.glob("src/*.c")], cwd=folder, check=True
    )
    return list(folder.glob("*.o"))
