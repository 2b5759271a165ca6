"""Movement. All records are simulated or made up."""

import numpy as np
import pandas as pd
from pytest import approx

from support.site import analysis


def test_single_tags_give_a_known_drift_with_no_options(site):
    days = np.random.default_rng(2).integers(1, 200, 300)
    tags = pd.DataFrame({"tag_code": [f"T{n}" for n in range(300)], "longitude": -20.0})
    folder = site.season(
        analysis("movement"),
        releases=tags.assign(released_on="2020-03-01", latitude=60.0),
        recaptures=tags.assign(
            recaptured_on=np.datetime64("2020-03-01") + days, latitude=60 - 2 * days / 111.195
        ),
    )
    assert "distance" in site.run(folder).out
    assert site.value("movement", "distance") == approx(2 * days.mean(), rel=1e-4)
    early = -2 * days[(days > 10) & (days <= 20)].mean()
    assert site.value("movement", "northward", "11-20 days") == approx(early, rel=1e-4)
    southward = "SELECT SUM(n_recaptured) FROM displacements WHERE direction = 'south'"
    assert site.column(southward) == [300]


def test_unordered_areas_and_empty_selections_are_named(lite):
    folder = lite.season(
        analysis("movement", north_to_south=["bay", "REEF"])
        + analysis("movement", "no-movement", release_area="Reef"),
        releases="tag_code,released_on,area\na,2020-01-01,Bay\nb,2020-01-01,Bay\nc,2020-01-01,Bay",
        recaptures="tag_code,recaptured_on,area\na,2020-01-01,Reef\nb,,Sound\nc,2020-02-01,",
    )
    lite.run(folder)
    counts = [lite.value("movement", f"n_{way}") for way in ("stayed", "moved", "south", "unknown")]
    assert counts == [0, 2, 1, 1]
    assert "area_not_ordered" in lite.warnings("movement")
    assert lite.estimate("no-movement")["status"] == "not estimable"
    assert lite.record_use("movement", "recaptures") == {"used": 2, "area and position unknown": 1}


def test_finding_each_fish_again_in_the_same_place_adds_no_precision(lite):
    tags = pd.DataFrame({"tag_code": [f"T{n}" for n in range(12)], "longitude": 5.0})
    releases = tags.assign(released_on="2020-01-01", area="Bay", latitude=60.0)
    found = tags.assign(area=["Bay", "Reef", "Reef"] * 4, latitude=61 + np.arange(12) / 4)
    figures = []
    for months in ((2,), (2, 3, 4)):
        again = [found.assign(recaptured_on=f"2020-0{m}-01", released_again="yes") for m in months]
        lite.run(lite.season(analysis("movement"), releases=releases, recaptures=pd.concat(again)))
        rows = [lite.estimate("movement", name) for name in ("share_stayed", "distance")]
        figures.append([row[part] for row in rows for part in ("value", "lower", "upper")])
    assert figures[1] == approx(figures[0])
