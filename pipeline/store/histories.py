"""The capture history of each fish as a SQL expression, so that equal ones are read once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Text, case, cast, func, literal

from tagledger.pipeline.store.columns import STILL_TAGGED, Expression
from tagledger.schema.records import recapture, release_link

# In the place of an occasion: none can be told, one that is not listed, and after the last.
UNKNOWN, ELSEWHERE, LATER = -1, -2, -3


@dataclass(frozen=True, slots=True)
class Cuts:
    """The occasions: the `days` on which they begin, or else their `areas`. Days are ISO text.

    `state` names a column of text whose value is part of each mark.
    """

    days: list[str]
    areas: list[str]
    last_day: str | None
    state: str = ""


def _position(day: Expression, starts: Sequence[str], offset: int = 0) -> Expression:
    """The last of the `starts` that is not after the day, found by halving."""
    if len(starts) <= 1:
        return literal(offset)
    half = len(starts) // 2
    return case(
        (day < date.fromisoformat(starts[half]), _position(day, starts[:half], offset)),
        else_=_position(day, starts[half:], offset + half),
    )


def _occasion(cuts: Cuts, first: Expression, last: Expression, area: Expression) -> Expression:
    end = date.fromisoformat(cuts.last_day) if cuts.last_day else None
    late = [(first > end, LATER)] if end else []
    if cuts.areas:
        listed = ((area == name, i) for i, name in enumerate(cuts.areas))
        return case(*late, *listed, (area.is_(None), UNKNOWN), else_=ELSEWHERE)
    position = _position(first, cuts.days)
    return case(
        *late,
        (first.is_(None) | (first < date.fromisoformat(cuts.days[0])), UNKNOWN),
        (first == last, position),
        *([(last > end, UNKNOWN)] if end else []),
        (position == _position(last, cuts.days), position),
        else_=UNKNOWN,
    )


def one_fish(columns: dict[str, Expression]) -> list[Expression]:
    """What the recaptures of a fish share. A batch stands alone."""
    alone = case((recapture.c.tag_code.is_(None), recapture.c.record_id))
    return [release_link.c.release_id, columns["fish"], alone]


def history_columns(columns: dict[str, Expression], cuts: Cuts) -> dict[str, Expression]:
    """The columns of recaptures, with the fish's attributes as its release alone has them.

    `history` is one mark: twice the occasion, and one more if the tag did not go back. Any
    state follows a colon, with `%20` for a space as in a URL.
    """
    link = release_link.c
    found = columns | {"has_code": recapture.c.tag_code.is_not(None)}
    for name in ("release_group", "condition", "tag_type", "release_length_cm"):
        own = link[name if name in link else name.removeprefix("release_")]
        found[name] = case((link.release_id.is_(None), columns[name]), else_=own)
    released = (columns["released_on"], columns["released_until"], columns["release_area"])
    caught = (columns["recaptured_on"], columns["recaptured_until"], columns["area"])
    mark = 2 * _occasion(cuts, *caught) + case((STILL_TAGGED, 0), else_=1)
    text: Expression = cast(mark, Text)
    if cuts.state:
        state = func.replace(func.coalesce(columns[cuts.state], ""), "%", "%25")
        text = text + ":" + func.replace(state, " ", "%20", type_=Text)
    return found | {"release_occasion": _occasion(cuts, *released), "history": text}


def of_fish(name: str, column: Expression) -> Expression:
    """A column over all the recaptures of a fish."""
    if name == "history":
        return func.aggregate_strings(column, " ")
    if column.type.python_type is bool:
        return func.max(case((column, 1), else_=0)) == 1
    return func.max(column)


def in_order(history: str) -> str:
    """The marks of a history, which a database joins in any order."""
    return " ".join(sorted(history.split(" "), key=lambda m: (int(m.partition(":")[0]), m)))
