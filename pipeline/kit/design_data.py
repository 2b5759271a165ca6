"""From capture histories and formulas to the design data of each rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.common.text import listing, name_key, plural, suggestion
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.formulas import Formula
from tagledger.pipeline.estimators.common.quantity import Stratum, stratum_name
from tagledger.pipeline.estimators.common.rates import Design, distinct_rows
from tagledger.pipeline.estimators.open_population.history_checks import Check, covariate_classes
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.choice import Column, as_number
from tagledger.pipeline.kit.conditions import label
from tagledger.pipeline.kit.formulas import TERMS, FormulaOptions, RateOptions
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.capture_histories import Histories
from tagledger.pipeline.kit.tables.capture_occasions import Occasions
from tagledger.pipeline.store.histories import Cuts

_MOST_CLASSES = 100
# The names of a stratum that say when or where, and come after those that say which fish.
_LAST = ("first_interval", "since_release", "caught_before", "occasion", "period")


@dataclass(frozen=True, slots=True)
class Level:
    """One class of a term, with the values that it gives a stratum.

    An occasion has the `length` of the step that a survival takes from it, and may be the last
    that has the rate.
    """

    stratum: Stratum
    length: float = field(default=1.0, compare=False)
    is_last: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return stratum_name(self.stratum)

    def __hash__(self) -> int:
        return hash(str(self))


@dataclass(frozen=True, slots=True)
class Variable:
    """What a term stands for: `numbers` that broadcast to a row a history and a column a step.

    With `strata` it is a class, and the numbers are positions among those. With a `mean` a rate is
    reported at that, and otherwise for each value, or for each value of the terms `by`.
    """

    numbers: ArrayLike | None
    strata: Sequence[Stratum] | None = None
    mean: float | None = None
    by: tuple[str, ...] = ()


class Steps(NamedTuple):
    """For each step of a model: the position of its occasion, and of its interval."""

    occasion: Ints
    interval: Ints


def _levels(variable: Variable, lengths: Floats | None) -> list[Level]:
    strata, at = variable.strata or (), np.array(variable.numbers)
    if at.ndim != 1:
        return list(map(Level, strata))
    spans = np.zeros(len(strata))
    np.maximum.at(spans, at, 1.0 if lengths is None else lengths)
    return [Level(each, float(spans[i]), i == at.max()) for i, each in enumerate(strata)]


def stratum_of(values: Mapping[str, Any]) -> Stratum:
    """That of a rate, from its terms' values."""
    stratum: dict[str, Any] = {}
    for name in sorted(values, key=lambda name: name in _LAST and _LAST.index(name) + 1):
        value = values[name]
        stratum |= value.stratum if isinstance(value, Level) else {name: _whole(value)}
    return stratum


def _whole(number: Any) -> Any:
    return int(number) if isinstance(number, float) and number.is_integer() else number


@dataclass
class DesignData:
    """The terms of these histories, which were read with `formula_covariates`.

    It gathers the `means` of the covariates at which rates are reported, and which of the rates
    are `survivals`, for `add_rates`. In a peel it `cuts_lists` of values to the steps that stay.
    """

    records: Records
    options: RateOptions
    fish: Histories
    cuts_lists: bool = True
    means: dict[str, float] = field(default_factory=dict, init=False)
    survivals: set[str] = field(default_factory=set, init=False)

    @property
    def _width(self) -> int:
        """2 where each occasion is followed by an interval in which the dead are found."""
        return int(self.fish.seen.shape[1] // len(self.fish.occasions.names))

    @classmethod
    def of_years(cls, records: Records, options: RateOptions, years: range) -> Self:
        """For a model of years, in which all fish are alike."""
        times = np.arange(len(years), dtype=float)
        occasions = Occasions(list(map(str, years)), times, "year", Cuts([], [], None))
        seen = np.zeros((0, len(occasions.names)), bool)
        return cls(records, options, Histories(occasions, seen, seen[:, 0], np.zeros(0), Rows({})))

    @property
    def widens(self) -> bool:
        return isinstance(self.options, FormulaOptions) and self.options.overdispersion

    def dispersion(self, test: Check) -> float:
        """What the variances are multiplied by."""
        return test.dispersion if self.widens else 1.0

    @property
    def lengths(self) -> Floats:
        """Of the intervals, in the unit that `per_unit` names."""
        own = np.append(self.fish.occasions.intervals, np.ones(self._width - 1))
        given = self.options.given_lengths
        return self._one_each("interval_lengths", given, len(own)) if given else own

    @property
    def per_unit(self) -> str:
        step = "unit of length" if self.options.given_lengths else self.fish.occasions.step
        return f"per {step}"

    def shown(self, values: Mapping[str, object]) -> dict[str, object]:
        """A rate's values without those that follow from its occasion."""
        following = ("time", *self.options.occasion_covariates)
        return {name: value for name, value in values.items() if name not in following}

    def is_over_intervals(self, option: str) -> bool:
        """Whether this survival is given and reported for whole intervals, and not for a unit."""
        names = self.options.formulas[option].names
        return not (self.options.given_lengths or {"occasion", "period"}.isdisjoint(names))

    def _one_each(self, option: str, values: Sequence[float], count: int) -> Floats:
        names = self.fish.occasions.names
        values = values[:count] if self.cuts_lists and self.records.scope.until else values
        if len(values) != count:
            raise NotEstimableError(
                f"{option} has {plural(len(values), 'value')}, and needs {count}: one for each "
                f"{'of' if count == len(names) else 'interval between'} {listing(names, most=20)}. "
                "An occasion on which no fish was handled does not count."
            )
        return np.array(values, float)

    def _times(self) -> Floats:
        """Since the first occasion. Years and months are whole, whatever their mean dates."""
        occasions = self.fish.occasions
        if occasions.step in ("year", "month") and not self.options.given_lengths:
            times = np.array(occasions.names, "datetime64").astype(float)
            return np.asarray(times - times[0])
        return np.append(0, np.cumsum(self.lengths))

    def _of_steps(self, name: str, steps: Steps, n_intervals: int) -> Variable:
        if name == "occasion":
            return Variable(steps.occasion, self.fish.occasions.strata)
        if name in self.options.occasion_covariates:
            given = self.options.occasion_covariates[name]
            values = self._one_each(f"occasion_covariates.{name}", given, n_intervals)
            return Variable(values[steps.interval], by=("occasion",))
        times = self._times()
        if name == "time":
            return Variable(times[steps.occasion], by=("occasion",))
        # Before a fish's release, its steps are as that of its release.
        first = self.fish.seen.argmax(axis=1)[:, None] // self._width
        if name == "first_interval":
            return Variable(steps.interval <= first)
        least = np.minimum(first + (steps.occasion - steps.interval).max(), len(times) - 1)
        return Variable((times[np.maximum(steps.occasion, least)] - times[first]).round(9))

    def _of_fish(self, column: Column, *, as_classes: bool) -> Variable:
        name, values = label(column.name), self.fish.attributes[column.name]
        if values.dtype == object:
            texts, at = np.unique(values.astype(str), return_inverse=True)
            numbers = np.array([as_number(text) for text in texts], float)
            if column.is_kept and np.isfinite(numbers).all():
                values = numbers[at]
            elif column.is_kept and np.isfinite(numbers).mean() > 0.5 and not as_classes:
                odd = listing(map(repr, texts[~np.isfinite(numbers)].tolist()))
                raise NotEstimableError(
                    f"The column {name} has numbers, but also {odd}. Correct or empty those "
                    f"cells, or write C({name}) to take every value as a class."
                )
            else:
                spelt = {name_key(text): text for text in texts.tolist()[::-1]}
                values = np.array([spelt[name_key(text)] for text in texts.tolist()], object)[at]
        distinct, at = np.unique(values, return_inverse=True)
        if as_classes or values.dtype == object:
            advice = "Join them into fewer, or leave it out of the formula."
            require_few(len(distinct), _MOST_CLASSES, f"{name} has {{}} classes", advice)
            strata = [with_dates({name: _whole(value)}) for value in distinct.tolist()]
            return Variable(at[:, None], strata)
        mean = None if len(distinct) == 2 else np.average(values, weights=self.fish.n_fish)
        return Variable(values[:, None], mean=None if mean is None else float(mean))

    def _named(self) -> list[Variable]:
        classes = {name for each in self.options.formulas.values() for name in each.classes}
        return [self._of_fish(c, as_classes=n in classes) for n, c in self.records.named.items()]

    def classes(self) -> Floats:
        """For a test of fit: each history's class of fish that are alike in the named columns."""
        fish, found = self.fish, self._named()
        columns = [(each.mean is None, np.asarray(each.numbers, float)[:, 0]) for each in found]
        measures = np.reshape([c for is_group, c in columns if not is_group], (-1, len(fish.seen)))
        groups = [c for is_group, c in columns if is_group]
        alike = covariate_classes(fish.seen, fish.n_fish, measures.T)
        return distinct_rows([alike, *groups], len(alike))[1].astype(float)

    @property
    def covariates(self) -> Floats:
        """A column of numbers for each column that is named, by which tests can part the fish."""
        columns = (np.array(each.numbers) for each in self._named())
        return np.hstack([np.zeros((len(self.fish.seen), 0)), *columns])

    def _fixed(
        self, option: str, terms: Mapping[str, Variable]
    ) -> list[tuple[dict[str, int], float]]:
        """The given rates, by the positions of states, of the last term's occasion, or of both."""
        *keys, when = terms
        strata = {name: each.strata or () for name, each in terms.items()}
        # No move leads from a state to itself.
        states = list(permutations(range(len(strata[keys[0]])), len(keys))) if keys else []
        times = np.unique(np.array(terms[when].numbers)).tolist()
        places = [dict(zip(keys, at, strict=True)) for at in states]
        places += [{**state, when: i} for state in [{}, *places] for i in times]
        known = {" / ".join(stratum_name(strata[n][i]) for n, i in at.items()): at for at in places}
        found = []
        for given, rate in self.options.fixed.get(option, {}).items():
            meant = [at for name, at in known.items() if name_key(name) == name_key(given)]
            # A peel lacks the last occasions.
            if not (meant or self.records.scope.until):
                what = f"{'route' if keys[1:] else 'state'} or " * bool(keys) + when
                raise NotEstimableError(
                    f"fixed.{option} names '{given}', which is no {what} that has this rate. A "
                    f"survival's is the start of its interval. {suggestion(given, known)}"
                )
            found += [(at, rate) for at in meant[:1]]
        # The later holds, and so the closer.
        return sorted(found, key=lambda each: (len(each[0]), when in each[0]))

    def design(
        self,
        option: str,
        at: Literal["start", "end", "each"] | Steps,
        terms: Mapping[str, Variable] | None = None,
        *,
        lengths: Floats | None = None,
        fixed_by: str = "occasion",
        states: Sequence[str] = (),
        formula: Formula | None = None,
        **more: Any,
    ) -> Design:
        """The rate of an option, `at` the start or end of each interval, or on each occasion.

        `terms` are the method's own, and may replace the kit's. One without numbers is a key that
        the model supplies, such as a hidden state. A survival has the `lengths` of its steps.
        It can also be fixed by the keys `states`. `more` goes to `Design`.
        """
        formula, terms = formula or self.options.formulas[option], dict(terms or {})
        if isinstance(at, str):
            each = np.arange(len(self.fish.occasions.names) - (at != "each"))
            at = Steps(each + (at == "end"), each)

        def find(name: str) -> Variable:
            if name in terms:
                return terms[name]
            if name in self.records.named:
                return self._of_fish(self.records.named[name], as_classes=name in formula.classes)
            if name in (*TERMS, *self.options.occasion_covariates):
                return self._of_steps(name, at, int(at.interval.max()) + 1)
            raise NotEstimableError(
                f"{option} cannot depend on {name}. Take it out of the formula."
            )

        found = {name: find(name) for name in formula.names}
        by = list(dict.fromkeys([*more.pop("by", ()), *(n for v in found.values() for n in v.by)]))
        needed = [*by, *(name for values, _ in more.get("fixed", ()) for name in values)]
        known = {*terms, *TERMS}
        found |= {name: find(name) for name in needed if name in known}
        fixed = list(more.pop("fixed", ()))
        if self.options.fixed.get(option):
            chosen = {name: find(name) for name in (*states, fixed_by)}
            found |= chosen
            for place, rate in self._fixed(option, chosen):
                is_whole = fixed_by in place and self.is_over_intervals(option)
                length = (
                    _levels(chosen[fixed_by], lengths)[place[fixed_by]].length if is_whole else 1
                )
                fixed.append((place, rate ** (1 / length)))
        self.survivals |= set() if lengths is None else {option}
        means = {name: v.mean for name, v in found.items() if v.mean is not None}
        self.means |= means
        return Design(
            formula,
            {name: v.numbers for name, v in found.items() if v.numbers is not None},
            {name: _levels(v, lengths) for name, v in found.items() if v.strata},
            fixed,
            1.0 if lengths is None else lengths,
            by,
            means,
            **more,
        )
