"""Renaming a study or a season, with all that refers to it.

A rename is a load. It stores what the season folders would give once they are edited to the new
name, so that loading them then changes nothing. What is older keeps the old name.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError
from sqlalchemy import Connection

from tagledger.pipeline.analyses import graph
from tagledger.pipeline.analyses.estimation import RunReport, estimate
from tagledger.pipeline.analyses.inheriting import by_name, in_full
from tagledger.pipeline.analyses.registry import MISSING, find_method, why_missing
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing, suggestion, to_json
from tagledger.pipeline.common.toml_types import as_text
from tagledger.pipeline.kit import grid
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.read.records import row_hashes
from tagledger.pipeline.read.settings import PathName, Settings
from tagledger.pipeline.store import attempts, definitions, holdings, lineage, records, renames
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import StoredSeason
from tagledger.schema.kinds import KINDS
from tagledger.schema.ledger import load

# A study, or a study and its season.
Place = tuple[str, ...]
_NAMING_SEASONS = ("seasons", "season", "release_season")


@dataclass(frozen=True, slots=True)
class Renamed:
    """`edits` are what the user's files now need, and `run` is the estimation that followed."""

    old: str
    new: str
    edits: list[str]
    run: RunReport


@dataclass(frozen=True, slots=True)
class _Rename:
    old: Place
    new: Place

    def _reference(self, written: Any, reference: Reference, study: str) -> Any:
        key = "season" if len(self.old) == 2 else "study"
        meant = (reference.study or study, reference.season)[: len(self.old)]
        if meant != self.old or getattr(reference, key) is None:
            return written
        if isinstance(written, str):
            return reference.model_copy(update={key: self.new[-1]}).path
        path = written["analysis"].split("/") if isinstance(written["analysis"], str) else []
        if len(path) >= (depth := 4 - len(self.old)):
            path[-depth] = self.new[-1]
            return written | {"analysis": "/".join(path)}
        return written | {key: self.new[-1]}

    def _seasons(self, written: Any) -> Any:
        if isinstance(written, list):
            return [self._seasons(name) for name in written]
        return self.new[1] if as_text(written) == self.old[1] else written

    def _varied(self, written: Any, checked: Options, study: str, *path: str) -> Any:
        """Each value of `vary` is renamed as it would be in its option's place."""
        if isinstance(written, dict):
            return {k: self._varied(v, checked, study, *path, k) for k, v in written.items()}
        name, renamed = ".".join(path), []
        runs = list(zip(grid.combinations(checked.vary), checked._variants(), strict=True))
        for value in written:
            run = next(options for varied, options in runs if varied[name] == value)
            shape = grid.with_value({}, name.split("."), None)
            found = self.options(grid.with_value({}, name.split("."), value), run, study)
            while shape:
                (shape,), (found,) = shape.values(), found.values()
            renamed.append(found)
        return renamed

    def options(self, written: Any, checked: Any, study: str, *, is_where: bool = False) -> Any:
        """Options of an analysis in `study` as they should now be written."""
        if isinstance(checked, Reference):
            return self._reference(written, checked, study)
        if isinstance(checked, list | tuple):
            if not isinstance(written, list):
                return self.options(written, checked[0], study)
            return [self.options(*pair, study) for pair in zip(written, checked, strict=False)]
        if not (isinstance(checked, BaseModel | dict) and isinstance(written, dict)):
            return written
        parts = dict(checked)
        if isinstance(checked, Options):
            parts |= {old: parts[new] for old, new in checked.aliases().items()}
            if written.get("vary"):
                rest = self.options(written | {"vary": {}}, checked, study)
                return rest | {"vary": self._varied(written["vary"], checked, study)}
        is_own = self.old[:-1] == (study,) and (isinstance(checked, BaseModel) or is_where)
        return {
            key: self._seasons(value)
            if is_own and key in _NAMING_SEASONS and (key, parts[key]) != ("seasons", ["all"])
            else self.options(value, parts.get(key), study, is_where=key == "where")
            for key, value in written.items()
        }


def _place(text: str) -> Place:
    try:
        parts = tuple(map(TypeAdapter(PathName).validate_python, text.removesuffix("/").split("/")))
    except ValidationError:
        parts = ()
    if len(parts) not in (1, 2):
        raise UsageError(f"{text!r} is not a name. Give STUDY or STUDY/SEASON, on one line.")
    return parts


def _checked(connection: Connection, old: Place, new: Place) -> _Rename:
    places = renames.read_places(connection)
    if old not in places:
        hint = suggestion("/".join(old), map("/".join, places))
        raise UsageError(f"No study or STUDY/SEASON is called '{'/'.join(old)}'. {hint}")
    if (len(old), len(new)) == (2, 1):
        new = (old[0], *new)
    if old[:-1] != new[:-1]:
        raise UsageError(
            "Rename a study to a study, or a season within its study, where its tag codes are "
            "unique. To move a season to another study, retract it, edit season.toml and run it."
        )
    if new[1:] == ("all",):
        raise UsageError('A season cannot be called all, since seasons = "all" means every one.')
    if new in places:
        raise TagledgerError(
            f"'{'/'.join(new)}' exists already, or did and has a history. Nothing was renamed. "
            "Choose another name, or first rename that one out of the way."
        )
    return _Rename(old, new)


def _store_settings(
    connection: Connection, load_id: int, change: _Rename, stored: StoredSeason
) -> list[str]:
    """Bring one season's settings and analyses in line, and say what changed in them."""
    document, edits = dict(stored.settings), []
    if (stored.study, stored.name)[: len(change.old)] == change.old:
        key = "season" if len(change.old) == 2 else "study"
        document[key] = change.new[-1]
        edits.append(f"set {key} = {to_json(change.new[-1])}")
    wanted, blocks = {}, []
    named = by_name(document.get("analysis", ()))
    for name, block in named.items():
        whole = in_full(block, named)
        method = as_text(whole["method"])
        written = {k: value for k, value in whole.items() if k not in ("name", "method", "role")}
        if find_method(method) is MISSING:
            reason = why_missing(method, lineage.package_of(connection, method))
            raise TagledgerError(f"Nothing was renamed, since analyses may name it. {reason}")
        checked = find_method(method).options(**written)
        wanted[name] = (method, change.options(written, checked, stored.study))
        own = {key: value for key, value in block.items() if key in written}
        options = change.options(own, checked, stored.study)
        blocks.append(block | options)
        if keys := [key for key in own if options[key] != own[key]]:
            edits.append(f"in analysis '{name}', write the new name in {listing(keys)}")
    if edits:
        document |= {"analysis": blocks} if blocks else {}
        figures = [figure.model_dump() for figure in Settings(**document).outside_figure]
        definitions.replace_settings(connection, stored.season_id, load_id, document, figures)
        definitions.replace_definitions(connection, stored.season_id, load_id, wanted)
    return edits


def _store_records(
    connection: Connection, load_id: int, study_id: int, old: str, new: str
) -> Iterator[tuple[str, str]]:
    """Replace the records whose `release_season` is the old name. Yields their season and file."""
    changes = {}
    for kind in (kind for kind in KINDS.values() if "release_season" in kind.by_name):
        count = 0
        for batch_id, season, file in renames.batches_naming(connection, kind.name, study_id, old):
            found = [
                rows[(rows["release_season"] == old) & rows["retired_load_id"].isna()]
                for rows in records.read_batch(connection, kind.name, batch_id)
            ]
            next_batch = renames.continue_batch(connection, batch_id, load_id)
            for rows in found:
                rows = rows.assign(release_season=new, batch_id=next_batch)
                hashed = rows.assign(row_hash=row_hashes(kind, rows))
                renames.replace_records(connection, kind.name, hashed, load_id)
                count += len(rows)
            yield season, file
        changes[kind.name] = attempts.Change(n_added=count, n_retired=count)
    attempts.write_changes(connection, load_id, study_id, changes)


def _require_no_circle(connection: Connection) -> None:
    """A reference that named nothing may have come to mean something."""
    stored = definitions.read_definitions(connection)
    links = graph.link({d.address: find_method(d.method).options(**d.options) for d in stored})
    if cycle := graph.find_cycle(links):
        raise TagledgerError(
            f"Nothing was renamed, since these analyses would feed each other: "
            f"{' -> '.join(map(str, cycle))}. Break the circle, run its folder and rename again."
        )


def _apply(connection: Connection, change: _Rename) -> list[str]:
    old, new = change.old, change.new
    entry = dict(zip(("study", "season"), old, strict=False))
    reason = f"{'/'.join(old)} -> {'/'.join(new)}"
    load_id = attempts.begin(connection, load, action="rename", reason=reason, **entry)
    folders = holdings.last_folders(connection)
    edits = [
        f"{folders[stored.study, stored.name]}: {edit}"
        for stored in definitions.read_seasons(connection)
        for edit in _store_settings(connection, load_id, change, stored)
    ]
    if len(old) == 2:
        study_id, _ = renames.read_places(connection)[old]
        edits += dict.fromkeys(
            f"{folders[old[0], season]}: in {file} or its mapping, change release_season from "
            f"{old[1]} to {new[1]}"
            for season, file in _store_records(connection, load_id, study_id, old[1], new[1])
        )
    renames.set_name(connection, load_id, old, new[-1])
    _require_no_circle(connection)
    attempts.finish(connection, load, load_id, "loaded")
    return edits


def rename(database: Database, old: str, new: str) -> Renamed:
    """Rename a study, or a season within its study, in one transaction."""
    asked = _place(old), _place(new)
    with database.reading() as connection:
        _checked(connection, *asked)
    # Results that are behind catch up first, so that the rename is all that the next run sees.
    estimate(database)
    with database.writing() as connection, connection.begin():
        change = _checked(connection, *asked)
        edits = _apply(connection, change)
    return Renamed("/".join(change.old), "/".join(change.new), edits, estimate(database))
