"""The view of each recapture beside its release.

A column has the name and the value that it has in an analysis's `where`.
"""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Date, Double, Integer, Text

from tagledger.schema.great_circle import distance_km
from tagledger.schema.records import recapture, release_link
from tagledger.schema.view_parts import View, ViewColumn

# Only left joins, so that a query does not pay for the tables whose columns it leaves out.
_SOURCE = """FROM recapture_record r
LEFT JOIN release_link k ON k.recapture_id = r.record_id AND {link}
LEFT JOIN season rs ON rs.season_id = k.season_id
LEFT JOIN batch b ON b.batch_id = r.batch_id
LEFT JOIN source_file f ON f.file_id = b.file_id
LEFT JOIN season se ON se.season_id = f.season_id
LEFT JOIN study st ON st.study_id = r.study_id
WHERE {record}"""


def fish_id(dialect: str, link: str, recaptured: str) -> str:
    """The day tells apart the fish of a code that was used again."""
    day = f"{link}.released_on"
    day = day if dialect == "sqlite" else f"TO_CHAR({day}, 'YYYY-MM-DD')"
    tag = f"COALESCE({link}.first_tag_code, {recaptured}.tag_code)"
    return f"({recaptured}.study_id || '/' || {tag} || COALESCE('/' || {day}, ''))"


def _released(name: str) -> str:
    """A batch may know its day of release more closely than its group as a whole does."""
    on, until = (f"{{0}}.released_{end}" for end in ("on", "until"))
    day = on if name == "on" else f"COALESCE({until}, {on})"
    own = "k.release_id IS NULL AND r.released_on IS NOT NULL"
    return f"CASE WHEN {own} THEN {day.format('r')} ELSE {day.format('k')} END"


def _at_release(name: str) -> str:
    """From the release where that is known, and else from the group or the return itself."""
    linked = f"k.{name if name in release_link.c else name.removeprefix('release_')}"
    if name not in recapture.c:
        return linked
    return f"COALESCE({linked}, CASE WHEN k.release_id IS NULL THEN r.{name} END)"


def _year(dialect: str, first: str, last: str) -> str:
    part = "SUBSTR({}, 1, 4)" if dialect == "sqlite" else "EXTRACT(YEAR FROM {})"
    start, end = (f"CAST({part.format(day)} AS INTEGER)" for day in (first, last))
    return f"CASE WHEN {start} = {end} THEN {start} END"


def _days(dialect: str, first: str, last: str) -> str:
    if dialect == "sqlite":
        return f"CAST(julianday({last}) - julianday({first}) AS INTEGER)"
    return f"({last} - {first})"


def _own(names: str) -> Iterator[ViewColumn]:
    for column in (recapture.c[name] for name in names.split()):
        yield ViewColumn(column.name, f"r.{column.name}", column.comment or "", column.type)


def _of_release(names: str) -> Iterator[ViewColumn]:
    for name in names.split():
        column = release_link.c[name if name in release_link.c else name.removeprefix("release_")]
        yield ViewColumn(name, _at_release(name), f"At release: {column.comment}", column.type)


def _columns(dialect: str) -> Iterator[ViewColumn]:
    released, released_by = _released("on"), _released("until")
    caught, caught_by = "r.recaptured_on", "COALESCE(r.recaptured_until, r.recaptured_on)"
    release_year = _year(dialect, released, released_by)
    year = _year(dialect, caught, caught_by)
    stated = "COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL"
    gap = _days(dialect, released_by, caught)
    least = f"""CASE WHEN {stated} THEN COALESCE(r.min_days_at_large, 0)
    WHEN {gap} < 0 THEN 0 ELSE {gap} END"""
    most = f"""CASE WHEN {stated} THEN r.max_days_at_large
    ELSE {_days(dialect, released, caught_by)} END"""
    age, born = _at_release("release_age"), _at_release("year_class")

    yield ViewColumn("study", "st.name", "Study of the recapture.", Text)
    yield ViewColumn("season", "se.name", "Season that holds the recapture.", Text)
    yield ViewColumn(
        "fish_id",
        fish_id(dialect, "k", "r"),
        "One fish, whichever tag was read: its study's number, first tag and day of release. "
        "NULL for a batch.",
        Text,
    )
    yield from _own("tag_code second_tag_code new_tag_code")
    first_tag = "COALESCE(k.first_tag_code, r.tag_code)"
    yield ViewColumn("first_tag_code", first_tag, "The fish's first tag at release.", Text)
    yield from _own("tag_origin n_recaptured n_adjusted")
    yield ViewColumn(
        "release_season", "rs.name", "Season of the release. NULL if that is not loaded.", Text
    )
    yield ViewColumn("released_on", released, "First day on which it may have been released.", Date)
    yield ViewColumn("released_until", released_by, "Last such day.", Date)
    yield ViewColumn("release_year", release_year, "Year of release. NULL if it may be either.")
    yield from _of_release(
        "release_group release_area release_latitude release_longitude release_vessel "
        "release_fleet release_length_cm release_weight_kg release_n_tags tag_type condition"
    )
    yield ViewColumn(
        "release_age",
        f"COALESCE({age}, {release_year} - {born})",
        "Age at release, as given or from the year class. Unit: years.",
    )
    yield ViewColumn(
        "year_class",
        f"COALESCE({born}, CASE WHEN k.plus_group IS NULL THEN {release_year} - {age} END)",
        "Year of birth, as given or from the age at release.",
    )
    sex = "CASE WHEN k.link_id IS NULL THEN r.sex ELSE k.sex END"
    yield ViewColumn("sex", sex, "Sex at release, or as found if the release is unknown.", Text)
    yield ViewColumn("species", "COALESCE(k.species, r.species)", "Species, if named.", Text)
    yield ViewColumn("recaptured_on", caught, "First day on which it may have been caught.", Date)
    yield ViewColumn("recaptured_until", caught_by, "Last such day.", Date)
    yield ViewColumn(
        "recapture_year",
        f"COALESCE({year}, {release_year} + r.years_at_large)",
        "Year of recapture. NULL if it may be either.",
    )
    yield from _own(
        "area latitude longitude vessel fleet gear factory length_cm weight_kg "
        "released_again tag_removed"
    )
    yield ViewColumn(
        "days_at_large",
        f"CASE WHEN {least} = {most} THEN {most} END",
        "Days since the first release. NULL unless they are known to the day.",
    )
    yield ViewColumn("min_days_at_large", least, "Fewest days that the dates allow.")
    yield ViewColumn("max_days_at_large", most, "Most days that the dates allow.")
    yield ViewColumn(
        "years_at_large",
        f"COALESCE(r.years_at_large, {year} - {release_year})",
        "Year of recapture less year of release.",
        Integer,
    )
    yield ViewColumn(
        "growth_cm",
        f"r.length_cm - {_at_release('release_length_cm')}",
        "Length at recapture less length at the first release. Unit: cm.",
        Double,
    )
    yield ViewColumn(
        "distance_km",
        distance_km(dialect, "k", "r"),
        "Great-circle distance from the first release, over land too. Unit: km.",
        Double,
    )
    yield from _own("note record_id")
    yield ViewColumn(
        "release_id",
        "k.release_id",
        "record_id of its release, single or series. NULL for a batch or an unknown tag.",
    )


def tag_returns(*whereabouts: ViewColumn) -> View:
    """`whereabouts` are the columns of the recapture's file and line."""
    lite, postgres = (
        View(
            "tag_returns",
            "Each recapture beside its fish's first release. A row is one fish or a counted batch.",
            (*_columns(dialect), *whereabouts),
            _SOURCE.format(link="k.retired_load_id IS NULL", record="r.retired_load_id IS NULL"),
        )
        for dialect in ("sqlite", "postgresql")
    )
    return replace(lite, on_postgresql=postgres)


def tag_returns_as_of(dialect: str, load_id: int) -> str:
    """The view's query for the records after a load, with the lines at which they were read."""
    link, record = (
        f"{added} <= {load_id:d} AND COALESCE({alias}.retired_load_id > {load_id:d}, TRUE)"
        for alias, added in (("k", "k.added_load_id"), ("r", "b.load_id"))
    )
    read_at = {"file": "f.name", "sheet": "b.sheet", "line": "r.line"}
    columns = (*_columns(dialect), *(ViewColumn(name, sql, "") for name, sql in read_at.items()))
    return View("tag_returns", "", columns, _SOURCE.format(link=link, record=record)).sql
