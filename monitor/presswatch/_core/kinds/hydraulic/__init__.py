"""Follows a hydraulic press's ram: its closing stops and its faults. No I/O, and no clock.

Counts run from the top, and rise as the ram closes. `brake` is true while the ram is told to stand.
"""
