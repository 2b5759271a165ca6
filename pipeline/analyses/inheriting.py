"""An analysis as another one with some options changed: `based_on`, and what `try` is given."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.common.toml_types import as_text

Block = dict[str, Any]
_NOT_TAKEN = ("name", "based_on", "role", "vary", "retrospective")


class NoBaseError(ValueError):
    """`based_on` leads to no analysis."""


def _plain(name: Any) -> str:
    return unicodedata.normalize("NFC", str(as_text(name))).strip()


def by_name(blocks: Iterable[Any]) -> dict[str, Block]:
    """The [[analysis]] blocks of a season's settings."""
    return {_plain(b["name"]): b for b in blocks if isinstance(b, dict) and "name" in b}


def overlaid(base: Mapping[str, Any], given: Mapping[str, Any]) -> Block:
    """A given option replaces the base's whole, under either of its names.

    Each column of `where` is an option of its own, and an empty `where` takes them all off.
    """
    aliases = find_method(_plain(given.get("method", base.get("method", "")))).options.aliases()
    replaced = {*_NOT_TAKEN, *(aliases.get(key, key) for key in given)}
    block = {key: value for key, value in base.items() if aliases.get(key, key) not in replaced}
    block |= given
    if all(isinstance(each.get("where"), dict) and each["where"] for each in (base, given)):
        block["where"] = base["where"] | given["where"]
    return block


def bases(block: Block, blocks: Mapping[str, Block]) -> list[str]:
    """The analysis that a block is based on, the one that that is based on, and so forth."""
    names: list[str] = []
    while "based_on" in block:
        name = _plain(block["based_on"])
        if name in names:
            circle = " -> ".join([*names[names.index(name) :], name])
            raise NoBaseError(f"based_on goes in a circle: {circle}. Write one of them out.")
        if name not in blocks:
            others = [other for other in blocks if blocks[other] is not block]
            raise NoBaseError(
                f"based_on names '{name}', which is no analysis of this season. "
                f"{suggestion(name, others) if others else 'Add it, or give a method.'}"
            )
        names.append(name)
        block = blocks[name]
    return names


def in_full(block: Block, blocks: Mapping[str, Block]) -> Block:
    """A block with what it takes from others written out."""
    whole: Block = {}
    for each in reversed([block, *(blocks[name] for name in bases(block, blocks))]):
        whole = overlaid(whole, each)
    return {key: value for key, value in whole.items() if key != "based_on"}
