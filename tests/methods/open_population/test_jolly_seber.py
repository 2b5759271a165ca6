import numpy as np
import pytest

from support.open_stock import open_fish
from support.resighted_fish import summers
from support.site import analysis, is_near

METHOD, ENTRY = "jolly_seber", [4, 1, 2, 1, 2]
POPAN = {"estimator": "popan", "survival": "constant", "capture": "constant"}


def test_both_estimators_from_files_with_fish_that_were_kept_untagged(site):
    fish = open_fish(np.random.default_rng(3), 2500, ENTRY, 0.7, 0.4, kept=0.2)
    toml = analysis(METHOD, "classic", untagged_from_catches=True) + analysis(METHOD, "blind")
    toml += analysis(METHOD, "popan", untagged_from_catches=True, **POPAN)
    files = fish.records(summers(5))
    site.run(site.season(toml, **files))
    for name in ("classic", "popan"):
        assert is_near(site.estimate(name, "stock", "2017"), fish.alive[:, 2].sum())
        assert is_near(site.estimate(name, "recruits", "2016"), fish.recruits(1))
        assert site.record_use(name, "recaptures") == {"used": len(files["recaptures"])}
    assert is_near(site.estimate("popan", "superpopulation"), 2500)
    assert site.value("classic", "stock", "2015") is None
    assert "confounded" in site.warnings("classic")
    assert site.estimate("blind", "stock", "2017")["status"] == "unreliable"
    site.cli("verify")


@pytest.mark.slow
def test_a_choice_of_recaptures_needs_the_same_of_releases(lite):
    rng = np.random.default_rng(5)
    files = open_fish(rng, 4000, ENTRY, 0.7, 0.5).records(summers(5))
    for kind in ("releases", "recaptures"):
        files[kind]["fleet"] = rng.choice(["north", "south"], len(files[kind]))
    toml = analysis(METHOD, "half", where={"fleet": "north"})
    toml += analysis(METHOD, "alike", where={"fleet": "north", "release_fleet": "north"})
    lite.run(lite.season(toml, releases=files["releases"], recaptures=files["recaptures"]))
    assert lite.estimate("half", "stock", "2017")["status"] == "unreliable"
    assert "catch_and_returns_differ" not in lite.warnings("alike")


@pytest.mark.slow
def test_capture_by_occasion_leaves_no_superpopulation(lite):
    fish = open_fish(np.random.default_rng(4), 1500, ENTRY, 0.7, 0.4)
    lite.run(lite.season(analysis(METHOD, estimator="popan"), **fish.records(summers(5))))
    given = [lite.value(METHOD, "stock", str(year)) is not None for year in range(2015, 2020)]
    assert given == [False, True, True, True, False]
    assert lite.value(METHOD, "superpopulation") is None
    assert "confounded" in lite.warnings(METHOD)
