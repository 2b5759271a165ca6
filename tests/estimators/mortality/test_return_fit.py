import numpy as np

from tagledger.pipeline.estimators.common.fit import Parameter
from tagledger.pipeline.estimators.mortality.return_fit import fit_returns
from tagledger.pipeline.estimators.mortality.tag_dynamics import follow_cohort


def test_intervals_cover_the_true_rates():
    def expected(rates):
        fishing = np.array([rates[0], rates[0], rates[0]])
        path = follow_cohort(
            n_released=1000, release_period=1, fishing_mortality=fishing, emigration=rates[1]
        )
        return path.caught[None, :]

    rng, truth, covered = np.random.default_rng(1), np.array([0.3, 0.5]), []
    shares = expected(truth)[0] / 1000
    for draw in rng.multinomial(1000, [*shares, 1 - shares.sum()], 200):
        fit = fit_returns(
            expected=expected,
            observed=draw[None, :3].astype(float),
            n_released=np.array([1000.0]),
            rates={name: Parameter(x, "log") for name, x in zip("FE", truth, strict=True)},
        )
        for name, value in zip("FE", truth, strict=True):
            estimate = fit.wald(name)
            covered.append(estimate.lower < value < estimate.upper)
    assert 0.93 <= np.mean(covered) <= 0.98
