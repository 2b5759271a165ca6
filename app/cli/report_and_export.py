"""Commands that write files for people and for other programs."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tagledger.cli.options import Analyses, Db, Label, Season, Study

if TYPE_CHECKING:
    from tagledger.assessments.writing import Written
    from tagledger.pipeline.store.database import Database


def report(
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The file to write.")],
    study: Study = None,
    label: Label = None,
    analysis: Analyses = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each plot in this folder.")
    ] = None,
    plot_format: Annotated[
        Literal["svg", "png"], typer.Option(help="Format of the saved plots.")
    ] = "svg",
    all_plots: Annotated[
        bool,
        typer.Option("--all-plots", help="Draw every season's plots, not only the last four's."),
    ] = False,
    db: Db = None,
) -> None:
    """Write one HTML file with the answers, their evidence, data quality and provenance."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.store.database import Database
    from tagledger.report.page import write_report

    with showing_progress():
        write_report(
            Database(db),
            out,
            study=study,
            label=label,
            analyses=analysis or (),
            plot_folder=plots,
            image_format=plot_format,
            all_plots=all_plots,
        )
    say(f"Wrote the report to {out.resolve()}" + (f", and its plots to {plots}" if plots else ""))


def _show_assessment(written: "Written", out: Path) -> None:
    from tagledger.assessments.account import ACCOUNT_HEADER, numbered
    from tagledger.cli.terminal import print_table, say
    from tagledger.pipeline.common.text import plural

    say(f"Wrote {plural(written.document.n_rows, 'row')} to {out}.")
    for line in numbered(written.document.numbers):
        say(line)
    print_table(ACCOUNT_HEADER, written.account, right=("Rows", "Amount"))
    for caution in written.cautions:
        say(caution, "yellow")


def _export_table(database: "Database", names: list[str], out: Path, **choice: str | None) -> None:
    from tagledger.analysis_table import write_table
    from tagledger.chosen_analysis import read_entries
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.outputs import Outputs
    from tagledger.pipeline.common.errors import UsageError
    from tagledger.pipeline.common.text import plural

    if len(names) != 1:
        raise UsageError("A table is of one analysis. Give --analysis NAME once.")
    Outputs(database).require_harmless(out)
    with showing_progress(), database.reading() as connection:
        entries = read_entries(connection, names[0], **choice)
    say(f"Wrote {plural(write_table(entries, out), 'row')} to {out}.")


def export(
    out: Annotated[
        Path,
        typer.Option(
            help="A .csv, .xlsx or .parquet file; .md too for table; a folder for records; any for "
            "a program."
        ),
    ],
    what: Annotated[
        str,
        typer.Argument(
            help="table, records, a kind of record, set_aside, mark, sam, ss3, or any SQL view."
        ),
    ] = "estimates",
    ending: Annotated[
        Literal["csv", "xlsx", "parquet"],
        typer.Option("--format", help="Format of the files, when --out is a folder."),
    ] = "csv",
    study: Study = None,
    season: Season = None,
    label: Label = None,
    analysis: Analyses = None,
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a program: only this species.")
    ] = None,
    return_lag_days: Annotated[
        int,
        typer.Option(min=0, max=366, help="For sam: days by which a tag may follow its landing."),
    ] = 0,
    age: Annotated[
        int | None, typer.Option(min=0, max=200, help="For ss3: the age of fish that have none.")
    ] = None,
    area: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="For ss3 and mark: each area of the model, in its order."
        ),
    ] = None,
    fleet: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For ss3: each fleet of the model, in its order."),
    ] = None,
    fleets_by_area: Annotated[
        bool,
        typer.Option("--fleets-by-area", help="For ss3: a fleet for each area that it fishes."),
    ] = False,
    occasions: Annotated[
        Literal["year", "month", "recorded"] | None,
        typer.Option(help="For mark: what an occasion is. Default: a year, or each --area."),
    ] = None,
    year_start_month: Annotated[
        int, typer.Option(min=1, max=12, help="For mark: month in which a yearly occasion starts.")
    ] = 1,
    complete_until: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="For a program: last day of complete recaptures.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For mark: what makes the groups, such as sex."),
    ] = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For mark: release_length_cm or release_age."),
    ] = None,
    youngest_age: Annotated[
        int | None,
        typer.Option(min=0, max=200, help="For sam: the model's first age. Younger are left out."),
    ] = None,
    oldest_age: Annotated[
        int | None,
        typer.Option(
            min=0, max=200, help="For sam and ss3: the plus group, which pools the older."
        ),
    ] = None,
    pool_sexes: Annotated[
        bool, typer.Option("--pool-sexes", help="For ss3: tag groups for a model of one sex.")
    ] = False,
    live_dead: Annotated[
        bool, typer.Option("--live-dead", help="For mark: kept fish are dead recoveries (LDLD).")
    ] = False,
    states: Annotated[
        bool, typer.Option("--states", help="For mark: a letter for the area of each capture.")
    ] = False,
    no_wrap: Annotated[
        bool, typer.Option("--no-wrap", help="For mark: each record on one line, for RMark.")
    ] = False,
    db: Db = None,
) -> None:
    """Write results or records to a file. Exported records load again unchanged.

    With --label, records are a data package that gives that label's figures.
    """
    from tagledger import exporting
    from tagledger.assessments.study import Choice
    from tagledger.assessments.writing import FORMATS, require_own_flags, write_assessment
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.outputs import Outputs
    from tagledger.pipeline.common.errors import UsageError
    from tagledger.pipeline.common.text import plural
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    choice = Choice(
        study=study,
        season=season,
        species=species,
        return_lag_days=return_lag_days,
        age=age,
        areas=tuple(area or ()),
        fleets=tuple(fleet or ()),
        fleets_by_area=fleets_by_area,
        occasions=occasions,
        year_start_month=year_start_month,
        complete_until=complete_until.date() if complete_until else None,
        by=tuple(by or ()),
        covariates=tuple(covariate or ()),
        youngest_age=youngest_age,
        oldest_age=oldest_age,
        pool_sexes=pool_sexes,
        live_dead=live_dead,
        no_wrap=no_wrap,
        states=states,
    )
    require_own_flags(what, choice)
    if what == "table":
        _export_table(database, analysis or [], out, study=study, season=season, label=label)
        return
    if analysis and what in FORMATS:
        raise UsageError(exporting.ONLY_OF_RESULTS)
    if what in FORMATS:
        if label is not None:
            raise UsageError(exporting.ONLY_OF_ESTIMATES)
        _show_assessment(write_assessment(database, what, out, choice), out)
        return
    outputs = Outputs(database)
    with showing_progress(), database.reading() as connection:
        count = exporting.export(
            connection,
            outputs,
            what,
            out,
            ending,
            study=study,
            season=season,
            label=label,
            analyses=analysis,
        )
    say(f"Wrote {plural(count, 'row')} to {out}.")
