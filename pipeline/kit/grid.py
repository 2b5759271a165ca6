"""The combinations of options that `vary` asks for."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

MOST_COMBINATIONS = 200
MOST_PEELS = 20
# The options that ask for variants. A method is run without them.
VARYING = ("vary", "retrospective")


def _axes(table: Mapping[str, Any], lead: str = "") -> Iterator[tuple[str, Any]]:
    for key, values in table.items():
        if isinstance(values, Mapping) and values:
            yield from _axes(values, f"{lead}{key}.")
        else:
            yield f"{lead}{key}", values


def in_words(varied: Mapping[str, Any]) -> str:
    """As in `reporting_rate = 0.4, retention = 0.9`."""
    texts = (
        json.dumps(v, ensure_ascii=False, default=str, sort_keys=True) for v in varied.values()
    )
    return ", ".join(f"{name} = {text}" for name, text in zip(varied, texts, strict=True))


def combinations(vary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A part of an option is named with dots.

    >>> combinations({"where": {"area": ["N", "S"]}, "seed": [2]})
    [{'seed': 2, 'where.area': 'N'}, {'seed': 2, 'where.area': 'S'}]
    """
    axes = sorted(_axes(vary), key=lambda axis: axis[0])
    for i, (name, values) in enumerate(axes):
        if name.partition(".")[0] in (*VARYING, "method", "name", "role", "based_on"):
            raise ValueError(f"{name} cannot be varied. Add an analysis with based_on")
        if not isinstance(values, list | tuple) or not values:
            raise ValueError(f"Give {name} a list of the values to run, in square brackets")
        if any(f"{name}.".startswith(f"{other}.") for other, _ in axes[:i]):
            raise ValueError(f"{name} is varied twice. Give it one list")
        if len({in_words({name: value}) for value in values}) < len(values):
            raise ValueError(f"{name} has a value twice. List each once")
    if (size := math.prod(len(values) for _, values in axes)) > MOST_COMBINATIONS:
        sizes = " x ".join(str(len(values)) for _, values in axes)
        raise ValueError(
            f"{sizes} values make {size:,} combinations, and {MOST_COMBINATIONS} is the most. "
            "List fewer, or share the options among analyses with based_on"
        )
    cells = itertools.product(*([(name, value) for value in values] for name, values in axes))
    return [dict(cell) for cell in cells if cell]


def with_value(table: Any, path: Sequence[str], value: Any) -> Any:
    """A copy of some options, with a value at the end of a path of keys."""
    if not path:
        return value
    given = dict(table) if isinstance(table, Mapping) else {}
    # A kept column may have a dot in its name.
    rest = [".".join(path[1:])] if path[0] == "where" and path[1:] else path[1:]
    if rest and rest[0].endswith((".from", ".to")):
        rest = rest[0].rsplit(".", 1)
    return given | {path[0]: with_value(given.get(path[0]), rest, value)}
