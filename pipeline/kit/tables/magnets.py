"""The share of tags that a factory's magnets found on each day."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints
from tagledger.pipeline.kit.inputs import Inputs
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows

_TESTED = ("tested_on", "tested_until")
_TEST = ("season", "factory", *_TESTED, "efficiency", "record_id")
# A test from another season's folder is of this season if it is as near as this.
_SAME_SEASON_DAYS = 183
_OLD_TEST_DAYS = 300
# The median of a squared normal deviate.
_MEDIAN_SQUARE = 0.455


def _dispersion(tests: Rows) -> float:
    """How many times the variance between trials is that of chance, where that is beyond doubt.

    Dated trials are set against their neighbours in time, so that a drift is no scatter.
    """
    if (n_steps := len(tests) - 1) < 1:
        return 1.0
    tests = tests.sorted_by("tested_on", "share")
    shares, sizes = tests["share"], tests["n_seeded"]
    if not 0 < (mean := shares @ sizes / sizes.sum()) < 1:
        return 1.0
    if len(tests.distinct("tested_on")) < 2:
        statistic = sizes @ (shares - mean) ** 2 / (mean * (1 - mean))
        return float(statistic / n_steps if scipy.special.chdtrc(n_steps, statistic) < 0.05 else 1)
    steps = np.diff(shares) ** 2 / (mean * (1 - mean) * (1 / sizes[1:] + 1 / sizes[:-1]))
    ratio = float(np.median(steps)) / _MEDIAN_SQUARE
    return ratio if n_steps >= 4 and ratio > 1 + 5 / n_steps**0.5 else 1.0


@dataclass(frozen=True, slots=True)
class _Factory:
    """One season's factory: the numbers of its `cells`, and each test's weight in each."""

    cells: Ints
    tests: Rows
    weights: Floats


@dataclass(frozen=True, slots=True)
class Magnets:
    """The tests behind the efficiencies of `read_magnets`.

    Its methods take any of the cells that came with it, which they know by their column `cell`.
    """

    _inputs: Inputs
    _tests: Rows
    _factories: list[_Factory]
    _n_cells: int

    def _by_cell(self, cells: Rows, weights: ArrayLike) -> Floats:
        return np.bincount(cells["cell"], np.asarray(weights, float), self._n_cells).astype(float)

    def seeded_equivalent(self, cells: Rows, weights: ArrayLike) -> float:
        """The size of one test as precise as the cells' mean efficiency. NaN if unknown."""
        shares, mean, variance = self._by_cell(cells, weights), 0.0, 0.0
        shares /= shares.sum() or 1
        for factory in self._factories:
            if not (own := shares[factory.cells]).any():
                continue
            parts = own @ factory.weights
            tests, parts = factory.tests.subset(parts > 0), parts[parts > 0]
            if not tests.known("n_seeded").all():
                return math.nan
            # A test that found every tag has not shown the magnet to be perfect.
            n_seeded, level = tests["n_seeded"], parts @ tests["share"] / parts.sum()
            smoothed = (level * n_seeded.sum() + 0.5) / (n_seeded.sum() + 1)
            spread = smoothed * (1 - smoothed) * _dispersion(tests)
            variance += spread * float((parts**2 / n_seeded).sum())
            mean += parts.sum() * smoothed
        return mean * (1 - mean) / variance if variance else math.nan

    def relative_error(self, cells: Rows, weights: ArrayLike) -> float:
        """That of the cells' mean efficiency. Where it is unknown: 0, with a warning."""
        tested = np.asarray(weights, float) * ~cells["by_hand"]
        if not tested.sum():
            return 0.0
        found = float(tested @ cells["efficiency"])
        mean, n_seeded = found / tested.sum(), self.seeded_equivalent(cells, tested)
        if math.isnan(n_seeded):
            if mean < 1 - 1e-9:
                self._inputs.warn_of_unknown_errors({"the magnets' efficiency": Estimate(mean)})
            return 0.0
        error = math.sqrt(max(1 - mean, 0.5 / (n_seeded + 1)) / (mean * n_seeded))
        return error * found / float(np.asarray(weights) @ cells["efficiency"])

    def errors(self) -> Iterator[tuple[Ints, Floats]]:
        """Each factory's cells, and how far each test's error moves each. NaN where unknown."""
        for factory in self._factories:
            sized = factory.tests.subset(factory.tests.known("n_seeded"))
            level = (sized["share"] @ sized["n_seeded"] + 0.5) / (sized["n_seeded"].sum() + 1)
            errors = np.sqrt(level * (1 - level) * _dispersion(sized) / factory.tests["n_seeded"])
            yield factory.cells, np.where(factory.weights > 0, factory.weights * errors, 0)

    def account(self, used: Rows) -> None:
        """Leave out the tests that bear on none of these cells."""
        is_used = self._by_cell(used, np.ones(len(used)))
        ids = [
            record_id
            for factory in self._factories
            for record_id in factory.tests["record_id"][
                is_used[factory.cells] @ factory.weights > 0
            ]
        ]
        self._tests.leave_out("of no catch that is used", ~np.isin(self._tests["record_id"], ids))


def _with_share(tests: Rows) -> Rows:
    share = tests["n_recovered"] / tests["n_seeded"]
    return tests.assign(share=np.where(np.isnan(share), tests["efficiency"], share))


def _with_other_seasons(records: Records, tests: Rows, cells: Rows) -> Rows:
    """Add the tests that the factories of a season without any have had in other seasons."""
    factories = cells.subset(~cells.among("season", tests["season"])).distinct("factory")
    if not factories:
        return tests
    others = records.peek("magnet_tests", _TEST, {"factory": factories}, any_season=True)
    return tests.joined(_with_share(others.subset(others.positions_in(tests, "record_id") < 0)))


def _tests_for(known: Rows, season: str, factory: str) -> Rows:
    """The season's own, or else all. Of undated ones, those of the latest season before."""
    tests = known.subset(known["factory"] == factory)
    seasons = tests.distinct("season")
    if season not in seasons:
        if not seasons or tests.known("tested_on").any():
            return tests
        season = max((name for name in seasons if name < season), default=seasons[0])
    return tests.subset(tests["season"] == season)


def _distances(tests: Rows, days: Floats) -> Floats:
    """Days from each day to each test. An undated test is taken before an old one."""
    first, last = (tests[name] for name in _TESTED)
    apart = np.maximum(np.maximum(first - days[:, None], days[:, None] - last), 0)
    return np.asarray(np.nan_to_num(apart, nan=_OLD_TEST_DAYS))


def _weights(tests: Rows, apart: Floats) -> Floats:
    """The nearest tests are pooled: by their counts if all have them, or else evenly."""
    nearest = apart == apart.min(axis=1, keepdims=True)
    sized = np.where(nearest, tests["n_seeded"], 0)
    weights = np.where(np.isnan(sized).any(axis=1, keepdims=True), nearest, sized)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def without_magnets(records: Records, cells: Rows) -> tuple[Magnets, Rows]:
    """As `read_magnets`, for a catch that is taken as inspected in full. No test is read."""
    magnets = Magnets(records.inputs, Rows({"record_id": []}), [], len(cells))
    return magnets, cells.assign(cell=np.arange(len(cells)), efficiency=1.0, by_hand=True)


def read_magnets(records: Records, cells: Rows, *, pooled: bool = False) -> tuple[Magnets, Rows]:
    """Give rows of `season`, `factory` and `day` their `efficiency`, which is NaN if untested.

    They also get their position as `cell`, and whether they are inspected `by_hand`, in full. A
    season's catch is if neither it nor any of its factories has ever had a test. A day has the
    test whose period covers it, or else the nearest. With `pooled` it has all its factory's tests.
    """
    own_tests = _with_share(records.read("magnet_tests", _TEST))
    known = _with_other_seasons(records, own_tests, cells)
    cells, tested_seasons = cells.assign(cell=np.arange(len(cells))), own_tests.distinct("season")
    with_magnets, efficiency = set(tested_seasons), np.full(len(cells), np.nan)
    factories, borrowed, old = [], [], []
    for key, rows in cells.split("season", "factory") if len(known) else ():
        if key["factory"] is None or not len(tests := _tests_for(known, **key)):
            continue
        apart, seasons = _distances(tests, rows["day"]), tests.distinct("season")
        if key["season"] not in seasons and apart.min() > _SAME_SEASON_DAYS:
            if key["season"] in tested_seasons:
                continue
            borrowed.append(f"{key['factory']} (season {listing(seasons)})")
        elif apart.min() > _OLD_TEST_DAYS:
            old.append(key["factory"])
        weights = _weights(tests, apart * (not pooled))
        efficiency[rows["cell"]] = weights @ tests["share"]
        factories.append(_Factory(rows["cell"], tests, weights))
        with_magnets.add(key["season"])
    if borrowed:
        message = f"This season has no magnet test, so older ones stand in for {listing(borrowed)}."
        records.result.warn("no_recent_test", message)
    if old:
        message = f"The magnet tests of {listing(old)} are nearly a year or more from the catch."
        records.result.warn("no_recent_test", message)
    by_hand = ~cells.among("season", with_magnets)
    cells = cells.assign(efficiency=np.where(by_hand, 1.0, efficiency), by_hand=by_hand)
    return Magnets(records.inputs, own_tests, factories, len(cells)), cells
