"""`petersen`, on two plain samples and on the design of capelin group 1 of 1975."""

import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from coverage_case import Case

from tagledger import seeds
from tagledger.pipeline.estimators.abundance.stock import Recoveries, petersen, stock_size
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.steps.main_job import run_here
from tagledger.pipeline.store.database import Database


@cache
def capelin():
    """The factories in use, the tags and the estimated stock, from the bundled season."""
    which = "WHERE analysis = 'stock-group-1'"
    with tempfile.TemporaryDirectory() as folder:
        database = Database(Path(folder, "capelin.db"))
        run_here(database, [Path(seeds.__file__).with_name("capelin-1975")])
        with database.reading() as connection:
            ask = connection.exec_driver_sql
            factories = ask(f"SELECT catch, efficiency FROM factory_returns {which} AND used").all()
            figures = ask(f"SELECT quantity, value FROM estimates {which} AND stratum = ''").all()
    return *np.array(factories).T, dict(figures)


def with_magnets(rng, interval, measured=False, density_cv=0.0):
    catch, efficiency, figures = capelin()
    stock, survival = figures["stock_at_release"], figures["survival"]
    density = rng.gamma(density_cv**-2, density_cv**2, len(catch)) if density_cv else 1
    returns = rng.poisson(
        figures["tags_released"] * survival * efficiency * catch * density / stock
    )
    share = Estimate(rng.normal(survival, 0.04), 0.04) if measured else Estimate(survival)
    recoveries = Recoveries(
        n_marked=np.array([figures["tags_released"] * share.value]),
        catch=catch[None],
        n_recaptured=returns,
        removed=np.zeros(1),
        efficiency=rng.binomial(100, efficiency) / 100 if measured else efficiency,
        n_seeded=np.full(len(catch), 100.0) if measured else None,
        factors={"survival": share},
        by_weight=True,
    )
    return stock_size(recoveries, interval=interval).size, stock


def pooled(rng):
    stock, marked, removed = 1e6, np.array([3000.0, 2000.0]), np.array([0.0, 2e5])
    catch = np.outer([2.0, 1.0], [5e3, 8e3, 1e4, 1.2e4, 1.5e4])
    returns = rng.poisson((marked / (stock - removed)) @ catch)
    recoveries = Recoveries(
        n_marked=marked, catch=catch, n_recaptured=returns, removed=removed, by_weight=True
    )
    return stock_size(recoveries).size, stock


def uneven(rng, n_factories, density_cv, n_groups=1, group_cv=0.0):
    """Each tagged fish is caught at most once, at factories of sizes 1 to 3."""
    stock, marked = 1e6, np.full(n_groups, 6_000 // n_groups)
    sizes = np.linspace(1, 3, n_factories)
    catch = 5e4 * sizes / sizes.sum()

    def scatter(cv, count):
        return rng.gamma(cv**-2, cv**2, count) if cv else np.ones(count)

    chances = np.outer(
        scatter(group_cv, n_groups), scatter(density_cv, n_factories) * catch / stock
    )
    fates = np.column_stack([chances, 1 - chances.sum(axis=1)])
    returns = rng.multinomial(marked, fates)[:, :-1]
    recoveries = Recoveries(
        n_marked=marked.astype(float),
        catch=np.tile(catch, (n_groups, 1)),
        n_recaptured=returns.sum(axis=0),
        removed=np.zeros(n_groups),
        by_weight=True,
        group=np.arange(n_groups),
        returns_by_group=returns.sum(axis=1),
    )
    return stock_size(recoveries).size, stock


def two_samples(rng, stock, marked, examined):
    found = rng.hypergeometric(marked, stock - marked, examined)
    return petersen(n_marked=marked, n_examined=examined, n_recaptured=found), stock


_WORLDS = {
    "even mixing, exact magnets and survival": {},
    "100 seeded tags, survival SE 0.04": {"measured": True},
    "those errors, and tag density CV 0.35": {"measured": True, "density_cv": 0.35},
}
CASES = [
    Case(
        "petersen",
        "stock",
        "two samples, 167 returns",
        partial(two_samples, stock=2390, marked=948, examined=421),
    ),
    Case(
        "petersen",
        "stock",
        "two samples, 10 returns",
        partial(two_samples, stock=2000, marked=200, examined=100),
    ),
    Case("petersen", "stock", "`full`: two groups pooled", pooled),
    *(
        Case(
            "petersen",
            "stock",
            f"`full`: {count} factories, tag density CV {cv}",
            partial(uneven, n_factories=count, density_cv=cv),
        )
        for count in (3, 5, 10, 30)
        for cv in (0, 0.2, 0.5)
    ),
    *(
        Case(
            "petersen",
            "stock",
            f"`full`: {count} release groups whose returns vary, CV 0.3",
            partial(uneven, n_factories=5, density_cv=0, n_groups=count, group_cv=0.3),
        )
        for count in (3, 6)
    ),
    *(
        Case(
            "petersen",
            "stock",
            f"`{interval}`: {world}",
            partial(with_magnets, interval=interval, **settings),
            (0.93, 0.98) if interval == "full" else None,
        )
        for interval in ("full", "inverse-normal")
        for world, settings in _WORLDS.items()
    ),
]
