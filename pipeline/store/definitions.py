"""Seasons, their settings and their analyses, as stored."""

import json
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, select, update

from tagledger.pipeline.common.text import to_json
from tagledger.pipeline.common.toml_types import as_text
from tagledger.pipeline.store.names import Names
from tagledger.pipeline.store.rows import add, add_all, current, current_at, find_or_add, retire
from tagledger.schema.ledger import outside_figure, season, season_setting, study
from tagledger.schema.results import analysis, definition, result


class Address(NamedTuple):
    """What names an analysis."""

    study: str
    season: str
    analysis: str

    def __str__(self) -> str:
        return "/".join(self)

    def is_of(self, study: str | None, season: str | None) -> bool:
        return (study or self.study, season or self.season) == (self.study, self.season)


@dataclass(frozen=True, slots=True)
class Definition:
    """An [[analysis]] block as it was loaded."""

    address: Address
    analysis_id: int
    study_id: int
    method: str
    options: dict[str, Any]
    checked_load_id: int | None
    added_load_id: int
    correction: str | None
    role: str | None


@dataclass(frozen=True, slots=True)
class StoredSeason:
    """A season that is in the database, with its season.toml."""

    study_id: int
    season_id: int
    study: str
    name: str
    settings: dict[str, Any]


def read_seasons(connection: Connection, load_id: int | None = None) -> list[StoredSeason]:
    """The seasons as they are now, or as they stood after a load."""
    when = current(season_setting) if load_id is None else current_at(season_setting, load_id)
    query = (
        select(study.c.study_id, season.c.season_id, study.c.name, season.c.name)
        .add_columns(season_setting.c.settings)
        .select_from(season_setting.join(season).join(study))
        .where(when)
        .order_by(season.c.season_id)
    )
    return [
        StoredSeason(row[0], row[1], row[2], row[3], json.loads(row[4]))
        for row in connection.execute(query)
    ]


def read_blocks(connection: Connection, load_id: int | None = None) -> dict[Address, str | None]:
    """The analyses in the order of their season.toml, with their roles now or after a load."""
    return {
        Address(stored.study, stored.name, name): block.get("role")
        for stored in read_seasons(connection, load_id)
        for block in stored.settings.get("analysis", ())
        if (name := unicodedata.normalize("NFC", as_text(block["name"])).strip())
    }


def withdrawals(connection: Connection, load_id: int | None = None) -> dict[Address, int]:
    """The analyses that are gone, now or after a load, each with the load that removed it."""
    retired = definition.c.retired_load_id
    query = select(study.c.name, season.c.name, analysis.c.name, retired)
    query = query.select_from(definition.join(analysis).join(season).join(study))
    query = query.where(retired.is_not(None) if load_id is None else retired <= load_id)
    gone = {Address(*row[:3]): row[3] for row in connection.execute(query.order_by(retired))}
    defined = {each.address for each in read_definitions(connection, load_id)}
    return {address: load for address, load in gone.items() if address not in defined}


class SeasonHistory:
    """Which seasons there were after each load, under their names after the load `named_at`."""

    def __init__(self, connection: Connection, named_at: int) -> None:
        setting = season_setting.c
        columns = (setting.simulated, setting.added_load_id, setting.retired_load_id)
        rows = connection.execute(select(setting.season_id, *columns)).all()
        names = Names(connection, named_at)
        self._by_study: dict[str, list[Any]] = {}
        for study_id, name in names.studies().items():
            seasons = names.seasons(study_id)
            self._by_study[name] = [(seasons[i], *row) for i, *row in rows if i in seasons]

    def simulated(self, study_name: str, load_id: int) -> dict[str, bool]:
        """A study's seasons after a load, and whether each was simulated."""
        return {
            name: simulated
            for name, simulated, added, retired in self._by_study.get(study_name, ())
            if added <= load_id and (retired is None or retired > load_id)
        }


def read_definitions(connection: Connection, load_id: int | None = None) -> list[Definition]:
    """The analyses as they are now, or as they stood after a load."""
    query = (
        select(study.c.name, season.c.name, analysis.c.name, analysis.c.analysis_id)
        .add_columns(study.c.study_id, definition.c.method, definition.c.options)
        .add_columns(analysis.c.checked_load_id, definition.c.added_load_id, analysis.c.correction)
        .add_columns(analysis.c.role)
        .select_from(definition.join(analysis).join(season).join(study))
        .where(current(definition) if load_id is None else current_at(definition, load_id))
        .order_by(analysis.c.analysis_id)
    )
    return [
        Definition(Address(*row[:3]), row[3], row[4], row[5], json.loads(row[6]), *row[7:])
        for row in connection.execute(query)
    ]


def withdrawn_by(connection: Connection, load_id: int) -> list[Address]:
    """The analyses that had a result, and that the newest load has removed."""
    ids = select(definition.c.analysis_id)
    query = select(study.c.name, season.c.name, analysis.c.name).where(
        analysis.c.analysis_id.in_(ids.filter_by(retired_load_id=load_id)),
        analysis.c.analysis_id.not_in(ids.where(current(definition))),
        analysis.c.analysis_id.in_(select(result.c.analysis_id)),
    )
    query = query.select_from(analysis.join(season).join(study)).order_by(analysis.c.analysis_id)
    return [Address(*row) for row in connection.execute(query)]


def find_season(connection: Connection, study_name: str, season_name: str) -> int | None:
    """The number of a season that has ever been loaded."""
    query = select(season.c.season_id).join_from(season, study)
    query = query.where(study.c.name == study_name, season.c.name == season_name)
    season_id: int | None = connection.scalar(query)
    return season_id


def ensure_season(connection: Connection, study_name: str, season_name: str) -> tuple[int, int]:
    """The numbers of a study and its season, which are created if they are new."""
    study_id = find_or_add(connection, study, name=study_name)
    return study_id, find_or_add(connection, season, study_id=study_id, name=season_name)


def retire_settings(connection: Connection, season_id: int, load_id: int) -> None:
    retire(connection, season_setting, load_id, season_setting.c.season_id == season_id)


def replace_settings(
    connection: Connection,
    season_id: int,
    load_id: int,
    document: Mapping[str, Any],
    figures: Sequence[Mapping[str, Any]],
) -> None:
    retire_settings(connection, season_id, load_id)
    setting_id = add(
        connection,
        season_setting,
        season_id=season_id,
        species=document.get("species"),
        source=document.get("source"),
        simulated=bool(document.get("simulated")),
        settings=to_json(document),
        added_load_id=load_id,
    )
    add_all(connection, outside_figure, [{"setting_id": setting_id, **row} for row in figures])


def set_roles(connection: Connection, season_id: int, roles: Mapping[str, str | None]) -> None:
    """Give the season's analyses these roles, by name. A role is no part of a result."""
    of_season = update(analysis).where(analysis.c.season_id == season_id)
    connection.execute(of_season.values(role=None))
    for name, role in roles.items():
        if role:
            connection.execute(of_season.where(analysis.c.name == name).values(role=role))


def replace_definitions(
    connection: Connection,
    season_id: int,
    load_id: int,
    wanted: Mapping[str, tuple[str, Mapping[str, Any]]],
) -> None:
    """Make the season's analyses these, by name: each a method and its options."""
    texts = {name: (method, to_json(options)) for name, (method, options) in wanted.items()}
    stored = (
        select(analysis.c.name, definition)
        .join_from(definition, analysis)
        .where(analysis.c.season_id == season_id, current(definition))
    )
    for row in connection.execute(stored).all():
        if texts.get(row.name) == (row.method, row.options):
            del texts[row.name]
        else:
            retire(connection, definition, load_id, definition.c.definition_id == row.definition_id)
    for name, (method, options) in texts.items():
        add(
            connection,
            definition,
            analysis_id=find_or_add(connection, analysis, season_id=season_id, name=name),
            method=method,
            options=options,
            added_load_id=load_id,
        )
