import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.common.fish_means import change_per_day
from tagledger.pipeline.estimators.common.homogeneity import homogeneity_p
from tagledger.pipeline.estimators.returns.tag_density import tags_per_1000


def test_intervals_cover_and_the_test_of_mixing_keeps_its_level():
    rng = np.random.default_rng(1)
    densities = [tags_per_1000(n_tags=n, n_caught=1000, n_counted=n) for n in rng.poisson(12, 2000)]
    assert 0.93 < np.mean([d.lower < 12 < d.upper for d in densities]) < 0.98
    days = rng.uniform(1, 300, (2000, 30))
    changes = 0.03 * days + rng.normal(0, 2, days.shape)
    rates = [
        change_per_day(changes=c, days=d, n_fish=np.ones(30))
        for c, d in zip(changes, days, strict=True)
    ]
    assert 0.93 < np.mean([r.lower < 0.03 < r.upper for r in rates]) < 0.98
    catch = np.array([10, 20, 70])
    p = [homogeneity_p(n_tags=rng.poisson(catch), n_examined=catch, rng=rng) for _ in range(2000)]
    assert np.mean(np.array(p) < 0.05) == approx(0.05, abs=0.015)
    # Only the observed outcome is as uneven, and its chance is 0.2 cubed.
    assert homogeneity_p(n_tags=[3, 0], n_examined=[1, 4], rng=rng) == approx(0.008, abs=0.003)
