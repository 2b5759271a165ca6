"""The areas of a box model with what is known of their rates, and what follows from a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.movement.box_model import (
    emigration_ratio,
    expected_returns,
    reachable,
    return_pattern,
)

_PARTS = ("fishing_mortality", "natural_mortality", "tag_loss", "emigration")
# Stands in for an emigration that was not given, where it would only scale an area's returns.
_ANY_EMIGRATION = 0.1
Mortalities = Sequence[Estimate | None]


def complete_rates(name: str, given: Mapping[str, Estimate], has_exit: bool) -> dict[str, Estimate]:
    """An area's rates, with its `total_mortality` if their sum gives it.

    >>> given = {"fishing_mortality": Estimate(0.5), "natural_mortality": Estimate(0.25)}
    >>> complete_rates("Iceland", given, has_exit=False)["total_mortality"].value
    0.75
    """
    rates = dict(given) if has_exit else {"emigration": Estimate(0.0), **given}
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


@dataclass(frozen=True)
class Boxes:
    """One model. `rates` holds what is known of each area, `shares` where its emigrants go."""

    names: list[str]
    rates: list[dict[str, Estimate]]
    shares: Floats
    reporting: Floats

    def _values(self, rate: str, unknown: float) -> Floats:
        return np.array([area[rate].value if rate in area else unknown for area in self.rates])

    @property
    def routes(self) -> Floats:
        """The rates of movement from each area to each."""
        return self.shares * self._values("emigration", _ANY_EMIGRATION)[:, None]

    @property
    def reach(self) -> Flags:
        return reachable(self.routes)

    @property
    def total_mortality(self) -> list[Estimate | None]:
        return [area.get("total_mortality") for area in self.rates]

    @property
    def least_mortality(self) -> Floats:
        return np.asarray(np.sum([self._values(part, 0.0) for part in _PARTS], axis=0))

    def emigration_shapes_pattern(self, area: int, starts: list[int]) -> bool:
        """It does so only if fish of these release areas can get somewhere in several ways."""
        routes, slower = self.routes, self.routes
        slower[area] /= 2
        mortality = 1 + routes.sum(axis=1)
        one, other = (
            return_pattern(total_mortality=mortality, routes=each, years=(1, 3))[starts]
            for each in (routes, slower)
        )
        return not np.allclose(one, other, rtol=0, atol=1e-9)

    def has_pattern(self, mortality: Mortalities) -> Flags:
        """By release and recapture area: whether there is a way, with every Z on it known."""
        return self._reached_without(np.array([z is None for z in mortality]))

    def _reached_without(self, avoided: Flags) -> Flags:
        reach = self.reach
        return np.asarray(reach & ~((reach & avoided) @ reach))

    def expected_returns(self, mortality: Mortalities) -> Floats:
        """For each fish released, over all time. NaN where a rate that it needs is unknown."""
        fishing = self._values("fishing_mortality", math.nan)
        unknown = np.isnan(self._values("emigration", math.nan)) | [z is None for z in mortality]
        is_known = self._reached_without(unknown) & ~np.isnan(fishing)
        if not is_known.any():
            return np.full(is_known.shape, math.nan)
        expected = expected_returns(
            total_mortality=np.array([z.value if z else 1e3 for z in mortality]),
            routes=self.routes,
            fishing_mortality=np.nan_to_num(fishing) * self.reporting,
        )
        return np.where(is_known, expected, math.nan)

    def emigration_ratio(
        self, start: int, area: int, total: Estimate, seen: Floats, in_all: Floats
    ) -> tuple[int, Estimate] | None:
        """The one source of an `area` with this `total` mortality, and E/F there, if known.

        The fish released at `start` have given `seen` returns by area, and will give `in_all`.
        """
        fishing = self.rates[area].get("fishing_mortality")
        sources = np.flatnonzero((self.routes[:, area] > 0) & self.reach[start]).tolist()
        # The returns of the release year are dropped, and most of those are at the start.
        if not fishing or fishing.value <= 0 or len(sources) != 1 or start in (area, *sources):
            return None
        source, pair = sources[0], [sources[0], area]
        if not all(seen[pair] * self.reporting[pair]):
            return None
        ratio = emigration_ratio(
            returns_here=seen[source],
            returns_next=seen[area],
            total_next=total,
            fishing_next=fishing,
        )
        here, there = in_all[pair] / seen[pair] / self.reporting[pair]
        return source, ratio.scaled(there / here / self.shares[source, area])
