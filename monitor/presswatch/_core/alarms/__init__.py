"""The alarms and their states. Nothing here does I/O or reads a clock."""
