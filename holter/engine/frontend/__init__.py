"""Samples to a clean, filtered signal.

`intake` takes the samples in, `repair` mends short faults, `low_pass` and `band_pass` filter them,
and `flat_line` notices a dead input. `long_gap` is a short cut through hours of missing samples.
"""
