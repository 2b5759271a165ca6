"""The `reproduce` command."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tagledger.reproduce.comparison import Comparison, Paper


def _show(paper: "Paper", comparisons: "list[Comparison]") -> None:
    from tagledger.cli.terminal import print_table, say

    reasons: dict[str | None, int] = {}
    rows = []
    for comparison in comparisons:
        figure, verdict = comparison.figure, str(comparison.verdict)
        if verdict == "explained":
            verdict += f" [{reasons.setdefault(figure.reason, len(reasons) + 1)}]"
        rows.append((figure.what, figure.printed, comparison.computed_text, verdict))
    say(paper.citation, "bold")
    print_table(("Figure", "Printed", "Computed", "Verdict"), rows, ("Printed", "Computed"))
    for reason, number in reasons.items():
        say(f"[{number}] {reason}")
    for remark in paper.remarks:
        say(f"Also: {remark}")
    say()


def reproduce(
    db: Annotated[
        str | None,
        typer.Option(
            "--db",
            metavar="PATH|URL",
            help="Compare the results in this database. Default: compute them in a scratch one.",
        ),
    ] = None,
) -> None:
    """Set the bundled studies' results beside the figures that the papers print."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.common.scratch import scratch_folder
    from tagledger.pipeline.steps.main_job import run_here
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.store.definitions import read_seasons
    from tagledger.reproduce.comparison import compare, read_papers
    from tagledger.seeds import season_folders

    with scratch_folder() as scratch:
        database = Database(db or Path(scratch, "reproduce.db"))
        is_empty = database.format() is None
        if not is_empty:
            with database.reading() as connection:
                is_empty = not read_seasons(connection)
        if is_empty:
            with showing_progress():
                run_here(database, season_folders())
        with database.reading() as connection:
            compared = list(compare(connection, read_papers()))
    for paper, comparisons in compared:
        _show(paper, comparisons)
    verdicts = Counter(comparison.verdict for _, found in compared for comparison in found)
    say(
        f"{verdicts['agrees']} agree, {verdicts['explained']} differ for a known reason, "
        f"{verdicts['UNEXPLAINED']} differ without one."
    )
    raise typer.Exit(verdicts["UNEXPLAINED"] > 0)
