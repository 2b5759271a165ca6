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


def test_more_fish_out_than_in_is_not_estimable(lite):
    trials = "trial,sex,n_held,n_dead,n_survived\na,,10,,\na,male,,4,9"
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    assert "more fish came out" in lite.estimate("cage_survival")["note"]


def test_relative_survival_compares_any_attribute(lite):
    options = {"attribute": "condition", "target": "fair", "reference": "good", "survival": 0.8}
    folder = lite.season(
        analysis("relative_survival", **options),
        releases="released_on,condition,n_released\n2020,good,1000\n2020,fair,500",
        recaptures="condition,n_recaptured\ngood,100\nfair,0",
    )
    lite.run(folder)
    row = lite.estimate("relative_survival")
    assert (row["value"], row["lower"]) == (0, 0)
    assert 0 < row["upper"] < 0.1
    lite.run(lite.season(recaptures="condition,n_recaptured\ngood,100\nfair,25"))
    assert lite.value("relative_survival") == approx(0.4)
