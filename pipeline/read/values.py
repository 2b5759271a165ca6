"""One cell's text as a value. Each distinct text of a column is read once."""

import calendar
import math
import re
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from tagledger.schema.fields import LARGEST_COUNT, Field


class CellError(Exception):
    """A cell cannot be read. The message says why, and what to do."""

    def __init__(self, message: str, rule: str = "bad_value") -> None:
        super().__init__(message)
        self.rule = rule


class Period(NamedTuple):
    """A day, month or year."""

    first: date
    last: date
    precision: str


# Takes trimmed text that is not empty. None is a blank.
Reader = Callable[[str], Any]


def read_date(text: str) -> Period:
    match = re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?", text)
    try:
        if match is None:
            raise ValueError
        year, month, day = int(match[1]), int(match[2] or 1), int(match[3] or 1)
        first = date(year, month, day)
    except ValueError:
        raise CellError(f"'{text}' is not a date. Write 1974-03-11, 1974-03 or 1974.") from None
    if match[3]:
        return Period(first, first, "day")
    if match[2]:
        return Period(first, first.replace(day=calendar.monthrange(year, month)[1]), "month")
    return Period(first, date(year, 12, 31), "year")


def in_range(field: Field, value: float, text: str) -> float:
    """The value, if its column allows it."""
    is_count = field.type == "count"
    if is_count and value != round(value):
        raise CellError(
            f"'{text}' is not a whole number. Give counts, not rates or raised figures."
        )
    low = field.minimum if field.minimum is not None else 0 if is_count else -math.inf
    high = field.maximum if field.maximum is not None else LARGEST_COUNT if is_count else math.inf
    if not low <= value <= high or (field.positive and value <= 0):
        limits = ["above 0" if field.positive else f"at least {low:g}"]
        limits += [f"at most {high:,.10g}"] if value > high or field.maximum else []
        raise CellError(
            f"'{text}' must be {' and '.join(limits)}. Check the value and its unit.",
            "out_of_range",
        )
    return value


def reader_for(field: Field) -> Reader:
    def number(text: str) -> float:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
            raise CellError(f"'{text}' is not a number. Correct it, or leave it blank if unknown.")
        return in_range(field, float(text), text)

    def choice(text: str) -> Any:
        choices: dict[str, Any] = {c: c for c in field.choices}
        choices = choices or {"yes": True, "no": False}
        if text not in choices:
            raise CellError(f"'{text}' is not one of {', '.join(choices)}. Correct it.")
        return choices[text]

    readers: dict[str, Reader] = {
        "date": read_date,
        "count": number,
        "number": number,
        "choice": choice,
        "boolean": choice,
    }
    return readers.get(field.type, str)
