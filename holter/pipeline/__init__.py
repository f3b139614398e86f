"""The one path from a source to a result, which every command and library verb takes.

`reading` opens a file on its ECG lead, and `board` opens a serial board. `run` feeds the blocks of
either to a monitor, to the sample rate check and to the outputs. `analysis` does that for a whole
recording, and `batch` for several.
"""
