"""Commands that write files for people and for other programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tagledger.cli.options import Db, Label, Season, Study

if TYPE_CHECKING:
    from tagledger.assessments.writing import Written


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


def _show_assessment(written: "Written", out: Path) -> None:
    from tagledger.assessments.account import ACCOUNT_HEADER
    from tagledger.cli.terminal import print_table, say
    from tagledger.pipeline.text import plural

    say(f"Wrote {plural(written.document.n_rows, 'row')} to {out}.")
    for column, numbers in written.document.numbers.items():
        say(f"{column}: " + ", ".join(f"{number} = {name}" for name, number in numbers.items()))
    print_table(ACCOUNT_HEADER, written.account, right=("Rows", "Amount"))
    for caution in written.cautions:
        say(caution, "yellow")


def export(
    out: Annotated[
        Path,
        typer.Option(help="A .csv, .xlsx or .parquet file; a folder for records; any for sam."),
    ],
    what: Annotated[
        str, typer.Argument(help="records, a kind of record, set_aside, sam, or any SQL view.")
    ] = "estimates",
    ending: Annotated[
        Literal["csv", "xlsx", "parquet"],
        typer.Option("--format", help="Format of the files, when --out is a folder."),
    ] = "csv",
    study: Study = None,
    season: Season = None,
    label: Label = None,
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="For sam: only this species.")
    ] = None,
    return_lag_days: Annotated[
        int,
        typer.Option(min=0, max=366, help="For sam: days by which a tag may follow its landing."),
    ] = 0,
    db: Db = None,
) -> None:
    """Write results or records to a file. Exported records load again unchanged."""
    from tagledger import exporting
    from tagledger.assessments.study import Choice
    from tagledger.assessments.writing import FORMATS, write_assessment
    from tagledger.cli.terminal import say
    from tagledger.outputs import Outputs
    from tagledger.pipeline.errors import UsageError
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.text import plural

    database = Database(db)
    if what in FORMATS:
        if label is not None:
            raise UsageError("--label goes with estimates only.")
        choice = Choice(
            study=study, season=season, species=species, return_lag_days=return_lag_days
        )
        _show_assessment(write_assessment(database, what, out, choice), out)
        return
    if species is not None or return_lag_days:
        raise UsageError(f"--species and --return-lag-days go with {', '.join(FORMATS)} only.")
    outputs = Outputs(database)
    with database.reading() as connection:
        count = exporting.export(
            connection, outputs, what, out, ending, study=study, season=season, label=label
        )
    say(f"Wrote {plural(count, 'row')} to {out}.")
