"""What every layer may use: the clock, errors, tasks, logs, TOML and translation."""
