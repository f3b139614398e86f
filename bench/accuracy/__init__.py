"""Measures the tables of docs/accuracy.md, and writes them into that page."""
