import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.movement.box_fit import fit_boxes
from tagledger.pipeline.estimators.movement.box_model import return_pattern
from tagledger.pipeline.estimators.movement.boxes import Boxes


@pytest.mark.parametrize("alpha", [0, 0.8, 1])
def test_the_papers_48_steps_a_year_agree(alpha):
    mortality = np.array([0.83, 0.83, 1.4])
    routes = np.array([[0, 0.1 * alpha, 0.1 * (1 - alpha)], [0, 0, 0.1], [0, 0, 0]])
    alive, caught = np.array([1000.0, 0, 0]), np.zeros(11)
    for step in range(24, 48 * 11):
        exposure = alive * (1 - np.exp(-mortality / 48)) / mortality
        caught[step // 48] += exposure[2]
        alive = alive * np.exp(-mortality / 48) + exposure @ routes
    exact = return_pattern(total_mortality=mortality, routes=routes, years=(1, 10))[0, 2]
    # Steps hold migrants back by half a step at each border, about a week in all.
    assert exact == approx(caught[1:] / caught[1:].sum(), abs=0.005)


def test_equal_mortality_gives_the_gamma_pattern():
    edges = np.arange(0.5, 7)
    expected = -np.diff((1 + edges) * np.exp(-edges))
    shares = return_pattern(total_mortality=np.ones(2), routes=np.eye(2, k=1), years=(1, 6))
    assert shares[0, 1] == approx(expected / expected.sum())


def test_stepwise_intervals_carry_the_error_of_a_given_mortality():
    rng, routes, truth = np.random.default_rng(1), np.eye(2, k=1), np.array([0.7, 1.1])
    shares = return_pattern(total_mortality=truth, routes=routes, years=(1, 8))
    returns, covered = np.zeros((2, 2, 8)), 0
    for _ in range(150):
        returns[0, 1] = rng.multinomial(600, shares[0, 1])
        given = [Estimate(rng.normal(0.7, 0.04), 0.04), None]
        fit = fit_boxes(n_recaptured=returns, routes=routes, total_mortality=given, stepwise=True)
        covered += fit.total_mortality[1].lower < 1.1 < fit.total_mortality[1].upper
    assert 0.91 < covered / 150 < 0.99


def test_emigration_shapes_a_pattern_only_where_two_ways_lead_to_an_area():
    chain = Boxes(list("ABC"), [{}] * 3, np.eye(3, k=1), np.ones(3))
    triangle = Boxes(
        list("ABC"), [{}] * 3, np.array([[0, 0.5, 0.5], [0, 0, 1], [0, 0, 0]]), np.ones(3)
    )
    assert not chain.emigration_shapes_pattern(1, [0])
    assert triangle.emigration_shapes_pattern(1, [0])
    assert chain.has_pattern([Estimate(1.0), None, Estimate(1.0)])[0].tolist() == [
        True,
        False,
        False,
    ]
