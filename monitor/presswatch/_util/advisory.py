"""The notice that goes with every result."""

ADVISORY = "Advisory only: presswatch is not a certified safety function."
