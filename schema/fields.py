"""How a column of a record is declared. Tables, readers, templates and docs derive from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

FieldType = Literal["text", "name", "tag", "choice", "date", "time", "count", "number", "boolean"]

LARGEST_COUNT = 2**31 - 1
_WORDS = {"False": "no", "True": "yes"}
COARSE_PRECISIONS = ("month", "year")


@dataclass(frozen=True, slots=True)
class Field:
    """One column of one kind of record. `since` is the format that added it."""

    name: str
    type: FieldType
    meaning: str
    unit: str = ""
    required: bool = False
    default: float | bool | str | None = None
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: tuple[str, ...] = ()
    since: int = 1

    @property
    def domain(self) -> str:
        """The list of names it draws on: `area` and `release_area` share one."""
        return self.name.removeprefix("release_")

    @property
    def description(self) -> str:
        """The meaning, with the unit, the choices and the default."""
        parts = [self.meaning]
        if self.unit:
            parts.append(f"Unit: {self.unit}.")
        if self.choices:
            parts.append(f"One of: {', '.join(self.choices)}.")
        if self.default is not None:
            parts.append(f"Default: {_WORDS.get(str(self.default), self.default)}.")
        return " ".join(parts)


@dataclass(frozen=True, slots=True)
class Span:
    """Two date columns that bound a period, and the column that keeps their precision."""

    stem: str

    @property
    def first(self) -> str:
        return f"{self.stem}_on"

    @property
    def last(self) -> str:
        return f"{self.stem}_until"

    @property
    def precision(self) -> str:
        return f"{self.stem}_precision"

    @property
    def time(self) -> str:
        """The column for the time of day, which only the handling of a fish has."""
        return f"{self.stem}_time"


@dataclass(frozen=True)
class Kind:
    """One kind of record: the start of a file's name, and the name of its SQL view."""

    name: str
    table: str
    meaning: str
    fields: tuple[Field, ...]
    checks: tuple[tuple[str, str], ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @cached_property
    def added(self) -> tuple[Field, ...]:
        """The columns that the first format lacked, in the order in which they came."""
        return tuple(sorted((f for f in self.fields if f.since > 1), key=lambda f: f.since))

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        return tuple(
            Span(field.name.removesuffix("_until"))
            for field in self.fields
            if field.name.endswith("_until")
        )

    @cached_property
    def stored(self) -> tuple[Field, ...]:
        """The columns of a stored record: those of a file, and each period's precision."""
        return self.fields + tuple(
            Field(
                span.precision,
                "choice",
                f"How exactly {span.first} was given, where not to the day. A month or a year "
                f"is stored as its first day, with its last day in {span.last}.",
                choices=COARSE_PRECISIONS,
            )
            for span in self.spans
        )
