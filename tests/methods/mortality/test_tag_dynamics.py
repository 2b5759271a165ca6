from datetime import date, timedelta

import numpy as np
import pandas as pd
from pytest import approx

from support.fish_years import Fishery, Release, batches, follow
from support.site import analysis

TABLE_24 = {
    ("research", 1): ([9.25, 17.75, 1.66], 47.01),
    ("research", 2): ([2.35, 1.18], 15.99),
    ("commercial", 1): ([39.87, 28.14, 2.02], 59.81),
    ("commercial", 2): ([8.56, 1.58], 17.24),
}
RELEASES = "release_group,released_on,released_until,n_released\na,2020-01-01,2020-02-11,1000"


def figures(site, name):
    return {(row["quantity"], row["stratum"]): row for row in site.estimates(name)}


def test_moller_jensen_tables_24_and_25(site):
    site.run(site.seed("salmon-1972-dynamics"))
    rows = figures(site, "dynamics-paper")
    for (group, first), (returns, home) in TABLE_24.items():
        for period, expected in enumerate(returns, first):
            row = rows["modelled_returns", f"{group} / {first} / {period}"]
            assert row["value"] == approx(expected, abs=0.005)
        assert rows["home_arrivals", f"{group} / {first}"]["value"] == approx(home, abs=0.005)
    assert rows["observed_returns", ""]["value"] == approx(115.5)
    assert site.value("dynamics-as-printed", "modelled_returns", "research / 2 / 2") > 4
    assert site.count("fitted_returns WHERE analysis = 'dynamics-paper'") == 10

    rows = {key: row["value"] for key, row in figures(site, "exploitation-paper").items()}
    assert [round(rows["modelled_catch", period]) for period in "123"] == [22059, 9814, 1181]
    assert (round(rows["home_arrivals", ""]), round(rows["wintering", ""])) == (62210, 4736)
    assert rows["exploitation_rate", ""] == approx(0.3305, abs=5e-5)
    assert rows["stock", ""] == approx(1.768e6, abs=500)
    assert rows["home_exploitation_rate", ""] == approx(0.53, abs=0.005)
    assert rows["natural_loss", ""] == approx(1 - rows["home_exploitation_rate", ""] / 0.8)
    assert rows["natural_loss_from_tags", ""] == approx(1 - 38 / 140.05 / 0.8, abs=1e-4)
    stock = site.estimate("exploitation-fitted", "stock")
    assert stock["lower"] < 1.768e6 < stock["upper"]


def test_freeing_every_rate_is_unreliable_and_adjusted_returns_stay_as_they_are(lite):
    folder = lite.seed("salmon-1972-dynamics")
    settings = folder / "season.toml"
    everything = 'reporting_rate = 0.5\nfit = ["tagging_survival", "emigration", '
    settings.write_text(settings.read_text("utf-8").replace("fit = [", everything), "utf-8")
    lite.run(folder)
    row = lite.estimate("dynamics-fitted", "observed_returns")
    assert row["value"] == approx(115.5)
    named = row["note"].split("cannot separate")[1].split(". Very different")[0]
    assert all(n in named for n in ("survival", "fishing_mort", "emigration", "tagging_mort"))
    assert "unreliable_input" in lite.warnings("exploitation-fitted")


def test_simulated_single_tags_give_back_their_rates(lite):
    rng, n, fishing = np.random.default_rng(3), 6000, np.array([0.2, 0.4, 0.3, 0.1])
    tagged = rng.uniform(0, 2, n)
    leaves = tagged + rng.exponential(1 / 0.3, n)
    waits = np.maximum(tagged[:, None], np.arange(4)) + rng.exponential(1 / fishing, (n, 4))
    caught = np.where(waits < np.arange(1, 5), waits, np.inf).min(axis=1)
    seen = (caught < leaves) & (rng.random(n) < 0.8) & (rng.random(n) < 0.7)

    def days(times):
        return [date(2020, 3, 1) + timedelta(int(30 * time)) for time in times]

    codes = np.array([f"T{i}" for i in range(n)])
    reporting = {"value": 0.7, "standard_error": 0.02}
    options = {"periods": 5, "period": 30, "tagging_survival": 0.8, "reporting_rate": reporting}
    folder = lite.season(
        analysis("tag_dynamics", fit="emigration", **options)
        + analysis("exploitation", fishing_mortality="tag_dynamics"),
        releases=pd.DataFrame({"tag_code": codes, "released_on": days(tagged)}),
        recaptures=pd.DataFrame({"tag_code": codes[seen], "recaptured_on": days(caught[seen])}),
        catches="caught_on,weight_t\n2020,100",
    )
    lite.run(folder)
    rows = figures(lite, "tag_dynamics")
    truth = {("fishing_mortality", str(i)): f for i, f in enumerate(fishing, 1)}
    for key, value in (truth | {("emigration", ""): 0.3}).items():
        assert abs(rows[key]["value"] - value) < 3 * rows[key]["standard_error"] < value
    stock = lite.estimate("exploitation", "stock")
    assert stock["unit"] == "t"
    assert stock["lower"] < stock["value"] < stock["upper"]
    assert lite.count("stock_paths WHERE analysis = 'exploitation'") == 5


def test_the_early_excess_is_taken_off_after_the_reporting_correction(lite):
    options = {"fishing_mortality": [0.1], "reporting_rate": 0.5, "observed_fleets": "watched"}
    folder = lite.season(
        analysis("tag_dynamics", **options),
        releases="release_group,released_on,n_released\na,2020-01-01,1000",
        recaptures="release_group,recaptured_on,fleet,n_recaptured\n"
        "a,2020-01-02,watched,30\na,2020-01-10,other,14",
    )
    lite.run(folder)
    # 28 corrected returns in 14 days make 5 normal in the first two and a half.
    assert lite.value("tag_dynamics", "early_excess") == approx(25)
    assert lite.value("tag_dynamics", "observed_returns") == approx(33)


def test_zero_counts_and_empty_selections(lite):
    rates = {"fishing_mortality": [0.1, 0.1], "emigration": 0.2}
    folder = lite.season(
        analysis("tag_dynamics", "zero", fit="fishing_mortality", **rates)
        + analysis("tag_dynamics", "empty", release_group="absent", **rates)
        + analysis("tag_dynamics", "none", release_group="b", fit="emigration", **rates)
        + analysis("tag_dynamics", "forward", release_group="b", **rates)
        + analysis("tag_dynamics", "straddling", period=10, **rates)
        + analysis("exploitation", "unfished", fishing_mortality=[0.0], home_catch_t=5),
        releases=RELEASES + "\nb,2020-01-01,2020-02-11,10",
        recaptures="release_group,recaptured_on,n_recaptured\na,2020-01-30,40\na,2020-03-01,0",
    )
    lite.run(folder)
    row = lite.estimate("zero", "fishing_mortality", "2")
    assert row["value"] == row["lower"] == 0 < row["upper"] < 0.01
    assert "at_bound" in lite.warnings("zero")
    for name in ("empty", "none", "straddling"):
        assert lite.estimate(name)["status"] == "not estimable"
    assert lite.value("forward") > lite.value("forward", "observed_returns") == 0
    assert lite.value("unfished") == 0
    assert lite.warnings("unfished") == ["no_stock", "no_home_rate"]


def test_a_running_season_gives_the_true_rates(lite):
    yearly_rate = 365.25 / 42
    fishery = Fishery(0.2 * yearly_rate, 0.3 * yearly_rate, reporting=1)
    releases = [Release("2021-01-01", 20_000), Release("2021-03-15", 20_000, "2021-03-20")]
    fish = follow(np.random.default_rng(1), releases, fishery, "2021-05-25")
    options = {"early_days": 0, "fit": "emigration"}
    toml = analysis("tag_dynamics", "free", **options)
    toml += analysis("tag_dynamics", "held", fishing_mortality=[0.2] * 7, **options)
    lite.run(lite.season(toml, **batches(fish)))
    rows = [row for row in lite.estimates("free") if row["quantity"] == "fishing_mortality"]
    assert [row["value"] for row in rows] == approx([0.2] * 3, abs=0.012)
    assert lite.value("held", "emigration") == approx(0.3, abs=0.025)
    assert "part_year" in lite.warnings("free")
    late = "SELECT amount FROM record_use WHERE analysis = 'free' AND use LIKE 'after the end%'"
    assert lite.column(late) == [(fish["recaptured_on"] >= "2021-05-07").sum()]


def test_groups_that_differ_widen_the_errors(lite):
    returns = [
        f"{group},2020-01-30,{n}" for group, n in zip("abcd", (50, 80, 120, 150), strict=True)
    ]
    folder = lite.season(
        analysis("tag_dynamics"),
        releases="\n".join(
            ["release_group,released_on,n_released", *(f"{g},2020-01-01,9000" for g in "abcd")]
        ),
        recaptures="\n".join(["release_group,recaptured_on,n_recaptured", *returns]),
    )
    lite.run(folder)
    row = lite.estimate("tag_dynamics")
    # Four totals with an SD of 44 give their sum an error of 88, and t for 3 is 1.62 times z.
    assert (row["value"], row["standard_error"]) == approx((400, 88 * 1.62), rel=0.02)


def test_the_older_names_of_options_and_of_fitted_rates_give_the_same_figures(lite):
    rates = {"fishing_mortality": [0.2], "complete_until": date(2020, 12, 31)}
    toml = analysis("tag_dynamics", "old", survival=0.5, period_days=60, fit="survival", **rates)
    toml += analysis(
        "tag_dynamics", "new", tagging_survival=0.5, period=60, fit="tagging_survival", **rates
    )
    recaptures = "release_group,recaptured_on,n_recaptured\na,2020-02-20,90"
    lite.run(lite.season(toml, releases=RELEASES, recaptures=recaptures))
    old, new = ({k: r["value"] for k, r in figures(lite, n).items()} for n in ("old", "new"))
    assert old == new
    assert new["total_modelled_returns", ""] == approx(90, rel=1e-4)


def test_tagging_survival_may_be_a_mix_of_the_sexes(lite):
    mix = {"female": 0.4, "male": 0.8, "female_share": 0.25}
    toml = analysis("tag_dynamics", fishing_mortality=[0.2], tagging_survival=mix)
    lite.run(lite.season(toml, releases=RELEASES))
    assert lite.value("tag_dynamics", "survival") == approx(0.7)


def test_a_survival_from_the_same_returns_is_unreliable(lite):
    toml = analysis("relative_survival", attribute="sex", target="male", reference="female")
    toml += analysis("tag_dynamics", sex="male", tagging_survival="relative_survival")
    folder = lite.season(
        toml,
        releases="release_group,sex,released_on,n_released\n"
        "a,female,2020-01-01,1000\na,male,2020-01-01,1000",
        recaptures="release_group,sex,recaptured_on,n_recaptured\n"
        "a,female,2020-01-30,100\na,male,2020-01-30,80",
    )
    lite.run(folder)
    assert "same_returns_twice" in lite.warnings("tag_dynamics")
