"""Commands that write a season folder."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Templates(StrEnum):
    csv = "csv"
    xlsx = "xlsx"


def new(
    folder: Annotated[Path, typer.Argument(help="The folder to make.")],
    study: Annotated[str, typer.Option(metavar="NAME", help="The programme.")] = "my-study",
    season: Annotated[
        str | None, typer.Option(metavar="NAME", help="The season. Default: the folder's name.")
    ] = None,
    templates: Annotated[
        Templates, typer.Option("--format", help="CSV files, or one Excel workbook.")
    ] = Templates.csv,
) -> None:
    """Write a commented season folder, with empty tables to fill in."""
    from tagledger.cli.terminal import say
    from tagledger.templates import new_season

    excel = templates is Templates.xlsx
    files = new_season(folder, study, season or folder.resolve().name, excel=excel)
    say(f"Wrote {', '.join(files)} in {folder}.")
    if not excel:
        say("Excel drops the leading zeros of tag codes in a CSV file. For Excel: --format xlsx")
    say(f"Fill in the tables, then: tagledger check {folder}")
