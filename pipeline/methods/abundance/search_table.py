"""The exposure of a stock estimate, as a table of cohorts by factories."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagledger.pipeline.estimators.abundance.stock import Search
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.methods.abundance.marking import Marking
from tagledger.pipeline.methods.shared.exposure.days import from_each_day
from tagledger.pipeline.methods.shared.exposure.reading import GROUP, Exposure


@dataclass(frozen=True, slots=True)
class SearchTable:
    """A cohort is one group's fish of one day. `before` is all the catch before each.

    `factories` names the columns of the search, and `groups` its numbered release groups.
    `returns` has each row's `column` and `group`, or -1 where that is unknown.
    """

    search: Search
    before: Floats
    factories: pd.Index
    groups: pd.DataFrame
    returns: pd.DataFrame

    def of_group(self, group: int) -> tuple[Search, float]:
        """One release group's own search, and the catch before it."""
        search, own = self.search, self.search.group == group
        alone = replace(
            search,
            n_marked=search.n_marked[own],
            catch=search.catch[own],
            efficiency=None if search.efficiency is None else search.efficiency[own],
            removed=self.before[own] - self.before[own][0],
            group=None,
        )
        returns = self.returns[self.returns["group"] == group]
        return _with_returns(alone, returns), float(self.before[own][0])


def _with_returns(search: Search, returns: pd.DataFrame) -> Search:
    found = np.bincount(returns["column"] + 1, returns["n_counted"], search.catch.shape[1] + 1)
    error, sums = math.sqrt(returns["variance"].sum()), found.astype(np.float64).round(7)
    is_shared = sums[0] or (sums % 1).any()
    shared_out = Estimate(sums[0], error) if is_shared or error else None
    return replace(search, n_recaptured=sums[1:], shared_out=shared_out)


def search_table(exposure: Exposure, marking: Marking) -> SearchTable:
    cells, marked = exposure.used, exposure.cohorts.assign(n_marked=marking.n_marked)
    cohorts = marked.groupby(["day", *GROUP], dropna=False, as_index=False)[["n_marked"]].sum()
    columns, factories = pd.factorize(cells["factory"], sort=True, use_na_sentinel=False)
    catch, corrected = (
        from_each_day(cells, name, cohorts["day"], columns) for name in ("amount", "corrected")
    )
    efficiency = n_seeded = None
    if exposure.magnets and not cells["by_hand"].all():
        efficiency = np.divide(corrected, catch, where=catch > 0, out=catch * 0)
        weights = (cells["amount"] * cells["n_at_large"]).groupby(columns)
        n_seeded = np.array([exposure.magnets.seeded_equivalent(own) for _, own in weights])

    groups = cohorts[GROUP].drop_duplicates(ignore_index=True).reset_index(names="group")
    returns = exposure.returns[exposure.returns["n_counted"] > 0].merge(groups, how="left")
    # Where some catch names no factory, it holds the returns that fit no other.
    column = factories.get_indexer(pd.Index(returns["factory"]))
    unnamed = max(np.flatnonzero(factories.isna()), default=-1)
    returns = returns.assign(
        column=np.where(column < 0, unnamed, column), group=returns["group"].fillna(-1).astype(int)
    )
    by_group = np.bincount(returns["group"] + 1, returns["n_counted"], len(groups) + 1)
    before = exposure.catch_before(cohorts["day"])
    search = Search(
        n_marked=cohorts["n_marked"].to_numpy(float),
        catch=catch,
        n_recaptured=np.zeros(0),
        removed=before - before[0],
        efficiency=efficiency,
        n_seeded=n_seeded,
        factors=marking.factors,
        by_weight=exposure.unit == "t",
        group=cohorts.merge(groups, how="left")["group"].to_numpy(),
        # Groups can be compared only if every return names its own.
        returns_by_group=None if by_group[0] else by_group[1:].astype(float),
    )
    return SearchTable(_with_returns(search, returns), before, factories, groups[GROUP], returns)
