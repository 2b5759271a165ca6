"""The figures that people look at first, and how numbers are written for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.results.result import Caution, Result
from tagledger.pipeline.store.definitions import Address, read_blocks
from tagledger.pipeline.store.results import read_warnings
from tagledger.pipeline.store.views import read_view

Row = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Answer:
    """One result, as its rows in the `estimates` view."""

    rows: list[Row]
    warnings: list[Caution] = field(default_factory=list)

    def __getitem__(self, column: str) -> Any:
        """A column that is the same for the whole result."""
        return self.rows[0][column]

    @property
    def address(self) -> Address:
        return Address(self["study"], self["season"], self["analysis"])

    def in_words(self, *, notes: bool) -> str | None:
        """Its notes, or else its warnings, with their advice."""
        return Result(warnings=[each for each in self.warnings if each.is_note == notes]).note

    def leading(self, n_quantities: int | None = None) -> list[Row]:
        """The rows of the method's first quantities, the whole before its strata."""
        method = find_method(self["method"])
        present = dict.fromkeys(row["quantity"] for row in self.rows)
        declared = () if method.passes_on else method.quantities
        names = [name for name in declared if name in present] or list(present)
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
    warnings = read_warnings(connection, {row["result_id"] for row in rows if row["note"]})
    answers = [Answer(list(own), warnings[i]) for i, own in groupby(rows, lambda r: r["result_id"])]
    places = {a: i for i, a in enumerate(read_blocks(connection) if answers[1:] else ())}
    return [
        answer
        for _, own in groupby(answers, lambda answer: answer.address[:2])
        for answer in sorted(own, key=lambda answer: places.get(answer.address, len(places)))
    ]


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


def interval(
    lower: float | None, upper: float | None, written: Callable[[float], str] = number
) -> str:
    """An interval in words, which say so when one end is open."""
    if lower is None:
        return "" if upper is None else f"below {written(upper)}"
    return f"above {written(lower)}" if upper is None else f"{written(lower)} to {written(upper)}"


def to_error(value: float, error: float | None) -> str:
    """To the place of the error's second digit, or its first if it starts with 3 or more.

    Two digits are always kept, so that a small limit of a wide interval is not written as zero.

    >>> to_error(1120446, 390e3), to_error(1138956, 21e3), to_error(0.88591, 0.018)
    ('1,100,000', '1,139,000', '0.886')
    >>> to_error(0.0432, 0.5), to_error(153, None), to_error(2.5e-7, 1e-7), to_error(0.9, 0.004)
    ('0.043', '153', '2.5e-07', '0.900')
    """
    if not (value and error and math.isfinite(error) and 1e-4 <= abs(value) < 1e15):
        return number(value)
    size = math.floor(math.log10(abs(value)))
    place = max(min(math.floor(math.log10(error / 3)), size - 1), size - 6)
    return f"{round(value, -place):,.{max(-place, 0)}f}"


class Rounded(NamedTuple):
    """A figure in words."""

    value: str
    error: str
    interval: str


def rounded(row: Row) -> Rounded:
    """A row of `estimates`, with the digits that its error supports. With no error it is exact."""
    value, error, limits = row["value"], row["standard_error"], (row["lower"], row["upper"])
    reaches = [abs(end - value) / 2 for end in limits if end is not None and value is not None]
    spread = error or min(filter(None, reaches), default=None)

    def written(figure: float | None) -> str:
        return "" if figure is None else to_error(figure, spread)

    return Rounded(written(value), written(error), interval(*limits, written))
