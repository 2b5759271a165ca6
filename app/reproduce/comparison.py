"""Printed figures, and the verdict on each. No estimator can import this package."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from pydantic import model_validator
from sqlalchemy import Connection

from tagledger.pipeline.common.toml_types import Model, Name, Number
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.views import read_view

Verdict = Literal["agrees", "explained", "UNEXPLAINED"]


def _rounds_to(value: float, text: str) -> bool:
    """Whether the value is the written number, to the digits that are written."""
    written = Decimal(text)
    half_step = Decimal(5).scaleb(int(written.as_tuple().exponent) - 1)
    return abs(Decimal(value) - written) <= half_step * Decimal("1.000001")


class Printed(Model):
    """One figure of a paper, and the column of `estimates` that answers it.

    Numbers are text, so that their digits give the tolerance. `scale` turns the stored value into
    the paper's unit. A known difference has a `reason`, which holds only while the computed
    figure is still the `recomputed` one.
    """

    what: Name
    analysis: Name
    quantity: Name
    stratum: str = ""
    column: Literal["value", "standard_error", "lower", "upper"] = "value"
    scale: Number = 1.0
    printed: Name
    recomputed: Name | None = None
    reason: Name | None = None

    @model_validator(mode="after")
    def _reason_has_figure(self) -> "Printed":
        if (self.reason is None) != (self.recomputed is None):
            raise ValueError("A reason needs the recomputed figure, and the reverse")
        return self

    def verdict(self, computed: float | None) -> Verdict:
        if computed is not None and _rounds_to(computed, self.printed):
            return "agrees"
        if computed is not None and self.recomputed and _rounds_to(computed, self.recomputed):
            return "explained"
        return "UNEXPLAINED"


class Paper(Model):
    """A publication. `remarks` are differences and gaps that no single figure shows."""

    name: Name
    citation: Name
    remarks: list[Name] = []  # noqa: RUF012
    figure: list[Printed]


@dataclass(frozen=True, slots=True)
class Comparison:
    figure: Printed
    computed: float | None

    @property
    def verdict(self) -> Verdict:
        return self.figure.verdict(self.computed)

    @property
    def computed_text(self) -> str:
        """With a digit more than the paper gives."""
        if self.computed is None:
            return "none"
        places = -int(Decimal(self.figure.printed).as_tuple().exponent)
        return f"{self.computed:.{max(places + 1, 0)}f}"


def read_papers() -> list[Paper]:
    """The papers. A long one is spread over several files that share its name."""
    papers: dict[str, Paper] = {}
    for file in sorted((Path(__file__).parent / "papers").glob("*.toml")):
        part = Paper.model_validate(tomllib.loads(file.read_text("utf-8")))
        if (paper := papers.setdefault(part.name, part)) is not part:
            paper.figure.extend(part.figure)
            paper.remarks.extend(part.remarks)
    return list(papers.values())


def compare(
    connection: Connection, papers: list[Paper]
) -> Iterator[tuple[Paper, list[Comparison]]]:
    rows: dict[tuple[str, str, str], dict[str, Any]] = {
        (str(Address(r["study"], r["season"], r["analysis"])), r["quantity"], r["stratum"]): r
        for r in read_view(connection, "estimates")
    }
    for paper in papers:
        comparisons = []
        for figure in paper.figure:
            value = rows.get((figure.analysis, figure.quantity, figure.stratum), {}).get(
                figure.column
            )
            comparisons.append(Comparison(figure, None if value is None else value * figure.scale))
        yield paper, comparisons
