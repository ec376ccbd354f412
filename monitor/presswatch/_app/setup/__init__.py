"""Set-up from the browser: tries a press's settings, and writes them to the configuration file."""
