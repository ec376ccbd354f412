"""The certificate of a stop test, whether the monitor made the test or files did."""
