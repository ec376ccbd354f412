"""The parts of measuring a stop that every kind of press shares."""
