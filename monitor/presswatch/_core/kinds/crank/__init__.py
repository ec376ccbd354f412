"""A crank press with a clutch-brake."""
