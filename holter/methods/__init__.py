"""Keeps the released command `python -m holter.methods.fused` working."""
