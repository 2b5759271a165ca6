"""Commands that write files for people and for other programs."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tagledger.cli.options import Db, Season, Study


def export(
    what: Annotated[Literal["set_aside"], typer.Argument(help="What to write.")],
    out: Annotated[Path, typer.Option(help="A file that ends with .csv, .xlsx or .parquet.")],
    study: Study = None,
    season: Season = None,
    db: Db = None,
) -> None:
    """Write the rows in quarantine to a file."""
    from tagledger.cli.terminal import say
    from tagledger.exporting import export_set_aside
    from tagledger.pipeline.store.database import Database

    say(f"Wrote {export_set_aside(Database(db), out, study=study, season=season):,} rows to {out}.")
