"""Samples to a clean, filtered signal: `repair`, `low_pass`, `band_pass`, and `flat_line`."""
