"""The columns that `where` and `by` name: which records have each, and what it chooses."""

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from tagledger.pipeline.common.text import closest, listing, name_key
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.conditions import Values, is_chosen
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.store.columns import KEPT, KEPT_AT_RELEASE, OF_FISH, choosable, type_of

FISH_KINDS = ("releases", "recaptures")
# What a column of recaptures is called in the catches that they came from.
_IN_CATCHES = {"recapture_year": "catch_year", "recaptured_on": "caught_on"}
_WRITTEN_AS = {"int": "numbers", "float": "numbers", "date": "dates", "bool": "true or false"}


@dataclass(frozen=True, slots=True)
class Column:
    """`stored` has its name in each kind of record that has it.

    One `of_fish` is of the release, and chooses fish with all their returns. Any other chooses
    returns, or records of another kind.
    """

    name: str
    stored: dict[str, str]
    of_fish: bool = False

    @property
    def is_kept(self) -> bool:
        return any("." in name for name in self.stored.values())


def _standard(name: str, reads: Collection[str]) -> Column | None:
    if name in OF_FISH and not set(reads).isdisjoint(FISH_KINDS):
        others = (kind for kind in reads if name in choosable(kind) and name != "release_season")
        return Column(name, dict.fromkeys([*FISH_KINDS, *others], name), of_fish=True)
    names = {kind: name for kind in reads if kind != "releases"}
    if "catches" in names:
        names["catches"] = _IN_CATCHES.get(name, name)
    if name == "season" and len(names) > 1:
        # Another season's test may stand in for a magnet.
        names.pop("magnet_tests", None)
    stored = {kind: own for kind, own in names.items() if own in choosable(kind)}
    return Column(name, stored) if stored else None


def _kept(scope: Scope, name: str, reads: Collection[str]) -> Column | None:
    """That of the release comes first. `recapture_NAME` and `release_NAME` say which is meant."""

    def having(key: str, kinds: Collection[str]) -> list[str]:
        found = (scope.read(k, [KEPT + key], {}, peek=True, any_species=True) for k in kinds)
        return [k for k, rows in zip(kinds, found, strict=True) if rows.known(KEPT + key).any()]

    for key in dict.fromkeys([name, name.removeprefix("release_")]):
        if not set(reads).isdisjoint(FISH_KINDS) and having(key, ["releases"]):
            stored = {"releases": KEPT + key, "recaptures": KEPT_AT_RELEASE + key}
            return Column(name, stored, of_fish=True)
    for key in dict.fromkeys([name, name.removeprefix("recapture_")]):
        if kinds := having(key, [kind for kind in reads if kind != "releases"]):
            return Column(name, dict.fromkeys(kinds, KEPT + key))
    return None


def find_column(scope: Scope, name: str, reads: Collection[str]) -> Column:
    """A standard column of the kinds that a method `reads`, or else a kept one."""
    if column := _standard(name, reads) or _kept(scope, name, reads):
        return column
    every = {*OF_FISH, *(each for kind in reads for each in choosable(kind))}
    standard = sorted(each for each in every if _standard(each, reads))
    meant = closest(name, standard)
    raise NotEstimableError(
        f"None of the {listing(reads) or 'records'} that it reads has a column '{name}'. "
        + (f"Did you mean '{meant}'? " if meant else f"They have {listing(standard, most=50)}. ")
        + "A column of your own must be listed under keep in its file's mapping."
    )


def _typed(value: Any, kind: str) -> Any:
    """The value as a column of this type has it. A ValueError if it cannot."""
    if isinstance(value, dict) and kind in ("int", "float", "date"):
        return {end: None if v is None else _typed(v, kind) for end, v in value.items()}
    if kind == "date" and isinstance(value, str):
        return str(date.fromisoformat(value))
    if kind == "str" and isinstance(value, str | int) and not isinstance(value, bool):
        return str(value)
    if type(value) in {"bool": (bool,), "int": (int, float), "float": (int, float)}.get(kind, ()):
        return value
    raise ValueError


def as_number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def _kept_values(scope: Scope, column: Column, values: Values) -> Values:
    """A kept column is text. Those of its values that are meant, as they are written there."""
    found = {
        text
        for kind, name in column.stored.items()
        if name.startswith(KEPT)
        for text in scope.read(kind, [name], {}, peek=True, any_species=True).distinct(name)
    }
    if not isinstance(values[0], dict):
        words = [str(value).lower() if isinstance(value, bool) else value for value in values]
        return sorted(t for t in found if is_chosen(t, words) or is_chosen(as_number(t), words))
    are_dates = any(isinstance(end, str) for end in values[0].values())
    read = {text: _as_day(text) if are_dates else as_number(text) for text in found}
    if odd := sorted(text for text, value in read.items() if value is None):
        raise NotEstimableError(
            f"where.{column.name} is a range, but that column has {listing(map(repr, odd))}. "
            "Correct those cells, or list the values that you want."
        )
    return sorted(text for text, value in read.items() if is_chosen(value, values))


def _as_day(text: str) -> str | None:
    with contextlib.suppress(ValueError):
        return str(date.fromisoformat(text))
    return None


def stored_values(scope: Scope, column: Column, values: Sequence[Any]) -> Values:
    """A condition of `where`, in the column's own type."""
    if column.is_kept:
        return _kept_values(scope, column, list(values))
    kind = type_of(*next(iter(column.stored.items())))
    try:
        typed = [_typed(value, kind) for value in values]
    except ValueError:
        raise NotEstimableError(
            f"where.{column.name} cannot be used: that column has {_WRITTEN_AS.get(kind, 'names')}"
            f". Write them as such{'' if kind in _WRITTEN_AS else ', in a list and not a range'}."
        ) from None
    is_word = column.name in ("sex", "tag_origin", "treatment")
    return [name_key(value) for value in typed] if is_word else typed
