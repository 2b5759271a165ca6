"""The columns that an analysis can select and group records by, as SQL expressions.

Beside the stored ones there are derived ones. A release attribute has the same name on
releases and on recaptures, so one selection fits both. Stored results are checked by reading
their selections again, so a name never changes its meaning for records of an earlier format.
"""

from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Integer, case, cast, extract, func

from tagledger.schema.kinds import KINDS
from tagledger.schema.records import TABLES, recapture, release, release_link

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
_PREFIXED = ("area", "vessel", "fleet", "age", "length_cm", "latitude", "longitude", "n_tags")
_YEARS = {"released": "release_year", "recaptured": "recapture_year", "caught": "catch_year"}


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


def _recapture_columns() -> dict[str, Expression]:
    own, link = recapture.c, release_link.c
    columns: dict[str, Expression] = {}
    columns["release_known"] = link.release_id.is_not(None)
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
def columns_of(kind: str, dialect: str) -> dict[str, Expression]:
    """Every column of a kind. The last day of a period is always filled in."""
    table = TABLES[kind]
    columns: dict[str, Expression] = {f.name: table.c[f.name] for f in KINDS[kind].stored}
    columns["record_id"] = table.c.record_id
    if kind == "releases":
        columns["n_tags"] = tags_on_release()
        columns |= {f"release_{name}": columns[name] for name in _PREFIXED}
    elif kind == "catches":
        columns["has_amount"] = func.coalesce(table.c.weight_t, table.c.n_caught).is_not(None)
    elif kind == "recaptures":
        columns |= _recapture_columns()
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
    return columns
