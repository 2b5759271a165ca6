import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pytest import approx

from support.site import analysis, public_data

# Stocks of 1,000 and 1,500 in the two catch strata, of which 20% and 10% are caught.
EXACT = {"released": [100, 100], "caught": [200, 150], "table": [[16, 2], [4, 8]]}


def stratified(site, released, caught, table, toml="", by="area"):
    def frame(day, month, column, fish):
        days = [f"2020-{month}-{1 + 7 * i * (by != 'area'):02}" for i in range(len(fish))]
        rows = pd.DataFrame({day: days, column: fish})
        return rows.assign(area=list("ABCD"[: len(fish)])) if by == "area" else rows

    releases = frame("released_on", "05", "n_released", released).assign(release_group=1)
    catches = frame("caught_on", "06", "n_caught", caught)
    returns = releases.rename(columns={"area": "release_area"}).merge(catches, how="cross")
    returns = returns.rename(columns={"caught_on": "recaptured_on"})
    returns = returns.drop(columns=["n_released", "n_caught"]).assign(n_recaptured=np.ravel(table))
    toml = toml or analysis("darroch")
    site.run(site.season(toml, releases=releases, catches=catches, recaptures=returns))
    return site.estimate("darroch", "stock")


@pytest.mark.parametrize("by", ["area", "period"])
def test_the_example_of_recapr(site, by):
    cells = pd.read_csv(public_data("darroch_recapr_3x3.csv"))
    table = cells.pivot(index="from", columns="to", values="recaptured").to_numpy()
    released = cells.groupby("from")["released"].first().to_numpy()
    # recapr's formula adds all the marked fish, so its second sample is the unmarked fish alone.
    caught = cells.groupby("to")["examined"].first().to_numpy() + table.sum(axis=0)
    row = stratified(site, released, caught, table, by=by)
    assert (row["value"], row["standard_error"]) == approx((54_053.47, 4891.0), abs=0.005)
    assert row["status"] == "ok"
    assert site.value("darroch", "pooled_stock") == approx(2351 * 10_472 / 520)
    for quantity, found, fish in (
        ("equal_recovery_p", table.sum(axis=1), released),
        ("equal_marked_share_p", table.sum(axis=0), caught),
    ):
        p_value = scipy.stats.chi2_contingency([found, fish - found]).pvalue
        assert site.value("darroch", quantity) == approx(p_value, abs=0)
    assert site.count("fitted_returns") == 18


def test_strata_and_survival(lite):
    toml = analysis("darroch") + analysis("darroch", "half", tagging_survival=0.5)
    stratified(lite, **EXACT, toml=toml)
    assert lite.value("darroch", "stock_at_recapture", "B") == approx(1500)
    assert lite.value("darroch", "stock_at_release", "A") == approx(2500 / 3)
    assert lite.value("half") == approx(1250)


@pytest.mark.parametrize(
    ("released", "caught", "table"),
    [
        ([100, 100, 100], [200, 150], [[16, 2], [4, 8], [10, 5]]),
        ([100, 100], [100, 100, 150], [[8, 8, 2], [2, 2, 8]]),
    ],
)
def test_a_table_that_is_not_square(lite, released, caught, table):
    assert stratified(lite, released, caught, table)["value"] == approx(2500)
    assert lite.value("darroch", "fit_p") == approx(1)


def test_an_empty_stratum_is_named_and_the_rest_go_on(lite):
    row = stratified(lite, [100, 100, 3], [200, 150, 0], [[16, 2, 0], [4, 8, 0], [0, 0, 0]])
    assert (row["value"], row["status"]) == (approx(2500), "warning")
    assert "catch stratum C" in row["note"]
    assert lite.value("darroch", "stock_at_recapture", "C") is None


def test_a_negative_stratum_is_flagged(lite):
    row = stratified(lite, [100, 100], [200, 150], [[10, 9], [12, 14]])
    assert row["status"] == "unreliable"
    assert lite.value("darroch", "stock_at_recapture", "B") < 0


def test_a_singular_table_has_only_the_pooled_stock_until_it_is_pooled(lite):
    toml = analysis("darroch") + analysis("darroch", "joined", pool_releases=[["a", "b"]])
    toml += analysis("darroch", "typo", pool_catches=[["A", "Z"]])
    row = stratified(lite, [100, 200], [200, 100], [[10, 5], [20, 10]], toml)
    assert (row["value"], row["status"]) == (None, "unreliable")
    assert "singular_table" in lite.warnings("darroch")
    assert lite.value("darroch", "pooled_stock") == approx(2000)
    assert lite.value("joined", "stock_at_release", "A + B") == approx(2000)
    assert "pool_catches names Z" in lite.estimate("typo")["note"]


def test_longer_periods_join_the_days(lite):
    row = stratified(lite, **EXACT, toml=analysis("darroch", period="month"), by="period")
    assert row["value"] == approx(200 * 350 / 30)


def test_no_recaptures_give_only_a_lower_limit(lite):
    row = stratified(lite, **EXACT | {"table": [[0, 0], [0, 0]]})
    assert (row["value"], row["upper"]) == (None, None)
    assert row["lower"] > 550


@pytest.mark.parametrize(
    ("caught", "reason"),
    [([200, 9], "Stratum B has more recaptures (10) than fish caught"), ([200, 15.5], "rates")],
)
def test_impossible_catches_are_refused(lite, caught, reason):
    row = stratified(lite, **EXACT | {"caught": caught})
    assert row["status"] == "not estimable"
    assert reason in row["note"]
