"""Commands that write a season folder."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tagledger.pipeline.common.errors import UsageError


class Templates(StrEnum):
    csv = "csv"
    xlsx = "xlsx"


def _new_from(folder: Path, study: str, season: str, sources: list[Path]) -> None:
    from tagledger.cli.terminal import say
    from tagledger.drafted_season import drafted_season

    drafts = drafted_season(folder, study, season, sources)
    say(f"Wrote {folder / 'season.toml'} for {', '.join(path.name for path in sources)}.")
    for name, draft in drafts.items():
        if draft is None:
            say(f"  {name}: study.toml has its mapping")
            continue
        for table, kinds in draft.kinds.items():
            say(f"  {table}: {' and '.join(kinds) or 'kind unknown, and not read until you say'}")
        if draft.advice:
            say(f"  {' '.join(draft.advice)}")
        if draft.offers:
            say(f"  Kept as text until you say more: {', '.join(dict.fromkeys(draft.offers))}.")
        if draft.questions:
            say(f"  Still to fill in: {'; '.join(dict.fromkeys(draft.questions))}.")
    say(f"Look over the lines marked as guesses, then: tagledger check {folder}")


def new(
    folder: Annotated[Path, typer.Argument(help="The folder to make.")],
    study: Annotated[str, typer.Option(metavar="NAME", help="The programme.")] = "my-study",
    season: Annotated[
        str | None, typer.Option(metavar="NAME", help="The season. Default: the folder's name.")
    ] = None,
    templates: Annotated[
        Templates, typer.Option("--format", help="CSV files, or one Excel workbook.")
    ] = Templates.csv,
    sources: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FILE", help="Copy this file in, and draft its mapping. Repeatable."
        ),
    ] = None,
) -> None:
    """Write a commented season folder, with empty tables to fill in or with your own files."""
    from tagledger.cli.terminal import say
    from tagledger.templates import new_season

    excel, season = templates is Templates.xlsx, season or folder.resolve().name
    if sources and excel:
        raise UsageError("--format is for empty tables, and --from writes none. Give one of them.")
    if sources:
        _new_from(folder, study, season, sources)
        return
    files = new_season(folder, study, season, excel=excel)
    say(f"Wrote {', '.join(files)} in {folder}.")
    if not excel:
        say("Excel drops the leading zeros of tag codes in a CSV file. For Excel: --format xlsx")
    say(f"Fill in the tables, then: tagledger check {folder}")
