"""Adds attributes to the functions of an LLVM module."""

import re
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

_DEFINITION = re.compile(r"^(define [^\n]*\)(?: \w*unnamed_addr)?)(.*?\n})$", re.M | re.S)


def with_attributes(module: Any, choose: Callable[[str], str]) -> Any:
    """Return a new module. `choose` takes the text of a function, and gives its new attributes.

    This edits the text, since `add_function_attribute` is faulty in older llvmlite.
    """

    def edit(definition: re.Match[str]) -> str:
        return f"{definition[1]} {choose(definition[0])}{definition[2]}"

    return llvm.parse_assembly(_DEFINITION.sub(edit, str(module)))
