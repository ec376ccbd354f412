"""Help with connecting a press for the first time."""
