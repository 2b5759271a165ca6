"""A small table of numpy columns, which keeps the account of the records that it holds."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.kit.accounting import Account

Column = NDArray[Any]
_MANY = 1000


def is_known(column: Column) -> Flags:
    """Which values are not blank."""
    if column.dtype == object:
        return np.asarray(np.not_equal(column, np.array(None)), bool)
    return np.asarray(column == column)


def _as_column(values: Any, length: int | None = None) -> Column:
    column = np.asarray(values)
    if column.dtype.kind == "U":
        column = column.astype(object)
    return np.full(length, column) if length is not None and not column.ndim else column


def as_steps(column: Column) -> tuple[Ints, Floats] | None:
    """Many whole numbers in a short range, such as days or years: their places in it, and it.

    A blank has the last place. What is worked out for the range can then be looked up.
    """
    if column.size < _MANY or column.dtype.kind not in "fi":
        return None
    low, high = float(np.fmin.reduce(column, None)), float(np.fmax.reduce(column, None))
    if not high - low < column.size / 2 or max(-low, high) > 2**52 or low % 1:
        return None
    filled = np.fmin(column, high + 1)
    whole = filled.astype(np.int64)
    if (whole != filled).any():
        return None
    return whole - int(low), np.append(np.arange(low, high + 1), np.nan)


def _ranks(column: Column) -> tuple[Ints, int]:
    """Each value's place among the distinct ones, with blanks last, and how many places."""
    if steps := as_steps(column):
        n_up_to = np.cumsum(np.bincount(steps[0]) > 0)
        return (n_up_to - 1)[steps[0]], int(n_up_to[-1])
    if column.dtype != object:
        distinct, ranks = np.unique(column, return_inverse=True)
        return ranks, len(distinct)
    values = column.tolist()
    places = {value: i for i, value in enumerate([*sorted(set(values) - {None}), None])}
    return np.fromiter(map(places.__getitem__, values), np.int64, len(values)), len(places)


def _firsts(numbers: Ints) -> Ints:
    """The first row of each group, from their numbers."""
    first = np.full(numbers.max(initial=-1) + 1, len(numbers))
    np.minimum.at(first, numbers, np.arange(len(numbers)))
    return first


def _python(column: Column) -> list[Any]:
    return [None if value != value else value for value in column.tolist()]


class Rows:
    """Named columns of one length. `rows["sex"]` is an array.

    A blank is None in text and NaN in numbers. Dates are numbers: days since 1970. A row of
    records stands for `n_records` of them, and `sums` names the columns that add up.

    Rows count as used until `keep` or `leave_out` gives a reason why not.
    """

    def __init__(
        self,
        columns: Mapping[str, Any],
        sums: Sequence[str] = (),
        account: Account | None = None,
    ) -> None:
        self.columns = {name: _as_column(values) for name, values in columns.items()}
        self.sums = tuple(name for name in dict.fromkeys(sums) if name in columns)
        self.account = account

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __repr__(self) -> str:
        return f"Rows({self.columns})"

    def with_columns(self, columns: Mapping[str, Any]) -> "Rows":
        """Other columns for records of the same kind and account."""
        return Rows(columns, self.sums, self.account)

    def assign(self, **columns: Any) -> "Rows":
        """With more columns, or other values in some. One value stands for every row."""
        added = {name: _as_column(values, len(self)) for name, values in columns.items()}
        return self.with_columns(self.columns | added)

    def assign_sums(self, **columns: Any) -> "Rows":
        """The same for columns that add up, and so follow `sum_by` and `scaled`."""
        return Rows(self.assign(**columns).columns, [*self.sums, *columns], self.account)

    def scaled(self, share: ArrayLike) -> "Rows":
        """With a share of each row's sums."""
        return self.assign(**{name: self[name] * share for name in self.sums})

    def subset(self, rows: Column | slice) -> "Rows":
        """A look at some rows, by flags or positions. The others still count as used."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            rows = rows.nonzero()[0]
        return self.with_columns({name: column[rows] for name, column in self.columns.items()})

    def joined(self, *others: "Rows") -> "Rows":
        """These rows and then the others, in the columns that all have."""
        parts = (self, *others)
        names = (name for name in self.columns if all(name in part for part in parts))
        return self.with_columns({n: np.concatenate([part[n] for part in parts]) for n in names})

    def known(self, *names: str) -> Flags:
        """Which rows have a value in all these columns."""
        known = np.ones(len(self), bool)
        for name in names:
            known &= is_known(self[name])
        return known

    def among(self, name: str, values: Iterable[Any]) -> Flags:
        """Which rows have one of the values, whatever the case of a name. None is a blank."""

        def key(value: Any) -> Any:
            return name_key(value) if isinstance(value, str) else None if value != value else value

        wanted, (ranks, n_ranks) = set(map(key, values)), _ranks(self[name])
        examples = np.zeros(n_ranks, self[name].dtype)
        examples[ranks] = self[name]
        return np.array([key(value) in wanted for value in examples.tolist()], bool)[ranks]

    def distinct(self, name: str) -> list[Any]:
        """The values of a column that are not blank, each once and in order."""
        values = self[name][self.known(name)]
        return sorted(set((values if values.dtype == object else np.unique(values)).tolist()))

    def dicts(self, *names: str) -> list[dict[str, Any]]:
        """Each row as Python values, with None for a blank. By default of all the columns."""
        names = names or tuple(self.columns)
        rows = zip(*(_python(self[name]) for name in names), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows]

    def group_numbers(self, *names: str) -> Ints:
        """Each row's group by these columns, from 0 in their order. Blanks are a last value."""
        numbers, n_numbers = np.zeros(len(self), np.int64), 1
        for name in names:
            ranks, n_ranks = _ranks(self[name])
            if n_numbers * n_ranks >= 2**62:
                numbers, n_numbers = _ranks(numbers)
            numbers, n_numbers = numbers * n_ranks + ranks, n_numbers * n_ranks
        return _ranks(numbers)[0]

    def sorted_by(self, *names: str) -> "Rows":
        """Blanks come last, and equal rows keep their order."""
        return self.subset(np.argsort(self.group_numbers(*names), kind="stable"))

    def first_of_each(self, *names: str) -> "Rows":
        """The first row of each group, in the order of `group_numbers`."""
        return self.subset(_firsts(self.group_numbers(*names)))

    def sum_by(self, *names: str) -> "Rows":
        """These columns and the sums, for each group, or one row in all. A blank spoils a sum."""
        numbers = self.group_numbers(*names)
        first = _firsts(numbers)
        sums = {
            name: np.bincount(numbers, self[name], int(not names)).astype(float)
            for name in self.sums
        }
        return self.with_columns(sums | {name: self[name][first] for name in names})

    def split(self, *names: str) -> Iterator[tuple[dict[str, Any], "Rows"]]:
        """Each group's values, which can be a stratum, and its rows."""
        numbers = self.group_numbers(*names)
        order = np.argsort(numbers, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(numbers)))[:-1]:
            yield {name: _python(self[name][rows[:1]])[0] for name in names}, self.subset(rows)

    def positions_in(self, other: "Rows", *names: str) -> Ints:
        """For each row, the first of `other` that has the same values, or -1. Blanks are alike."""
        both = Rows({name: np.concatenate([other[name], self[name]]) for name in names})
        numbers = both.group_numbers(*names) if names else np.zeros(len(other) + len(self), int)
        first = _firsts(numbers)[numbers[len(other) :]]
        return np.where(first < len(other), first, -1)

    @property
    def amounts(self) -> Floats:
        """Each row's fish, or tonnes, with 0 for a blank."""
        amounts = self[self.account.measure if self.account else self.sums[0]]
        return np.where(amounts == amounts, amounts, 0.0)

    def total(self, rows: Column | slice = slice(None)) -> float:
        """The `amounts` of all the rows, or of some."""
        return float(self.amounts[rows].sum())

    def count_in(self, measure: str) -> None:
        """Account for these catches in `weight_t`, or in `n_caught`."""
        if self.account:
            self.account.measure = measure

    def leave_out(self, reason: str, share: ArrayLike = 1.0) -> None:
        """Account for these rows as not counting, or for a `share` of each. Flags are shares too.

        The reason is a few fixed words, since people filter `record_use` by it.
        """
        if self.account and len(self):
            self.account.leave_out(self.columns, reason, share)

    def leave_out_each(self, reasons: Column, share: ArrayLike = 1.0) -> None:
        """The same with a reason for each row. Those whose reason is empty count."""
        for reason in sorted(set(reasons.tolist()) - {"", None}):
            self.leave_out(reason, (reasons == reason) * np.asarray(share))

    def keep(self, kept: Flags, reason: str, *, warn: str = "", why: str = "") -> "Rows":
        """The rows that are `kept`. The others are left out for this reason.

        `warn` is the code of a warning that they are, and `why` the end of its sentence. Its bias
        is their amount as a share of what is kept.
        """
        if kept.all():
            return self
        self.leave_out(reason, ~kept)
        if warn and self.account and (amount := self.total(~kept)):
            message = f"{self.account.in_words(amount)} left out, {why or reason}."
            self.account.result.warn(warn, message, bias=amount / max(self.total(kept), 1))
        return self.subset(kept)


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For rows that each become so many: every new row's old one, and its place among those."""
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) - (np.cumsum(counts) - counts)[source]


def first_reason(reasons: Mapping[str, Flags]) -> Column:
    """For each row, the first of the reasons that applies to it, or empty text."""
    return np.select(list(reasons.values()), list(reasons), "").astype(object)


def from_sums(
    types: Mapping[str, str], rows: Sequence[Sequence[Any]], sums: Collection[str]
) -> Rows:
    """A table whose types do not depend on the database, or on there being any rows."""
    columns: dict[str, Column] = {}
    for i, (name, kind) in enumerate(types.items()):
        values = [row[i] for row in rows]
        if kind == "date":
            days = np.array(values, "datetime64[D]")
            columns[name] = np.where(np.isnat(days), np.nan, days.astype(np.int64))
        elif kind == "str":
            # Equal names become one object, which is quicker to copy and to compare.
            columns[name] = np.array(list(map(dict[Any, Any]().setdefault, values, values)), object)
        else:
            columns[name] = np.array(values, bool if kind == "bool" else float)
    return Rows(columns, list(sums))
