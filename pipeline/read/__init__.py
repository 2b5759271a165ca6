"""Files to frames."""

from tagledger.pipeline.common.text import listing
from tagledger.schema.kinds import FILE_KINDS, KINDS

SEASON_TOML = "season.toml"
STUDY_TOML = "study.toml"
# The tables that `add`, `fix` and `accept` write into a season's folder: CSV, in UTF-8.
ADDED_CSV = "tagledger-added-{kind}.csv"
FIXES_CSV = "tagledger-fixes.csv"
ACCEPTED_CSV = "tagledger-accepted.csv"
EDIT_FILES = (ADDED_CSV.format(kind="*"), FIXES_CSV, ACCEPTED_CSV)  # As patterns for `glob`.
ADDED_KINDS = {ADDED_CSV.format(kind=kind): kind for kind in KINDS}
# The columns of an added row that say who, when and why.
ADDED_BY = ("user_name", "made_at", "reason")
NAME_ADVICE = f"Start its name with its kind ({listing(FILE_KINDS)}), or map it with [[file]]."
