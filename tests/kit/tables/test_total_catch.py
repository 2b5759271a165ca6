from pytest import approx

from support.site import analysis


def test_catches_add_up_over_classes_without_effort_or_unknown_areas(lite):
    catches = """
        caught_on,area,sex,release_season,weight_t,effort
        1969,Distant,male,,1200,
        1969,Distant,female,2020,800,
        1969,Distant,,,,40
        1969,Home,,,3500,
        1969,,,,5,
    """
    rates = {"exploitation_rate": 0.1, "growth": 0.5, "home_exploitation_rate": 0.8}
    toml = analysis("natural_loss", area="distant", home_area="home", mean_weight_kg=3.2, **rates)
    toml += analysis("exploitation", fishing_mortality=[0.5], area="distant")
    lite.run(lite.season(toml, catches=catches))
    assert lite.value("natural_loss", "greatest_loss") == approx(1 - 3500 / (2000 * 9 * 1.5 * 0.8))
    assert lite.value("exploitation", "catch") == 2000
    used = {"used": 5500, "effort alone": 0, "area unknown": 5}
    assert lite.record_use("natural_loss", "catches") == used
    assert lite.record_use("exploitation", "catches") == used | {"used": 2000}
