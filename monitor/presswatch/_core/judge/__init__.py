"""Compares what was measured with the limits. Nothing here does I/O or reads a clock."""
