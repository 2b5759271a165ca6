import numpy as np
import pandas as pd
from pytest import approx

from support.open_stock import open_fish
from support.site import public_data
from tagledger.pipeline.estimators.open_population.jolly_seber import jolly_seber
from tagledger.pipeline.estimators.open_population.popan import fit_popan
from tagledger.pipeline.estimators.open_population.samples import count_samples

ENTRY = [4, 1, 2, 1, 2]


def constant(samples, intervals):
    return fit_popan(samples, np.array(intervals), constant_survival=True, constant_capture=True)


def test_popan_on_the_dippers_of_lebreton_and_others_1992():
    birds = pd.read_csv(public_data("cjs_dipper.csv"), dtype={"history": str})
    seen = np.array([list(history) for history in birds["history"]]) == "1"
    samples = count_samples(seen, np.zeros(len(seen), bool), birds["birds"].to_numpy(float))
    assert constant(samples, np.ones(6)).superpopulation.value == approx(309.0, abs=0.1)


def test_the_classic_figures_of_a_census_are_its_counts():
    fish = open_fish(np.random.default_rng(1), 900, ENTRY, 0.7, 1.0, kept=0.1)
    found = jolly_seber(fish.samples())
    # The correction for bias takes off u / (m + 1), which is about one fish.
    there = fish.alive.sum(axis=0)[1:-1].tolist()
    assert [stock.value for stock in found.stock[1:-1]] == approx(there, abs=1.5)
    assert found.recruits[1].value == approx(fish.recruits(1), abs=1.5)


def test_popan_takes_survival_over_uneven_intervals():
    intervals = np.array([1, 3, 1, 0.5])
    fish = open_fish(np.random.default_rng(2), 4000, ENTRY, 0.8**intervals, 0.4, kept=0.1)
    found = constant(fish.samples(), intervals)
    for estimate, truth in ((found.survival[0], 0.8), (found.superpopulation, 4000)):
        assert abs(estimate.value - truth) < 3 * estimate.standard_error
