"""The whole plant: its table, its reports and its summary."""
