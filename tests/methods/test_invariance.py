"""No method's answer depends on how the same fish were written down, or on records beside them.

The fish are simulated one by one. Each way of filing them is a study of its own.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis
from tagledger.pipeline.analyses.registry import find_method, method_names

MALES = {"sex": "male"}
RATES = {"reporting_rate": 0.8, **MALES}
ONE_SEASON = {
    "petersen": MALES,
    "darroch": MALES,
    "schnabel": MALES,
    "closed_captures": {"occasions": "month", "capture": "~ 1", **MALES},
    "removal": {},
    "smolt_run": MALES,
    "tag_shedding": MALES,
    "tag_density": {"period": "month", **MALES},
    "reporting_rate": {"observed_fleets": "observed"},
    "relative_survival": {"attribute": "condition", "target": "poor", "reference": "good", **MALES},
    "recapture_rates": MALES,
    "movement": MALES,
    "growth": MALES,
    "growth_curve": MALES,
    "tag_dynamics": {"fit": ["fishing_mortality"], "emigration": 0.0, **MALES},
    "exploitation": {"fishing_mortality": [0.2, 0.1], "emigration": 0.1},
    "natural_loss": {
        "area": "East",
        "home_area": "West",
        "mean_weight_kg": 2.0,
        "exploitation_rate": 0.2,
        "growth": 0.1,
        "home_exploitation_rate": 0.5,
    },
    "cage_survival": MALES,
    "holt": {},
    "select": {"curve": "normal-scale"},
    "escapement": {"selectivity": "select"},
}
SEVERAL_YEARS = {
    "catch_curve": MALES,
    "year_class_stock": {"years_at_large": [1, 3], **MALES},
    "brownie": {"survival": "constant", "recovery": "constant", **MALES},
    "cormack_jolly_seber": MALES,
    "multistate": {"survival": "~ 1", **MALES},
    "live_and_dead": MALES,
    "instantaneous_rates": {"fishing_mortality": "constant", **RATES},
    "mean_of_years": {
        "of": {"analysis": "by-year", "quantity": "recovery_rate"},
        "years": [2016, 2017],
    },
    "model_average": {"of": ["brownie", "by-year"]},
    "box_migration": {"release_area": "East", "models": {"one": {"East": "West"}}, **MALES},
    "movement_rates": RATES,
    "robust_design": {"occasions": "year", "survival": "~ 1", "capture": "~ 1", **MALES},
    "jolly_seber": {"estimator": "popan", "survival": "constant", "capture": "constant", **MALES},
}
# A comparison is made within release group, and the recorded dates are occasions or passes.
# Reporting is that of all tags, so the females are in its scope.
MAY_MOVE = {
    ("reporting_rate", "with females"),
    ("relative_survival", "regrouped"),
    ("schnabel", "daily catches"),
    ("removal", "daily catches"),
}
AT_RELEASE = ["released_on", "release_group", "sex", "condition"]


def follow(rng, days_of_release, n_days, fishing, dying):
    """Tagged males, each with its fate. Rates are by the day."""
    count = 1_500
    group = rng.integers(len(days_of_release), size=count)
    fish = pd.DataFrame({"day": np.array(days_of_release)[group], "sex": "male"})
    fish["released_on"] = np.datetime64("2016-01-01") + fish["day"].to_numpy("m8[D]")
    fish["release_group"] = [f"group {number}" for number in group]
    fish["condition"] = rng.choice(["good", "poor"], count)
    fish["release_area"] = rng.choice(["East", "West"], count)
    at_large = np.ceil(rng.exponential(1 / (fishing + dying), count))
    moved = rng.exponential(n_days, count) < at_large
    fish["area"] = np.where(moved, "West", fish["release_area"])
    fish["fleet"] = rng.choice(["observed", "other"], count)
    fish["n_tags"] = rng.binomial(2, 0.9, count)
    fish["release_length_cm"] = 30 + 10 * (np.arange(count) % 3)
    room = 90 - fish["release_length_cm"]
    fish["length_cm"] = (90 - room * np.exp(-at_large / 700)).round()
    fish["recaptured_on"] = fish["released_on"] + at_large.astype("m8[D]")
    is_caught = rng.random(count) < fishing / (fishing + dying)
    is_reported = (fish["fleet"] == "observed") | (rng.random(count) < 0.6)
    fish["back"] = (
        is_caught & is_reported & (fish["day"] + at_large < n_days) & (fish["n_tags"] > 0)
    )
    return fish


def counted(rows, name):
    return rows.groupby(list(rows)).size().reset_index(name=name)


def tables(fish, others, single=False):
    released = fish[AT_RELEASE].assign(area=fish["release_area"], n_tags=2, year_class=2012)
    released["length_cm"] = fish["release_length_cm"]
    found = ["recaptured_on", "area", "fleet", "n_tags", "length_cm"]
    if single:
        codes = pd.Series([f"T{number}" for number in fish.index], fish.index)
        return others | {
            "releases": released.assign(tag_code=codes),
            "recaptures": fish.assign(tag_code=codes).loc[fish["back"], ["tag_code", *found]],
        }
    returned = fish.loc[fish["back"], [*AT_RELEASE, "release_area", "release_length_cm", *found]]
    return others | {
        "releases": counted(released, "n_released"),
        "recaptures": counted(returned, "n_recaptured"),
    }


def nets_and_cages(rng):
    meshes, lengths = rng.choice([60, 70, 80], 6_000), rng.integers(20, 45, 6_000)
    held = rng.random(6_000) < np.exp(-((lengths - 0.45 * meshes) ** 2) / 40)
    caught = pd.DataFrame({"mesh_mm": meshes[held], "length_cm": lengths[held]})
    alive = rng.random(120) < 0.8
    caged = pd.DataFrame({"trial": "a", "sex": "male", "n_held": 1, "n_survived": alive * 1})
    return {"mesh_catches": caught, "survival_trials": caged}


def filings(fish, catches, singles, rng):
    """The same records, filed in each way."""
    others = {"catches": catches}
    if singles:
        others["mesh_catches"] = counted(singles["mesh_catches"], "n_caught")
        others["survival_trials"] = (
            singles["survival_trials"].groupby(["trial", "sex"]).sum().reset_index()
        )
    plain = tables(fish, others)
    days = [pd.period_range(p, periods=1, freq="M")[0] for p in catches["caught_on"]]
    daily = pd.concat(
        catches.iloc[[i] * month.days_in_month].assign(
            caught_on=pd.date_range(month.start_time, periods=month.days_in_month),
            n_caught=catches["n_caught"].iloc[i] // month.days_in_month,
            weight_t=catches["weight_t"].iloc[i] / month.days_in_month,
        )
        for i, month in enumerate(days)
    )
    females = fish.iloc[:400].assign(sex="female", release_group="females")
    lings = tables(fish.iloc[:300].assign(release_group="lings"), others)
    lings["catches"] = catches.assign(n_caught=7, weight_t=1.0)
    return {
        "plain": plain,
        "single fish": tables(fish, {"catches": catches} | singles, single=True),
        "daily catches": plain | {"catches": daily},
        "renamed": tables(fish.assign(release_group=fish["release_group"].str[::-1]), others),
        "regrouped": tables(fish.assign(release_group=fish["condition"]), others),
        "shuffled": {kind: rows.sample(frac=1, random_state=rng) for kind, rows in plain.items()},
        "with females": tables(pd.concat([fish, females], ignore_index=True), others),
        "with lings": {
            kind: rows
            if kind == "survival_trials"
            else pd.concat([rows.assign(species="cod"), lings[kind].assign(species="ling")])
            for kind, rows in plain.items()
        },
        "with last season": plain,
    }


def monthly_catches(months):
    index = pd.MultiIndex.from_product(
        [months, ["East", "West"], ["observed", "other"]], names=["caught_on", "area", "fleet"]
    )
    catches = index.to_frame(index=False)
    periods = pd.PeriodIndex(catches["caught_on"], freq="M")
    # They fall, as `removal` needs.
    n_caught = periods.days_in_month * (32 - periods.month)
    return catches.assign(n_caught=n_caught, weight_t=n_caught / 500, year_class=2012)


@pytest.fixture
def site_of_filings(lite):
    site, folders, rng = lite, [], np.random.default_rng(7)
    season = follow(rng, [0, 31], 121, fishing=0.004, dying=0)
    years = follow(rng, [0, 366, 731], 1_461, fishing=0.001, dying=0.0005)
    months = ["2016-01", "2016-02", "2016-03", "2016-04"]
    for kind, methods, filed in (
        ("season", ONE_SEASON, filings(season, monthly_catches(months), nets_and_cages(rng), rng)),
        ("years", SEVERAL_YEARS, filings(years, monthly_catches(["2019-12"]), {}, rng)),
    ):
        toml = "".join(
            analysis(name, **({} if "of" in given else {"species": "cod"}), **given)
            for name, given in methods.items()
        )
        if kind == "years":
            toml += analysis("brownie", "by-year", species="cod", survival="constant", **MALES)
        for way, files in filed.items():
            folders.append(
                site.season(f"simulated = true\n{toml}", study=f"{kind}, {way}", **files)
            )
        earlier = {
            "releases": "released_on,n_released\n2015,90",
            "catches": "caught_on,n_caught\n2015,9",
        }
        folders.append(site.season(study=f"{kind}, with last season", season="2015", **earlier))
    site.run(*folders)
    return site


@pytest.mark.slow
def test_the_filing_moves_no_methods_answer(site_of_filings):
    """One test for all methods, since the loads take the time."""
    rows = pd.DataFrame(site_of_filings.sql("SELECT * FROM estimates"))
    assert set(rows["method"]) == set(method_names())
    moved = []
    for method, own in rows.groupby("method"):
        declared = find_method(method)
        figures = own if declared.passes_on else own[own["quantity"] == declared.headline]
        by_way = figures.groupby(figures["study"].str.split(", ").str[1])
        values = {way: sorted(part["value"].dropna()) for way, part in by_way}
        notes = by_way["note"].first()
        moved += [
            f"{method}, {way}: {found[:3]} and not {values['plain'][:3]}. {notes[way]}"
            for way, found in values.items()
            if not found
            or (found != approx(values["plain"], rel=1e-5) and (method, way) not in MAY_MOVE)
        ]
    assert not moved, "\n".join(moved)
