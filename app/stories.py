"""What the ledger knows of one tag code, and the letter to its finder."""

import os
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.results.result import Row
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.edits import fixes_of
from tagledger.pipeline.store.fish import (
    Event,
    Fish,
    find_fish,
    find_near,
    findings_on,
    rows_set_aside,
)
from tagledger.pipeline.store.near_codes import NearCode, likelihood
from tagledger.pipeline.store.private import private_cells

_MOST_NEAR = 20


@dataclass(frozen=True, slots=True)
class Story:
    """If no `fish` has the code, the likeliest `near` codes come with theirs."""

    code: str
    fish: list[Fish]
    findings: list[Row]
    set_aside: list[Row]
    near: list[tuple[NearCode, Fish]]
    also_near: list[str]


def read_story(database: Database, code: str, study: str | None) -> Story:
    with database.reading() as connection:
        fishes = find_fish(connection, code, study)
        for event in (event for fish in fishes for event in fish.events):
            record = event.kind, event.values["record_id"]
            event.fixes = fixes_of(connection, *record)
            event.private = private_cells(connection, *record)
        codes = [code, *(tag for fish in fishes for tag in fish.tags)]
        offered = [] if fishes else list(find_near(connection, code, study))
        offered.sort(key=lambda offer: likelihood(offer[1]))
        near = [
            (n, fish)
            for name, n in offered[:_MOST_NEAR]
            for fish in find_fish(connection, n.code, name)
        ]
        findings = findings_on(connection, fishes, codes, study)
        set_aside = rows_set_aside(connection, codes, study)
    return Story(code, fishes, findings, set_aside, near, [n.code for _, n in offered[_MOST_NEAR:]])


def _finders(story: Story, number: int | None) -> tuple[Fish, Event]:
    """Recaptures are numbered through all the fish, as they are printed."""
    caught = [(fish, event) for fish in story.fish for event in fish.recaptures]
    if not caught:
        raise TagledgerError(
            f"Tag {story.code} has no recapture, so no letter was written. Enter the return "
            "first, with `tagledger add`."
        )
    if number is None and len(story.fish) > 1:
        raise UsageError(
            f"{len(story.fish)} fish have carried {story.code}, so no letter was written. Give "
            "the number of the finder's recapture with --recapture."
        )
    if (number or 0) > len(caught):
        raise UsageError(
            f"Tag {story.code} has only {plural(len(caught), 'recapture')}. No letter was written."
        )
    return caught[(number or 0) - 1]


def write_letter(
    database: Database, story: Story, out: Path, number: int | None, template: Path | None
) -> None:
    """Write the letter whole, or leave the file as it was."""
    from tagledger.outputs import Outputs
    from tagledger.report.letter import letter
    from tagledger.table_files import replacing

    if template is None and (named := os.environ.get("TAGLEDGER_LETTER_TEMPLATE")):
        template = Path(named)
    Outputs(database).require_page(out, "letter")
    page = letter(*_finders(story, number), template)
    if template and out.exists() and out.samefile(template):
        raise UsageError(f"{out} is the template, and was left as it is. Name another file.")
    with replacing(out) as path:
        path.write_text(page, "utf-8")
