"""Holt's line, on made-up and simulated catches."""

import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.selectivity.holt import holt


def fit(small, large, lengths=(40, 45, 50), n_simulations=2000):
    return holt(
        lengths_cm=lengths,
        small_catch=small,
        large_catch=large,
        small_mesh_mm=80,
        large_mesh_mm=100,
        rng=np.random.default_rng(1),
        n_simulations=n_simulations,
    )


def test_limits_cover_the_truth_as_often_as_they_say():
    rng, lengths, covered = np.random.default_rng(2), np.arange(39.0, 52, 2), []
    for _ in range(600):
        ratios = np.exp((lengths - 45) * 10 / 36 + rng.normal(0, 0.3, 7))
        found = fit(np.ones(7), ratios, lengths)
        factor, sigma = found.selection_factor, found.sigma
        covered.append([factor.lower < 0.5 < factor.upper, sigma.lower < 6 < sigma.upper])
    assert np.mean(covered, axis=0) == approx(0.955, abs=0.025)


def test_a_flat_line_has_no_curve_and_a_doubtful_one_no_limits():
    with pytest.raises(NotEstimableError, match="must be positive"):
        fit([10, 20, 30], [10, 20, 30])
    assert fit([10, 10, 10], [8, 14, 10]).sigma.upper is None


def test_limits_hold_on_counts_with_thin_tails():
    rng, lengths, covered = np.random.default_rng(4), np.arange(27.0, 64, 3), []
    kept = np.exp(-0.5 * ((lengths - np.array([[40], [50]])) / 6) ** 2)
    for _ in range(200):
        found = fit(*rng.binomial(rng.poisson(40, kept.shape), kept), lengths)
        factor, sigma = found.selection_factor, found.sigma
        covered.append([factor.lower < 0.5 < factor.upper, sigma.lower < 6 < sigma.upper])
    # Too few seasons to tell 97% from 98%, which is left to the coverage benchmark.
    assert np.mean(covered, axis=0).min() >= 0.93
