"""`multistate` and `live_and_dead`, on simulated fish and against MARK and marked."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.fish_in_states import (
    AREAS,
    MOVEMENT,
    RATES,
    SURVIVAL,
    dying,
    moving,
    published,
    records,
)
from support.site import analysis, is_near
from tagledger.pipeline.estimators.open_population.history_checks import together
from tagledger.pipeline.estimators.open_population.state_checks import (
    check_live_and_dead,
    check_states,
)

MS, LD = "multistate", "live_and_dead"
DOWNSTREAM = np.array([[0.6, 0.4, 0], [0, 0.7, 0.3], [0, 0, 1]])
CLOSED = dict.fromkeys(["bay/river", "Lake / Bay", "River / Bay", "River / Lake"], 0)


def fitted_over_observed(site, name):
    rows = pd.DataFrame(site.sql(f"SELECT * FROM fitted_returns WHERE analysis = '{name}'"))
    sums = rows.groupby("area")[["fitted", "observed"]].sum()
    return (sums["fitted"] / sums["observed"]).to_dict()


def test_moves_with_blank_areas_and_kept_fish(site):
    files = records(moving(np.random.default_rng(13), [250] * 5, blank=0.05), AREAS)
    site.run(site.season(analysis(MS), **files))
    for i, area in enumerate(AREAS):
        assert is_near(site.estimate(MS, "apparent_survival", area), SURVIVAL[i])
        for j, to in enumerate(AREAS):
            assert is_near(site.estimate(MS, "movement", f"{area} / {to}"), MOVEMENT[i, j])
    assert site.warnings(MS) == ["states_unknown"]
    assert site.record_use(MS, "recaptures") == {"used": len(files["recaptures"])}
    assert fitted_over_observed(site, MS) == approx(dict.fromkeys(AREAS, 1), abs=0.06)
    site.cli("verify")


@pytest.mark.slow
def test_closed_routes_other_formulas_and_ranks(lite):
    fish = moving(np.random.default_rng(12), [500] * 4, DOWNSTREAM)
    lengths = np.random.default_rng(3).integers(20, 30, len(fish.lost))
    toml = analysis(MS, fixed={"movement": CLOSED})
    toml += analysis(MS, "by-length", survival="~ state + length_cm", fixed={"movement": CLOSED})
    toml += analysis(MS, "arrival", movement="~ to", fixed={"capture": {"Lake / 2016": 0.4}})
    toml += analysis(MS, "shut", fixed={"movement": CLOSED | {"Bay / Lake": 0}})
    toml += analysis(MS, "misspelt", fixed={"movement": {"Bay / Lak": 0}})
    toml += analysis(MS, "one", states="fleet")
    lite.run(lite.season(toml, **records(fish, AREAS, length_cm=lengths)))
    assert is_near(lite.estimate(MS, "movement", "Bay / Lake"), 0.4)
    assert [lite.value(MS, "movement", f"River / {to}") for to in AREAS] == [0, 0, 1]
    assert (lite.value(MS, "n_parameters"), lite.warnings(MS)) == (8, [])
    assert is_near(lite.estimate("by-length", "coefficient", "survival / length_cm"), 0)
    assert fitted_over_observed(lite, "by-length") == approx(dict.fromkeys(AREAS, 1), abs=0.06)
    assert lite.value("arrival", "capture_probability", "Lake / 2016") == 0.4
    assert "[Bay 2017, Lake 2018]" in lite.estimate("shut")["note"]
    assert "Did you mean 'Bay / Lake'" in lite.estimate("misspelt")["note"]
    assert lite.estimate("one")["status"] == "not estimable"
    assert lite.column("SELECT analysis FROM model_ranks ORDER BY weight")[0] == "arrival"


@pytest.mark.slow
def test_a_river_that_branches_and_joins(lite):
    rng, count, sites = np.random.default_rng(7), 2_000, ["Top", "Fork", "Join", "Bar", "Sea"]
    fish = pd.DataFrame({"tag_code": [f"T{i:04}" for i in range(count)], "branch": "main"})
    is_side = rng.random(count) < 0.3
    alive, seen = np.ones(count, bool), []
    for day, site in enumerate(sites[1:], 2):
        alive &= rng.random(count) < np.where(is_side & (site == "Join"), 0.5, 0.9)
        here = fish.assign(area=site, recaptured_on=f"2020-05-0{day}", released_again=True)
        here.loc[is_side & (site == "Fork"), "branch"] = "side"
        seen.append(here[alive & (rng.random(count) < 0.8)])
    toml = "".join(
        f'[[file]]\nname = "{kind}.csv"\nkeep = ["branch"]\n' for kind in ("releases", "recaptures")
    )
    closed = {f"main / side / {site}": 0 for site in sites[1:-1]} | {"side / main": 1}
    rates = {"survival": "~ state", "capture": "~ 1", "fixed": {"movement": closed}}
    toml += analysis(MS, occasions=sites, states="branch", **rates)
    releases = fish.assign(area="Top", released_on="2020-05-01")
    lite.run(lite.season(toml, releases=releases, recaptures=pd.concat(seen)))
    assert is_near(lite.estimate(MS, "movement", "main / side / Top"), 0.3)
    assert is_near(lite.estimate(MS, "apparent_survival", "side"), 0.5)
    assert (lite.value(MS, "n_parameters"), lite.warnings(MS)) == (4, [])


def test_deaths_part_survival_from_leaving_and_outlast_the_live_samples(lite):
    files = records(dying(np.random.default_rng(4), [500] * 3 + [0, 0], first_survival=0.5))
    again = files["recaptures"]
    files["recaptures"] = again[~again["released_again"] | (again["recaptured_on"] < "2019")]
    lite.run(lite.season(analysis(LD, survival="~ first_interval"), **files))
    assert is_near(lite.estimate(LD, "survival", "1"), 0.5)
    assert is_near(lite.estimate(LD, "survival", "0"), RATES["survival"])
    assert is_near(lite.estimate(LD, "fidelity"), RATES["fidelity"])
    assert is_near(lite.estimate(LD, "capture_probability"), RATES["capture"])
    assert lite.warnings(LD) == ["occasions_skipped"]
    assert fitted_over_observed(lite, LD) == approx({"alive": 1, "dead": 1}, abs=0.03)


@pytest.mark.parametrize(
    ("fault", "name"),
    [({}, None), ({"homing": 0.4}, "memory"), ({"shy": 0.5}, "trap_response")],
)
def test_the_tests_of_fit_name_what_is_wrong(fault, name):
    fish = moving(np.random.default_rng(5), [1500] * 5, **fault)
    checks = check_states(fish, np.zeros(len(fish.lost)))
    failed = [each for each, check in checks.items() if check.p < 1e-3]
    assert name in failed if name else not failed


def test_the_tests_of_fit_fail_sound_fish_once_in_twenty():
    rng = np.random.default_rng(6)
    for simulate, check in ((moving, check_states), (dying, check_live_and_dead)):
        found = [
            together(check(simulate(rng, [300] * 5), np.zeros(1500)).values()) for _ in range(80)
        ]
        assert together(found).c_hat == approx(1, abs=0.08)
        assert sum(each.p < 0.05 for each in found) < 10


def agrees(site, name, minus_2_log_likelihood, figures):
    """Rates to 0.0005 and errors to 1%, which is as closely as the programs agree."""
    assert site.value(name, "minus_2_log_likelihood") == approx(minus_2_log_likelihood, abs=0.002)
    for (quantity, stratum), (value, error) in figures.items():
        row = site.estimate(name, quantity, stratum)
        assert row["value"] == approx(value, abs=5e-4)
        assert row["standard_error"] == (error and approx(error, rel=0.01))


@pytest.mark.slow
def test_marks_three_states(lite):
    toml = analysis(MS) + analysis(MS, "alike", movement="~ 1")
    lite.run(lite.season(toml, **records(published("three_states")[0], ["A", "B", "C"])))
    figures = {
        ("apparent_survival", "A"): (0.68918, 0.01414),
        ("apparent_survival", "C"): (0.68606, 0.01417),
        ("capture_probability", "B"): (0.50471, 0.02599),
        ("capture_probability", "C"): (0.50608, 0.02621),
        ("movement", "A / B"): (0.19935, 0.01412),
        ("movement", "B / C"): (0.19858, 0.01414),
        ("movement", "C / A"): (0.20038, 0.01422),
    }
    agrees(lite, MS, 30443.705, figures)
    (rank,) = lite.sql(f"SELECT * FROM model_ranks WHERE analysis = '{MS}'")
    assert (rank["n_parameters"], rank["sample_size"]) == (12, 11_879)


@pytest.mark.slow
def test_markeds_first_year_survival(lite):
    fish, table = published("live_dead_simulated")
    toml = '[[file]]\nname = "releases.csv"\nkeep = ["young"]\n'
    toml += analysis(LD, survival="~ first_interval:young")
    lite.run(lite.season(toml, **records(fish, young=(table["group"] == "young").to_numpy(int))))
    figures = {
        ("survival", "1 / 1"): (0.33646, 0.00579),
        ("survival", "0 / 1"): (0.78786, 0.00355),
        ("capture_probability", ""): (0.50102, 0.00481),
        ("recovery_probability", ""): (0.57774, 0.00505),
        ("fidelity", ""): (0.86506, 0.00500),
    }
    agrees(lite, LD, 98059.577, figures)


@pytest.mark.slow
def test_marks_geese_with_rates_on_bounds(lite):
    end = {"complete_until": date(2022, 5, 31)}
    toml = analysis(LD, **end) + analysis(
        LD, "years", survival="occasion", capture="occasion", **end
    )
    lite.run(lite.season(toml, **records(published("live_dead_geese")[0])))
    figures = {
        ("survival", ""): (0.06344, 0.01494),
        ("capture_probability", ""): (0.03198, 0.01195),
        ("recovery_probability", ""): (0.04292, 0.00243),
        ("fidelity", ""): (1, None),
    }
    agrees(lite, LD, 2768.1323, figures)
    agrees(lite, "years", 2663.572, {})
    assert "rates_vary" in lite.warnings(LD)
    assert set(lite.column("SELECT sample_size FROM model_ranks")) == {7_075}


def test_a_few_fish_count_all_that_their_design_could_tell(lite):
    by_year = dict.fromkeys(["survival", "capture", "recovery"], "~ occasion")
    for name, count in (("few", 4), ("many", 300)):
        files = records(dying(np.random.default_rng(4), [count] * 4))
        lite.run(lite.season(analysis(LD, name, **by_year), study=name, **files))
    assert lite.value("few", "n_parameters") == lite.value("many", "n_parameters") == 11


@pytest.mark.slow
def test_a_last_year_without_live_fish_is_sampled_only_if_that_is_said(lite):
    toml = analysis(LD, "usual") + analysis(LD, "shut", fixed={"capture": {"2020": 0}})
    toml += analysis(LD, "sought", empty_occasions="sampled")
    lite.run(lite.season(toml, **records(published("more/shelduck_live_dead")[0])))
    found = [lite.value(name, "minus_2_log_likelihood") for name in ("usual", "shut", "sought")]
    # From a likelihood that was written apart.
    assert found == approx([14213.8705, 14213.8705, 14617.9129], abs=0.002)


@pytest.mark.slow
def test_a_peel_takes_the_covariates_lengths_and_fixed_rates_of_its_years(lite):
    options = {"survival": "~ flood", "occasion_covariates": {"flood": [0, 1, 0, 1]}}
    options |= {"interval_lengths": [1, 2, 1, 1], "fixed": {"capture": {"2019": 0.5}}}
    files = records(moving(np.random.default_rng(1), [150] * 5), AREAS)
    lite.run(lite.season(analysis(MS, retrospective=1, **options), **files))
    assert abs(lite.value(MS, "mohns_rho", "apparent_survival")) < 0.15
