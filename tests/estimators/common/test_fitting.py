import numpy as np
import pytest

from tagledger.pipeline.estimators.common.fit import Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Counts, Likelihood, Returns
from tagledger.pipeline.kit.fits import add_fit
from tagledger.pipeline.kit.quantities import DEVIANCE, SURVIVAL, TOTAL_MORTALITY
from tagledger.pipeline.results.result import Result


class Observations(Likelihood):
    def at(self, values):
        scores = self.jacobian(values)
        return -2 * self.model(values).sum(), lambda: (scores.sum(axis=0), scores.T @ scores)


def test_a_model_given_by_its_log_likelihood_meets_the_closed_form():
    lengths = np.random.default_rng(1).normal(50, 4, 200)
    likelihood = Observations(lambda at: -np.log(at[1]) - ((lengths - at[0]) / at[1]) ** 2 / 2)
    fit = fit_model(likelihood, {"mean": Parameter(40), "spread": Parameter(9, "log")})
    assert fit.converged
    assert fit.values == pytest.approx([lengths.mean(), lengths.std()])
    assert fit.wald("mean").standard_error == pytest.approx(lengths.std() / 200**0.5, rel=1e-4)
    reach = lengths.std() * np.expm1(3.841459 / 200) ** 0.5
    assert fit.profile("mean").upper == pytest.approx(lengths.mean() + reach)


@pytest.mark.parametrize("size", [np.inf, 5])
def test_a_hundred_means_of_counts_meet_the_closed_form(size):
    seen = np.random.default_rng(2).poisson(30, (6, 100)).astype(float)
    likelihood = Counts(seen, lambda at: np.tile(at, (6, 1)), size=size)
    fit = fit_model(likelihood, {str(i): Parameter(10, "log") for i in range(100)})
    mean = seen.mean(axis=0)
    assert fit.values == pytest.approx(mean, rel=1e-5)
    assert np.diag(fit.covariance) == pytest.approx((mean + mean**2 / size) / 6, rel=1e-4)


def test_only_the_product_of_inseparable_parameters_is_identifiable():
    likelihood = Counts(np.array([10.0, 40.0]), lambda at: 100 * at[0] * at[1] * np.ones(2))
    parameters = {"survival": Parameter(0.8, "logit"), "capture": Parameter(0.2, "logit")}
    fit = fit_model(likelihood, parameters, n_cells=2, inflate_errors=True)
    assert (fit.inseparable, fit.n_parameters, fit.wald("survival")) == (((0, 1),), 1, None)
    product = fit.derived(lambda at: at[0] * at[1])
    assert product.value == pytest.approx(0.25, rel=1e-5)
    assert product.standard_error**2 == pytest.approx(fit.deviance * 0.25 / 200, rel=1e-4)


def test_a_rate_without_returns_is_zero_with_a_profile_limit():
    fit = fit_model(Counts(np.zeros(1), lambda at: 100 * at), {"rate": Parameter(0.1, "log")})
    assert fit.on_bound == [0]
    assert fit.wald("rate").upper == pytest.approx(-np.log(0.025) / 100)
    assert (fit.profile("rate").lower, fit.profile("rate").upper) == pytest.approx((0, 0.0192073))


def test_the_error_of_a_held_parameter_is_carried_into_the_fitted_ones():
    returns = Returns(
        np.array([1000.0]), np.array([[100.0]]), lambda at: 1000 * at[None, :1] * at[1]
    )
    parameters = {"caught": Parameter(0.5, "logit"), "reported": Parameter(0.5, held=True)}
    exact = fit_model(returns, parameters)
    fit = fit_model(returns, parameters, held_covariance=np.diag([0, 0.05**2]))
    binomial = (0.1 * 0.9 / 1000) ** 0.5 / 0.5
    assert fit.wald("caught").standard_error == pytest.approx(np.hypot(binomial, 0.02), rel=1e-5)
    reach = np.hypot(exact.profile("caught").upper - 0.2, 1.96 * 0.02)
    assert fit.profile("caught").upper == pytest.approx(0.2 + reach, rel=1e-4)


def test_parameters_that_are_named_by_terms_become_figures():
    likelihood = Counts(np.array([80.0, 40, 20]), lambda at: at[1] * at[0] ** np.arange(3))
    survival, result = SURVIVAL.at(year=2021), Result()
    fit = fit_model(likelihood, {survival: Parameter(0.7, "logit"), "first": Parameter(50, "log")})
    derived = {TOTAL_MORTALITY.at(year=2021): fit.derived(lambda at: -np.log(at[0]), "log")}
    add_fit(result, fit, derived=derived, measures=[DEVIANCE])
    assert {(f.quantity, f.stratum): f.value for f in result.figures} == pytest.approx(
        {("survival", "2021"): 0.5, ("total_mortality", "2021"): np.log(2), ("deviance", ""): 0},
        abs=1e-6,
    )
    assert result.figures[0].upper == fit.wald(survival).upper
    assert result.support is None


def test_a_fit_with_a_sample_size_can_be_ranked():
    likelihood = Counts(np.array([80.0, 20, 30]), lambda at: at[1] * at[0] ** np.arange(3))
    parameters, result = {"S": Parameter(0.7, "logit"), "first": Parameter(50, "log")}, Result()
    fit = fit_model(likelihood, parameters, n_cells=3, inflate_errors=True)
    add_fit(result, fit, sample_size=1000)
    assert (result.support.n_parameters, result.support.sample_size) == (2, 1000)
    assert result.support.minus_2_log_likelihood == pytest.approx(fit.deviance)
    assert result.support.dispersion == fit.c_hat > 1


@pytest.mark.parametrize(("power", "inseparable"), [(0.98, ((0, 1),)), (0.0, ())])
def test_rates_that_the_data_can_barely_separate_have_no_value(power, inseparable):
    def expected(at):
        return 400 * at[0] * at[1] ** np.array([1, power])

    parameters = {"S": Parameter(0.6, "logit"), "f": Parameter(0.3, "logit")}
    fit = fit_model(Counts(expected([0.5, 0.4]), expected), parameters)
    assert fit.inseparable == inseparable
    assert (fit.wald("S") is None) == bool(inseparable)
