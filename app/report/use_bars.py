"""`record_use` as bars: the share of each kind that was used, and why the rest was not."""

from collections.abc import Iterator
from dataclasses import dataclass

from tagledger.pipeline.results.result import Row


@dataclass(frozen=True, slots=True)
class Part:
    use: str
    amount: float
    percent: float


@dataclass(frozen=True, slots=True)
class Bar:
    kind: str
    unit: str
    parts: list[Part]


def use_bars(uses: list[Row]) -> Iterator[Bar]:
    """A kind is measured in rows where some of its amounts are unknown, or all are zero."""
    for kind in dict.fromkeys(row["kind"] for row in uses):
        rows = sorted((r for r in uses if r["kind"] == kind), key=lambda r: r["use"] != "used")
        amounts, unit = [row["amount"] for row in rows], rows[0]["unit"]
        if None in amounts or not sum(amounts):
            amounts, unit = [row["n_rows"] for row in rows], "rows"
        if total := sum(amounts):
            pairs = zip(rows, amounts, strict=True)
            yield Bar(kind, unit, [Part(row["use"], n, 100 * n / total) for row, n in pairs])
