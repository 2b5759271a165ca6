from pytest import approx

from support.site import SEEDS, analysis


def test_horsted_1971(site):
    site.run(SEEDS / "salmon-1971-natural-loss")
    rows = site.sql("SELECT * FROM loss_grid")
    grid = {
        (
            r["exploitation_rate"],
            r["growth"],
            r["home_exploitation_rate"],
            round(r["origin_share"], 2),
        ): r
        for r in rows
    }
    assert len(grid) == 81
    most, other, little = (
        grid[0.1, 0.5, 0.8, 0.8],
        grid[0.3, 0.1, 0.65, 0.67],
        grid[0.2, 0.5, 0.65, 0.5],
    )
    assert [r["home_catch_t"] for r in (most, other, little)] == approx(
        [17280, 2224, 3900], abs=0.5
    )
    assert (most["least_loss"], most["n_lost"]) == approx((0.80, 4_486_000), rel=0.004)
    assert (other["least_loss"], other["least_share_elsewhere"]) == (None, approx(0.36, abs=0.005))
    assert little["least_loss"] == approx(0.10, abs=0.005)
    assert [r["consistent"] for r in (most, other, little)] == [0, 1, 1]


def test_another_grid_recovers_a_known_loss_and_carries_an_error(lite):
    # Of 10,000 fish, 2,500 are caught and 40% of the rest lost. Half of 4,500 are caught at 4 kg.
    catches = "caught_on,area,weight_t,n_caught\n2020,Bank,5,2500\n2020,River,9,"
    rate = {"value": 0.25, "standard_error": 0.02}
    options = {
        "exploitation_rate": [rate, 1],
        "growth": 1,
        "home_exploitation_rate": 0.5,
        "area": "bank",
    }
    toml = analysis("natural_loss", home_area="river", **options)
    lite.run(
        lite.season(
            toml + analysis("natural_loss", "empty", home_area="x", **options), catches=catches
        )
    )
    loss = lite.estimate("natural_loss", "least_loss", "0.25 / 1 / 0.5 / 1")
    assert loss["lower"] < loss["value"] == approx(0.4)
    assert lite.value("natural_loss", "least_share_elsewhere", "1 / 1 / 0.5 / 1") == 1
    assert lite.estimate("empty")["status"] == "not estimable"
