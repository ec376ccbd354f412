"""The kinds of press."""
