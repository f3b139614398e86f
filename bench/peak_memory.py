"""`python -m bench.peak_memory ARGS` runs `holter ARGS`, then prints its peak memory in bytes."""

import sys
from pathlib import Path


def resident_bytes(*, peak: bool) -> int:
    """This process's memory. Outside Linux only the peak is known, and that is returned."""
    if sys.platform == "linux":  # On Linux, getrusage would include the parent's peak.
        fields = Path("/proc/self/status").read_text().split()
        return int(fields[fields.index("VmHWM:" if peak else "VmRSS:") + 1]) * 1024
    elif sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    else:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    from holter.cli import main

    status = main()
    print(resident_bytes(peak=True))
    raise SystemExit(status)
