"""This computer as a target for LLVM."""

from functools import cache
from typing import Any


@cache
def processor() -> tuple[str, str, str]:
    """Its triple, its name and its features."""
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system, and then the name implies them.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def new_machine() -> Any:
    """A target machine whose objects can be loaded at any address."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    # These are the settings that Numba uses for code which it loads itself.
    target = llvm.Target.from_triple(triple)
    family = target.name
    relocation = "static" if family.startswith("x86") else "pic" if "ppc" in family else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)
