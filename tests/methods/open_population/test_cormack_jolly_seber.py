from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.live_recaptures import as_case
from support.resighted_fish import follow, records, summers
from support.site import analysis, is_near
from support.warning_examples import run_cases

CJS = "cormack_jolly_seber"
CONSTANT = {"survival": "constant", "capture": "constant"}


def test_smolts_by_length_and_origin_along_a_river(site):
    rng, dams = np.random.default_rng(5), ["Top", "Weir", "Falls", "Mouth"]
    days, truths = [f"2020-05-0{day}" for day in range(1, 5)], {"reared": 0.6, "wild": 0.85}
    groups = [
        records(
            follow(rng, [900, 100, 0, 0], phi, 0.6, kept=0.2, effects=(0.15, 0)),
            days,
            dams,
            prefix=name,
            release_group=name,
        )
        for name, phi in truths.items()
    ]
    files = {kind: pd.concat(group[kind] for group in groups) for kind in groups[0]}
    files["releases"].iloc[:3, 2] = np.nan
    toml = analysis(CJS, occasions=dams, by="release_group", covariates="release_length_cm")
    site.run(site.season(toml, **files))
    for name, phi in truths.items():
        assert is_near(site.estimate(CJS, "apparent_survival", f"{name} / Weir"), phi)
        assert is_near(site.estimate(CJS, "cumulative_survival", f"{name} / Falls"), phi**2)
        assert is_near(site.estimate(CJS, "capture_probability", f"{name} / Weir"), 0.6)
        assert is_near(site.estimate(CJS, "survival_effect", f"{name} / length_cm"), 0.15)
        last = site.estimate(CJS, "apparent_survival", f"{name} / Falls")
        assert last["value"] is None
        assert is_near(site.estimate(CJS, "last_product", name), phi * 0.6)
    assert "confounded" in site.warnings(CJS)
    assert site.record_use(CJS, "releases") == {"used": 1997, "released without length_cm": 3}
    assert sum(site.record_use(CJS, "recaptures").values()) == len(files["recaptures"])
    site.cli("verify")
    site.cli("report", "--out", site.path / "report.html", "--plots", site.path / "plots")
    assert "wild / Top to Weir" in next(site.path.glob("plots/*_returns.svg")).read_text("utf-8")


@pytest.mark.slow
def test_uneven_dates_give_survival_by_the_interval_and_by_the_usual_gap(lite):
    steps = [1, 3, 1, 1]
    fish = follow(np.random.default_rng(6), [400] * 5, 0.8, 0.5, steps=steps)
    days = (np.datetime64("2020-05-01") + np.cumsum([0, *steps]) * np.timedelta64(7, "D")).astype(
        str
    )
    toml = analysis(CJS, "constant", occasions="recorded", **CONSTANT)
    lite.run(lite.season(toml + analysis(CJS, occasions="recorded"), **records(fish, days)))
    assert is_near(constant := lite.estimate("constant"), 0.8)
    assert (constant["unit"], constant["status"]) == ("per 7 days", "ok")
    assert is_near(lite.estimate(CJS, "apparent_survival", "2020-05-08"), 0.8**3)
    assert is_near(lite.estimate(CJS, "survival_per_step", "2020-05-08"), 0.8)


def test_yearly_occasions_stand_at_their_dates_and_the_last_product_is_a_note(lite):
    days = np.array(["2015-01-15", "2016-11-15", "2017-03-15", "2018-06-15"], "M8[D]")
    steps = np.diff(days).astype(int) / 365.25
    fish = follow(np.random.default_rng(6), [500] * 4, 0.5, 0.6, steps=steps)
    end = {"complete_until": date(2018, 12, 31)}
    toml = analysis(CJS, "constant", **CONSTANT, **end) + analysis(CJS, **end)
    lite.run(lite.season(toml, **records(fish, days.astype(str))))
    assert is_near(lite.estimate("constant"), 0.5)
    assert is_near(lite.estimate(CJS, "survival_per_step", "2015"), 0.5)
    assert set(lite.warnings(CJS)) == {"confounded", "intervals_uneven"}
    assert lite.estimates(CJS)[0]["status"] == "ok"


@pytest.mark.slow
def test_passing_fish_are_named_and_the_errors_can_be_widened(lite):
    fish = follow(np.random.default_rng(7), [400] * 5, 0.8, 0.6, passing=0.4)
    toml = analysis(CJS, **CONSTANT) + analysis(CJS, "wide", overdispersion=True, **CONSTANT)
    lite.run(lite.season(toml, **records(fish, summers(5))))
    plain, wide = lite.estimate(CJS), lite.estimate("wide")
    assert "passing through" in plain["note"]
    assert (wide["standard_error"] / plain["standard_error"]) ** 2 == approx(
        lite.value(CJS, "c_hat")
    )


@pytest.mark.slow
def test_groups_start_at_their_own_first_release(lite):
    fish = follow(np.random.default_rng(8), [300] * 4, 0.7, 0.6)
    toml = analysis(CJS, by="release_year", capture="constant")
    lite.run(lite.season(toml, **records(fish, summers(4))))
    rows = [row for row in lite.estimates(CJS) if row["quantity"] == "apparent_survival"]
    assert {row["stratum"]: row["value"] is not None for row in rows} == {
        **dict.fromkeys(["2015 / 2015", "2015 / 2016", "2015 / 2017"], True),
        **dict.fromkeys(["2016 / 2016", "2016 / 2017"], True),
        **dict.fromkeys(["2017 / 2017", "2018"], False),
    }


@pytest.mark.slow
def test_records_that_cannot_tell_survival_say_what_is_lacking(lite):
    cases = {
        "No fish was seen on a later": {"100": 9, "010": 9},
        "It takes three occasions": {"11": 9, "10": 9},
        "Set released_again": {"1x0": 20, "10x": 10, "100": 70},
    }
    outcomes = run_cases(lite, [as_case(histories) for histories in cases.values()])
    for words, outcome in zip(cases, outcomes, strict=True):
        assert (outcome["status"], words in outcome["note"]) == ("not estimable", True)
