"""How catches become passes. All records are made up."""

from pytest import approx

from support.site import analysis
from tagledger.pipeline.estimators.abundance.removal import removal

KEEP = '[[file]]\nname = "catches.csv"\nkeep = ["pass", "site"]\n'


def test_passes_go_by_their_numbers_and_a_species_may_miss_one(lite):
    rows = [
        *(f"2020-06-01,run {n},a,trout,{c}" for n, c in [(10, 20), (9, 45), (11, 8)]),
        *(f"2020-06-01,run {n},a,sculpin,{c}" for n, c in [(9, 14), (10, 9)]),
        *(f"2020-06-01,{n},b,trout,5" for n in ("first", "second")),
    ]
    toml = KEEP + analysis("removal", passes="pass", by=["site", "species"])
    toml += analysis("removal", "forgot", species="trout")
    lite.run(lite.season(toml, catches="\n".join(["caught_on,pass,site,species,n_caught", *rows])))
    for species, caught in {"trout": [45, 20, 8], "sculpin": [14, 9, 0]}.items():
        expected = removal(caught=caught).stock.value
        assert lite.value("removal", "stock", f"a / {species}") == approx(expected)
    assert {"passes_taken_as_empty", "group_not_estimable"} <= set(lite.warnings("removal"))
    assert "Number the passes" in lite.estimates("removal")[0]["note"]
    assert 'passes = "pass"' in lite.estimate("forgot")["note"]


def test_effort_adds_up_and_an_idle_day_is_left_out(lite):
    catches = """
        caught_on,vessel,effort,weight_t
        2020-06-01,A,2,40
        2020-06-01,B,2,40
        2020-06-02,A,0,0
        2020-06-03,A,2,30
        2020-06-04,A,4,45
    """
    toml = analysis("removal", estimator="leslie") + analysis("removal", "in-fish")
    lite.run(lite.season(toml, catches=catches))
    expected = removal(caught=[80, 30, 45], effort=[4, 2, 4], estimator="leslie").stock.value
    row = lite.estimate("removal")
    assert (row["value"], row["unit"]) == (approx(expected), "t")
    assert lite.record_use("removal", "catches") == {"used": 155, "not fished": 0}
    assert lite.column("SELECT effort FROM fitted_catches") == [4, 2, 4]
    assert "For weights" in lite.estimate("in-fish")["note"]
