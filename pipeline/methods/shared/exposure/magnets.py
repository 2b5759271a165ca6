"""The share of tags that a factory's magnets found on each day."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.exposure.days import day_numbers

FACTORY = ["season", "factory"]
_TESTED = ["tested_on", "tested_until"]
# A test from another season's folder is of this season if it is as near as this.
_SAME_SEASON_DAYS = 183
_OLD_TEST_DAYS = 300
# The median of a squared normal deviate.
_MEDIAN_SQUARE = 0.455


def _read_tests(context: Context, **how: Any) -> pd.DataFrame:
    tests = context.totals("magnet_tests", [*FACTORY, *_TESTED, "efficiency", "record_id"], **how)
    return tests.assign(
        share=(tests["n_recovered"] / tests["n_seeded"]).fillna(tests["efficiency"])
    )


def _distances(tests: pd.DataFrame, days: Floats) -> Floats:
    """Days from each day to each test. An undated test is taken before an old one."""
    first, last = (day_numbers(tests[name]) for name in _TESTED)
    apart = np.maximum(np.maximum(first - days[:, None], days[:, None] - last), 0)
    return np.asarray(np.nan_to_num(apart, nan=_OLD_TEST_DAYS))


def _dispersion(tests: pd.DataFrame) -> float:
    """How many times the variance between trials is that of chance, where that is beyond doubt.

    Dated trials are set against their neighbours in time, so that a drift is no scatter.
    """
    tests = tests.sort_values(["tested_on", "share"])
    shares, sizes = tests["share"].to_numpy(), tests["n_seeded"].to_numpy()
    mean, freedom = shares @ sizes / sizes.sum(), len(tests) - 1
    if not freedom or not 0 < mean < 1:
        return 1.0
    if tests["tested_on"].nunique() < 2:
        statistic = sizes @ (shares - mean) ** 2 / (mean * (1 - mean))
        return float(statistic / freedom if scipy.special.chdtrc(freedom, statistic) < 0.05 else 1)
    steps = np.diff(shares) ** 2 / (mean * (1 - mean) * (1 / sizes[1:] + 1 / sizes[:-1]))
    ratio = float(np.median(steps)) / _MEDIAN_SQUARE
    return ratio if freedom >= 4 and ratio > 1 + 5 / freedom**0.5 else 1.0


@dataclass
class Magnets:
    """For each season's factory, the rows of its cells and the weight of each test in each."""

    tests: pd.DataFrame
    weights: list[tuple[pd.Index, pd.DataFrame, Floats]] = field(default_factory=list)

    @cached_property
    def _owners(self) -> dict[Any, int]:
        """The place of each cell's factory among `weights`."""
        return {cell: i for i, (index, _, _) in enumerate(self.weights) for cell in index}

    def seeded_equivalent(self, shares: "pd.Series[float]") -> float:
        """The size of one test that would be as precise as a mean efficiency. NaN if unknown.

        `shares` gives some cells their weights in that mean.
        """
        shares, mean, variance = shares / (shares.sum() or 1), 0.0, 0.0
        owners = {self._owners[cell] for cell in shares.index if cell in self._owners}
        for index, tests, weights in (self.weights[i] for i in sorted(owners)):
            own = shares.reindex(index, fill_value=0.0).to_numpy()
            parts, found, sizes = own @ weights, tests["share"].to_numpy(), tests["n_seeded"]
            if not parts.any():
                continue
            if sizes[parts > 0].isna().any():
                return np.nan
            tests, used = tests[parts > 0], parts > 0
            # A test that found every tag has not shown the magnet to be perfect.
            n_seeded, level = tests["n_seeded"].to_numpy(), parts @ found / parts.sum()
            smoothed = (level * n_seeded.sum() + 0.5) / (n_seeded.sum() + 1)
            spread = smoothed * (1 - smoothed) * _dispersion(tests)
            variance += spread * float((parts[used] ** 2 / n_seeded).sum())
            mean += parts.sum() * smoothed
        return mean * (1 - mean) / variance if variance else np.nan

    def errors(self) -> Iterator[tuple[pd.Index, Floats]]:
        """Each factory's cells, and how far each test's error moves each. NaN where unknown."""
        for index, tests, weights in self.weights:
            sized = tests.dropna(subset=["n_seeded"])
            level = (sized["share"] @ sized["n_seeded"] + 0.5) / (sized["n_seeded"].sum() + 1)
            spread = level * (1 - level) * (_dispersion(sized) if len(sized) else 1)
            errors = np.sqrt(spread / tests["n_seeded"].to_numpy(float))
            yield index, np.where(weights > 0, weights * errors, 0)

    def account(self, context: Context, used: "pd.Series[bool]") -> None:
        """Leave out the tests that bear on no cell that is used."""
        ids = [
            record_id
            for index, tests, weights in self.weights
            for record_id in tests["record_id"][used[index].to_numpy() @ weights > 0]
        ]
        unused = self.tests[~self.tests["record_id"].isin(ids)]
        context.leave_out("magnet_tests", unused, "of no catch that is used")


def _weights(tests: pd.DataFrame, apart: Floats) -> Floats:
    """The nearest tests are pooled: by their counts if all have them, or else evenly."""
    nearest = apart == apart.min(axis=1, keepdims=True)
    sized = np.where(nearest, tests["n_seeded"].to_numpy(float), 0)
    weights = np.where(np.isnan(sized).any(axis=1, keepdims=True), nearest, sized)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _of_other_seasons(context: Context, tests: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Tests that the factories of a season without any have had in other seasons."""
    factories = cells.loc[~cells["season"].isin(tests["season"]), "factory"].dropna().unique()
    if not len(factories):
        return tests
    where = {"factory": sorted(factories)}
    others = _read_tests(context, where=where, peek=True, any_season=True)
    return pd.concat([tests, others[~others["record_id"].isin(tests["record_id"])]])


def read_magnets(
    context: Context, cells: pd.DataFrame, *, pooled: bool = False
) -> tuple[Magnets, pd.DataFrame]:
    """The cells with their `efficiency`, NaN where untested, and whether they are `by_hand`.

    A day has the test whose period covers it, or else the nearest. A season's catch is inspected
    by hand, in full, if neither it nor any of its factories has ever had a test. With `pooled`,
    every day has all of its factory's tests.
    """
    magnets = Magnets(_read_tests(context))
    known = _of_other_seasons(context, magnets.tests, cells)
    tested_seasons = set(magnets.tests["season"])
    with_magnets, efficiency = set(tested_seasons), pd.Series(np.nan, cells.index)
    borrowed, old = [], []
    for (season, factory), rows in cells.groupby(FACTORY) if len(known) else ():
        tests, days = known[known["factory"] == factory], day_numbers(rows["day"])
        is_own = (tests["season"] == season).any()
        if is_own:
            tests = tests[tests["season"] == season]
        elif tests["tested_on"].isna().all():
            earlier = tests["season"][tests["season"] < season]
            tests = tests[
                tests["season"] == (earlier.max() if len(earlier) else tests["season"].min())
            ]
        if tests.empty:
            continue
        apart = _distances(tests, days)
        if not is_own and apart.min() > _SAME_SEASON_DAYS:
            if season in tested_seasons:
                continue
            borrowed.append(f"{factory} (season {listing(tests['season'].unique())})")
        elif apart.min() > _OLD_TEST_DAYS:
            old.append(factory)
        weights = _weights(tests, apart * (not pooled))
        efficiency[rows.index] = weights @ tests["share"].to_numpy()
        magnets.weights.append((rows.index, tests, weights))
        with_magnets.add(season)
    if borrowed:
        message = f"This season has no magnet test, so older ones stand in for {listing(borrowed)}."
        context.result.warn("no_recent_test", message)
    if old:
        message = f"The magnet tests of {listing(old)} are nearly a year or more from the catch."
        context.result.warn("no_recent_test", message)
    by_hand = ~cells["season"].isin(with_magnets)
    return magnets, cells.assign(efficiency=efficiency.mask(by_hand, 1.0), by_hand=by_hand)
