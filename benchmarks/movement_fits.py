"""`movement_rates` on Atlantic menhaden: four areas over 42 months, with standard errors."""

import time
from functools import partial
from timeit import repeat

import numpy as np
import pandas as pd
from measuring import Sheet, needing_public_data

from support.site import public_data
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.movement.area_batches import NATURAL, Batches
from tagledger.pipeline.estimators.movement.area_fit import fit_areas
from tagledger.pipeline.estimators.movement.area_model import AreaModel


def menhaden(seasonal):
    releases, returns, efforts, tests = (
        pd.read_csv(public_data(f"menhaden_atlantic_{name}.csv"))
        for name in ("releases", "recaptures", "effort", "efficiencies")
    )
    effort = efforts.pivot(index="month", columns="region", values="effort")
    tests = tests.pivot(index="month", columns="region", values="efficiency").reset_index(drop=True)
    efficiency = tests.where(tests > 0).interpolate("nearest").bfill().ffill().to_numpy()
    releases = releases.query("n_released > 0").sort_values("month")
    number = effort.index.get_indexer
    period, area = number(releases["month"]), releases["region"].to_numpy() - 1
    cohorts = pd.MultiIndex.from_frame(releases[["month", "region"]])
    cohort = cohorts.get_indexer(pd.MultiIndex.from_frame(returns.iloc[:, :2]))
    seen = np.zeros((len(cohorts), *effort.shape))
    seen[cohort, number(returns["month"]), returns["region"] - 1] = returns["n_recaptured"]
    own, t, place = np.indices(seen.shape)
    reached = (t > period[own]) | ((t == period[own]) & (place == area[own]))
    model = AreaModel(
        batches=Batches.alike(
            releases["n_released"].to_numpy(float), period, area, survivals=[Estimate(0.726)]
        ),
        effort=effort.to_numpy(),
        efficiency=efficiency,
        fishing=place[0],
        season=np.arange(len(effort)) % 12 * seasonal,
        is_fitted=reached & (effort.to_numpy() > 0),
        periods_a_year=12,
    )
    return model, seen


def estimates(model, seen, overdispersion):
    found = fit_areas(model, seen, overdispersion=overdispersion)
    assert found.fit.converged
    return found.rate(NATURAL), found.movement()


def main():
    sheet = Sheet("movement_fits")
    for movement, target, n_runs in (("constant", 0.5, 3), ("seasonal", 5, 1)):
        for counts in ("Poisson", "negative binomial"):
            work = partial(estimates, *menhaden(movement == "seasonal"), counts != "Poisson")
            took = sorted(repeat(work, timer=time.process_time, number=1, repeat=n_runs))[
                n_runs // 2
            ]
            name = f"4 areas over 42 months, {movement} movement, {counts}, with standard errors"
            sheet.add(name, f"{took:.2f} s of CPU", f"under {target} s", took < target)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        main()
