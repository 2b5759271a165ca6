"""The columns that an analysis can select and group records by, as SQL expressions.

Beside the stored ones there are derived ones. A release attribute has the same name on
releases and on recaptures, so one selection fits both. Stored results are checked by reading
their selections again, so a name never changes its meaning for records of an earlier format.
"""

from collections.abc import Collection
from datetime import date, timedelta
from functools import cache
from typing import Any

from sqlalchemy import (
    JSON,
    ColumnElement,
    Double,
    Integer,
    Text,
    case,
    cast,
    extract,
    func,
    literal,
    literal_column,
    select,
)

from tagledger.schema.great_circle import distance_km
from tagledger.schema.kinds import KINDS
from tagledger.schema.records import TABLES, recapture, release, release_link
from tagledger.schema.tag_returns import fish_id

Expression = ColumnElement[Any]

MEASURES = {
    "releases": ("n_released",),
    "recaptures": ("n_recaptured", "n_adjusted"),
    "magnet_tests": ("n_seeded", "n_recovered"),
    "catches": ("weight_t", "n_caught"),
    "mesh_catches": ("n_caught",),
    "survival_trials": ("n_held", "n_dead", "n_survived", "n_retained"),
}
STILL_TAGGED = recapture.c.released_again & ~recapture.c.tag_removed
_PREFIXED: tuple[str, ...] = (
    "area",
    "vessel",
    "fleet",
    "age",
    "length_cm",
    "latitude",
    "longitude",
    "n_tags",
)
_PREFIXED += ("weight_kg",)
_YEARS = {"released": "release_year", "recaptured": "recapture_year", "caught": "catch_year"}
# Columns that are a span, by their first and last value.
SPANS = {f"{stem}_on": (f"{stem}_on", f"{stem}_until") for stem in (*_YEARS, "tested", "held")} | {
    "days_at_large": ("min_days_at_large", "max_days_at_large")
}
# What a recapture may say of its release, where that does not: of any fish, and by name.
OF_ANY_FISH = ("release_group", "condition", "tag_type", "year_class")
SAID_OF_RELEASE = tuple(f"release_{n}" for n in ("age", "area", "vessel", "fleet", "length_cm"))
OF_FISH = (
    *OF_ANY_FISH,
    *(f"release_{name}" for name in (*_PREFIXED, "season", "year")),
    "released_on",
    "sex",
    "species",
)
# A name that starts so is that of a kept column: the record's own, or its release's.
KEPT, KEPT_AT_RELEASE = "kept.", "kept_at_release."
_NOT_CHOSEN_BY = ("extra", "log_cells", "record_id", "fish", "has_amount", "release_known")


def _year(first: Expression, last: Expression) -> Expression:
    """The calendar year of a period, or NULL if it runs into another."""
    start, end = (cast(extract("year", day), Integer) for day in (first, last))
    return case((start == end, start))


def _days(dialect: str, first: Expression, last: Expression) -> Expression:
    if dialect == "sqlite":
        return cast(func.julianday(last) - func.julianday(first), Integer)
    return cast(last - first, Integer)


def tags_on_release() -> Expression:
    return func.coalesce(release.c.n_tags, case((release.c.second_tag_code.is_(None), 1), else_=2))


def _recapture_columns(as_released: Collection[str]) -> dict[str, Expression]:
    own, link = recapture.c, release_link.c
    columns: dict[str, Expression] = {}
    columns["release_known"] = link.release_id.is_not(None)
    # Else a batch's group was inferred from what it says of its fish.
    columns["group_given"] = own.release_group.is_not(None) | own.released_on.is_not(None)
    columns["went_back"] = own.released_again | own.tag_removed
    columns["still_tagged"] = STILL_TAGGED
    columns["plus_group"] = link.plus_group.is_not(None)
    columns["fish"] = func.coalesce(link.first_tag_code, own.tag_code)
    for name in ("release_group", "condition", "species", "year_class", "tag_type"):
        columns[name] = func.coalesce(link[name], own[name])
    # A fish that was released unsexed is not among the released males, whatever it proved to be.
    columns["sex"] = case((link.link_id.is_(None), own.sex), else_=link.sex)
    for name in _PREFIXED:
        prefixed = f"release_{name}"
        columns[prefixed] = (
            func.coalesce(link[name], own[prefixed]) if prefixed in own else link[name]
        )
    for name in as_released:
        linked = link[name if name in link else name.removeprefix("release_")]
        columns[name] = case((link.release_id.is_(None), columns[name]), else_=linked)
    columns["n_tags_given"] = own.n_tags
    columns["first_tag_code"] = columns["fish"]
    columns["growth_cm"] = own.length_cm - columns["release_length_cm"]
    # A batch may know its release date more closely than its group as a whole does.
    has_own_date = link.release_id.is_(None) & own.released_on.is_not(None)
    columns["released_on"] = case((has_own_date, own.released_on), else_=link.released_on)
    columns["released_until"] = case((has_own_date, own.released_until), else_=link.released_until)
    columns["n_tags"] = func.coalesce(
        own.n_tags, case((own.second_tag_code.is_not(None), 2), (own.tag_code.is_not(None), 1))
    )
    return columns


def _time_at_large(dialect: str, columns: dict[str, Expression]) -> dict[str, Expression]:
    own = recapture.c
    has_own_days = own.min_days_at_large.is_not(None) | own.max_days_at_large.is_not(None)
    least = _days(dialect, columns["released_until"], columns["recaptured_on"])
    most = _days(dialect, columns["released_on"], columns["recaptured_until"])
    years = columns["recapture_year"] - columns["release_year"]
    return {
        "min_days_at_large": case(
            (has_own_days, func.coalesce(own.min_days_at_large, 0)), (least < 0, 0), else_=least
        ),
        "max_days_at_large": case((has_own_days, own.max_days_at_large), else_=most),
        "years_at_large": func.coalesce(own.years_at_large, years),
        "recapture_year": func.coalesce(
            columns["recapture_year"], columns["release_year"] + own.years_at_large
        ),
    }


@cache
def columns_of(kind: str, dialect: str, as_released: tuple[str, ...] = ()) -> dict[str, Expression]:
    """Every column of a kind. The last day of a period is always filled in.

    A recapture whose release is known has the columns `as_released` from that alone.
    """
    table = TABLES[kind]
    columns: dict[str, Expression] = {f.name: table.c[f.name] for f in KINDS[kind].stored}
    columns["record_id"] = table.c.record_id
    if kind == "releases":
        columns["n_tags"] = tags_on_release()
        columns |= {f"release_{name}": columns[name] for name in _PREFIXED}
    elif kind == "catches":
        columns["has_amount"] = func.coalesce(table.c.weight_t, table.c.n_caught).is_not(None)
    elif kind == "recaptures":
        columns |= _recapture_columns(as_released)
        tables = (dialect, release_link.name, recapture.name)
        columns["fish_id"] = cast(literal_column(fish_id(*tables)), Text)
        columns["distance_km"] = cast(literal_column(distance_km(*tables)), Double)
    for span in KINDS[kind].spans:
        columns[span.last] = func.coalesce(columns[span.last], columns[span.first])
        if span.stem in _YEARS:
            columns[_YEARS[span.stem]] = _year(columns[span.first], columns[span.last])
    if kind == "recaptures":
        columns |= _time_at_large(dialect, columns)
    if "year_class" in columns:
        year, age = ("catch_year", "age") if kind == "catches" else ("release_year", "release_age")
        given = columns["year_class"]
        born = case((~columns["plus_group"], columns[year] - columns[age]))
        columns["year_class"] = func.coalesce(given, born)
        columns[age] = func.coalesce(columns[age], columns[year] - given)
        if kind == "releases":
            columns["age"] = columns[age]
        elif kind == "recaptures":
            columns["age"] = columns[age] + columns["years_at_large"]
    return columns


def ended_by(kind: str, dialect: str, day: date) -> list[Expression]:
    """Conditions that nothing puts a record, or its release, after a fishing year's last day."""
    columns = columns_of(kind, dialect)
    ends: list[Expression] = [columns[span.last] <= day for span in KINDS[kind].spans]
    if kind == "recaptures":
        is_dated = columns["recaptured_on"].is_not(None)
        days = func.coalesce(recapture.c.max_days_at_large, recapture.c.min_days_at_large)
        left = _days(dialect, columns["released_on"], literal(day))
        ends.append(is_dated | (columns["recapture_year"] < (day + timedelta(1)).year))
        ends.append(is_dated | (days <= left))
    return [end.is_not(False) for end in ends]


def kept_column(kind: str, dialect: str, name: str) -> Expression:
    """The text of a kept column, whatever the case of its header."""
    prefix, _, header = name.partition(".")
    extra: Expression = TABLES[kind].c.extra
    if f"{prefix}." == KEPT_AT_RELEASE:
        released = release.alias()
        own = select(released.c.extra).where(released.c.record_id == release_link.c.release_id)
        extra = own.correlate(release_link).scalar_subquery()
    pairs = func.json_each(extra) if dialect == "sqlite" else func.json_each_text(cast(extra, JSON))
    cell = pairs.table_valued("key", "value")
    text = select(cast(cell.c.value, Text)).where(func.lower(cell.c.key) == func.lower(header))
    return text.where(cell.c.value != "").limit(1).correlate_except(cell).scalar_subquery()


@cache
def choosable(kind: str) -> frozenset[str]:
    """The standard columns by which users can choose and split records."""
    columns = columns_of(kind, "sqlite")
    names = {*columns, "season", *(name for name, span in SPANS.items() if span[0] in columns)}
    left = {*_NOT_CHOSEN_BY, *MEASURES[kind], "n_tags_given", "group_given"}
    return frozenset(n for n in names - left if not n.endswith(("_until", "_precision")))


def type_of(kind: str, name: str) -> str:
    """Of a column that is `choosable`: int, float, bool, date or str."""
    column = columns_of(kind, "sqlite").get(SPANS.get(name, (name,))[0])
    return "str" if column is None else str(column.type.python_type.__name__)
