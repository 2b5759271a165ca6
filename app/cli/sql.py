"""The `sql` command."""

import csv
import json
import math
import sys
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

import typer

from tagledger.cli.options import Db


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _plain(value: Any) -> Any:
    """A value as both databases would give it."""
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else _plain(float(value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return int(value) if isinstance(value, bool) else value


def _distinct(names: list[str]) -> list[str]:
    """A JSON object would silently keep only one of two columns of the same name."""
    return [f"{n}_{names[:i].count(n) + 1}" if n in names[:i] else n for i, n in enumerate(names)]


def _write_json(names: list[str], rows: Iterable[list[Any]]) -> None:
    keys = _distinct(names)
    sys.stdout.write("[")
    for position, row in enumerate(rows):
        text = json.dumps(dict(zip(keys, row, strict=True)), ensure_ascii=False, default=str)
        sys.stdout.write(f",\n {text}" if position else text)
    sys.stdout.write("]\n")


def sql(
    query: Annotated[str, typer.Argument(help="One SQL statement.")],
    output: Annotated[
        Format, typer.Option("--format", help="How to print the rows.")
    ] = Format.table,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="See the records as of a load, a label or a date."),
    ] = None,
    db: Db = None,
) -> None:
    """Run a read-only query, such as "SELECT * FROM estimates"."""
    from tagledger.pipeline.store.database import Database
    from tagledger.pipeline.store.queries import user_query

    if "up_to_date" in query.lower():
        from tagledger.cli.terminal import showing_progress
        from tagledger.pipeline.analyses.staleness import warn_of_unrecorded

        with showing_progress():
            warn_of_unrecorded(Database(db))
    with user_query(Database(db), query, as_of) as (names, raw):
        rows = ([_plain(value) for value in row] for row in raw)
        if output is Format.table:
            from tagledger.cli.terminal import print_table

            print_table(names, rows)
            return
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        if output is Format.json:
            _write_json(names, rows)
        else:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(names)
            writer.writerows(rows)
