"""Call a function when AF begins and ends: python examples/af_callback.py mitdb/202"""

import sys

import wfdb

import holter


def on_af(event: holter.AFStart | holter.AFEnd) -> None:
    change = "began" if isinstance(event, holter.AFStart) else "ended"
    print(f"AF {change} at {event.time:.0f} s")


def dispatch(events: list[holter.Event]) -> None:
    for event in events:
        if isinstance(event, holter.AFStart | holter.AFEnd):
            on_af(event)


if len(sys.argv) != 2:
    sys.exit("Name a WFDB record. To get one: holter fetch mitdb 202")
record = wfdb.rdrecord(sys.argv[1], channels=[0])
monitor = holter.Monitor(record.fs)
for start in range(0, record.sig_len, 64):
    dispatch(monitor.push(record.p_signal[start : start + 64, 0]))
dispatch(monitor.flush())
