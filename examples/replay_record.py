"""Replay a record, and print all but its beats: python replay_record.py mitdb/202 [SPEED]"""

import sys

import holter

recording = holter.read(sys.argv[1])
speed = float(sys.argv[2]) if len(sys.argv) > 2 else 1

for event in holter.watch(recording, speed):
    if isinstance(event, holter.AFStart | holter.RhythmStart):
        print(f"{event.kind} since {event.time:.0f} s")
    elif isinstance(event, holter.Ectopic):
        print(f"{event.kind} beat at {event.time:.0f} s")
