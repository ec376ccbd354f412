"""A crank press with a key clutch, which cannot stop in mid-stroke."""
