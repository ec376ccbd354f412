"""The data that the layers share, and its validation: settings, samples, records and commands."""
