"""Files to frames."""

SEASON_TOML = "season.toml"
