import numpy as np
import pandas as pd
from pytest import approx

from support.site import analysis, public_data
from tagledger.pipeline.estimators.common import search
from tagledger.pipeline.estimators.mortality.instantaneous_rates import instantaneous_rates

# Hoenig, Barrowman, Hearn and Pollock (1998), from 1960 on.
RELEASED, RETURNED = [1048, 844, 989], [[72, 44, 8], [0, 74, 30], [0, 0, 54]]
HOENIG = analysis("instantaneous_rates", "rates", reporting_rate=0.18)
# From fishmethods 1.13-1, whose optimiser is good to about 0.002.
FISHING = approx([0.55449, 0.69651, 0.43144], abs=0.002)


def batches(released=RELEASED, returned=RETURNED):
    years = 1960 + np.arange(len(released))
    releases = pd.DataFrame({"released_on": years, "release_group": years, "n_released": released})
    rows = [(1960 + i, 1960 + j, n) for (i, j), n in np.ndenumerate(np.array(returned)) if n]
    recaptures = pd.DataFrame(rows, columns=["release_group", "recaptured_on", "n_recaptured"])
    return {"releases": releases[releases["n_released"] > 0], "recaptures": recaptures}


def values(site, name, quantity):
    return [row["value"] for row in site.estimates(name) if row["quantity"] == quantity]


def test_adult_mallards_of_san_luis_valley(lite):
    rows = pd.read_csv(public_data("brownie_mallard_san_luis.csv"))
    rows = rows.assign(released_on=rows["release_year"] + 1962, age=(rows["age"] == "Adult") * 1)
    recaptures = rows[["released_on"]].assign(
        release_age=rows["age"],
        recaptured_on=rows["recovery_year"] + 1962,
        n_recaptured=rows["recovered"],
    )
    releases = rows[["released_on", "age"]].assign(n_released=rows["released"]).drop_duplicates()
    toml = analysis("brownie", "year", release_age=1)
    toml += analysis("brownie", "constant", release_age=1, survival="constant", recovery="constant")
    lite.run(lite.season(toml, releases=releases, recaptures=recaptures))
    row = lite.estimate("constant", "survival")
    assert row["standard_error"] == approx(0.01464, abs=5e-6)
    found = [row["value"], lite.value("constant", "recovery_rate")]
    adults = rows[rows["age"] == 1]
    cohorts = adults.groupby("release_year")

    def loss(rates):
        chances = rates[1] * rates[0] ** (adults["recovery_year"] - adults["release_year"])
        unseen = cohorts["released"].first() - cohorts["recovered"].sum()
        missed = 1 - chances.groupby(adults["release_year"]).sum()
        return -(adults["recovered"] @ np.log(chances) + unseen @ np.log(missed))

    # RMark stops 0.002 standard errors short of the maximum, as the plain likelihood shows.
    assert found == approx([0.63443, 0.069844], rel=1e-4)
    assert loss(found) < loss([0.63443, 0.069844])
    assert lite.value("constant", "aic") == approx(2 * loss(found) + 4)
    closed_form = [0.579062, 0.610951, 0.623859, 0.841686, 0.638490, 0.535684, 0.589795, 0.559378]
    assert values(lite, "year", "survival") == approx(closed_form, abs=1e-6)
    assert lite.value("year", "mean_survival") == approx(np.mean(closed_form), abs=1e-6)
    assert lite.value("year", "degrees_of_freedom") == 45 - 17
    assert lite.count("fitted_returns WHERE analysis = 'year'") == 45
    fits = lite.sql("SELECT * FROM model_fits WHERE analysis = 'year' AND converged")
    aic = {row["model"]: row["aic"] for row in fits}
    assert len(aic) == 4
    assert aic["survival constant, recovery constant"] == lite.value("constant", "aic")


def test_hoenig_1998(site):
    site.run(site.season(HOENIG, **batches()))
    assert values(site, "rates", "fishing_mortality") == FISHING
    row = site.estimate("rates", "natural_mortality")
    assert row["value"] == approx(0.15750, abs=0.002)
    assert row["standard_error"] == approx(0.08199, abs=2e-4)
    assert site.warnings("rates") == ["error_left_out"]
    assert 0.01 < site.value("rates", "fit_p") < 0.05


def test_single_tags_in_several_seasons_with_a_year_from_july(lite):
    toml = analysis(
        "instantaneous_rates", "rates", reporting_rate=0.18, seasons="all", year_start_month=7
    )
    toml += analysis("brownie", "calendar", seasons="all") + analysis(
        "brownie", "alone", year_start_month=7
    )
    folders = []
    for j, year in enumerate((1960, 1961, 1962)):
        tags = [f"T{j}-{n}" for n in range(RELEASED[j])]
        found = [f"T{i}-{100 * j + n}" for i in range(3) for n in range(RETURNED[i][j])]
        days = np.resize([f"{year}-07-02", f"{year + 1}-06-30"], len(found))
        folders.append(
            lite.season(
                toml if j == 2 else "",
                season=str(year),
                releases=pd.DataFrame({"tag_code": tags, "released_on": f"{year}-07-01"}),
                recaptures=pd.DataFrame({"tag_code": found, "recaptured_on": days}),
            )
        )
    lite.run(*folders)
    assert values(lite, "rates", "fishing_mortality") == FISHING
    assert lite.value("rates", "fishing_mortality", "1961") == approx(0.69651, abs=0.002)
    assert "late_releases" in lite.warnings("calendar")
    assert 'seasons = "all"' in lite.estimate("alone")["note"]


def test_rates_come_from_other_analyses_and_feed_them(lite):
    toml = analysis("reporting_rate", "seeded")
    survival = {"value": 0.9, "standard_error": 0.03}
    toml += analysis(
        "instantaneous_rates", "rates", reporting_rate="seeded", tagging_survival=survival
    )
    toml += analysis("brownie", survival="constant")
    toml += analysis("catch_curve", ages=[0, 2], stock_mortality="brownie")
    tests = "factory,n_seeded,n_recovered\nA,400,80"
    lite.run(lite.season(toml, magnet_tests=tests, **batches()))
    assert values(lite, "rates", "fishing_mortality") == FISHING
    assert "error_left_out" not in lite.warnings("rates")

    def natural(rate):
        model = instantaneous_rates(n_released=RELEASED, n_recaptured=RETURNED, reporting_rate=rate)
        return model.natural_mortality[0]

    slope = (natural(0.18 * 1.001).value - natural(0.18 * 0.999).value) / 0.002
    parts = np.array([natural(0.18).standard_error, slope * 0.1, slope / 30]) ** 2
    error = lite.estimate("rates", "natural_mortality")["standard_error"]
    assert error == approx(parts.sum() ** 0.5, rel=1e-3)
    shares = "SELECT share FROM variance_shares WHERE quantity = 'natural_mortality'"
    assert sorted(lite.column(shares)) == approx(sorted(parts / parts.sum()), rel=1e-2)
    loss = lite.value("catch_curve") + np.log(lite.value("brownie"))
    assert lite.value("catch_curve", "tag_loss") == approx(loss)


def test_fleets_with_observers_count_in_the_reporting_rate(lite):
    files = batches()
    files["recaptures"]["fleet"] = ["observed", *["other"] * 5]
    toml = analysis("reporting_rate", observed_fleets="observed")
    toml += analysis("instantaneous_rates", "rates", reporting_rate="reporting_rate")
    # 282 tags were reported of the 72 * 23500 / 1080 that were caught, which is 0.18.
    catches = (
        "caught_on,caught_until,fleet,n_caught\n1960,1962,observed,1080\n1960,1962,other,22420"
    )
    lite.run(lite.season(toml, catches=catches, **files))
    assert values(lite, "rates", "fishing_mortality") == FISHING


def test_a_year_without_releases_names_what_it_confounds(lite):
    # The exact expectations of S = 0.5 and f = 0.1.
    returned = [[160, 80, 40, 20], [0] * 4, [0, 0, 160, 80], [0, 0, 0, 160]]
    toml = analysis("brownie") + analysis("brownie", "constant", survival="constant")
    toml += analysis("instantaneous_rates", "rates", reporting_rate=0.5, natural_mortality="year")
    lite.run(lite.season(toml, **batches([1600, 0, 1600, 1600], returned)))
    assert values(lite, "brownie", "survival") == [None, None, approx(0.5)]
    note = lite.estimates("brownie")[0]["note"]
    assert "separate survival 1960, survival 1961, recovery_rate 1961." in note
    assert values(lite, "constant", "recovery_rate") == approx([0.1] * 4)
    assert "fishing_mortality 1963, natural_mortality 1963" in lite.estimates("rates")[0]["note"]
    assert lite.value("rates", "survival", "1962") == approx(0.5)


def test_a_year_without_returns_has_a_zero_rate_and_an_upper_limit(lite):
    returned = [[160, 0, 40], [0, 0, 80], [0, 0, 160]]
    lite.run(lite.season(analysis("brownie") + HOENIG, **batches([1600] * 3, returned)))
    assert values(lite, "brownie", "survival") == approx([0.5, 0.5])
    row = lite.estimate("brownie", "recovery_rate", "1961")
    # None of 2,400 fish at large.
    assert (row["value"], row["upper"]) == (0, approx(1 - 0.025 ** (1 / 2400), rel=0.1))
    assert lite.value("rates", "fishing_mortality", "1961") == 0
    assert "year_without_returns" in lite.warnings("rates")


def test_bounds_are_kept_and_explained(lite):
    toml = analysis("brownie") + analysis("instantaneous_rates", "low", reporting_rate=0.02)
    returned = [[50, 40, 30], [0, 0, 0], [0, 0, 50]]
    lite.run(lite.season(toml, **batches([1000, 200, 1000], returned)))
    row = lite.estimate("brownie", "survival", "1960")
    assert row["lower"] < row["value"] == row["upper"] == 1
    assert {"at_bound", "cohort_without_returns"} <= set(lite.warnings("brownie"))
    assert "mortality_unbounded" in lite.warnings("low")
    assert lite.estimates("low")[0]["status"] == "unreliable"


def test_an_unconverged_fit_is_unreliable(lite, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 1)
    lite.run(lite.season(HOENIG, **batches()))
    row = lite.estimate("rates", "converged")
    assert (row["value"], row["status"]) == (0, "unreliable")


def test_what_is_no_dated_count_of_dead_fish_is_not_used(lite):
    odd = "release_group,recaptured_on,n_recaptured,released_again\n1960,1961,9,yes\n1961,,2,no"
    toml = HOENIG + analysis("brownie", years=[1961, 1962])
    lite.run(lite.season(toml, recaptures_odd=odd, **batches()))
    assert values(lite, "rates", "fishing_mortality") == FISHING
    assert {"released_again", "returns_unassigned"} <= set(lite.warnings("rates"))
    assert values(lite, "brownie", "survival") == approx([(30 / 844) / (54 / 989)])
    lite.run(lite.season(recaptures_odd="release_group,recaptured_on,n_recaptured\n1961,,40"))
    assert lite.estimates("rates")[0]["status"] == "unreliable"
    lite.run(lite.season(recaptures_odd="release_group,recaptured_on,n_adjusted\n1960,1961,2.5"))
    assert "adjusted figures" in lite.estimate("rates")["note"]


def test_older_option_names_give_the_same_fit(lite):
    old = {"survival": 0.9, "mixing": "delayed", "inflate_errors": True}
    new = {"tagging_survival": 0.9, "mixing_periods": 1, "overdispersion": True}
    toml = "".join(
        analysis("instantaneous_rates", name, reporting_rate=0.2, **options)
        for name, options in (("old", old), ("new", new))
    )
    lite.run(lite.season(toml, **batches()))
    first = [values(lite, name, "first_year_fishing_mortality") for name in ("old", "new")]
    assert first[0] == first[1] != []


def test_mixing_cannot_outlast_the_year_of_release(lite):
    toml = analysis("instantaneous_rates", reporting_rate=0.2, mixing_periods=2)
    assert "mixing_periods" in lite.refuse(lite.season(toml))[0]["message"]


def test_a_plain_reporting_rate_of_one_has_no_error_to_leave_out(lite):
    lite.run(lite.season(analysis("instantaneous_rates", "rates", reporting_rate=1), **batches()))
    assert lite.value("rates", "natural_mortality") > 0
    assert "error_left_out" not in lite.warnings("rates")
