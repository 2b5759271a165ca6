import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.mortality.part_years import Timing


def test_the_rest_of_an_even_year_is_baranovs():
    days = np.eye(365)[[0, 73]]
    survival, part, whole = Timing(np.arange(2), days).rest_of_year(
        *np.full((2, 2), [[0.3], [0.2]])
    )
    assert survival == approx(np.exp([-0.5, -0.4]))
    assert part * whole == approx(0.6 * (1 - survival))


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize(("fishing", "natural"), [(0.3, 0.2), (1e-12, 0), (0, 0), (10, 10)])
def test_the_rest_of_a_year_is_the_sum_of_its_days(fishing, natural, is_even):
    rng, times = np.random.default_rng(1), np.arange(365) / 365
    days, moved = rng.dirichlet(np.ones(365)), fishing + 1e-30j
    season = np.exp(-(moved + natural) * times) if is_even else rng.random(365)
    season = season / season.sum()
    steps = season * np.exp(natural * (times + 0.5 / 365))
    caught = -np.expm1(-moved) / steps.sum()
    alive = np.exp(-natural * times) * (1 - caught * (steps.cumsum() - steps))
    to_come = season[::-1].cumsum()[::-1]
    wanted = np.array(
        [np.exp(-moved - natural) * sum(days / alive), days / alive @ to_come, caught]
    )
    timing = Timing(np.array([0]), days[None], None if is_even else season)
    found = np.ravel(timing.rest_of_year(np.array([moved]), np.array([natural + 0j])))
    assert found.real == pytest.approx(wanted.real, rel=1e-9)
    assert found.imag * 1e30 == pytest.approx(wanted.imag * 1e30, rel=1e-7)
