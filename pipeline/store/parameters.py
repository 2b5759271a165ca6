"""Values for a user's query, which are marked the same way whatever the database."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import plural

Parameters = Mapping[str, Any] | Iterable[Any]
# Text, quoted names, comments and casts hold no marks.
_PIECES = re.compile(
    r"""(?<!\w)E'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | `[^`]*` | --[^\n]* | /\*.*?\*/
    | (?P<quote>\$\w*\$).*?(?P=quote) | ::
    | (?P<mark>\? | (?<!\w):[^\W\d]\w*)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _plain(value: Any, mark: str, dialect: str) -> Any:
    """As the driver takes it. SQLite's would compare a numpy number as bytes, and find nothing."""
    # Here, so that `tagledger sql` starts without them.
    import numpy as np
    import pandas as pd

    if pd.isna(value) is True or value is None:
        return None
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime) and value.tzinfo:
        value = pd.Timestamp(value).tz_convert(None)
    elif isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if not isinstance(value, str | bytes | int | float | Decimal | date):
        raise UsageError(f"The value for {mark} is a {type(value).__name__}, which SQL lacks.")
    if dialect == "sqlite" and isinstance(value, date | Decimal):
        return float(value) if isinstance(value, Decimal) else str(value)
    return value


def _values(marks: list[str], given: Parameters) -> list[Any]:
    if isinstance(given, Mapping):
        if lacking := [mark for mark in marks if mark[1:] not in given]:
            raise UsageError(f"The parameters have no value by the name of {lacking[0]}.")
        return [given[mark[1:]] for mark in marks]
    if not _is_several(given) or isinstance(given, set) or set(marks) - {"?"}:
        raise UsageError("Give the parameters as a dict for :name, or as a list for each ?.")
    if len(values := list(given)) != len(marks):
        raise UsageError(f"The query has {len(marks)} of ?, for {plural(len(values), 'value')}.")
    return values


def bind(statement: str, given: Parameters, dialect: str) -> tuple[str, list[Any]]:
    """The statement with the driver's marks in place of `:name` and `?`, and their values.

    A list stands for its items, as `IN (:tags)` needs.
    """
    own = "?"
    if dialect != "sqlite":
        statement, own = statement.replace("%", "%%"), "%s"
    marks = [piece["mark"] for piece in _PIECES.finditer(statement) if piece["mark"]]
    values, bound = iter(_values(marks, given)), list[Any]()

    def place(piece: re.Match[str]) -> str:
        if not (mark := piece["mark"]):
            return piece[0]
        value = next(values)
        items = list(value) if _is_several(value) else [value]
        if not items:
            raise UsageError(f"The list for {mark} is empty, and SQL has no empty lists.")
        bound.extend(_plain(item, mark, dialect) for item in items)
        return ", ".join([own] * len(items))

    return _PIECES.sub(place, statement), bound
