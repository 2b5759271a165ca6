"""Tag density. All but the bundled seasons are simulated or made up."""

from pytest import approx

from support.site import SEEDS, analysis


def test_moller_jensen_tables_8_22_and_23(site):
    names = ("movement", "smolt-density", "observed-density")
    site.run(*(SEEDS / f"salmon-1972-{name}" for name in names))
    rows = site.sql("SELECT * FROM estimates WHERE stratum = ''")
    found = {(r["study"].split("-")[2], r["quantity"]): r["value"] for r in rows}
    moves = [found["movement", f"n_{way}"] for way in ("stayed", "south", "north", "unknown")]
    assert moves == [77, 40, 18, 18]
    for table, expected in (("smolt", [1.173, 0.773]), ("observed", [1.160, 0.668])):
        assert [found[table, "tags_per_1000"], found[table, "sd_density"]] == approx(
            expected, abs=5e-4
        )
    assert found["smolt", "homogeneity_p"] is None
    assert found["observed", "homogeneity_p"] < 0.05


def test_tags_of_unknown_area_are_shared_out_within_their_period(lite):
    rate = {"value": 0.5, "standard_error": 0.1}
    folder = lite.season(
        analysis("tag_density")
        + analysis("tag_density", "raised", reporting_rate=rate, period="year")
        + analysis("tag_density", "none", tag_origin="study")
        + analysis("tag_density", "empty", fleet="absent"),
        catches="caught_on,area,n_caught\n2020-05,Bay,1000\n2020-05,Reef,2000\n2020-05,Sound,500\n"
        "2020-06,Bay,1000\n2020-06,Reef,3000",
        recaptures="recaptured_on,area,n_recaptured,tag_origin\n2020-05-03,Bay,6,foreign\n"
        "2020-05-09,Reef,2,foreign\n2020-05,,4,foreign\n2020-06,,8,foreign\n"
        "2020-05,Sound,0,foreign\n2020-08-03,Bay,1,foreign",
    )
    lite.run(folder)
    cells = lite.sql(
        "SELECT * FROM tag_densities WHERE analysis = 'tag_density' ORDER BY period, area"
    )
    assert [cell["n_corrected"] for cell in cells] == approx([9, 3, 0, 2, 6])
    assert cells[2]["lower"] == 0 < cells[2]["upper"]
    assert {"tags_shared_out", "returns_without_catch"} <= set(lite.warnings("tag_density"))
    raised = lite.estimate("raised")
    assert raised["value"] == approx(40 / 7.5)
    assert raised["standard_error"] / raised["value"] == approx((1 / 20 + 0.2**2) ** 0.5)
    assert lite.value("none") == 0
    assert "No fish were caught" in lite.estimate("empty")["note"]


def test_catches_without_an_area_pool_the_areas(lite):
    folder = lite.season(
        analysis("tag_density"),
        catches="caught_on,area,n_caught\n2020,Bay,1000\n2020-06,,3000",
        recaptures="area,n_recaptured,tag_origin\nBay,6,foreign\n,2,foreign",
    )
    lite.run(folder)
    assert lite.value("tag_density") == approx(2)
    assert set(lite.warnings("tag_density")) == {"areas_pooled", "mixing_not_tested"}
