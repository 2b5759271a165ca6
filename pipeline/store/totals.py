"""Sums of records as they stood after a load, with the lineage of what was summed."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from itertools import starmap
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, and_, func, null, or_, select
from sqlalchemy.sql import visitors

from tagledger.pipeline.common.text import digest, name_key, to_json
from tagledger.pipeline.store.columns import (
    MEASURES,
    SPANS,
    Expression,
    columns_of,
    ended_by,
    kept_column,
)
from tagledger.pipeline.store.frames import type_name
from tagledger.pipeline.store.histories import Cuts, history_columns, in_order, of_fish, one_fish
from tagledger.pipeline.store.names import Names
from tagledger.pipeline.store.rows import Query, among, current_at, not_retired_by
from tagledger.schema.ledger import batch, source_file, spelling
from tagledger.schema.records import TABLES, doubted_record, recapture, release_link, set_aside_row

# Small enough that millions of hashes add up within 64 bits.
_HASH_MODULUS = 2**36
_ALWAYS = ("kind", "study", "seasons", "by", "where")


@dataclass(frozen=True, slots=True)
class Selection:
    """Which records to sum, and by what. `seasons` is None for all of the study's.

    With `cuts`, recaptures are summed by fish first, and `by` can name the `history_columns`.
    `where` has values, None for a blank, and ranges as {"from": ..., "to": ...}. `as_released` is
    for `columns_of`. With `other_seasons`, it is all the seasons but those. `until` is the last
    day of a peel.
    """

    kind: str
    study: str
    seasons: list[str] | None
    by: list[str]
    where: dict[str, list[Any]] = field(default_factory=dict)
    cuts: Cuts | None = None
    as_released: list[str] = field(default_factory=list)
    other_seasons: bool = False
    until: str | None = None

    def to_json(self) -> str:
        given = asdict(self)
        if self.cuts and not self.cuts.state:
            del given["cuts"]["state"]
        return to_json({k: v for k, v in given.items() if k in _ALWAYS or v})

    @classmethod
    def from_json(cls, text: str) -> "Selection":
        given = json.loads(text)
        return cls(**given | {"cuts": Cuts(**given["cuts"]) if "cuts" in given else None})


@dataclass(frozen=True, slots=True)
class Source:
    """The records that came from one batch."""

    batch_id: int
    n_records: int
    first_line: int
    last_line: int


@dataclass(frozen=True, slots=True)
class Doubt:
    """An open finding on a selected record, or on its release.

    `is_read` says that the selection reads the column at fault, or that the whole record is.
    `row` is the record's among the sums, where that can be told.
    """

    kind: str
    rule: str
    column: str | None
    value: str | None
    tag_code: str | None
    species: str | None
    is_read: bool
    row: int | None
    record_id: int = field(repr=False)


@dataclass(frozen=True, slots=True, weakref_slot=True)
class Totals:
    """The answer to a selection. Each row holds the `by` values, the sums and `n_records`.

    `hashes` has, for each row, the sum of its records' hashes.
    """

    selection: Selection
    digest: str
    types: dict[str, str]
    rows: list[list[Any]]
    hashes: list[int]
    n_set_aside: int
    sources: list[Source]
    doubts: list[Doubt] = field(default_factory=list)

    def has_values_of(self, other: "Totals") -> bool:
        """Whether a method is given the same, though columns that it does not read may differ."""

        def values(totals: Totals) -> list[str]:
            kept = [i for i, name in enumerate(totals.types) if name != "record_id"]
            cells = ([row[i] for i in kept] for row in totals.rows)
            return sorted(
                str([f"{v:.12g}" if isinstance(v, float) else v for v in r]) for r in cells
            )

        return self.digest == other.digest or (
            self.n_set_aside == other.n_set_aside and values(self) == values(other)
        )


class _Scope:
    """The batches, seasons and spellings behind a selection that has the names of `named_at`."""

    def __init__(
        self, connection: Connection, selection: Selection, load_id: int, named_at: int
    ) -> None:
        self.selection, self.load_id = selection, load_id
        self.table = TABLES[selection.kind]
        kind, dialect = selection.kind, connection.dialect.name
        state = selection.cuts.state if selection.cuts else ""
        kept = (name for name in (*selection.by, *selection.where, state) if "." in name)
        self.columns = columns_of(kind, dialect, tuple(selection.as_released)) | {
            name: kept_column(kind, dialect, name) for name in kept
        }
        until = selection.until
        self.ends = ended_by(kind, dialect, date.fromisoformat(until)) if until else []
        # A catch's release_season is a column like any other.
        self.seasonal = ("season",) if selection.kind == "catches" else ("season", "release_season")
        then = Names(connection, named_at)
        study_id = then.study_id(selection.study)
        self.seasons = then.seasons(study_id)
        batches = (
            select(batch.c.batch_id, source_file.c.season_id)
            .join_from(batch, source_file)
            .where(batch.c.study_id == study_id, batch.c.kind == selection.kind)
            .where(batch.c.load_id <= load_id)
        )
        self.batches: dict[int, str] = {
            batch_id: self.seasons[season_id]
            for batch_id, season_id in connection.execute(batches)
            if season_id in self.seasons and self._reads(self.seasons[season_id])
        }
        names = select(spelling.c.domain, spelling.c.name).where(spelling.c.study_id == study_id)
        self.spellings = {(d, name_key(name)): name for d, name in connection.execute(names)}

    def _reads(self, name: str) -> bool:
        if self.selection.other_seasons:
            return name not in (self.selection.seasons or ())
        asked = [self.selection.seasons, self.selection.where.get("season")]
        if self.selection.kind == "releases":
            asked.append(self.selection.where.get("release_season"))
        return all(names is None or name in names for names in asked)

    def matches(self, name: str) -> ColumnElement[bool]:
        """The condition that `where` puts on a column, whatever the case of a name.

        A span meets it by lying within it or, where blanks do too, by touching it.
        """
        wanted = self.selection.where[name]
        first, last = (self.columns[column] for column in SPANS.get(name, (name, name)))
        blank = [first.is_(None)] if None in wanted else []
        ranges = [(v["from"], v["to"]) for v in wanted if isinstance(v, dict)]
        values = [v for v in wanted if v is not None and not isinstance(v, dict)]
        if name in SPANS:
            ranges, values = [*ranges, *((value, value) for value in values)], []
        domain = name.removeprefix("release_")
        spelt = [
            self.spellings.get((domain, name_key(v)), v) if isinstance(v, str) else v
            for v in values
        ]

        def within(*ends: Any) -> ColumnElement[bool]:
            low, high = (date.fromisoformat(end) if isinstance(end, str) else end for end in ends)
            tests: list[ColumnElement[bool]] = [first.is_not(None)]
            if low is not None:
                tests.append(or_(last.is_(None), last >= low) if blank else first >= low)
            if high is not None:
                tests.append((first if blank else last) <= high)
            return and_(*tests)

        return or_(first.in_(spelt), *starmap(within, ranges), *blank)

    def records(self, *columns: Any) -> Query:
        """A query over the selected records."""
        table, where = self.table, self.selection.where
        query = select(*columns).select_from(table)
        query = query.where(among(table.c.batch_id, self.batches))
        query = query.where(not_retired_by(table, self.load_id), *self.ends)
        if self.selection.kind == "recaptures":
            link = release_link.c
            linked = (link.recapture_id == table.c.record_id) & current_at(
                release_link, self.load_id
            )
            query = query.outerjoin(release_link, linked)
            if wanted := where.get("release_season"):
                ids = (i for i, name in self.seasons.items() if name in wanted)
                query = query.where(among(link.season_id, ids) | link.season_id.is_(None))
        return query.where(*(self.matches(n) for n in where if n not in self.seasonal))

    def count_set_aside(self, connection: Connection) -> int:
        """Rows in quarantine that may have belonged to the selection."""
        rows = set_aside_row.c
        keys = (rows.release_group, rows.waiting)
        query = select(*keys, func.count()).group_by(*keys)
        query = query.where(among(rows.batch_id, self.batches))
        query = query.where(current_at(set_aside_row, self.load_id))
        groups = {name_key(g) for g in self.selection.where.get("release_group", ()) if g}
        # A row that waits for its release may have a misspelt group, and so belong to any.
        return sum(
            count
            for group, waiting, count in connection.execute(query)
            if not groups or group is None or waiting or name_key(group) in groups
        )


def _columns_read(scope: _Scope) -> set[tuple[str, str]]:
    """The kind and name of each stored column on which the sums depend."""
    chosen = scope.selection
    asked = (*chosen.by, *chosen.where, *MEASURES[chosen.kind])
    return {
        ("releases" if each.table is release_link else chosen.kind, each.name)
        for name in asked
        for column in SPANS.get(name, (name,))
        if column in scope.columns
        for each in visitors.iterate(scope.columns[column])
        if isinstance(each, Column)
    }


def _open_findings(connection: Connection, scope: _Scope) -> Iterator[tuple[Doubt, list[Any]]]:
    """Each with its record's values of `by`, but for seasons."""
    doubt, link, chosen = doubted_record.c, release_link.c, scope.selection
    is_open = current_at(doubted_record, scope.load_id)
    if chosen.other_seasons or not connection.scalar(select(doubt.kind).where(is_open).limit(1)):
        return
    joins = [(doubt.kind == chosen.kind) & (doubt.record_id == scope.table.c.record_id)]
    if chosen.kind == "recaptures":
        is_linked_so = func.coalesce(doubt.link_id, 0) == func.coalesce(link.link_id, 0)
        joins[0] &= ~doubt.is_comparison | is_linked_so
        joins.append((doubt.kind == "releases") & (doubt.record_id == link.release_id))
    head: list[ColumnElement[Any]] = [doubt.kind, doubt.rule, doubt.column_name, doubt.value]
    head += [scope.columns.get(name, null()) for name in ("tag_code", "species")]
    keys = [] if chosen.cuts else [n for n in chosen.by if n not in scope.seasonal]
    columns = [doubt.record_id, *head, *(scope.columns[name] for name in keys)]
    query = scope.records(*(each.label(f"c{i}") for i, each in enumerate(columns)))
    read = _columns_read(scope)
    for on in joins:
        found = connection.execute(query.join(doubted_record, on).where(is_open).distinct())
        for record_id, kind, rule, column, value, code, species, *key in found:
            is_read = column in (None, "tag_code") or (kind, column) in read
            doubted = Doubt(kind, rule, column, value, code, species, is_read, None, record_id)
            yield doubted, [str(each) if isinstance(each, date) else each for each in key]


def records_gained(
    connection: Connection, selection: Selection, named_at: int, since: int, until: int
) -> list[int]:
    """Records in the selection after one load that were not, or had another link, after another."""
    key = [TABLES[selection.kind].c.record_id]
    key += [release_link.c.link_id] if selection.kind == "recaptures" else []
    later, earlier = (
        _Scope(connection, selection, load, named_at).records(*key) for load in (until, since)
    )
    return list(connection.scalars(later.except_(earlier)))


def _add(total: Any, part: Any) -> Any:
    return None if total is None or part is None else total + part


def _measures(scope: _Scope) -> list[tuple[Expression, Expression]]:
    """Each measure's sum, and the number of records that lack it."""
    columns = [scope.columns[name] for name in MEASURES[scope.selection.kind]]
    if scope.selection.kind == "recaptures":
        columns = [func.coalesce(*columns), func.coalesce(columns[1], 0.0)]
    return [(func.sum(column), func.count() - func.count(column)) for column in columns]


def _by_batch(
    connection: Connection, scope: _Scope, keys: dict[str, Expression], sums: list[Expression]
) -> Iterator[Sequence[Any]]:
    """Rows of a batch, its count and lines, and then the `sums` and `keys`."""
    table = scope.table
    grouping = [column.label(f"by_{name}") for name, column in keys.items()]
    head = (table.c.batch_id, func.count(), func.min(table.c.line), func.max(table.c.line))
    query = scope.records(*head, *sums, *grouping)
    yield from connection.execute(query.group_by(*grouping, table.c.batch_id))


def _by_fish(
    connection: Connection, scope: _Scope, keys: dict[str, Expression], sums: list[Expression]
) -> Iterator[Sequence[Any]]:
    """The same rows without a batch, since a fish's recaptures may come from several."""
    parts = [column.label(f"sum_{i}") for i, column in enumerate([func.count(), *sums])]
    shared = [of_fish(name, column).label(f"by_{name}") for name, column in keys.items()]
    fish = list(scope.records(*parts, *shared).group_by(*one_fish(scope.columns)).subquery().c)
    grouping = fish[len(parts) :]
    query = select(*map(func.sum, fish[: len(parts)]), *grouping).group_by(*grouping)
    for count, *rest in connection.execute(query):
        yield None, int(count), None, None, *rest


def read_totals(
    connection: Connection,
    selection: Selection,
    load_id: int,
    earlier: tuple[Totals, int] | None = None,
) -> Totals:
    """Sum the selected records in SQL. A sum is NULL if any of its records lacks the value.

    `earlier` is the answer at some load since which records have only been added. Then only
    those are read.
    """
    scope = _Scope(connection, selection, load_id, load_id)
    n_set_aside = scope.count_set_aside(connection)
    if cuts := selection.cuts:
        # A new recapture changes the history of its fish.
        earlier = None
        areas = [scope.spellings.get(("area", name_key(name)), name) for name in cuts.areas]
        scope.columns = history_columns(scope.columns, replace(cuts, areas=areas))
    findings = list(_open_findings(connection, scope))
    if earlier is not None:
        if earlier[1] == load_id and not findings and earlier[0].n_set_aside == n_set_aside:
            return earlier[0]
        later = connection.scalars(select(batch.c.batch_id).where(batch.c.load_id > earlier[1]))
        scope.batches = {i: scope.batches[i] for i in later if i in scope.batches}
    table = scope.table
    keys = {n: scope.columns[n] for n in selection.by if n not in scope.seasonal}
    link_season = {"link_season": release_link.c.season_id} if table is recapture else {}
    summed: list[Expression] = [func.sum(table.c.row_hash % _HASH_MODULUS)]
    summed += [expression for pair in _measures(scope) for expression in pair]
    found = (_by_fish if cuts else _by_batch)(connection, scope, keys | link_season, summed)

    measures = MEASURES[selection.kind]
    n_sums = 2 * len(measures)
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(lambda: [0] * (len(measures) + 2))
    lines: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    if earlier is not None:
        known = earlier[0]
        n_keys = len(selection.by)
        groups |= {
            tuple(r[:n_keys]): [*r[n_keys:], h]
            for r, h in zip(known.rows, known.hashes, strict=True)
        }
        lines |= {s.batch_id: [(s.n_records, s.first_line, s.last_line)] for s in known.sources}
    for batch_id, count, first, last, hashes, *rest in found:
        values = dict(zip(keys, rest[n_sums:], strict=False))
        values["season"] = scope.batches.get(batch_id)
        if "history" in values:
            values["history"] = in_order(values["history"])
        values.setdefault(
            "release_season", scope.seasons.get(rest[-1]) if link_season else values["season"]
        )
        key = tuple(str(v) if isinstance(v := values[n], date) else v for n in selection.by)
        sums = (None if rest[i + 1] else float(rest[i]) for i in range(0, n_sums, 2))
        groups[key] = list(map(_add, groups[key], (*sums, count, int(hashes))))
        lines[batch_id].append((count, first, last))
    if cuts:
        lines = {i: [(n, a, b)] for i, n, a, b in _by_batch(connection, scope, {}, [])}

    ordered = sorted(groups, key=lambda key: [(value is None, value) for value in key])
    types = {name: type_name(keys[name]) if name in keys else "str" for name in selection.by}
    own = [i for i, name in enumerate(selection.by) if name in keys]
    rows = {tuple(key[i] for i in own): row for row, key in enumerate(ordered)} if findings else {}
    can_tell = not cuts and len(rows) == len(ordered)
    placed = (replace(d, row=rows.get(tuple(key))) if can_tell else d for d, key in findings)
    doubts = sorted(placed, key=repr)
    return Totals(
        selection,
        # Sums of decimals depend on their order, so the digest takes the records' hashes instead.
        digest([(key, groups[key][-2:]) for key in ordered], n_set_aside, *map(repr, doubts)),
        types | dict.fromkeys(measures, "float") | {"n_records": "int"},
        [[*key, *groups[key][:-1]] for key in ordered],
        [groups[key][-1] for key in ordered],
        n_set_aside,
        [
            Source(i, sum(p[0] for p in parts), min(p[1] for p in parts), max(p[2] for p in parts))
            for i, parts in sorted(lines.items())
        ],
        doubts,
    )
