"""Commands of the audit trail."""

from pathlib import Path
from typing import Annotated

import typer

from tagledger.cli.options import Analyses, Db, Label, Season, Study
from tagledger.pipeline.common.errors import UsageError

_ANALYSIS = "An analysis, as NAME, SEASON/NAME or STUDY/SEASON/NAME."
AnyAnalysis = Annotated[str | None, typer.Argument(help=_ANALYSIS)]
Number = Annotated[
    int | None, typer.Option("--version", metavar="N", help="Which of its versions.")
]


def history(
    study: Study = None,
    season: Season = None,
    limit: Annotated[int, typer.Option(min=1, help="How many of the latest to list.")] = 50,
    db: Db = None,
) -> None:
    """List the loads and the runs."""
    from tagledger.cli.show_audit import show_history
    from tagledger.pipeline.store.database import Database

    with Database(db).reading() as connection:
        show_history(connection, limit, study=study, season=season)


def explain(
    analysis: Annotated[str, typer.Argument(help=_ANALYSIS)],
    version: Number = None,
    quantity: Annotated[str | None, typer.Option(help="Show this one, in every stratum.")] = None,
    db: Db = None,
) -> None:
    """Show a result's formula, options, inputs, files, upstream analyses and software."""
    from tagledger.cli.show_audit import show_explanation
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.store.lineage import numbered, read_versions, versions_of

    with Database(db).reading() as connection:
        versions = read_versions(connection)
        chosen = numbered(versions_of(versions, analysis), version)
        show_explanation(connection, chosen, versions, quantity)


def diff(
    analysis: AnyAnalysis = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="WHEN", help="The earlier: a number, a label or a date."),
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="WHEN", help="The later.")] = None,
    db: Db = None,
) -> None:
    """Show what moved between two versions of an analysis, or else two runs, and why.

    By default these are the last two. From a label or a date, it is up to now.
    """
    from tagledger.cli.show_audit import show_difference
    from tagledger.cli.terminal import say
    from tagledger.pipeline.audit.diff import between_runs, between_versions, compare
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.store.lineage import read_versions

    with Database(db).reading() as connection:
        versions = read_versions(connection)
        if analysis is None:
            title, pairs = between_runs(connection, first, last, versions)
            say(f"{title}: {len(pairs)} changed.")
        else:
            pairs = [between_versions(connection, analysis, first, last, versions)]
        for old, new in pairs:
            if old and new:
                show_difference(old, new, compare(connection, old, new, versions))
            else:
                say(f"{new or old}: {'new' if new else 'removed'}")


def verify(
    analysis: AnyAnalysis = None, version: Number = None, label: Label = None, db: Db = None
) -> None:
    """Recompute past results from the records as they were then, and compare.

    By default this is every version of every analysis. A result whose method has since been
    corrected is shown with both figures. The exit code is 1 only if something was altered, or
    the package that has its method is missing.
    """
    from tagledger.cli.show_audit import show_verdicts
    from tagledger.cli.terminal import showing_progress
    from tagledger.pipeline.audit.verify import Verifier
    from tagledger.pipeline.common import progress
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.store.labels import labelled_results
    from tagledger.pipeline.store.lineage import numbered, read_versions, versions_of

    if version is not None and analysis is None:
        raise UsageError("--version needs the name of an analysis.")
    database = Database(db)
    with database.reading() as connection:
        versions = read_versions(connection)
        allowed = labelled_results(connection, label) if label else set(versions)
    chosen = versions_of(versions, analysis) if analysis else list(versions.values())
    chosen = chosen if version is None else [numbered(chosen, version)]
    verifier, verdicts = Verifier(database, versions), []
    with showing_progress(), database.kept_open():
        for each in (each for each in chosen if each.result_id in allowed):
            progress.report(f"Recomputing {each}")
            verdicts.append((each, verifier.verify(each)))
    show_verdicts(verdicts)
    raise typer.Exit(any(verdict.outcome in ("differs", "missing") for _, verdict in verdicts))


def label(
    name: Annotated[str | None, typer.Argument(help="Such as assessment-2026.")] = None,
    note: Annotated[str | None, typer.Option(help="What the results were used for.")] = None,
    study: Study = None,
    season: Season = None,
    analysis: Analyses = None,
    db: Db = None,
) -> None:
    """Name the current results for good. With no name, list the labels."""
    from tagledger.cli.show_audit import show_labels
    from tagledger.cli.terminal import say
    from tagledger.pipeline.audit.labelling import add_label
    from tagledger.pipeline.common.text import plural
    from tagledger.pipeline.store.database import Database

    if name is None:
        with Database(db).reading() as connection:
            show_labels(connection)
        return
    count = add_label(Database(db), name, note, analysis, study=study, season=season)
    say(f"'{name}' names {plural(count, 'result')}, in the view labelled_estimates.")


def _place(target: str) -> tuple[str | None, str | None, str | None]:
    """The study, season and file that a path or an address means."""
    from tagledger.pipeline.read import SEASON_TOML
    from tagledger.pipeline.read.settings import read_settings

    path = Path(target)
    for folder, file in ((path, None), (path.parent, path.name)):
        if (folder / SEASON_TOML).is_file() and (settings := read_settings(folder).settings):
            return settings.study, settings.season, file
    parts = target.split("/")
    if len(parts) not in (2, 3):
        raise UsageError("Name a season folder, a file in one, STUDY/SEASON or STUDY/SEASON/FILE.")
    return parts[0], parts[1], parts[2] if len(parts) == 3 else None


def retract(
    target: Annotated[
        str,
        typer.Argument(help="A season folder, a file in one, STUDY/SEASON or STUDY/SEASON/FILE."),
    ],
    reason: Annotated[str | None, typer.Option(help="Why; kept in the history.")] = None,
    db: Db = None,
) -> None:
    """Withdraw a file or a season, keep its history, and estimate again."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.analyses.estimation import estimate
    from tagledger.pipeline.audit.summary import read_answers
    from tagledger.pipeline.common.text import plural
    from tagledger.pipeline.ingest import retract as ingest
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    with showing_progress():
        changes, withdrawn = ingest.retract(database, *_place(target), reason)
        run = estimate(database)
    n_retired = sum(change.n_retired for change in changes.values())
    say(f"Retired {plural(n_retired, 'record')}; {plural(len(run.changed), 'new result')}.")
    for address in withdrawn:
        say(f"Withdrawn: {address}")
    with database.reading() as connection:
        for answer in (a for a in read_answers(connection) if a.address in run.changed):
            say(f"New version: {answer.address} ({answer['status']})")
    say("A scheduled run leaves it out, but 'tagledger run' loads it again if it is in the folder.")
    raise typer.Exit(bool(run.failed))


def rename(
    old: Annotated[str, typer.Argument(help="STUDY or STUDY/SEASON.")],
    new: Annotated[str, typer.Argument(help="Its new name.")],
    db: Db = None,
) -> None:
    """Rename a study or a season, and keep its history and labels."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.common.text import listing
    from tagledger.pipeline.steps import renaming
    from tagledger.pipeline.store.database import Database

    with showing_progress():
        done = renaming.rename(Database(db), old, new)
    say(f"{done.old} is now {done.new}, with its history and labels.")
    if done.run.changed:
        say(f"The name changes these, which have new versions: {listing(done.run.changed)}.")
    if done.edits:
        say("Before the next run, edit these folders' season.toml, study.toml or records:")
    for edit in done.edits:
        say(f"  {edit}")
    raise typer.Exit(bool(done.run.failed))
