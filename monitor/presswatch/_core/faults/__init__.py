"""The checks for faults that every kind of press shares."""
