"""A condition on a column: some values, or a range. A record with a blank is neither in nor out."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Model, as_list
from tagledger.pipeline.estimators.common.estimate import Flags
from tagledger.pipeline.kit.calendar import day_number
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.store.columns import SPANS

# As a selection has them. A range is {"from": ..., "to": ...}, and a date is ISO text.
Values = list[Any]
Conditions = Mapping[str, Values]


def _plain(value: Any) -> Any:
    if isinstance(value, datetime) or not isinstance(value, str | int | float | date):
        raise ValueError("Write text, a number, true or false, or a date without a time")
    if isinstance(value, str) and (not value.strip() or "\x00" in value):
        raise ValueError("A blank is never chosen. Write a value")
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError("Write a finite number")
    return str(value) if isinstance(value, date) else value


Value = Annotated[Any, AfterValidator(_plain)]


class Range(Model):
    """Both ends are included, and one may be left out."""

    model_config = ConfigDict(serialize_by_alias=True)
    first: Value | None = Field(None, alias="from")
    last: Value | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        ends = [end for end in (self.first, self.last) if end is not None]
        if not ends or len({isinstance(end, str) for end in ends}) > 1 or ends != sorted(ends):
            raise ValueError("Give from and to as two numbers or two dates, the lower first")
        return self


Condition = Annotated[
    Annotated[list[Value], BeforeValidator(as_list), Field(min_length=1), Tag("<values>")]
    | Annotated[Range, Tag("<range>")],
    Discriminator(lambda given: "<range>" if isinstance(given, dict | Range) else "<values>"),
]


def is_chosen(value: Any, values: Values) -> bool:
    """Whether a value is one of these, whatever the case of a name, or lies in their range."""

    def meets(wanted: Any) -> bool:
        if wanted is None:
            return False
        if isinstance(wanted, dict):
            first, last = wanted["from"], wanted["to"]
            return (first is None or value >= first) and (last is None or value <= last)
        if isinstance(value, str) and isinstance(wanted, str):
            return name_key(value) == name_key(wanted)
        return bool(value == wanted)

    return value is not None and any(map(meets, values))


def both(these: Conditions, those: Conditions) -> dict[str, Values]:
    """The conditions of the two. Only one has a range for a column, or both the same."""
    joined = {**these, **those}
    for name in these.keys() & those.keys():
        listed, other = sorted((these[name], those[name]), key=_has_range)
        ranges = [value for value in listed if isinstance(value, dict)]
        plain = (value for value in listed if not isinstance(value, dict))
        kept = [v for v in plain if is_chosen(v, other) or (v is None and None in other)]
        joined[name] = kept + ranges
    return joined


def _has_range(values: Values) -> bool:
    return any(isinstance(value, dict) for value in values)


def in_words(name: str, values: Values) -> str:
    def word(value: Any) -> str:
        if isinstance(value, dict):
            return " ".join(f"{end} {value[end]}" for end in value if value[end] is not None)
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return f"{label(name)} {listing(map(word, values))}"


def label(name: str) -> str:
    """A column as users know it. The store marks a kept one with its source."""
    return name.partition(".")[2] or name


def columns_for(conditions: Conditions) -> list[str]:
    """What records must be grouped by, for `meets`."""
    return [column for name in conditions for column in SPANS.get(name, (name,))]


def meets(rows: Rows, conditions: Conditions, *, in_part: bool = False) -> Flags:
    """The rows that surely meet the conditions. A period does so only if it lies within them.

    With `in_part`, it is enough that some of the period does.
    """
    sure = np.ones(len(rows), bool)
    for name, values in conditions.items():
        if name not in SPANS and not _has_range(values):
            sure &= rows.among(name, values)
            continue
        first, last = (rows[column] for column in SPANS.get(name, (name, name)))
        first, last = (last, first) if in_part else (first, last)
        within = np.zeros(len(rows), bool)
        for value in values:
            ends = (value["from"], value["to"]) if isinstance(value, dict) else (value, value)
            low, high = (
                day_number(date.fromisoformat(end)) if isinstance(end, str) else end for end in ends
            )
            within |= (low is None or first >= low) & (high is None or last <= high)
        sure &= within & (first == first)
    return sure


def lacking(rows: Rows, conditions: Conditions) -> str:
    """The columns that leave it open whether some of these rows meet the conditions."""
    names = (name for name, values in conditions.items() if not meets(rows, {name: values}).all())
    return " or ".join(map(label, names))
