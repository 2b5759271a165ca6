"""The areas, routes and rates that a box model is given."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number, Share
from tagledger.pipeline.kit.options import FollowUpOptions, MixingDays
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.tag_fate import ReportingRate

Year = Annotated[int, Field(ge=1, le=500, strict=True)]


class AreaRates(Model):
    """Yearly rates in one area. Z includes the other four."""

    total_mortality: RateParameter | None = None
    fishing_mortality: RateParameter | None = None
    natural_mortality: RateParameter | None = None
    tag_loss: RateParameter | None = None
    emigration: RateParameter | None = None
    reporting_rate: Share = 1.0


# For each area that fish leave: where they all go, or the share that goes to each area.
Routes = dict[Name, Name | dict[Name, Share]]


def route_shares(targets: str | dict[str, float]) -> dict[str, float]:
    return {targets: 1.0} if isinstance(targets, str) else targets


class BoxOptions(FollowUpOptions):
    areas: dict[Name, AreaRates] = Field(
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
        None, description="First and last year at large. Default: 1 to the last that was reached."
    )
    release_time: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None,
        description="Part of the year that had passed at release. Default: the mean for each "
        "release, or 0.5 (1 July) without dates.",
    )
    reporting_rate: ReportingRate = 1.0
    mixing_days: MixingDays = 0

    @property
    def routings(self) -> dict[str, Routes]:
        return self.models or {"": self.routes or {}}

    @property
    def area_names(self) -> dict[str, str]:
        """Each area as first spelled, under the key that matches it to records."""
        names: dict[str, str] = {}
        for routes in self.routings.values():
            for source, targets in routes.items():
                for name in (source, *route_shares(targets)):
                    names.setdefault(name_key(name), name)
        for name in self.areas:
            names.setdefault(name_key(name), name)
        return names

    @model_validator(mode="after")
    def _reported_once(self) -> Self:
        if self.reporting_rate != 1 and any(a.reporting_rate != 1 for a in self.areas.values()):
            raise ValueError("Give reporting_rate for all areas or for each, not both")
        return self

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
                if abs(sum(route_shares(targets).values()) - 1) > 1e-6:
                    raise ValueError(f"The shares of the emigrants from {source} must add to 1")
                if name_key(source) in map(name_key, route_shares(targets)):
                    raise ValueError(f"{source} has a route to itself. List only where fish go")
        for name in self.fit_areas or ():
            if name_key(name) not in self.area_names:
                raise ValueError(f"fit_areas has {name}, which is not among the areas or routes")
        return self
