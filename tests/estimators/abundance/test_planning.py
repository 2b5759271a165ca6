"""Simulated seasons, by which tagging is planned."""

from dataclasses import replace

import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.abundance.fish_by_fish import Office, run_season
from tagledger.pipeline.estimators.abundance.planning import Design, precision_of


def test_more_tags_give_a_closer_estimate():
    design = Design(n_tags=500)
    assert precision_of(replace(design, n_tags=20_000)) < precision_of(design) / 2


def test_single_fish_come_back_as_often_as_the_design_says():
    design = Design(n_tags=200_000)
    filed = run_season(design, Office(), np.random.default_rng(1))
    expected = design.n_tags * design.survival * design.catch_share * design.efficiency
    # Three standard errors of a count of about 10,000.
    assert len(filed.returns["fish"]) == approx(expected, rel=0.03)
