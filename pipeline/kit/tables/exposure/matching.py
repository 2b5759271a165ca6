"""Which catch was searched for some tags, and which of their returns came from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Flags
from tagledger.pipeline.kit.calendar import day_number
from tagledger.pipeline.kit.rows import Rows, first_reason
from tagledger.pipeline.kit.sharing import Lookup, sharing_variance
from tagledger.pipeline.kit.tables.exposure import doubts
from tagledger.pipeline.kit.tables.exposure.days import sum_until
from tagledger.pipeline.kit.tables.exposure.placing import place_returns
from tagledger.pipeline.kit.tables.exposure.reading import ExposureOptions
from tagledger.pipeline.results.result import Result

BEFORE, INCOMPLETE, PUT_BACK = "before the release", "after complete returns", "put back alive"
# A longer span of returns, such as a year, names a season and not days of fishing.
_LONGEST_PERIOD = 93


def not_searched(cells: Rows, min_efficiency: float = 0.0) -> dict[str, Flags]:
    """For `first_reason`: the cells of `read_magnets` in which no magnet could find a tag."""
    magnets = ~cells["by_hand"]
    return {
        "no factory named": magnets & ~cells.known("factory"),
        "no magnet test": ~cells.known("efficiency"),
        "efficiency too low": magnets & (cells["efficiency"] <= min_efficiency),
    }


def is_outside_catch(
    result: Result, returns: Rows, used: Rows, unit: str, in_catch: bool | None = None
) -> Flags:
    """The fish that went back alive, unless the `used` catch is a sample that they are part of."""
    back: Flags = returns["went_back"]
    counts = returns["n_recaptured"]
    if in_catch is not None or not counts[back].any():
        return back & (in_catch is False)
    if unit == "t" or not used["by_hand"].all():
        return back
    if used.known("factory").all():
        return back & ~returns.known("factory")
    n_back, n_kept = counts[back].sum(), counts[~back].sum()
    if n_kept:
        result.warn(
            "put_back_unclear",
            f"{plural(n_back, 'recapture')} went back alive and {n_kept:,.10g} did not. The "
            f"catches are taken {'to' if n_back > n_kept else 'not to'} include those that did.",
            bias=min(n_back, n_kept) / max(n_back, n_kept),
        )
    return back & bool(n_back <= n_kept)


@dataclass(frozen=True, slots=True)
class Matching:
    """A return must match a cell in its day, its factory and each of the columns in `places`.

    Factories that are `excluded`, or no better than `min_efficiency`, are not used.
    """

    options: ExposureOptions
    places: Sequence[str] = ()
    min_efficiency: float = 0.0
    excluded: Sequence[str] = ()

    @property
    def last_day(self) -> float:
        until = self.options.complete_until
        return day_number(until) if until else math.inf

    def _cut_short(self, cells: Rows, returns: Rows) -> Flags:
        """The last days of a place's catch, where a period of returns runs on past them.

        The rest of that period's catch may be unfiled, so neither its returns nor its catch count.
        """
        cut, length = np.zeros(len(cells), bool), returns["last"] - returns["first"]
        is_period = (returns["recaptured_until"] > returns["recaptured_on"]) & (length >= 1)
        spans = returns.subset(is_period & (length <= _LONGEST_PERIOD) & (returns.amounts > 0))
        after = cells.assign(row=np.arange(len(cells))).subset(cells["n_at_large"] > 0)
        lookup = Lookup(spans)
        for place, rows in after.split("factory", *self.places) if len(spans) else ():
            days, own = rows["day"], spans.subset(lookup.agreeing(place))
            across = (own["first"] <= days.max()) & (own["last"] > days.max())
            if across.any() and (opens := own["first"][across].min()) > days.min():
                cut[rows["row"]] = days >= opens
        return cut

    def cells(self, cells: Rows, cohorts: Rows | None, returns: Rows) -> Rows:
        """Give the cells of `read_magnets` the rest of the columns that `Exposure` describes.

        Without `cohorts`, the tags are from elsewhere, and taken to be at large throughout.
        """
        cells = cells.assign(n_at_large=1.0)
        if cohorts is not None:
            cells = cells.assign(
                n_at_large=sum_until(cohorts["day"], cohorts["n_released"], cells["day"])
            )
        reasons = {
            BEFORE: cells["n_at_large"] <= 0,
            "excluded": cells.among("factory", self.excluded),
            **not_searched(cells, self.min_efficiency),
            INCOMPLETE: cells["day"] > self.last_day,
            "its period is not filed to the end": self._cut_short(cells, returns),
        }
        reason, corrected = first_reason(reasons), cells["amount"] * cells["efficiency"]
        return cells.assign(reason=reason, used=reason == "").assign_sums(corrected=corrected)

    def returns(self, returns: Rows, cells: Rows, apart: Mapping[str, Flags]) -> Rows:
        """Give the returns the columns that `Exposure` describes. Nothing is accounted for yet.

        `apart` flags, by reason, the returns that cannot count wherever they were found.
        """
        reason, variance = first_reason(apart), returns["variance"].copy()
        share = (reason == "").astype(float)
        for place in ("factory", *self.places):
            at = np.flatnonzero(share)
            pool = cells.subset(cells["reason"] != BEFORE if place == "factory" else cells["used"])
            placing = place_returns(pool, returns.subset(at), place)
            counts = returns["n_recaptured"][at] * share[at]
            alike = {"share": placing.share, "basis": placing.basis}
            batch = Rows(alike).group_numbers(*alike)
            n_shared = np.bincount(batch, counts)[batch]
            variance[at] *= placing.share**2
            variance[at] += sharing_variance(counts, placing.share, n_shared, placing.basis)
            share[at] *= placing.share
            reason[at] = np.where(placing.share < 1, placing.reason, reason[at])
        counted = returns["n_recaptured"] * share
        return returns.assign(counted_share=share, reason=reason).assign_sums(
            n_counted=counted, n_left_out=returns["n_recaptured"] - counted, variance=variance
        )

    def warn(self, result: Result, cells: Rows, returns: Rows) -> None:
        """Warn of the catch and the returns that were left out or shared out."""
        place = next(iter(self.places), "factory")
        doubts.warn_of_untested_factories(result, cells, returns)
        doubts.warn_of_returns_without_catch(result, cells, returns, place)
        doubts.warn_of_returns_shared_out(result, returns, place)
        doubts.warn_of_catch_without_factory(result, cells, returns)
