"""One record at a time: add, fix and accept."""

from typing import TYPE_CHECKING, Annotated

import typer

from tagledger.cli.options import Db
from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from tagledger.pipeline.ingest.load import LoadReport
    from tagledger.pipeline.store.database import Database

Kind = Annotated[str, typer.Argument(metavar="KIND", help="Such as releases or recaptures.")]
Values = Annotated[
    list[str], typer.Argument(metavar="COLUMN=VALUE...", help="Dates have the year first.")
]
Code = Annotated[str, typer.Argument(metavar="CODE", help="A tag code, or FILE:LINE.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
Within = Annotated[
    str | None, typer.Option(metavar="STUDY/SEASON", help="Where to look, if several seasons fit.")
]


def _by_column(values: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for number, each in enumerate(values, 1):
        name, sign, text = (part.strip() for part in each.partition("="))
        if not (name and sign):
            raise UsageError(f"Value {number} is not COLUMN=VALUE. Put quotes around any spaces.")
        if name in found:
            raise UsageError(f"{name} is given twice.")
        found[name] = " ".join(text.splitlines())
    return found


def _finish(database: "Database", report: "LoadReport", done: str) -> None:
    from tagledger.cli.show_loads import show_findings, show_load
    from tagledger.cli.terminal import showing_progress, tell
    from tagledger.pipeline.analyses.estimation import estimate
    from tagledger.pipeline.common.findings import errors_in
    from tagledger.pipeline.common.text import plural

    if report.status == "refused":
        tell(f"Nothing was {done}. With it, {report.folder} would have these errors.", "bold red")
        show_findings(errors_in(report.findings))
        raise typer.Exit(1)
    show_load(report)
    with showing_progress():
        run = estimate(database)
    tell(f"It is {done}. {plural(len(run.changed), 'new result')} in {database.name}.")
    if run.failed:
        tell("An analysis has failed. 'tagledger estimate' says why.", "red")


def add(
    season: Annotated[str, typer.Argument(metavar="STUDY/SEASON", help="A loaded season.")],
    kind: Kind,
    values: Values,
    reason: Reason = "",
    db: Db = None,
) -> None:
    """Add one record, such as a return that was phoned in."""
    from tagledger.pipeline.steps import editing
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    _finish(database, editing.add(database, season, kind, _by_column(values), reason), "added")


def fix(
    code: Code, kind: Kind, values: Values, reason: Reason, season: Within = None, db: Db = None
) -> None:
    """Correct values of one record, and leave its file as it is."""
    from tagledger.pipeline.steps import editing
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    report = editing.fix(database, code, kind, _by_column(values), reason, season)
    _finish(database, report, "fixed")


def accept(
    rule: Annotated[str, typer.Argument(metavar="RULE", help="The rule that the warning names.")],
    code: Code,
    reason: Reason,
    season: Within = None,
    db: Db = None,
) -> None:
    """Close one warning that has been looked into."""
    from tagledger.pipeline.steps import editing
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    _finish(database, editing.accept(database, rule, code, reason, season), "accepted")
