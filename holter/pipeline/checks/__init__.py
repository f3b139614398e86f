"""Checks on the input: a wrong sample rate, or a signal that is no ECG."""
