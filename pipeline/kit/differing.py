"""A loss that differs by year or by kind of tag: how it is written, and which value applies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from tagledger.pipeline.common.text import name_key, plural
from tagledger.pipeline.common.toml_types import Model, Share, as_text
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints, NotEstimableError
from tagledger.pipeline.kit.parameters import ShareParameter
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result

Value = TypeVar("Value")


class SexMix(Model):
    """Survival of unsexed fish, from that of each sex."""

    female: ShareParameter
    male: ShareParameter
    female_share: Share


def _years(table: dict[str, Any]) -> dict[str, Any]:
    if wrong := [year for year in table if not (year.isdecimal() and len(year) == 4)]:
        raise ValueError(f"{wrong[0]} is not a year. Write {{ 2010 = 0.8, 2013 = 0.4 }}")
    return table


def _kinds(table: dict[str, Any]) -> dict[str, Any]:
    if len(set(map(name_key, table))) < len(table):
        raise ValueError("Name each kind of tag once")
    return table


_Key = Annotated[str, BeforeValidator(as_text), Field(min_length=1)]


class ByYear(Model, Generic[Value]):
    """Each value holds from its year until the next that is given."""

    from_year: Annotated[dict[_Key, Value], Field(min_length=1), AfterValidator(_years)]


class ByTagType(Model, Generic[Value]):
    """A value for each kind of tag."""

    tag_type: Annotated[dict[_Key, Value], Field(min_length=1), AfterValidator(_kinds)]


def _or_table(plain: Any, table: Any) -> Any:
    """A form of option that may also be a `table`, whose errors speak of the form meant alone."""

    def form(value: Any) -> str:
        has_key = isinstance(value, dict) and not value.keys().isdisjoint(table.model_fields)
        return "<table>" if has_key or isinstance(value, table) else "<plain>"

    either = Annotated[plain, Tag("<plain>")] | Annotated[table, Tag("<table>")]
    return Annotated[either, Discriminator(form)]


def _may_differ(single: Any) -> Any:
    yearly = _or_table(single, ByYear[single])
    return _or_table(yearly, ByTagType[yearly])  # type: ignore[valid-type]


DifferingShare: Any = _may_differ(ShareParameter)
DifferingSurvival: Any = _may_differ(_or_table(ShareParameter, SexMix))


def each_given(option: Any) -> Iterator[tuple[str | None, float, Any]]:
    """The kind of tag (None for any other), first year and figure of each part of an option."""
    kinds = option.tag_type if isinstance(option, ByTagType) else {None: option}
    for kind, given in kinds.items():
        years = given.from_year if isinstance(given, ByYear) else {"0": given}
        yield from ((kind, float(year), years[year]) for year in sorted(years))


@dataclass(frozen=True, slots=True)
class Differing(Generic[Value]):
    """The distinct `values` of one loss, with their `names` and what was `given` for each.

    Each of the `rules` has a kind of tag, a first year and the position of its value. A figure
    that is given twice is one value, with one error.
    """

    option: str
    values: list[Value]
    names: list[str]
    given: list[Any]
    rules: list[tuple[str | None, float, int]]

    @classmethod
    def of(
        cls,
        option: str,
        name: str,
        parts: Sequence[tuple[str | None, float, Any]],
        read: Callable[[Any, str | None], Value],
    ) -> "Differing[Value]":
        """`read` gives the value of a figure that was given for a kind of tag."""
        loss: Differing[Value] = cls(option, [], [], [], [])
        for kind, year, given in parts:
            value, known = read(given, kind), list(zip(loss.given, loss.values, strict=True))
            if (given, value) not in known:
                known.append((given, value))
                loss.values.append(value)
                loss.given.append(given)
                loss.names.append(
                    name + f" of {kind} tags" * bool(kind) + f" from {year:.0f}" * bool(year)
                )
            loss.rules.append((kind and name_key(kind), year, known.index((given, value))))
        return loss

    @property
    def by_year(self) -> bool:
        return any(year for _, year, _ in self.rules)

    @property
    def by_tag_type(self) -> bool:
        return any(kind for kind, _, _ in self.rules)

    def possible(self, year: float, kind: str | None) -> list[int]:
        """The values that may apply: one, or several for a blank. Not estimable if none does."""
        kinds = {k for k, _, _ in self.rules}
        key = kind and name_key(kind)
        meant = {key} if key in kinds else {None} if None in kinds else set() if kind else kinds
        if not meant:
            raise NotEstimableError(
                f"{self.option} has no value for the tag_type {kind}. Give it one, or leave those "
                "fish out with tag_type."
            )
        begun = [rule for rule in self.rules if rule[0] in meant and not rule[1] > year]
        if not begun:
            raise NotEstimableError(
                f"{self.option} has no value for {year:.0f}. Start its from_year in that year."
            )
        latest = {k: position for k, _, position in begun}
        return sorted(set(latest.values()) if year == year else {rule[2] for rule in begun})

    def which(self, years: ArrayLike = np.nan, tag_types: Any = None) -> Ints:
        """The position in `values` for each year and kind of tag, which broadcast together.

        Not estimable if one has no value, or if a blank leaves open which it has.
        """
        when, kinds = np.broadcast_arrays(np.asarray(years, float), np.asarray(tag_types, object))
        if not (self.by_year or self.by_tag_type):
            return np.zeros(when.shape, np.int64)
        keys = list(zip(np.nan_to_num(when).ravel().tolist(), kinds.ravel().tolist(), strict=True))
        found = {}
        for year, kind in dict.fromkeys(keys):
            found[year, kind], *others = self.possible(year or np.nan, kind)
            if others:
                blank = "year" if self.by_year and not year else "tag_type"
                raise NotEstimableError(
                    f"{self.option} differs by {blank}, but some records have none. Fill it in, "
                    "or give one value for all."
                )
        return np.array([found[key] for key in keys], np.int64).reshape(when.shape)

    def shares(self, returns: Rows, result: Result) -> Floats:
        """Each return's share in each value. One that a blank leaves open follows the others."""
        shares = np.zeros((len(returns), len(self.values)))
        keys = ["recapture_year"] * self.by_year + ["tag_type"] * self.by_tag_type
        for key, own in returns.assign(at=np.arange(len(returns))).split(*keys):
            fitting = self.possible(key.get("recapture_year") or np.nan, key.get("tag_type"))
            shares[np.ix_(own["at"], np.array(fitting, int))] = 1
        is_sure = shares.sum(axis=1) == 1
        if n_open := returns.total(~is_sure):
            result.warn(
                "returns_shared_out",
                f"{plural(round(n_open), 'return')} without a {' or '.join(keys)} had to be "
                f"shared out among the values of {self.option} as the others are.",
                bias=n_open / returns.total(),
            )
        shares[~is_sure] *= returns.amounts[is_sure] @ shares[is_sure] + 1e-9
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def weighted(values: Sequence[Estimate], weights: ArrayLike) -> Estimate:
    """The mean of values with independent errors. Its own is unknown if all of theirs are."""
    shares = np.asarray(weights, float) / np.sum(weights)
    used = [(value, share) for value, share in zip(values, shares.tolist(), strict=True) if share]
    if len(used) == 1:
        return used[0][0]
    errors = [v.standard_error and v.standard_error * share for v, share in used]
    error = float(np.linalg.norm([each or 0.0 for each in errors]))
    mean = sum(v.value * share for v, share in used)
    return Estimate(mean, None if None in errors and not error else error)
