"""Darroch's estimator on made-up tables."""

from tagledger.pipeline.estimators.abundance.darroch import darroch


def test_strata_that_contradict_each_other_fail_the_test_of_fit():
    table = [[160, 20], [40, 80], [200, 100]]
    fit = darroch(n_marked=[1000] * 3, n_caught=[2000, 1500], n_recaptured=table)
    assert fit.fit_p < 1e-6
    assert fit.fitted[2].sum() < 300
    assert fit.fitted[0].sum() > 180
