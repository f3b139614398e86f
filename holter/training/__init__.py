"""Fits the fused detector. docs/model.md has the command."""
