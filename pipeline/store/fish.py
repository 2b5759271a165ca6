"""All that is on record about one fish, found by any tag that it has carried."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, func, or_, select

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.tags import find_in_series
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.results.result import Row
from tagledger.pipeline.store.links import IS_LINK
from tagledger.pipeline.store.near_codes import NearCode, near_codes, series_of
from tagledger.pipeline.store.rows import Query, among, current, read_rows
from tagledger.pipeline.store.views import read_view, view_table
from tagledger.schema.edits import acceptance, accepted_finding
from tagledger.schema.ledger import finding, study
from tagledger.schema.records import recapture, release, release_link

_SINCE_RELEASE = ("days_at_large", "min_days_at_large", "max_days_at_large")
_MEASURES = (*_SINCE_RELEASE, "growth_cm", "distance_km")
_OF_RECAPTURE = (recapture.c.tag_code, recapture.c.new_tag_code, recapture.c.second_tag_code)
_FIRST_TAG = func.coalesce(release_link.c.first_tag_code, recapture.c.tag_code)


@dataclass(slots=True)
class Event:
    """A row of `releases`, or one of `recaptures` with its measures from `tag_returns`."""

    kind: str
    values: Row
    fixes: list[Row] = field(default_factory=list)
    private: dict[str, str] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return "released" if self.kind == "releases" else "recaptured"

    @property
    def days(self) -> tuple[date | None, date | None]:
        first = self.values[f"{self.stem}_on"]
        return first, self.values[f"{self.stem}_until"] or first


@dataclass(slots=True)
class Fish:
    """`tags` starts with its first. A foreign fish has no release."""

    study: str
    tags: list[str]
    species: str | None
    simulated: bool
    release: Event | None
    recaptures: list[Event]

    @property
    def events(self) -> list[Event]:
        return [*filter(None, [self.release]), *self.recaptures]


def _studies(connection: Connection, name: str | None) -> dict[str, int]:
    known = {row.name: row.study_id for row in connection.execute(select(study).order_by("name"))}
    if name is not None and name not in known:
        raise UsageError(f"There is no study '{name}'. {suggestion(name, known)}")
    return known if name is None else {name: known[name]}


def _recaptures(study_id: int, *columns: ColumnElement[Any]) -> Query:
    query = select(*columns).select_from(recapture).outerjoin(release_link, IS_LINK)
    return query.where(recapture.c.study_id == study_id, current(recapture))


def _carriers(connection: Connection, study_id: int, code: str) -> set[tuple[int | None, str]]:
    """The release and the first tag of each fish that has carried the code."""
    found: set[tuple[int | None, str]] = set()
    for tag in (release.c.tag_code, release.c.second_tag_code):
        query = select(release.c.record_id, release.c.tag_code).filter_by(study_id=study_id)
        query = query.where(tag == code, tag.is_not(None), current(release))
        found.update(connection.execute(query))
    in_series = find_in_series(pd.Series([code]), series_of(connection, study_id)).dropna()
    found.update((int(record_id), code) for record_id in in_series)
    for tag in _OF_RECAPTURE:
        # No index has the second tags of recaptures, so they are the last resort.
        if tag is not recapture.c.second_tag_code or not found:
            carried = _recaptures(study_id, release_link.c.release_id, _FIRST_TAG)
            carried = carried.where(tag == code, tag.is_not(None), _FIRST_TAG.is_not(None))
            found.update(connection.execute(carried))
    return found


def _unreleased(connection: Connection, study_id: int, code: str) -> list[int]:
    """Recaptures with no release, which only their changes of tag hold together."""
    unlinked = _recaptures(study_id, recapture.c.record_id, *_OF_RECAPTURE[:2])
    unlinked = unlinked.where(release_link.c.release_id.is_(None))
    ids, codes, followed = set(), {code}, set[str]()
    while new := codes - followed:
        followed |= new
        for tag in _OF_RECAPTURE[:2]:
            for record_id, *tags in connection.execute(
                unlinked.where(tag.in_(new), tag.is_not(None))
            ):
                ids.add(record_id)
                codes.update(filter(None, tags))
    return list(ids)


def _in_order(event: Event) -> tuple[date, bool, str, int]:
    """A fish that was kept is not caught later on that day."""
    values = event.values
    time = values["recaptured_time"] or ""
    return event.days[0] or date.max, not values["released_again"], time, values["record_id"]


def _caught(connection: Connection, ids: list[int]) -> list[Event]:
    own, returns = view_table("recaptures"), view_table("tag_returns").c
    measured = select(*(returns[name] for name in ("record_id", *_MEASURES)))
    measures = read_rows(connection, measured.where(among(returns.record_id, ids)))
    by_id = {row["record_id"]: row for row in measures}
    rows = read_rows(connection, select(own).where(among(own.c.record_id, ids)))
    return sorted((Event("recaptures", r | by_id[r["record_id"]]) for r in rows), key=_in_order)


def _fish(
    connection: Connection, name: str, study_id: int, release_id: int | None, first_tag: str
) -> Fish:
    if release_id is None:
        released, ids = None, _unreleased(connection, study_id, first_tag)
    else:
        released = Event("releases", read_view(connection, "releases", record_id=release_id)[0])
        linked = select(recapture.c.record_id).join(release_link, IS_LINK).where(current(recapture))
        linked = linked.where(release_link.c.release_id == release_id)
        if released.values["last_tag_code"]:
            linked = linked.where(_FIRST_TAG.in_([first_tag]))
        ids = list(connection.scalars(linked))
    caught = _caught(connection, ids)
    rows = [event.values for event in filter(None, [released, *caught])]
    tags = [first_tag, released.values["second_tag_code"]] if released else []
    tags += (e.values[n] for e in caught for n in ("tag_code", "second_tag_code", "new_tag_code"))
    seasons = {row["season"]: row for row in read_view(connection, "seasons", study=name)}
    rows += [seasons[row["season"]] for row in rows if row["season"] in seasons]
    species = next((row["species"] for row in rows if row["species"]), None)
    simulated = any(row.get("simulated") for row in rows)
    return Fish(name, list(dict.fromkeys(filter(None, tags))), species, simulated, released, caught)


def find_fish(connection: Connection, code: str, study_name: str | None = None) -> list[Fish]:
    """Each fish that has carried the code. It may be in several studies, or used again."""
    found: list[Fish] = []
    for name, study_id in _studies(connection, study_name).items():
        carriers = _carriers(connection, study_id, code)
        for carrier in sorted(carriers, key=lambda carrier: (carrier[0] or 0, carrier[1])):
            if (fish := _fish(connection, name, study_id, *carrier)) not in found:
                found.append(fish)
    return sorted(found, key=lambda fish: (fish.study, fish.events[0].days[0] or date.max))


def find_near(
    connection: Connection, code: str, study_name: str | None = None
) -> Iterator[tuple[str, NearCode]]:
    """The near codes of each study."""
    for name, study_id in _studies(connection, study_name).items():
        for near in near_codes(connection, study_id, [code]).get(code, ()):
            yield name, near


def rows_set_aside(connection: Connection, codes: list[str], study_name: str | None) -> list[Row]:
    """The rows in quarantine that have one of these tags."""
    view = view_table("set_aside").c
    names = ("study", "season", "kind", "file", "sheet", "line", "tag_code", "rules", "reason")
    query = select(*(view[name] for name in names)).where(view.tag_code.in_(codes))
    query = query.order_by(view.study, view.season, view.file, view.line)
    return [row for row in read_rows(connection, query) if study_name in (None, row["study"])]


def _acceptance(connection: Connection, found: Row) -> Row | None:
    """Who accepted a finding, when and why."""
    same = (
        finding.c[n] == found[n] for n in ("load_id", "rule", "file", "sheet", "line", "message")
    )
    query = select(acceptance.c.user_name, acceptance.c.made_at, acceptance.c.reason)
    query = query.select_from(acceptance.join(accepted_finding).join(finding))
    query = query.where(current(acceptance), *same).order_by(acceptance.c.acceptance_id)
    return next(iter(read_rows(connection, query)), None)


def findings_on(
    connection: Connection, fishes: list[Fish], codes: list[str], study_name: str | None
) -> list[Row]:
    """The current findings on the lines of these fish, and those that name one of the tags.

    A refused load read another version of the file, so its lines say nothing of stored records.
    """
    view = view_table("findings").c
    place = ("study", "season", "file", "sheet", "line")
    places = {tuple(e.values[name] for name in place) for fish in fishes for e in fish.events}
    names_tag = view.value.in_(codes) & view.column_name.in_([tag.name for tag in _OF_RECAPTURE])
    query = select(
        *(view[name] for name in (*place, "severity", "rule", "message", "load_id", "load_status")),
        names_tag.label("names_tag"),
    )
    query = query.where(or_(names_tag, among(view.line, {p[-1] for p in places})), view.is_current)
    return [
        row | {"accepted": _acceptance(connection, row)}
        for row in read_rows(connection, query.order_by(*(view[name] for name in (*place, "rule"))))
        if (row.pop("names_tag") and study_name in (None, row["study"]))
        or (row["load_status"] == "loaded" and tuple(row[name] for name in place) in places)
    ]
