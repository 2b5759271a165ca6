"""All these trials are made up."""

import numpy as np
from pytest import approx

from support.site import analysis


def test_trials_without_controls_are_pooled_by_their_counts(site):
    trials = "trial,condition,n_held,n_survived\na,good,10,9\nb,good,30,15\nb,fair,10,2"
    site.run(site.season(analysis("cage_survival", by="condition"), survival_trials=trials))
    assert site.value("cage_survival") == approx(26 / 50)
    assert site.value("cage_survival", stratum="good") == approx(24 / 40)


def test_a_survival_above_one_is_flagged_and_not_cut(lite):
    trials = "trial,treatment,n_dead,n_survived\na,tagged,0,50\na,control,10,40"
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    row = lite.estimate("cage_survival")
    assert row["lower"] < row["value"] == approx(1.25)
    assert lite.warnings("cage_survival") == ["survival_above_one"]


def test_trials_of_one_name_are_kept_apart_by_their_season(lite):
    lite.run(lite.season(season="2019", survival_trials="trial,n_held,n_survived\na,10,5"))
    toml = analysis("cage_survival", seasons="all") + analysis("cage_survival", "none", trial="b")
    lite.run(lite.season(toml, survival_trials="trial,n_held,n_survived\na,10,9"))
    found = [lite.value("cage_survival", "trial_survival", f"{year} / a") for year in (2019, 2020)]
    assert found == approx([0.5, 0.9])
    assert lite.estimate("none")["status"] == "not estimable"


def test_more_fish_out_than_in_is_not_estimable(lite):
    trials = "trial,sex,n_held,n_dead,n_survived\na,,10,,\na,male,,4,9"
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    assert "more fish came out" in lite.estimate("cage_survival")["note"]


def test_retention_is_reported_by_stratum_and_every_row_is_accounted_for(lite):
    trials = """
        trial,sex,n_held,n_dead,n_survived,n_retained
        a,male,100,20,80,60
        a,female,50,10,40,40
        a,,10,5,5,5
        b,male,10,9,9,9
    """
    toml = analysis("cage_survival", "all", by="sex") + analysis("cage_survival", sex="male")
    lite.run(lite.season(toml, survival_trials=trials))
    found = [lite.value("all", "retention", stratum) for stratum in ("", "male", "female")]
    assert found == approx([105 / 125, 0.75, 1])
    assert lite.record_use("cage_survival", "survival_trials") == {
        "used": 100,
        "another sex": 50,
        "sex unknown": 10,
        "trial gives no survival": 10,
    }


def test_trials_that_scatter_are_the_unit_of_error(lite):
    survived = np.array([190, 100, 170, 120, 150])
    trials = "trial,n_held,n_survived\n" + "\n".join(f"cage {n},200,{n}" for n in survived)
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    row, error = lite.estimate("cage_survival"), (survived / 200).std(ddof=1) / 5**0.5
    assert (row["standard_error"], row["lower"]) == approx((error, 0.73 - 2.776445 * error))
    assert lite.count("estimates WHERE quantity = 'retention'") == 0
