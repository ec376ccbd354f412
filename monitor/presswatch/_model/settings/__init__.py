"""The settings of a monitor, as read from its TOML file."""
