"""Finds a press's signals in a PLC whose map is unknown, by watching the press stroke."""
