"""Files to frames."""

SEASON_TOML = "season.toml"
STUDY_TOML = "study.toml"
# The tables that `add`, `fix` and `accept` write into a season's folder: CSV, in UTF-8.
ADDED_CSV = "tagledger-added-{kind}.csv"
FIXES_CSV = "tagledger-fixes.csv"
ACCEPTED_CSV = "tagledger-accepted.csv"
EDIT_FILES = (ADDED_CSV.format(kind="*"), FIXES_CSV, ACCEPTED_CSV)  # As patterns for `glob`.
