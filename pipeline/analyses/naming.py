"""Which analyses a user means by NAME, SEASON/NAME or STUDY/SEASON/NAME."""

import unicodedata
from collections.abc import Iterable

from sqlalchemy import Connection

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.views import read_view


def parts_of(name: str) -> tuple[str, ...]:
    return tuple(unicodedata.normalize("NFC", name).strip().split("/"))


def called(name: str, known: Iterable[Address]) -> list[Address]:
    parts = parts_of(name)
    return [address for address in known if address[-len(parts) :] == parts]


def unknown(name: str, known: Iterable[Address], where: str = "") -> str:
    depth = len(parts_of(name))
    names = dict.fromkeys("/".join(address[-depth:]) for address in known)
    return f"There is no analysis '{name}'{where}. {suggestion(name, names)}"


def chosen_analyses(
    connection: Connection,
    names: Iterable[str] | None,
    view: str = "estimates",
    **equal: str | None,
) -> frozenset[Address] | None:
    """The analyses of these names among a view's figures, or None for no choice.

    A name that means none is refused. One that several seasons use means them all.
    """
    if not names:
        return None
    rows = read_view(connection, view, (), position=0, **equal)
    known = dict.fromkeys(Address(row["study"], row["season"], row["analysis"]) for row in rows)
    where = " and".join(f" in the {key} {value}" for key, value in equal.items() if value)
    chosen: set[Address] = set()
    for name in names:
        if not (found := called(name, known)):
            raise UsageError(unknown(name, known, where))
        chosen.update(found)
    return frozenset(chosen)
