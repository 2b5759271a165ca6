"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="PATH|URL",
        help="SQLite file or PostgreSQL URL. Default: $TAGLEDGER_DB, else tagledger.db.",
    ),
]
Folders = Annotated[
    list[Path], typer.Argument(metavar="FOLDER...", help="Season folders, or a study's.")
]
Prefect = Annotated[
    bool,
    typer.Option("--prefect", help="Run as a Prefect flow, as when $PREFECT_API_URL is set."),
]
Quarantine = Annotated[
    bool, typer.Option("--quarantine", help="Set bad rows aside, and load the good ones.")
]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Spread the analyses over this Dask scheduler's workers."),
]
Everything = Annotated[bool, typer.Option("--all", help="Print every figure, with more digits.")]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with 1 if a result is unreliable or not estimable."),
]
Label = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only the results under this label.")
]
Analyses = Annotated[
    list[str] | None,
    typer.Option(
        "--analysis",
        metavar="NAME",
        help="Only this analysis: NAME or STUDY/SEASON/NAME. It can be repeated.",
    ),
]
Study = Annotated[str | None, typer.Option(metavar="NAME", help="Only this study.")]
Season = Annotated[str | None, typer.Option(metavar="NAME", help="Only this season.")]
