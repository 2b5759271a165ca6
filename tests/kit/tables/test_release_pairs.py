"""The table is seen through `relative_survival`. All these records are made up."""

from pytest import approx

from support.site import analysis


def test_one_placed_return_does_not_decide_where_many_others_go(lite):
    folder = lite.season(
        analysis("relative_survival"),
        releases="released_on,sex,n_released\n"
        "2020-01-01,male,1000\n2020-01-01,female,1000\n2020-02-01,male,1000",
        recaptures="released_on,sex,n_recaptured\n2020-02-01,male,1\n,male,200\n,female,50",
    )
    lite.run(folder)
    assert lite.value("relative_survival") == approx(0.5)
    use = lite.record_use("relative_survival", "recaptures")
    assert use == {"used": 150, "no fish to compare with": 101}
