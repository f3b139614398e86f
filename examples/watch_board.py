"""Print a board's heart rate: python watch_board.py /dev/ttyUSB0 [SECONDS]

Read the isolation warning in docs/boards.md first. Without a board, use holter simulate's port.
"""

import sys

import holter

duration = float(sys.argv[2]) if len(sys.argv) > 2 else None

with holter.connect(sys.argv[1]) as board:
    for event in holter.watch(board, duration=duration):
        if not isinstance(event, holter.Beat):
            print(event)
        elif event.readable and event.rr > 0:
            print(f"{60 / event.rr:.0f} bpm", "AF" if event.af else "")
