"""MARK prints -2 ln L to 0.0001, and finds its errors by differences, so they agree to 1%."""

import numpy as np
import pytest
import scipy
from pytest import approx

from support.sampled_fish import model_of, published, sampled_fish

MARKOV = "emigration", "staying_away"


def fitted(*arguments, **options):
    model = published(*arguments, **options)
    return model, model.fit()


def rates(fit):
    return [each.estimate.value for each in fit.rates]


@pytest.mark.parametrize(
    ("name", "formula", "options", "deviance", "n_parameters", "stock", "error"),
    [
        ("mice", "~ 1", {"full": True}, 109.5069, 2, 38, None),
        ("mice", "~ occasion", {"full": True}, 99.6750, 7, 38, None),
        ("mice", "~ caught_before", {"full": True}, 97.9875, 3, 40.830, 3.085),
        ("mixture", "~ hidden_class", {"full": True, "n_classes": 2}, 89.9160, 4, 216.917, 27.870),
        ("covariate", "~ x + occasion", {}, 467.9188, 6, 131.866, 17.039),
        ("covariate", "~ x + caught_before", {}, 470.8826, 3, 129.147, 18.552),
    ],
)
def test_closed_captures_match_mark(name, formula, options, deviance, n_parameters, stock, error):
    model, fit = fitted(f"closed_{name}", formula, **options)
    found = model.stocks(fit)[0].estimate
    assert (fit.deviance, fit.n_parameters) == approx((deviance, n_parameters), abs=0.002)
    assert found.value == approx(stock, rel=5e-4)
    assert found.standard_error == (error and approx(error, rel=0.01))


def test_rates_of_behaviour_and_of_classes_match_mark():
    mice = fitted("closed_mice", "~ caught_before", full=True)[1]
    assert rates(mice) == approx([0.34241, 0.61194], abs=5e-4)
    assert [each.estimate.standard_error for each in mice.rates] == approx([0.07274, 0.0421], 0.01)
    skinks = fitted("closed_mixture", "~ hidden_class", full=True, n_classes=2)[1]
    assert rates(skinks) == approx([0.12998, 0.65865, 1 - 0.39818], abs=5e-4)


def test_the_robust_design_matches_mark():
    model, fit = fitted("robust_design", "~ caught_before", [3] * 6, *MARKOV, full=True)
    assert (fit.deviance, fit.n_parameters) == approx((-1022.0509, 11), abs=0.002)
    assert rates(fit) == approx([0.37822, 0.38780, 0.80152, 0.47574, 0.0174], abs=5e-4)
    errors = [each.estimate.standard_error for each in fit.rates]
    assert errors == approx([0.03009, 0.01702, 0.01595, 0.03967, 0.0823], rel=0.01)
    stocks = [each.estimate for each in model.stocks(fit)]
    assert [s.value for s in stocks] == approx([323.35, 117.98, 131.14, 100.86, 98.23, 60.05], 5e-4)
    assert [s.standard_error for s in stocks] == approx([18, 8.19, 8.85, 7.33, 7.2, 5.19], 0.01)


def test_classes_that_the_pike_do_not_show_come_out_alike_and_still_count():
    model, fit = fitted("more/closed_pike", "~ hidden_class", full=True, n_classes=2)
    plain, alike = fitted("more/closed_pike", full=True)
    assert fit.n_parameters == alike.n_parameters + 2
    assert model.stocks(fit)[0].estimate.value == approx(
        plain.stocks(alike)[0].estimate.value, 1e-3
    )


@pytest.mark.parametrize("full", [False, True])
def test_a_stock_that_is_all_seen_has_the_upper_limit_of_its_profile(full):
    """Even where every fish was caught each time, so that P0 comes out as 0."""
    model = model_of(np.ones((3, 2), bool), full=full)
    stock = model.stocks(model.fit())[0].estimate

    def log_likelihood(n):
        p, special = 3 / n, scipy.special
        ways = special.gammaln(n + 1) - special.gammaln(n - 2)
        return ways + 6 * np.log(p) + special.xlogy(2 * n - 6, 1 - p)

    assert (stock.value, stock.standard_error, stock.lower) == (3, None, 3)
    assert 2 * (log_likelihood(3) - log_likelihood(stock.upper)) == approx(3.841, abs=0.03)


def test_parameters_count_though_the_fish_have_few_histories():
    model = model_of(np.array([[1, 1, 1], [1, 0, 1]], bool), "~ occasion", n_fish=[12.0, 3.0])
    fit = model.fit()
    assert (fit.n_parameters, model.stocks(fit)[0].estimate.value) == (3, 15)


@pytest.mark.parametrize("full", [False, True])
def test_the_gradient_is_exact_with_kept_fish_and_uneven_periods(full):
    rng, samples = np.random.default_rng(1), [2, 1, 3]
    fish = sampled_fish(rng, 200, 0.4, samples, kept=0.1, survival=0.8, leave=0.2)
    x = np.arange(200) % 2
    formula = "~ x + caught_before"
    model = model_of(fish.seen, formula, samples, *MARKOV, lost=fish.lost, x=x, full=full).model
    at = rng.normal(size=model.rates.n_coefficients)
    slopes = scipy.optimize.approx_fprime(at, lambda values: -model.at(values)[0] / 2, 1e-6)
    assert model.at(at)[1] == approx(slopes, abs=2e-3)


@pytest.mark.slow
def test_the_test_of_fit_passes_the_true_model_and_finds_fish_that_differ():
    rng, x, tests = np.random.default_rng(2), np.arange(400) % 2, {}
    for _ in range(60):
        fish = sampled_fish(rng, 400, 0.15 + 0.4 * x[:, None], [5], kept=0.05)
        for formula in ("~ x * occasion", "~ occasion"):
            model = model_of(fish.seen, formula, lost=fish.lost, x=x)
            tests.setdefault(formula, []).append(model.chi_square(model.fit()))
    right, wrong = (np.divide(*np.sum(each, axis=0)) for each in tests.values())
    assert right == approx(1, abs=0.2)
    assert wrong > 2.5
