"""Stocks of year classes, on made-up tables."""

import math

import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.abundance.year_classes import (
    Release,
    class_stocks,
    total_stock,
    trend,
    year_scatter,
)

EXPOSURE = 1000 * np.array([[8000.0, 4000], [5000, 7000]])
EVEN = Release(EXPOSURE, np.array([[80.0, 40], [50, 70]]))


def test_years_that_agree_have_neither_scatter_nor_trend():
    scatter = year_scatter([EVEN])
    assert (scatter.common, scatter.own, scatter.degrees_of_freedom) == (0, 0, 1)
    slope, p_value = trend([EVEN])
    assert (slope.value, p_value) == approx((0, 1), abs=1e-6)


def test_an_error_that_classes_share_does_not_average_out():
    total = total_stock(EVEN, year_scatter([EVEN]), shared=0.1**2)
    assert total.value == approx(200_000)
    assert total.standard_error == approx(200_000 * math.sqrt(1 / 240 + 0.1**2))


def test_a_class_without_returns_has_only_a_lower_limit():
    release = Release(EXPOSURE, np.array([[80.0, 40], [0, 0]]))
    stock = class_stocks(release, year_scatter([release]))[1]
    assert math.isnan(stock.value)
    assert (stock.lower, stock.upper) == (approx(12e6 / -math.log(0.025)), None)
