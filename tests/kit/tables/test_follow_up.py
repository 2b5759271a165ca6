"""The end of complete returns, as the records show it."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support.fish_years import Fishery, batches, follow, yearly
from support.site import analysis
from tagledger.pipeline.kit.calendar import CAUGHT, RECAPTURED, year_of, year_start
from tagledger.pipeline.kit.rows import Rows, from_sums
from tagledger.pipeline.kit.tables.follow_up import find_follow_up

EVEN, SPRING = Fishery(), Fishery(months=(2, 3, 4))


def follow_up(rows, *catches, until=None):
    """Catches are (first day, last day, tonnes)."""
    types = dict.fromkeys(CAUGHT, "date") | {"weight_t": "float"}
    caught = from_sums(types, catches, ["weight_t"]).assign(n_caught=np.nan, n_records=1.0)
    records = SimpleNamespace(chosen_fish=dict, peek=lambda *_: caught)
    return find_follow_up(records, until, rows)


def as_returns(cohort, year, span, counts):
    days = dict(zip(RECAPTURED, span, strict=True))
    return Rows({"year": year}).assign(cohort=cohort, **days).assign_sums(n_recaptured=counts)


def returns(fishery, stop, *strays, by_year=False, n_fish=2000):
    fish = follow(np.random.default_rng(1), yearly(2012, 3, n_fish), fishery, stop).dropna()
    fish.loc[fish.index[: len(strays)], "recaptured_on"] = pd.to_datetime(list(strays))
    released, day = (
        fish[name].to_numpy("datetime64[D]").astype(float)
        for name in ("released_on", "recaptured_on")
    )
    year = year_of(day)
    span = (year_start(year), year_start(year + 1) - 1) if by_year else (day, day)
    return as_returns(year_of(released), year, span, 1.0)


def last_year(rows, *catches, until=None):
    return follow_up(rows, *catches, until=until).last_year


@pytest.mark.parametrize(
    ("fishery", "stop", "strays", "year"),
    [
        (EVEN, "2016-12-31", [], 2016),
        (EVEN, "2016-10-31", [], 2015),
        (EVEN, "2016-01-04", [], 2015),
        (SPRING, "2016-05-01", [], 2016),
        (SPRING, "2016-04-10", [], 2015),
        (EVEN, "2016-12-31", ["2026-03-01"], 2016),
        (EVEN, "2016-12-31", ["2017-12-30"], 2016),
        (EVEN, "2016-06-30", ["2016-12-30"], 2015),
        (EVEN, "2016-06-30", ["2017-01-02"], 2015),
        (SPRING, "2016-12-31", ["2014-11-11"], 2016),
    ],
)
def test_the_last_whole_year_is_found(fishery, stop, strays, year):
    assert last_year(returns(fishery, stop, *strays)) == year


def test_the_thin_tail_of_a_finished_study_is_believed():
    rows = returns(EVEN, "2024-12-31", n_fish=300)
    end = follow_up(rows)
    assert end.last_believed == rows["year"].max()


@pytest.mark.parametrize(
    ("counts", "whole", "believed"),
    [
        ([8000, 400, 20, 1], 3, 3),
        ([1000, 600, 360, 216, 12], 3, 4),
        ([1000, 600, 360, 30, 18, 11], 5, 5),
        ([1000, 600, 360, 0, 0, 0, 216], 2, 2),
    ],
)
def test_a_steep_decline_or_less_fishing_is_not_the_end(counts, whole, believed):
    rows = as_returns(2000.0, 2000.0 + np.arange(len(counts)), (np.nan, np.nan), counts)
    end = follow_up(rows)
    assert (end.last_year, end.last_believed) == (2000 + whole, 2000 + believed)


def test_catches_tell_the_end_of_returns_that_are_filed_by_year():
    rows = returns(EVEN, "2016-06-30", by_year=True)
    half = ("2016-01-01", "2016-06-30", 5)
    assert last_year(rows, ("2015-01-01", "2015-12-31", 9), half) == 2015
    assert last_year(rows, ("2015-01-01", "2015-06-30", 9), half) == 2016


def test_complete_until_overrules_the_records_and_knows_the_season():
    assert last_year(returns(EVEN, "2016-06-30"), until=date(2018, 12, 31)) == 2018
    assert last_year(returns(EVEN, "2016-12-31"), until=date(2015, 6, 30)) == 2014
    assert last_year(returns(SPRING, "2016-12-31"), until=date(2015, 6, 30)) == 2015


def test_what_is_left_out_is_accounted_for(lite):
    fish = follow(np.random.default_rng(1), yearly(2012, 3, 2000), EVEN, "2016-06-30")
    files = batches(fish, "%Y-%m")
    stray = "release_group,recaptured_on,n_recaptured\ng0,2021-05,1"
    lite.run(lite.season(analysis("catch_curve"), recaptures_stray=stray, **files))
    use = {r["use"]: r["amount"] for r in lite.sql("SELECT * FROM record_use")}
    assert use["dated long after the others"] == 1
    assert use["after the end of complete returns"] == (fish["recaptured_on"] >= "2016").sum()
    assert sum(use.values()) == fish["recaptured_on"].count() + 1
    assert {"part_year", "stray_returns"} <= set(lite.warnings("catch_curve"))


@pytest.mark.slow
def test_chance_does_not_pass_for_a_part_year():
    rng = np.random.default_rng(2)
    for _ in range(200):
        cohort = np.repeat(np.arange(2010.0, 2013), 60)
        day = np.floor(year_start(cohort) + rng.exponential(730, len(cohort)))
        rows = as_returns(cohort, year_of(day), (day, day), 1.0)
        assert not follow_up(rows.subset(rows["year"] <= 2014)).part_year
