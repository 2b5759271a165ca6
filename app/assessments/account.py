"""What goes with an assessment file: the numbers that names became, and what was left out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from tagledger.pipeline.kit.accounting import USED
from tagledger.pipeline.kit.records import Records

ACCOUNT_HEADER = ("Records", "Use", "Rows", "Amount", "Unit")


@dataclass(frozen=True, slots=True)
class Document:
    """A file's lines, how many of them are data, and each numbered column's names."""

    lines: list[str]
    n_rows: int
    numbers: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


def number_names(names: Iterable[str]) -> dict[str, int]:
    """From 1 without a gap: names that are numbers by size, and then the rest as they come.

    >>> number_names(["steel", "10", "rfid", "2", "steel"])
    {'2': 1, '10': 2, 'steel': 3, 'rfid': 4}
    """
    ordered = sorted(dict.fromkeys(names), key=lambda n: int(n) if n.isdecimal() else math.inf)
    return {name: number for number, name in enumerate(ordered, 1)}


def numbered(numbers: Mapping[str, Mapping[str, int]]) -> list[str]:
    """A line for each column, with the number that each name became."""
    return [
        f"{column}: " + ", ".join(f"{number} = {name}" for name, number in names.items())
        for column, names in numbers.items()
    ]


def plain_number(value: float) -> str:
    """Without an exponent, or the last digits that adding up has disturbed.

    >>> plain_number(0.1 + 0.2), plain_number(2e16)
    ('0.3', '20000000000000000')
    """
    return np.format_float_positional(value, precision=14, fractional=False, trim="-")


def account(records: Records) -> list[list[str]]:
    """Under `ACCOUNT_HEADER`: all the records of each kind, and then the parts that make them."""

    def shown(value: float) -> str:
        return f"{value:,.3f}".rstrip("0").rstrip(".")

    table, rows = [], records.scope.record_use()
    for kind in dict.fromkeys(row["kind"] for row in rows):
        parts = [row for row in rows if row["kind"] == kind]
        whole = {name: sum(part[name] or 0 for part in parts) for name in ("n_rows", "amount")}
        uses = [USED if p["use"] == USED else f"left out: {p['use']}" for p in parts]
        for use, part in zip(["all", *uses], [whole, *parts], strict=True):
            amounts = shown(part["n_rows"]), shown(part["amount"] or 0)
            table.append([kind, use, *amounts, parts[0]["unit"]])
    return table
