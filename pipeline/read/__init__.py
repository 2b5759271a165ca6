"""Files to frames."""

SEASON_TOML = "season.toml"
STUDY_TOML = "study.toml"
