import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.mortality.part_years import Timing


def test_the_rest_of_an_even_year_is_baranovs():
    days = np.eye(365)[[0, 73]]
    survival, part, whole = Timing(np.arange(2), days).rest_of_year(
        *np.full((2, 2), [[0.3], [0.2]])
    )
    assert survival == approx(np.exp([-0.5, -0.4]))
    assert part * whole == approx(0.6 * (1 - survival))
