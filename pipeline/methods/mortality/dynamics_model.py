"""The options of `tag_dynamics`, and the model of tagged fish that they describe."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.common.text import listing, name_key, suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number
from tagledger.pipeline.estimators.common.estimate import (
    Flags,
    Floats,
    NotEstimableError,
)
from tagledger.pipeline.estimators.common.quantity import Quantity, Term
from tagledger.pipeline.estimators.mortality.tag_dynamics import (
    Clock,
    StockPath,
    follow_cohort,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import DAYS_PER_YEAR
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.period_rates import (
    EMIGRATION,
    PERIOD_FISHING_MORTALITY,
    JointRates,
    PeriodRates,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.period_returns import (
    Cohort,
    PeriodOptions,
    PeriodReturns,
    group_stratum,
)
from tagledger.pipeline.kit.tag_fate import Retention, TagFate, TaggingSurvival

TAGGING_MORTALITY = Quantity("tagging_mortality", "X, by group.", "per period")
_SURVIVAL, _RETENTION = SHARES = quantities.TAGGING_SURVIVAL.at(), quantities.FIRST_RETENTION.at()
_NATURAL = quantities.NATURAL_MORTALITY.at()
_STARTING_RATE = 0.1

Power = Annotated[Number, Field(ge=0, le=20)]


class Group(Model):
    """What sets one group of tagged fish apart. What it leaves out is as for all."""

    tagging_mortality: RateParameter | None = None
    decay_power: Power | None = None
    fishing_share: Annotated[Number, Field(gt=0, le=1)] = 1.0


class DynamicsOptions(PeriodOptions):
    fishing_mortality: PeriodRates | None = Field(
        None,
        description="F in period 1, 2 and so on; 0 after the list ends. If left out, it is fitted "
        "up to the last period with a return.",
    )
    emigration: RateParameter = Field(0.0, description="E, per period.")
    tagging_survival: TaggingSurvival = 1.0
    retention: Retention = None
    tagging_mortality: RateParameter = Field(0.0, description="X, later deaths from the tag.")
    natural_mortality: RateParameter | None = Field(
        None, description="M, a year, on the ground and on the way home. By default none."
    )
    decay_power: Power = Field(0.0, description="p, how fast X fades. 0 keeps it constant.")
    groups: dict[Name, Group] = Field(
        {},
        description="A table for each group with its own `tagging_mortality`, `decay_power` or "
        "`fishing_share`, the share of F that it meets just after release.",
    )
    clock: Clock = Field(
        "since-release",
        description="t runs from 0 at the start of a cohort's release period, or is the number "
        "of the period (`calendar`, as Møller Jensen (1974) prints it).",
    )
    reduced_fishing: Literal["release-period", "first-period"] = Field(
        "release-period",
        description="`fishing_share` holds in each cohort's release period, or in period 1 alone "
        "(as Møller Jensen (1974) prints it).",
    )
    fit: Names = Field(
        [],
        description="Rates to fit: `fishing_mortality`, `emigration`, `tagging_survival`, "
        '`tagging_mortality`, or one period or group, as in "fishing_mortality 2". The rest are '
        "held. A given value is where the search starts.",
    )

    @model_validator(mode="after")
    def _fishing_within_periods(self) -> Self:
        if len(self.fishing_mortality or ()) > self.periods:
            raise ValueError("fishing_mortality lists more rates than there are periods")
        return self


def _groups(options: DynamicsOptions, cohorts: list[Cohort]) -> dict[str, Group]:
    names = list(dict.fromkeys(cohort.group for cohort in cohorts))
    if absent := [g for g in options.groups if name_key(g) not in map(name_key, names)]:
        raise NotEstimableError(
            f"No fish were released with {options.group_by} {listing(absent)}. "
            f"{suggestion(absent[0], names)}"
        )
    given = {name_key(name): group for name, group in options.groups.items()}
    return {name: given.get(name_key(name), Group()) for name in names}


def _names_in_fit(term: Term) -> list[str]:
    """What the option `fit` may call a rate."""
    return (
        ["tagging_survival", "survival"] if term == _SURVIVAL else [term.quantity.name, str(term)]
    )


class Dynamics:
    """Its `rates` are one vector: F by period, E, A, X by group, and any M and retention."""

    def __init__(self, records: Records, options: DynamicsOptions, returns: PeriodReturns) -> None:
        self.options, self.returns = options, returns
        self.groups = _groups(options, returns.cohorts)
        fishing = options.fishing_mortality
        if fishing is None:
            if not len(with_returns := np.flatnonzero(returns.observed.any(axis=0))):
                raise NotEstimableError(
                    "No tag was returned in a whole period, so F cannot be fitted."
                )
            fishing = [_STARTING_RATE] * (int(with_returns[-1]) + 1)
        self.n_fished = len(fishing)
        given: dict[Term, object] = {
            PERIOD_FISHING_MORTALITY.at(period=i): rate for i, rate in enumerate(fishing, 1)
        }
        given[EMIGRATION.at()] = options.emigration
        given[_SURVIVAL] = options.tagging_survival
        for name, group in self.groups.items():
            own = group.tagging_mortality
            term = TAGGING_MORTALITY.at(group_stratum(options, name))
            given[term] = options.tagging_mortality if own is None else own
        if options.natural_mortality is not None:
            given[_NATURAL] = options.natural_mortality
        fate = TagFate(records)
        known = {_SURVIVAL: fate.tagging_survival}
        if options.retention is not None:
            given[_RETENTION], known[_RETENTION] = None, fate.tag_loss.retention
        self.terms = list(given)
        self.is_mixed = np.array([each.is_mixed_in(self.n_fished) for each in returns.cohorts])
        # No return informs the F of a period in which the tagged fish are all still mixing.
        self.unseen = np.zeros(len(given), dtype=np.bool_)
        self.unseen[: self.n_fished] = ~self.is_mixed.any(axis=0) & bool(options.mixing_days)
        self.rates = JointRates.read(records.inputs, given, known)
        self.free = self._free()

    def _free(self) -> Flags:
        """Which rates are fitted. The F of a period after the follow-up is held."""
        asked = self.options.fit + ([] if self.options.fishing_mortality else ["fishing_mortality"])
        names = [_names_in_fit(term) for term in self.terms]
        free = np.zeros(len(names), dtype=np.bool_)
        for name in asked:
            chosen = [name_key(name) in map(name_key, each) for each in names]
            if not any(chosen):
                known = dict.fromkeys(one for each in names for one in each)
                raise NotEstimableError(
                    f"There is no rate '{name}' to fit. {suggestion(name, known)}"
                )
            free |= chosen
        free[self.returns.n_followed_up : self.n_fished] = False
        if free.any() and self.unseen[: min(self.returns.n_followed_up, self.n_fished)].all():
            raise NotEstimableError("No tag came back in a whole period after mixing_days.")
        return free & ~self.unseen

    def path(self, values: Floats, cohort: Cohort) -> StockPath:
        options, group = self.options, self.groups[cohort.group]
        emigration, survival, *mortalities = values[self.n_fished :]
        rates = dict(zip(self.terms, values, strict=True))
        fishing = np.append(values[: self.n_fished], np.zeros(options.periods - self.n_fished))
        reduced = cohort.period if options.reduced_fishing == "release-period" else 1
        fishing[reduced - 1] *= group.fishing_share
        return follow_cohort(
            n_released=cohort.n_released,
            release_period=cohort.period,
            fishing_mortality=fishing,
            emigration=emigration,
            survival=survival * cohort.still_tagged(rates.get(_RETENTION, 1.0)),
            tagging_mortality=mortalities[list(self.groups).index(cohort.group)],
            decay_power=options.decay_power if group.decay_power is None else group.decay_power,
            clock=options.clock,
            release_days=cohort.days,
            natural_mortality=rates.get(_NATURAL, 0.0) * options.period / DAYS_PER_YEAR,
            mixing=cohort.mixing,
        )

    def expected(self, values: Floats, cohorts: list[Cohort] | None = None) -> Floats:
        """Returns by cohort in the periods of fishing, with none after the follow-up."""
        paths = (self.path(values, cohort) for cohort in cohorts or self.returns.cohorts)
        caught = np.array([path.caught[: self.n_fished] for path in paths])
        caught[:, self.returns.n_followed_up :] = 0
        return caught
