import pandas as pd
import pytest
from pytest import approx

from support.site import analysis, public_data

METHOD = analysis("tag_shedding")


def double_tagging(site, single=80, one=32, both=64, released=(1000, 1000), **files):
    files = {
        "releases": "released_on,release_group,n_tags,n_released\n"
        f"2020-05-01,single,1,{released[0]}\n2020-05-01,double,2,{released[1]}",
        "recaptures": "release_group,n_tags,n_recaptured\n"
        f"single,,{single}\ndouble,1,{one}\ndouble,2,{both}",
    } | files
    site.run(site.season(METHOD, **files))
    return site.estimate("tag_shedding", "retention")


def test_hyun_2012_kokanee(site):
    fish = pd.read_csv(public_data("tagloss_kokanee.csv"), dtype={"cap_hist": str})
    n = fish.set_index("cap_hist")["freq"]
    returns = n["1010"], n["111X"], n["1111"]
    released = n["1000"] + n["1010"], n["1100"] + n["111X"] + n["1111"]
    catches = f"caught_on,n_caught\n2020-06-01,{n['0010'] + sum(returns)}"
    row = double_tagging(site, *returns, released, catches=catches)
    assert (row["value"], row["status"]) == (approx(0.72663, abs=5e-6), "ok")
    stock = site.estimate("tag_shedding", "stock")
    assert (stock["value"], stock["standard_error"]) == approx((103_036, 9100), abs=0.5)
    assert site.value("tag_shedding", "simple_retention") == approx(0.745, abs=5e-4)
    assert site.column("SELECT observed FROM fitted_returns ORDER BY position") == list(returns)


def test_the_retention_and_its_error_reach_petersen(lite):
    retention = double_tagging(lite, catches="caught_on,weight_t\n2020-06-01,176")
    lite.run(lite.season(METHOD + analysis("petersen", retention="tag_shedding")))
    assert retention["value"] == approx(0.8)
    assert lite.value("petersen") == approx(800 + 960)
    [part] = lite.column("SELECT relative_variance FROM variance_shares WHERE source = 'retention'")
    assert part == approx((retention["standard_error"] * (1 + 2 * 0.2) / 1.76) ** 2)


def test_single_fish_by_either_tag_and_by_time_at_large(site):
    site.run(
        site.season(
            METHOD,
            releases="released_on,tag_code,second_tag_code\n2020-01-01,S1,\n"
            + "\n".join(f"2020-01-01,A{i},B{i}" for i in range(9)),
            recaptures="""
                tag_code,second_tag_code,recaptured_on
                A0,B0,2020-01-10
                B1,A1,2020-01-11
                A2,B2,2020-09-01
                B3,,2020-09-01
                A4,,2020-09-02
                S1,,2020-09-02
                """,
        )
    )
    assert site.value("tag_shedding") == approx(6 / 8)
    assert site.value("tag_shedding", "retention", "0-30 days") == 1
    assert site.value("tag_shedding", "retention", "181-365 days") == approx(0.5)


@pytest.mark.parametrize("catch", ["weight_t\n2020-06-01,12", "n_caught\n2020-06-01,500.5"])
def test_weights_and_catch_rates_give_the_simple_retention_and_no_stock(lite, catch):
    row = double_tagging(lite, single=60, catches=f"caught_on,{catch}")
    assert row["value"] == approx(0.8)
    assert lite.warnings("tag_shedding") == ["no_stock"]
    assert not lite.count("estimates WHERE quantity = 'stock'")


@pytest.mark.parametrize("files", [{}, {"catches": "caught_on,n_caught\n2021-06-01,5000"}])
def test_no_lost_tag_still_leaves_an_error(lite, files):
    row = double_tagging(lite, single=70, one=0, **files)
    assert (row["value"], row["upper"]) == (1, 1)
    assert 0.95 < row["lower"] < 1
    assert row["standard_error"] > 0
    assert ("years_pooled" in lite.warnings("tag_shedding")) == bool(files)


def test_no_fish_with_both_tags_is_unreliable(lite):
    row = double_tagging(lite, both=0, catches="caught_on,n_caught\n2020-06-01,5000")
    assert (row["value"], row["status"]) == (0, "unreliable")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"one": 0, "both": 0}, "No double-tagged fish was recaptured"),
        ({"catches": "caught_on,n_caught\n2020-06-01,100"}, "than fish caught (100)"),
        ({"recaptures": "release_group,n_recaptured\ndouble,9"}, "Give n_tags"),
        ({"recaptures": "release_group,n_tags,n_recaptured\nsingle,2,9"}, "released with one"),
        (
            {
                "releases": "released_on,release_group,n_tags,n_released\n2020,1,1,50\n2020,1,2,50",
                "recaptures": "release_group,n_tags,n_recaptured\n1,1,9\n1,2,5",
            },
            "a release_group each",
        ),
    ],
)
def test_what_cannot_show_retention_is_refused(lite, changes, reason):
    row = double_tagging(lite, **changes)
    assert row["status"] == "not estimable"
    assert reason in row["note"]


@pytest.mark.parametrize(("second", "n_one"), [("", 4), ("B{}", 14)])
def test_a_blank_count_is_a_shed_tag_only_where_both_codes_are_filed(lite, second, n_one):
    releases = "tag_code,second_tag_code,released_on\n"
    releases += "\n".join(f"A{n},B{n},2020-04-01" for n in range(100, 300))
    recaptures = "tag_code,second_tag_code,recaptured_on,n_tags\n" + "\n".join(
        f"A{n},{second.format(n) * (count == 2)},2020-07-01,{count}"
        for n, count in enumerate([2] * 36 + [1] * 4 + [""] * 10, 100)
    )
    catches = "caught_on,n_caught\n2020-07-01,1000"
    toml = analysis("tag_shedding", "simple", use_catch=False) + analysis("tag_shedding", "joint")
    lite.run(lite.season(toml, releases=releases, recaptures=recaptures, catches=catches))
    retention = 72 / (72 + n_one)
    for name in ("simple", "joint"):
        assert lite.value(name, "retention") == pytest.approx(retention, abs=1e-3)
    stock = 200 * retention * (2 - retention) * 1000 / 50
    assert lite.value("joint", "stock") == pytest.approx(stock, rel=0.01)
    assert lite.record_use("simple", "recaptures").get("n_tags unknown", 0) == 14 - n_one


@pytest.mark.parametrize("n_one", [5, 30])
def test_years_and_kinds_of_tag_are_named_only_if_they_are_shed_differently(lite, n_one):
    releases = (
        "released_on,release_group,tag_type,n_released,n_tags\n2019,a,dart,500,2\n2020,b,disc,500,2"
    )
    recaptures = f"release_group,n_tags,n_recaptured\na,2,40\na,1,4\nb,2,40\nb,1,{n_one}"
    lite.run(lite.season(analysis("tag_shedding"), releases=releases, recaptures=recaptures))
    due = {"years_pooled", "kinds_of_tag_pooled"} if n_one == 30 else set()
    assert set(lite.warnings("tag_shedding")) == due
