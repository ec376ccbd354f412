"""What follows from many stops: tests, margin and wear. No I/O, and no clock."""
