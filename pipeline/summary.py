"""The figures that people look at first, and how numbers are written for them."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.method import find_method
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.views import read_view

Row = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Answer:
    """One result, as its rows in the `estimates` view."""

    rows: list[Row]

    def __getitem__(self, column: str) -> Any:
        """A column that is the same for the whole result."""
        return self.rows[0][column]

    @property
    def address(self) -> Address:
        return Address(self["study"], self["season"], self["analysis"])

    def leading(self, n_quantities: int | None = None) -> list[Row]:
        """The rows of the method's first quantities, the whole before its strata."""
        method = find_method(self["method"])
        present = {row["quantity"] for row in self.rows}
        names = [name for name in method.quantities if name in present]
        return [
            row
            for name in names[: n_quantities or method.n_shown]
            for row in sorted(self.rows, key=lambda row: row["stratum"] != "")
            if row["quantity"] == name
        ]


def read_answers(connection: Connection, view: str = "estimates", **equal: object) -> list[Answer]:
    """Results by study and season, and within those in the order of season.toml."""
    rows = read_view(
        connection, view, ("study", "season", "analysis_id", "result_id", "position"), **equal
    )
    return [Answer(list(group)) for _, group in groupby(rows, lambda row: row["result_id"])]


def number(value: float | None) -> str:
    """Four significant digits, but never fewer than the whole units.

    >>> number(2180772.6), number(0.88591), number(153.0), number(0.0000123)
    ('2,180,773', '0.8859', '153', '1.23e-05')
    """
    if value is None or math.isnan(value):
        return ""
    return (
        f"{value:,.0f}"
        if 9999 < abs(value) < 1e15
        else f"{value:,.5g}"
        if abs(value) >= 1000
        else f"{value:.4g}"
    )


def interval(lower: float | None, upper: float | None) -> str:
    """An interval in words, which say so when one end is open."""
    if lower is None:
        return "" if upper is None else f"below {number(upper)}"
    return f"above {number(lower)}" if upper is None else f"{number(lower)} to {number(upper)}"
