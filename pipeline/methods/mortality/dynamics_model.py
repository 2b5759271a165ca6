"""The options of `tag_dynamics`, and the model that they make of a set of cohorts."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tagledger.pipeline.analyses.options import RateParameter, ShareParameter
from tagledger.pipeline.common.text import listing, name_key, suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number, as_list
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.mortality.tag_dynamics import Clock, StockPath, follow_cohort
from tagledger.pipeline.methods.mortality.period_rates import Rate
from tagledger.pipeline.methods.mortality.period_returns import Cohort, PeriodOptions, PeriodReturns

Power = Annotated[Number, Field(ge=0, le=20)]
Rates = Annotated[list[RateParameter], Field(min_length=1), BeforeValidator(as_list)]
_STARTING_RATE = 0.1


class Group(Model):
    """What sets one group of tagged fish apart. What it leaves out is as for all."""

    tagging_mortality: RateParameter | None = None
    decay_power: Power | None = None
    fishing_share: Annotated[Number, Field(gt=0, le=1)] = 1.0


class DynamicsOptions(PeriodOptions):
    fishing_mortality: Rates | None = Field(
        None,
        description="F in period 1, 2 and so on; 0 after the list ends. If left out, it is fitted "
        "up to the last period with a return.",
    )
    emigration: RateParameter = Field(0.0, description="E, per period.")
    survival: ShareParameter = Field(1.0, description="A, the share that survives the tagging.")
    tagging_mortality: RateParameter = Field(0.0, description="X, later deaths from the tag.")
    decay_power: Power = Field(0.0, description="p, how fast X fades. 0 keeps it constant.")
    groups: dict[Name, Group] = Field(
        {},
        description="A table for each group with its own `tagging_mortality`, `decay_power` or "
        "`fishing_share`, the share of F that it meets just after release.",
    )
    clock: Clock = Field(
        "since-release",
        description="t runs from 0 at the start of a cohort's release period, or is the number "
        "of the period (`calendar`, as the paper prints it).",
    )
    reduced_fishing: Literal["release-period", "first-period"] = Field(
        "release-period",
        description="`fishing_share` holds in each cohort's release period, or in period 1 alone "
        "(as the paper prints it).",
    )
    fit: Names = Field(
        [],
        description="Rates to fit: `fishing_mortality`, `emigration`, `survival`, "
        '`tagging_mortality`, or one period or group, as in "fishing_mortality 2". The rest are '
        "held. A given value is where the search starts.",
    )

    @model_validator(mode="after")
    def _fishing_within_periods(self) -> Self:
        if len(self.fishing_mortality or ()) > self.periods:
            raise ValueError("fishing_mortality lists more rates than there are periods")
        return self


class DynamicsModel:
    """The rates in one vector: F by period, then E, A, and X by group."""

    def __init__(self, options: DynamicsOptions, returns: PeriodReturns) -> None:
        self.options, self.cohorts = options, returns.cohorts
        self.n_watched = returns.n_watched
        names = list(dict.fromkeys(cohort.group for cohort in self.cohorts))
        if absent := [g for g in options.groups if name_key(g) not in map(name_key, names)]:
            raise NotEstimableError(
                f"No fish were released with {options.group_by} {listing(absent)}. "
                f"{suggestion(absent[0], names)}"
            )
        given = {name_key(name): group for name, group in options.groups.items()}
        self.groups = {name: given.get(name_key(name), Group()) for name in names}

        fishing = options.fishing_mortality
        if fishing is None:
            if not returns.observed.any():
                raise NotEstimableError(
                    "No tag was returned in a whole period, so F cannot be fitted."
                )
            fishing = [_STARTING_RATE] * (int(np.flatnonzero(returns.observed.any(axis=0))[-1]) + 1)
        self.n_fished = len(fishing)
        self.rates = [Rate("fishing_mortality", str(i), f) for i, f in enumerate(fishing, 1)]
        self.rates.append(Rate("emigration", "", options.emigration))
        self.rates.append(Rate("survival", "", options.survival))
        for name, group in self.groups.items():
            own = group.tagging_mortality
            mortality = options.tagging_mortality if own is None else own
            self.rates.append(Rate("tagging_mortality", name, mortality))

    def free(self) -> Flags:
        """Which rates are fitted. The F of a period that was not watched is held."""
        asked = self.options.fit + ([] if self.options.fishing_mortality else ["fishing_mortality"])
        free = np.zeros(len(self.rates), dtype=np.bool_)
        for name in asked:
            chosen = [name_key(name) in (r.quantity, name_key(r.name)) for r in self.rates]
            if not any(chosen):
                known = dict.fromkeys(n for rate in self.rates for n in (rate.quantity, rate.name))
                raise NotEstimableError(
                    f"There is no rate '{name}' to fit. {suggestion(name, known)}"
                )
            free |= chosen
        free[self.n_watched : self.n_fished] = False
        return free

    def paths(self, values: Floats, cohorts: list[Cohort] | None = None) -> list[StockPath]:
        options, paths = self.options, []
        emigration, survival, *mortalities = values[self.n_fished :]
        mortality = dict(zip(self.groups, mortalities, strict=True))
        for cohort in cohorts or self.cohorts:
            group, fishing = self.groups[cohort.group], np.zeros(options.periods)
            fishing[: self.n_fished] = values[: self.n_fished]
            reduced = cohort.period if options.reduced_fishing == "release-period" else 1
            fishing[reduced - 1] *= group.fishing_share
            power = options.decay_power if group.decay_power is None else group.decay_power
            paths.append(
                follow_cohort(
                    n_released=cohort.n_released,
                    release_period=cohort.period,
                    fishing_mortality=fishing,
                    emigration=emigration,
                    survival=survival,
                    tagging_mortality=mortality[cohort.group],
                    decay_power=power,
                    clock=options.clock,
                    release_days=cohort.days,
                )
            )
        return paths

    def expected(self, values: Floats, cohorts: list[Cohort] | None = None) -> Floats:
        """Returns by cohort in the periods of fishing, with none in those not watched."""
        caught = np.array([path.caught[: self.n_fished] for path in self.paths(values, cohorts)])
        caught[:, self.n_watched :] = 0
        return caught
