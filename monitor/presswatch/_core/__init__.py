"""The pure core: samples go in and events come out. It does no I/O and reads no clock."""
