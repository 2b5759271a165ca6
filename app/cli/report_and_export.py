"""Commands that write files for people and for other programs."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tagledger.cli.options import Db, Label, Season, Study


def report(
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The file to write.")],
    study: Study = None,
    label: Label = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each plot in this folder.")
    ] = None,
    plot_format: Annotated[
        Literal["svg", "png"], typer.Option(help="Format of the saved plots.")
    ] = "svg",
    db: Db = None,
) -> None:
    """Write one HTML file with the answers, their evidence, data quality and provenance."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.store.database import Database
    from tagledger.report.page import write_report

    with showing_progress():
        write_report(
            Database(db), out, study=study, label=label, plot_folder=plots, image_format=plot_format
        )
    say(f"Wrote the report to {out.resolve()}" + (f", and its plots to {plots}" if plots else ""))


def export(
    out: Annotated[
        Path, typer.Option(help="A .csv, .xlsx or .parquet file; for records, also a folder.")
    ],
    what: Annotated[
        str, typer.Argument(help="records, a kind of record, set_aside, or any other SQL view.")
    ] = "estimates",
    ending: Annotated[
        Literal["csv", "xlsx", "parquet"],
        typer.Option("--format", help="Format of the files, when --out is a folder."),
    ] = "csv",
    study: Study = None,
    season: Season = None,
    label: Label = None,
    db: Db = None,
) -> None:
    """Write results or records to a file. Exported records load again unchanged."""
    from tagledger import exporting
    from tagledger.cli.terminal import say
    from tagledger.outputs import Outputs
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.text import plural

    database = Database(db)
    outputs = Outputs(database)
    with database.reading() as connection:
        count = exporting.export(
            connection, outputs, what, out, ending, study=study, season=season, label=label
        )
    say(f"Wrote {plural(count, 'row')} to {out}.")
