"""The model of movement between areas, and its fit."""

from dataclasses import replace

import numpy as np
import pytest
import scipy
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.overdispersion import minus_2_log_likelihood
from tagledger.pipeline.estimators.common.tag_loss import TagLoss
from tagledger.pipeline.estimators.movement.area_batches import NATURAL, Batches, FishingSeason
from tagledger.pipeline.estimators.movement.area_fit import fit_areas
from tagledger.pipeline.estimators.movement.area_model import AreaModel


@pytest.mark.parametrize(("n", "cohort"), [(1, [0, 1, 2]), (3, [0, 1, 2]), (3, [0, 1, 1, 2])])
@pytest.mark.parametrize("has_season", [False, True])
def test_the_jacobian_is_that_of_the_expected_returns(n, cohort, has_season):
    rng, cohort, rough = np.random.default_rng(1), np.array(cohort), Estimate(0.5, 0.1)
    start, every_other = cohort // 2 * 2 + rng.random(len(cohort)) / 5, np.arange(len(cohort)) % 2
    batches = Batches(
        n_released=rng.uniform(500, 900, len(cohort)),
        cohort=cohort,
        area=cohort % n,
        start=start,
        mixed=start + 0.1,
        is_undated=every_other == 0,
        is_double=every_other == 1,
        survival=every_other,
        tag_loss=1 - every_other,
        reporting=rng.integers(2, size=(6, len(cohort))),
        n_unmixed=np.array([1.0, 0, 2]),
        unmixed_years=np.full(3, 0.02),
        survivals=[rough] * 2,
        tag_losses=[TagLoss(rough, rough)] * 2,
        reporting_rates=[rough] * 2,
    )
    season = FishingSeason(np.array([0, 0.3, 0.8, 1]), rng.dirichlet(np.ones(3), n))
    model = AreaModel(
        batches=batches,
        fishing_season=season if has_season else None,
        effort=rng.integers(3, size=(6, n)) * 1.0,
        efficiency=rng.random((6, n)),
        fishing=np.arange(6 * n).reshape(6, n) % 5,
        season=np.arange(6) % 2,
        is_fitted=np.tile(np.arange(6)[:, None] >= np.array([0, 1, 2])[:, None, None], n),
        periods_a_year=4,
    )
    at = rng.uniform(0.1, 0.8, model.first_move + 2 * n * (n - 1))
    steps = [model.expected(at + h) - model.expected(at - h) for h in 1e-6 * np.eye(len(at))]
    assert model.jacobian(at) == approx(np.transpose(steps) / 2e-6, abs=1e-5)


def test_the_negative_binomial_is_scipys():
    seen, mean = np.array([0.0, 3, 40]), np.array([0.5, 7, 31])
    due = -2 * scipy.stats.nbinom.logpmf(seen, 2.5, 2.5 / (2.5 + mean)).sum()
    assert minus_2_log_likelihood(seen, mean, 2.5) == approx(due)


def test_errors_of_retention_and_shedding_that_go_together_partly_cancel_in_m():
    model = AreaModel(
        batches=Batches.alike(np.full(2, 1e5), np.arange(2), np.zeros(2, int)),
        effort=np.ones((3, 1)),
        efficiency=np.ones((3, 1)),
        fishing=np.zeros((3, 1), int),
        season=np.zeros(3, int),
        is_fitted=np.arange(3)[None, :, None] >= np.arange(2)[:, None, None],
        periods_a_year=1,
    )
    seen = 100 * np.array([[200.0, 100, 50], [0, 200, 100]])[..., None]

    def natural(correlation):
        loss = TagLoss(Estimate(0.9, 0.09), Estimate(0.1, 0.02), correlation)
        batches = replace(model.batches, tag_losses=[loss])
        return fit_areas(replace(model, batches=batches), seen).rate(NATURAL)

    apart, together = natural(0), natural(0.5)
    # M = Z - F - shedding, and F is in inverse proportion to the survival.
    fishing = 0.4 * np.log(2) / 0.9
    assert together.value == approx(np.log(2) - fishing - 0.1, rel=1e-4)
    gain = together.standard_error**2 - apart.standard_error**2
    assert gain == approx(-2 * 0.5 * (0.1 * fishing) * 0.02, rel=1e-3)
