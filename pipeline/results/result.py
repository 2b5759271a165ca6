"""What an analysis produces: figures, warnings and rows of typed tables."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.quantity import (
    Quantity,
    Stratum,
    Term,
    plain,
    stratum_name,
)
from tagledger.pipeline.results.support import Support
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.results import STATUSES

Row = dict[str, Any]
# A note is repeated on every figure of its result.
_MOST_OF_A_CODE = 20
# Two sound estimates of one error often differ by less.
_NOTABLY_WIDER = 1.2


@dataclass(frozen=True, slots=True)
class Figure:
    """One row of the `estimates` view."""

    stratum: str
    quantity: str
    value: float | None
    standard_error: float | None
    lower: float | None
    upper: float | None
    unit: str


@dataclass(frozen=True, slots=True)
class Caution:
    """A warning on a result: a code of the register, and the facts of the case in plain words."""

    code: str
    message: str
    severity: str = "warning"
    advice: str = ""

    @property
    def is_note(self) -> bool:
        return self.severity == "note"


@dataclass(frozen=True, slots=True)
class Variant:
    """A run of an analysis with some options `varied`, or a `peel` that ends on `last_day`.

    `strata` has the values of each figure's stratum.
    """

    name: str
    status: str = "ok"
    note: str | None = None
    figures: list[Figure] = field(default_factory=list)
    strata: list[dict[str, Any]] = field(default_factory=list)
    varied: dict[str, Any] = field(default_factory=dict)
    peel: int | None = None
    last_day: str | None = None


def finite(value: float | None) -> float | None:
    """The number, or None for what SQL should show as NULL."""
    return float(value) if value is not None and math.isfinite(value) else None


def status_of(warnings: Iterable[Caution]) -> str:
    """The severity of the gravest. A note is no reason to doubt a result."""
    doubts = (warning.severity for warning in warnings if not warning.is_note)
    return max(doubts, key=STATUSES.index, default="ok")


@cache
def _whole_columns(table: str) -> list[str]:
    columns = RESULT_TABLES[table].c if table in RESULT_TABLES else ()
    return [column.name for column in columns if column.type.python_type is int]


@dataclass(slots=True)
class Result:
    """The outcome of one analysis, built up by its method."""

    figures: list[Figure] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    status: str = "ok"
    biases: dict[str, float] = field(default_factory=dict, compare=False)
    terms: list[Term] = field(default_factory=list, compare=False)
    estimates: list[Estimate] = field(default_factory=list, compare=False)
    variants: list[Variant] = field(default_factory=list, kw_only=True)
    support: Support | None = field(default=None, compare=False)
    stored_covariances: dict[tuple[int, int], float] = field(default_factory=dict, compare=False)
    _raised: set[Caution] = field(default_factory=set, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._raised.update(self.warnings)

    def add(
        self,
        quantity: Quantity,
        estimate: Estimate | float | None,
        stratum: Stratum | None = None,
        *,
        unit: str | None = None,
    ) -> None:
        """Add a figure. None records that this quantity or stratum has no estimate.

        `stratum` has the values that define it, as in {"year": 2021}.
        """
        term = quantity.at(stratum)
        if not isinstance(estimate, Estimate):
            estimate = Estimate(math.nan if estimate is None else estimate)
        numbers = (estimate.value, estimate.standard_error, estimate.lower, estimate.upper)
        value, error, lower, upper = map(finite, numbers)
        unit = term.quantity.unit if unit is None else unit
        self.figures.append(
            Figure(term.stratum, term.quantity.name, value, error, lower, upper, unit)
        )
        self.terms.append(term)
        self.estimates.append(estimate)

    def add_all(
        self, estimates: Mapping[Term, Estimate | float | None], unit: str | None = None
    ) -> None:
        for term, estimate in estimates.items():
            self.add(term.quantity, estimate, term.values, unit=unit)

    @staticmethod
    def columns_of(table: str) -> set[str]:
        """Those of one of the typed result tables."""
        return set(RESULT_TABLES[table].c.keys())

    def add_row(self, table: str, /, **values: Any) -> None:
        """Add a row to one of the typed result tables."""
        row = {name: plain(value) for name, value in values.items()}
        # Whole numbers are read as floats, so that they can be blank.
        whole = {n: int(row[n]) for n in _whole_columns(table) if row.get(n) is not None}
        self.tables.setdefault(table, []).append(row | whole)

    def warn(
        self, code: str, message: str, *, serious: bool = False, bias: float | None = None
    ) -> None:
        """Say something that a reader of the figures should know.

        The register has the code's severity and advice. Where that severity is `by size`,
        `serious` makes the result unreliable. So does a `bias` beyond the standard error: the
        share by which the records that were left out or filled in could move the answer.
        """
        if bias:
            self.biases[message] = float(bias)
        self.pass_on(Caution(code, message, "unreliable" if serious else "warning"))

    def pass_on(self, caution: Caution) -> None:
        """Add a warning, unless it is there already."""
        if caution not in self._raised:
            self._raised.add(caution)
            self.warnings.append(caution)

    def add_group(self, values: Stratum, other: "Result") -> None:
        """Take in the figures and rows of one group of `by`."""
        for figure, term in zip(other.figures, other.terms, strict=True):
            rest = {name: value for name, value in term.values.items() if name not in values}
            stratum = " / ".join(filter(None, (stratum_name(values), figure.stratum)))
            self.figures.append(replace(figure, stratum=stratum))
            self.terms.append(Term(term.quantity, stratum, {**values, **rest}))
        self.estimates += other.estimates
        for table, rows in other.tables.items():
            named = (row | {"by_group": stratum_name(values)} for row in rows)
            self.tables.setdefault(table, []).extend(named)

    def note_widened_intervals(self) -> None:
        """Say which intervals rest on a greater error than their standard errors."""
        pairs = zip(self.figures, self.estimates, strict=False)
        wider = [(f.quantity, e.widened_by) for f, e in pairs if e.widened_by > _NOTABLY_WIDER]
        if wider:
            most = max(ratio for _, ratio in wider)
            size = f"up to {most:.1f} times" if most < 10 else "many times"
            self.warn(
                "interval_widened",
                f"The intervals of {listing(dict(wider), most=20)} are widened, but not their "
                f"standard errors. They rest on errors {size} as large.",
            )

    def withdraw_warnings(self, n_kept: int) -> None:
        """Take back all but the first warnings."""
        for caution in self.warnings[n_kept:]:
            self._raised.discard(caution)
            self.biases.pop(caution.message, None)
        del self.warnings[n_kept:]

    def find(self, quantity: str, stratum: str = "") -> Figure | None:
        return next(
            (f for f in self.figures if (f.quantity, f.stratum) == (quantity, stratum)), None
        )

    @property
    def brief_warnings(self) -> list[Caution]:
        """The warnings and then the notes, with a count for the later ones of a frequent code."""
        seen: Counter[str] = Counter()
        counts, brief = Counter(warning.code for warning in self.warnings), []
        for warning in sorted(self.warnings, key=lambda each: each.is_note):
            seen[warning.code] += 1
            if seen[warning.code] <= _MOST_OF_A_CODE:
                brief.append(warning)
            elif seen[warning.code] == _MOST_OF_A_CODE + 1:
                rest = counts[warning.code] - _MOST_OF_A_CODE
                brief.append(
                    replace(warning, message=f"The view `warnings` has {rest:,} more like these.")
                )
        return brief

    @property
    def messages(self) -> str:
        """The facts alone, for quoting in another message."""
        return " ".join(warning.message for warning in self.brief_warnings)

    @property
    def note(self) -> str | None:
        """Each message, followed by its advice unless that is already said."""
        sentences: list[str] = []
        for warning in self.brief_warnings:
            sentences.append(warning.message)
            # The reason why there is no estimate carries its own advice.
            if warning.code != "not_estimable" and warning.advice not in ("", *sentences):
                sentences.append(warning.advice)
        return " ".join(sentences) or None

    @property
    def has_figures(self) -> bool:
        return self.status not in ("not estimable", "failed")


@dataclass(frozen=True, slots=True)
class Upstream:
    """A result as another analysis sees it.

    Its method declares the quantities that it `gives`, those that each warning `bears_on`, and the
    notes that are `inherited`. `choice` has the conditions on its fish, and `by` the columns for
    whose groups it was run apart. If it is only one of those groups, `group` has that one's values.
    """

    name: str
    method: str
    fingerprint: str
    result: Result
    built_on: frozenset[str]
    options: dict[str, Any] = field(default_factory=dict)
    gives: Mapping[str, Quantity] = field(default_factory=dict)
    bears_on: Mapping[str, tuple[str, ...] | None] = field(default_factory=dict)
    choice: Mapping[str, list[Any]] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    group: Stratum = field(default_factory=dict)
    inherited: frozenset[str] = frozenset()
