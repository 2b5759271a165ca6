"""The `status` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tagledger.cli.options import Db, Season, Study
from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from tagledger.pipeline.audit.status import Status

_COUNTS = {
    "Released": "n_released",
    "Recaptured": "n_recaptured",
    "Set aside": "n_set_aside",
    "Open findings": "n_open",
    "Analyses": "n_analyses",
}


def _line(row: dict[str, Any]) -> list[str]:
    name = f"{row['study']}/{row['season']}" if row["study"] else Path(row["folder"]).name
    counts = (f"{round(row[column], 1):,.15g}" for column in _COUNTS.values())
    return [name, row["state"], *counts, str(row["loaded_at"] or "never")[:16]]


def _show_what_waits(found: "Status") -> None:
    from tagledger.cli.terminal import say
    from tagledger.pipeline.analyses.staleness import ADVICE, in_words
    from tagledger.pipeline.common.findings import place_of
    from tagledger.pipeline.common.text import listing, plural

    for folder, refusal in found.refused.items():
        say(f"{folder} was refused with {plural(refusal.n_errors, 'error')}.", "red")
        for error in refusal.errors[:1]:
            say(f"  {place_of(error)}: {error['message']}")
    if found.stale:
        say(in_words(found.stale), "yellow")
    if found.unestimated:
        say(f"Not estimated yet: {listing(found.unestimated, 3)}. {ADVICE}", "yellow")
    for state in dict.fromkeys(found.doubtful.values()):
        names = (address for address, own in found.doubtful.items() if own == state)
        say(f"{state.capitalize()}: {listing(names, 3)}. 'tagledger explain' says why.", "yellow")
    if any(row["n_open"] for row in found.seasons):
        say('For the open findings: tagledger sql "SELECT * FROM open_findings"')
    if any(row["n_set_aside"] for row in found.seasons):
        say("For the rows set aside: tagledger export set_aside --out FILE.xlsx")


def status(study: Study = None, season: Season = None, db: Db = None) -> None:
    """Show a line for each season, and what is refused, stale or open."""
    from tagledger.cli.terminal import print_table, say
    from tagledger.pipeline.audit.status import read_status
    from tagledger.pipeline.store.database import Database

    with Database(db).reading() as connection:
        found = read_status(connection, study, season)
    if not found.seasons:
        if study or season:
            raise UsageError("There is no such study or season. 'tagledger status' lists them.")
        say("Nothing has been loaded. Start with 'tagledger run FOLDER'.")
        return
    print_table(("Season", "State", *_COUNTS, "Loaded (UTC)"), map(_line, found.seasons), _COUNTS)
    _show_what_waits(found)
