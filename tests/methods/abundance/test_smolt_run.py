"""Runs of simulated smolts, and the published one of the Trinity River."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from pytest import approx

from support.site import analysis, is_near, public_data
from support.trapped_fish import smolts


def simulated(**design):
    records = smolts(np.random.default_rng(2), n_fish=30_000, efficiency=0.2, **design)
    return {kind: pd.DataFrame(rows) for kind, rows in records.items()}


def test_the_trinity_river_by_carlson_and_as_btspas_has_it(lite):
    weeks = pd.read_csv(public_data("models/smolt_run/weeks.csv"))
    days = [date.fromisocalendar(2003, week, 1) for week in weeks["week"]]
    marked = weeks.assign(released_on=days, recaptured_on=days).query("released > 0")
    marked = marked.rename(columns={"released": "n_released", "recaptured": "n_recaptured"})
    sound = [str(day) for day in marked.query("week != 41")["released_on"]]
    jumps = [date(2003, 6, 2), date(2003, 9, 29)]
    folder = lite.season(
        analysis("smolt_run", "carlson", estimator="carlson")
        + analysis("smolt_run", jumps=jumps, where={"released_on": sound}),
        season="2003",
        releases=marked[["released_on", "n_released"]],
        recaptures=marked[["released_on", "recaptured_on", "n_recaptured"]],
        catches=pd.DataFrame({"caught_on": days, "n_caught": weeks.eval("unmarked + recaptured")}),
    )
    lite.run(folder)
    row = lite.estimate("carlson")
    assert (row["value"], row["standard_error"]) == approx((16_012_910, 3_492_179), abs=1)
    assert "2003-10-06 to 2003-10-12 has 8 recaptures, and gives 69%" in row["note"]
    assert "lacks 2003-02-24 to 2003-03-02" in row["note"]
    # BTSPAS ran a short random chain, and left out two more weeks.
    assert lite.value("smolt_run") == approx(5_784_225, rel=0.05)


def test_a_long_daily_run_with_travel_and_an_unfished_peak(lite):
    files = simulated(n_periods=150, n_marked=40, step=1, travel=3, closed=[66, 67])
    lite.run(lite.season("simulated = true\n" + analysis("smolt_run", period="day"), **files))
    assert is_near(lite.estimate("smolt_run"), 30_000)
    assert lite.value("smolt_run", "stock", "2020-05-07") > 200
    assert set(lite.warnings("smolt_run")) == {"simulated", "periods_filled"}


def test_marks_that_are_used_again_are_of_their_latest_release(lite):
    files = simulated(n_periods=8, n_marked=100)
    marks = {day: f"clip {i % 3}" for i, day in enumerate(files["releases"]["released_on"])}
    named = {
        kind: files[kind].assign(release_group=files[kind]["released_on"].map(marks))
        for kind in ("releases", "recaptures")
    }
    named["recaptures"] = named["recaptures"].drop(columns="released_on")
    lite.run(
        lite.season(analysis("smolt_run", "dated"), **files),
        lite.season(analysis("smolt_run", "clipped"), study="clips", **files | named),
    )
    assert lite.value("clipped") == approx(lite.value("dated"))
    assert "latest_release_assumed" in lite.warnings("clipped")


def test_a_tag_counts_once_but_is_marked_in_every_catch(lite):
    day = [date(2020, 5, 4) + timedelta(n) for n in range(2)]
    codes = [f"T{n}" for n in range(9)]
    files = {
        "releases": pd.DataFrame({"tag_code": codes, "released_on": day[0]}),
        "recaptures": pd.DataFrame(
            {"tag_code": [*codes[:4], "T0"], "recaptured_on": [day[0]] * 4 + day[1:]}
        ).assign(released_again=True),
        "catches": pd.DataFrame({"caught_on": day, "n_caught": [64, 41]}),
    }
    toml = analysis("smolt_run", estimator="carlson")
    short = files | {"catches": files["catches"].assign(n_caught=2)}
    lite.run(
        lite.season(toml, **files), lite.season(analysis("smolt_run", "few"), study="b", **short)
    )
    assert lite.value("smolt_run") == approx(100 * 10 / 5)
    assert lite.record_use("smolt_run", "recaptures") == {"used": 4, "caught again": 1}
    assert "Count marked fish in n_caught too" in lite.estimate("few")["note"]


def test_releases_over_several_days_keep_their_early_returns_and_the_run_is_drawn(lite):
    files = simulated(n_periods=30, n_marked=100, step=1, travel=1)
    for kind in ("releases", "recaptures"):
        days = pd.to_datetime(files[kind].pop("released_on"))
        first = days - pd.to_timedelta((days - pd.Timestamp("2020-03-02")).dt.days % 3, "D")
        files[kind] = files[kind].assign(release_group=first.dt.strftime("from %j"))
        if kind == "releases":
            files[kind] = files[kind].assign(released_on=first, released_until=first + timedelta(2))
    for kind, count in {"releases": "n_released", "recaptures": "n_recaptured"}.items():
        files[kind] = files[kind].groupby(list(files[kind].columns.drop(count))).sum().reset_index()
    lite.run(lite.season(analysis("smolt_run", period="day"), **files))
    assert is_near(lite.estimate("smolt_run"), 30_000)
    assert list(lite.record_use("smolt_run", "recaptures")) == ["used"]
    lite.cli("plot", "smolt_run", "--kind", "stock", "--out", drawn := lite.path / "run.svg")
    assert "First day of the period" in drawn.read_text("utf-8")
