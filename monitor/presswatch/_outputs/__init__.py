"""Tells the outside world."""
