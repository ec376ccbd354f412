"""Reads recordings, however they were saved, as the samples that the core takes."""
