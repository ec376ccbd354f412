"""Simulated presses, a broker and the monitor in one process."""
