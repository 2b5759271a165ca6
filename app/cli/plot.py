"""The command that draws one analysis."""

from pathlib import Path
from typing import Annotated

import typer

from tagledger.cli.options import Db, Label, Season, Study


def plot(
    analysis: Annotated[str, typer.Argument(help="Its name, or STUDY/SEASON/NAME.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .png, .svg or .pdf file.")],
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A quantity, or another of the analysis's plots."),
    ] = None,
    study: Study = None,
    season: Season = None,
    label: Label = None,
    db: Db = None,
) -> None:
    """Draw one analysis, with its intervals, status and version."""
    from tagledger.analysis_plot import write_plot
    from tagledger.chosen_analysis import read_entries
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.outputs import Outputs
    from tagledger.pipeline.common.text import listing
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    Outputs(database).require_harmless(out)
    with showing_progress(), database.reading() as connection:
        entries = read_entries(connection, analysis, study=study, season=season, label=label)
    drawn, *others = write_plot(entries, out, kind)
    say(f"Drew {drawn} in {out}." + f" --kind also takes {listing(others, 60)}." * bool(others))
