"""A stop test and its certificate from recordings or readings, with no monitor."""
