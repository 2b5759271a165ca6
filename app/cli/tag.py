"""The `tag` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tagledger.cli.options import Db, Study
from tagledger.pipeline.common.errors import UsageError


class StoryFormat(StrEnum):
    text = "text"
    json = "json"


def tag(
    code: Annotated[
        str, typer.Argument(help="Any tag of the fish, with ? for what is unreadable.")
    ],
    study: Study = None,
    output: Annotated[
        StoryFormat, typer.Option("--format", help="How to print the story.")
    ] = StoryFormat.text,
    letter: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a web page for the finder.")
    ] = None,
    recapture: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Whose letter it is. Default: the last finder's."),
    ] = None,
    template: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The office's own letter. Default: $TAGLEDGER_LETTER_TEMPLATE."
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Tell one fish's story, or offer near codes for a tag that is unknown."""
    from tagledger.cli.show_fish import show_story, show_story_as_json
    from tagledger.cli.terminal import tell
    from tagledger.pipeline.store.database import Database
    from tagledger.stories import read_story, write_letter

    if not (code := code.strip()) or not code.isprintable():
        raise UsageError("Give the code of a tag, with ? for each character that cannot be read.")
    if letter is None and (template or recapture):
        raise UsageError("--template and --recapture are for a letter. Add --letter FILE.")
    database = Database(db)
    story = read_story(database, code, study)
    (show_story_as_json if output is StoryFormat.json else show_story)(story)
    if not story.fish:
        if letter:
            tell("No letter was written.")
        raise typer.Exit(1)
    if letter:
        write_letter(database, story, letter, recapture, template)
        tell(f"Wrote {letter}")
