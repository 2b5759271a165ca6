"""What is estimated, and the part of the stock or of time that an estimate applies to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Stratum = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Labelled:
    """A stratum's value that is written in other words, such as 30 as "30 cm"."""

    value: Any
    text: str


def plain(value: Any) -> Any:
    """A Python value for one of numpy's, and None for what SQL should show as NULL."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _word(value: Any) -> str:
    if isinstance(value, Labelled):
        return value.text
    if (value := plain(value)) is None:
        return "unknown"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def stratum_name(stratum: Stratum) -> str:
    """The text of a stratum. Empty text is passed over.

    >>> stratum_name({"area": "Iceland", "length_cm": 127.0, "model": "", "sex": None})
    'Iceland / 127 / unknown'
    """
    return " / ".join(filter(None, map(_word, stratum.values())))


@dataclass(frozen=True, slots=True)
class Quantity:
    """Something that methods estimate. `name` is how it is stored, and `unit` its usual unit.

    An option takes only figures of its own kind. `counts_as` has the kinds that this quantity is,
    its own first, where that is not simply its name.
    """

    name: str
    meaning: str
    unit: str = ""
    counts_as: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def kind(self) -> str:
        return self.counts_as[0] if self.counts_as else self.name

    def serves_as(self, wanted: "Quantity") -> bool:
        return wanted.kind in (self.kind, *self.counts_as)

    def at(self, stratum: Stratum | None = None, /, **values: Any) -> "Term":
        """The quantity in one stratum, as in `SURVIVAL.at(year=2021)`."""
        given = {**(stratum or {}), **values}
        return Term(self, stratum_name(given), given)


@dataclass(frozen=True, slots=True)
class Term:
    """A quantity in one stratum: the name of a figure, or of a model's parameter."""

    quantity: Quantity
    stratum: str
    values: Stratum = field(compare=False)

    def __str__(self) -> str:
        return f"{self.quantity.name} {self.stratum}".strip()
