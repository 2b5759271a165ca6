"""The areas and routes of a box model, as season.toml gives them and as arrays."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import RateParameter
from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number, Share
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions

Year = Annotated[int, Field(ge=1, le=500, strict=True)]
_PARTS = ("fishing_mortality", "natural_mortality", "tag_loss", "emigration")


class Area(Model):
    """Yearly rates in one area. Z includes the other four."""

    total_mortality: RateParameter | None = None
    fishing_mortality: RateParameter | None = None
    natural_mortality: RateParameter | None = None
    tag_loss: RateParameter | None = None
    emigration: RateParameter | None = None
    reporting_rate: Share = 1.0


# For each area that fish leave: where they all go, or the share that goes to each area.
Routes = dict[Name, Name | dict[Name, Share]]


def _shares(targets: str | dict[str, float]) -> dict[str, float]:
    return {targets: 1.0} if isinstance(targets, str) else targets


class BoxOptions(FollowUpOptions):
    areas: dict[Name, Area] = Field(
        {},
        description="What is known of each area, per year: `total_mortality`, "
        "`fishing_mortality`, `natural_mortality`, `tag_loss` and `emigration`, each a number or "
        "another analysis, and a number for `reporting_rate`.",
    )
    routes: Routes | None = Field(
        None,
        description='Where the emigrants of each area go: `{ A = "B" }`, or in shares, '
        "`{ A = { B = 0.8, C = 0.2 } }`.",
    )
    models: dict[Name, Routes] = Field(
        {}, description="In the place of `routes`: several named sets of routes to compare."
    )
    fit: Literal["joint", "stepwise", "forward"] = Field(
        "joint", description="How each unknown Z is fitted. `forward` needs them all given."
    )
    fit_areas: Names | None = Field(
        None, description="Areas whose returns count. Default: those that every model reaches."
    )
    years: tuple[Year, Year] | None = Field(
        None, description="First and last year at large. Default: 1 to the last that was watched."
    )
    release_time: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None,
        description="Part of the year that had passed at release. Default: the mean for each "
        "release, or 0.5 (1 July) without dates.",
    )

    @property
    def routings(self) -> dict[str, Routes]:
        return self.models or {"": self.routes or {}}

    @property
    def area_names(self) -> dict[str, str]:
        """Each area as first spelled, under the key that matches it to records."""
        names: dict[str, str] = {}
        for routes in self.routings.values():
            for source, targets in routes.items():
                for name in (source, *_shares(targets)):
                    names.setdefault(name_key(name), name)
        for name in self.areas:
            names.setdefault(name_key(name), name)
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.models and self.routes is not None:
            raise ValueError("Give routes or models, not both")
        if not self.area_names:
            raise ValueError('Give the routes between areas, as in routes = { A = "B", B = "C" }')
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("Give years as [first, last]")
        for table in (list(self.areas), *map(list, self.routings.values())):
            if len({name_key(name) for name in table}) < len(table):
                raise ValueError(f"An area is named twice among {', '.join(table)}. Keep one")
        for routes in self.routings.values():
            for source, targets in routes.items():
                if abs(sum(_shares(targets).values()) - 1) > 1e-6:
                    raise ValueError(f"The shares of the emigrants from {source} must add to 1")
                if name_key(source) in map(name_key, _shares(targets)):
                    raise ValueError(f"{source} has a route to itself. List only where fish go")
        for name in self.fit_areas or ():
            if name_key(name) not in self.area_names:
                raise ValueError(f"fit_areas has {name}, which is not among the areas or routes")
        return self


@dataclass(frozen=True)
class Boxes:
    """One model. `rates` holds what is known of each area, `shares` where its emigrants go."""

    names: list[str]
    rates: list[dict[str, Estimate]]
    shares: Floats
    reporting: Floats

    def values(self, rate: str, unknown: float) -> Floats:
        return np.array([area[rate].value if rate in area else unknown for area in self.rates])

    def routes(self, stand_in: float | Floats = 0.1) -> Floats:
        """Rates of movement, with a stand-in for any emigration that was not given."""
        emigration = self.values("emigration", math.nan)
        return self.shares * np.where(np.isnan(emigration), stand_in, emigration)[:, None]

    @property
    def least_mortality(self) -> Floats:
        return np.asarray(np.sum([self.values(part, 0.0) for part in _PARTS], axis=0))


def _rates(context: Context, name: str, area: Area, has_exit: bool) -> dict[str, Estimate]:
    rates = {
        rate: context.parameter(given, rate, name)
        for rate in ("total_mortality", *_PARTS)
        if (given := getattr(area, rate)) is not None
    }
    if not has_exit:
        rates.setdefault("emigration", Estimate(0.0))
    parts = [rates[part] for part in _PARTS if part in rates]
    known = sum(part.value for part in parts)
    if any(part.value < 0 for part in parts):
        raise NotEstimableError(f"A rate that {name} takes from another analysis is negative.")
    if "total_mortality" in rates:
        if known > rates["total_mortality"].value + 1e-9:
            raise NotEstimableError(
                f"The rates of {name} add to {known:g}, which is more than its total_mortality."
            )
    elif {"fishing_mortality", "natural_mortality", "emigration"} <= set(rates):
        error = math.hypot(*(part.standard_error or 0 for part in parts))
        rates["total_mortality"] = Estimate(known, error or None)
    return rates


def build_boxes(context: Context, options: BoxOptions, routes: Routes) -> Boxes:
    keys, names = list(options.area_names), list(options.area_names.values())
    shares = np.zeros((len(keys), len(keys)))
    for source, targets in routes.items():
        for target, share in _shares(targets).items():
            shares[keys.index(name_key(source)), keys.index(name_key(target))] += share
    given = {name_key(name): area for name, area in options.areas.items()}
    areas = [given.get(key, Area()) for key in keys]
    rates = [_rates(context, names[k], areas[k], bool(shares[k].any())) for k in range(len(keys))]
    return Boxes(names, rates, shares, np.array([area.reporting_rate for area in areas]))
