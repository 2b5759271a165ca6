"""Rates by formula, against MARK and marked, and on simulated fish."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit

from support.resighted_fish import follow, records, summers
from support.site import analysis, is_near, public_data

CJS, SURVIVAL, LIKELIHOOD = "cormack_jolly_seber", "apparent_survival", "minus_2_log_likelihood"
KEEP = '[[file]]\nname = "releases.csv"\nkind = "releases"\nkeep = {}\n'
SITES = [f"S{i}" for i in range(7)]


def published(name, areas=None):
    table = pd.read_csv(public_data(f"models/{name}"), dtype={"history": str})
    table = table.loc[table.index.repeat(table.pop("n"))]
    seen = np.array([list(history) for history in table.pop("history")]) == "1"
    fish = {"seen": seen, "lost": np.zeros(len(seen), bool), "length_cm": None}
    days = [f"2001-06-0{i + 1}" for i in range(7)] if areas else summers(7, 2001)
    return records(fish, days, areas, **table.to_dict("list"))


def with_error(site, *figure):
    row = site.estimate(*figure)
    return row["value"], row["standard_error"]


@pytest.mark.slow
def test_the_dippers_are_ranked_and_averaged(lite):
    models = {
        "one": ("~ 1", "~ 1", 666.8377, 2, 0.0824, 0.1270),
        "flood": ("~ flood", "~ 1", 660.1028, 3, 0.8669, 0.8073),
        "sex": ("~ sex", "~ 1", 666.6762, 3, 0.0324, 0.0493),
        "years": ("occasion", "constant", 659.7301, 7, 0.0172, 0.0156),
        "full": ("~ occasion", "~ occasion", 656.9502, 11, 0.0011, 0.0008),
    }
    flood = {"flood": {"occasion_covariates": {"flood": [0, 1, 1, 0, 0, 0]}}}
    toml = "".join(
        analysis(CJS, name, survival=survival, capture=capture, **flood.get(name, {}))
        for name, (survival, capture, *_) in models.items()
    )
    toml += analysis("model_average", "aicc", of=list(models))
    toml += analysis("model_average", "qaicc", of=list(models), c_hat=14.109 / 12)
    lite.run(lite.season(toml, **published("dipper/histories.csv")))
    ranks = {row["analysis"]: row for row in lite.sql("SELECT * FROM model_ranks")}
    for name, (_, _, likelihood, n_parameters, by_aicc, by_qaicc) in models.items():
        assert lite.value(name, LIKELIHOOD) == approx(likelihood, abs=0.002)
        assert (ranks[name]["n_parameters"], ranks[name]["sample_size"]) == (n_parameters, 426)
        weights = ranks[name]["weight"], lite.value("qaicc", "weight", name)
        assert weights == approx((by_aicc, by_qaicc), abs=1e-4)
    for figure, expected in {
        ("flood", "coefficient", "survival / intercept"): (0.43512, 0.12975),
        ("flood", "coefficient", "survival / flood"): (-0.55997, 0.21638),
        ("aicc", SURVIVAL, "female / 2002"): (0.4787, 0.0510),
        ("qaicc", SURVIVAL, "female / 2002"): (0.4842, 0.0564),
    }.items():
        assert with_error(lite, *figure) == approx(expected, abs=1e-4)
    assert lite.value("full", "last_product") == approx(0.5306, abs=1e-4)
    assert lite.warnings("full") == ["confounded"]


@pytest.mark.slow
def test_the_pump_station_has_marks_errors_on_its_bounds(lite):
    river = {"occasions": SITES, "capture": "~ occasion"}
    toml = KEEP.format(["release"]) + analysis(CJS, "full", survival="~ occasion", **river)
    toml += analysis(CJS, "shared", survival="~ release", **river)
    lite.run(lite.season(toml, **published("pump_station/histories.csv", SITES)))
    likelihoods = [lite.value(name, LIKELIHOOD) for name in ("full", "shared")]
    assert likelihoods == approx([740.8143, 871.2824], abs=0.002)
    assert lite.value("full", "n_parameters") == 11
    for figure, expected in {
        ("full", SURVIVAL, "S2"): (0.88744, 0.07425),
        ("full", SURVIVAL, "S3"): (1, None),
        ("full", "capture_probability", "S4"): (0.35057, 0.06155),
        ("shared", SURVIVAL, "below"): (0.79852, 0.03750),
    }.items():
        assert with_error(lite, *figure) == approx(expected, abs=1e-4)
    assert lite.value("full", "last_product") == approx(0.29630, abs=1e-4)


def test_a_river_by_the_kilometre_is_the_fit_of_each_fish_followed(site):
    km, flow, rng = np.array([10, 4, 25.0]), [0.5, -1, 2], np.random.default_rng(1)
    fish = follow(rng, [300, 100, 0, 0], 0.98, [0.5, 0.7, 0.9], steps=km, kept=0.1)
    origin = rng.choice(["reared", "wild"], 400)
    files = records(fish, [f"2020-05-0{i}" for i in range(1, 5)], SITES[:4], origin=origin)
    files["releases"].loc[0, "origin"] = None
    toml = KEEP.format(["origin"]) + analysis(
        CJS,
        occasions=SITES[:4],
        survival="~ origin + length_cm + first_interval",
        capture="~ flow",
        occasion_covariates={"flow": flow},
        interval_lengths=km.tolist(),
        fixed={"capture": {"S3": 0.9}},
    )
    site.run(site.season(toml, **files))
    seen, lost, length = (column[1:] for column in fish.values())
    first, last = seen.argmax(axis=1), 3 - seen[:, ::-1].argmax(axis=1)

    def deviance(at):
        alive, dead = np.ones(399), np.zeros(399)
        for i in range(3):
            logit = at[0] + at[1] * (origin[1:] == "wild") + at[2] * (length - length.mean())
            phi = expit(logit + at[3] * (first == i)) ** km[i]
            p = expit(at[4] + at[5] * flow[i]) if i < 2 else 0.9
            missed = alive * phi * (1 - p), dead + alive * (1 - phi)
            after = np.where(seen[:, i + 1], (alive * phi * p, 0 * dead), missed)
            alive, dead = np.where((first <= i) & ~(lost & (last <= i)), after, (alive, dead))
        return -2 * np.log(alive + dead).sum()

    best = minimize(deviance, [4, 0, 0, 0, 0, 0])
    assert site.value(CJS, LIKELIHOOD) == approx(best.fun, abs=1e-4)
    assert site.value(CJS, "coefficient", "survival / origin wild") == approx(best.x[1], abs=1e-3)
    early, later = expit(best.x[0] + best.x[3]), expit(best.x[0])
    row = site.estimate(CJS, SURVIVAL, "reared / 0")
    assert (row["value"], row["unit"]) == (approx(later, abs=1e-4), "per unit of length")
    whole = site.value(CJS, "cumulative_survival", "reared / S3")
    assert whole == approx(early**10 * later**29, abs=1e-3)
    assert with_error(site, CJS, "capture_probability", "S3") == (0.9, None)
    assert site.record_use(CJS, "releases") == {"used": 399, "released without origin": 1}
    site.cli("verify")


@pytest.mark.slow
def test_a_first_interval_allows_for_fish_that_pass_through_in_each_group(lite):
    fish = follow(np.random.default_rng(7), [600] * 5, 0.8, 0.6, passing=0.4)
    toml = analysis(CJS, survival="~ first_interval", capture="~ 1", by="sex")
    sex = np.resize(["female", "male"], 3000)
    lite.run(lite.season(toml, **records(fish, summers(5), sex=sex)))
    assert is_near(lite.estimate(CJS, SURVIVAL, "male / 0"), 0.8)
    assert is_near(lite.estimate(CJS, SURVIVAL, "female / 1"), 0.48)
    assert lite.value(CJS, "transience_p") < 0.001
    assert lite.warnings(CJS) == []


@pytest.mark.slow
def test_a_covariate_does_not_separate_the_last_two_rates(lite):
    fish = follow(np.random.default_rng(2), [1500, 0, 0, 0], 0.8, 0.5, effects=(0.2, 0))
    toml = analysis(CJS, occasions=SITES[:4], survival="~ occasion + length_cm")
    lite.run(lite.season(toml, **records(fish, summers(4), SITES[:4])))
    untold = {(r["quantity"], r["stratum"]) for r in lite.estimates(CJS) if r["value"] is None}
    assert untold >= {
        (SURVIVAL, "S2"),
        ("cumulative_survival", "S3"),
        ("coefficient", "survival / occasion S2"),
    }
    assert is_near(lite.estimate(CJS, "last_product"), 0.4)
    assert is_near(lite.estimate(CJS, "coefficient", "survival / length_cm"), 0.2)
    assert set(lite.warnings(CJS)) - {"poor_fit"} == {"confounded"}


@pytest.mark.slow
def test_uneven_intervals_are_averaged_by_the_step_and_fixed_as_wholes(lite):
    fish = follow(np.random.default_rng(6), [400] * 4, 0.8, 0.5, steps=[1, 3, 1])
    days = ["2020-05-01", "2020-05-08", "2020-05-29", "2020-06-05"]
    same = {"occasions": "recorded", "capture": "~ 1"}
    toml = analysis(CJS, "each", survival="~ occasion", fixed={"survival": {days[1]: 0.5}}, **same)
    toml += analysis(CJS, "trend", survival="~ time", **same)
    toml += analysis("model_average", of=["each", "trend"])
    lite.run(lite.season(toml, **records(fish, days)))
    assert lite.value("each", SURVIVAL, days[1]) == approx(0.5)
    assert is_near(row := lite.estimate("model_average", SURVIVAL, days[1]), 0.8)
    assert row["unit"] == "per 7 days"


def test_faults_in_a_formula_are_refused_with_their_place(lite):
    faults = {
        "Did you mean 'sex'?": {"survival": "~ sexx"},
        "Did you mean 'origin'?": {"capture": "~ occasion + orgin"},
        "'-' cannot follow '~ sex'": {"survival": "~ sex - 1"},
        "Did you mean '~ sex'?": {"survival": "sex"},
        "Did you mean 'capture'?": {"fixed": {"captures": {"2016": 1}}},
        "Did you mean 'occasion'?": {"vary": {"survival": ["~ 1", "~ year"]}},
    }
    toml = "".join(analysis(CJS, f"a{i}", **each) for i, each in enumerate(faults.values()))
    toml += analysis("brownie", survival="~ sex")
    folder = lite.season(KEEP.format(["origin"]) + toml, releases="tag_code,origin\nA,wild")
    lite.refuse(folder)
    found = lite.sql("SELECT line, message FROM findings WHERE rule = 'bad_settings' ORDER BY line")
    for words, finding in zip([*faults, "use by"], found, strict=True):
        assert words in finding["message"]


@pytest.mark.slow
def test_what_only_the_records_show_is_not_estimable(lite):
    fish = follow(np.random.default_rng(2), [60] * 3, 0.8, 0.6)
    fat = ["n.d.", *np.arange(179) % 9]
    faults = {
        "write C(fat)": {"survival": "~ fat"},
        "Did you mean 'sex'?": {"survival": "~ sexx"},
        "needs 2": {"survival": "~ flow", "occasion_covariates": {"flow": [1, 2, 3]}},
        "names '2015', which is no occasion": {"fixed": {"capture": {"2015": 1}}},
        "impossible with the rates that are fixed": {"fixed": {"capture": {"2016": 1}}},
    }
    toml = "".join(analysis(CJS, f"a{i}", **each) for i, each in enumerate(faults.values()))
    toml += analysis(CJS, survival="~ C(fat)", capture="~ 1")
    lite.cli("run", lite.season(KEEP.format(["*"]) + toml, **records(fish, summers(3), fat=fat)))
    for i, words in enumerate(faults):
        row = lite.estimate(f"a{i}")
        assert (row["status"], words in row["note"]) == ("not estimable", True), row["note"]
    assert lite.value(CJS, SURVIVAL, "3") > 0


@pytest.mark.slow
def test_popan_takes_covariates_and_fixed_rates(lite):
    effort, rng = np.array([0.0, 1, -1, 0.5, 0]), np.random.default_rng(3)
    entered = np.repeat(range(5), [2000, 500, 500, 500, 500])[:, None]
    ends = entered + rng.geometric(0.3, entered.shape)
    seen = (entered <= range(5)) & (ends > range(5)) & (rng.random((4000, 5)) < expit(effort - 1))
    seen = seen[seen.any(axis=1)]
    fish = {"seen": seen, "lost": np.zeros(len(seen), bool), "length_cm": None}
    models = {
        "effort": {"capture": "~ effort", "occasion_covariates": {"effort": effort.tolist()}},
        "fixed": {"capture": "~ occasion", "fixed": {"capture": {"2015": float(expit(-1))}}},
        "formula": {"survival": "~ occasion", "capture": "~ occasion"},
        "words": {"survival": "occasion"},
    }
    toml = "".join(
        analysis("jolly_seber", name, estimator="popan", **{"survival": "~ 1"} | options)
        for name, options in models.items()
    )
    lite.run(lite.season(toml, **records(fish, summers(5))))
    assert is_near(lite.estimate("effort", "coefficient", "capture / effort"), 1)
    assert is_near(lite.estimate("effort", "capture_probability", "2016"), 0.5)
    for name in ("effort", "fixed"):
        assert is_near(lite.estimate(name, "superpopulation"), 4000)
        assert is_near(lite.estimate(name, SURVIVAL), 0.7)
    for row in lite.estimates("words"):
        same = lite.value("formula", row["quantity"], row["stratum"])
        assert same == (row["value"] and approx(row["value"], rel=1e-5))
    assert lite.count("model_ranks") == 4


def test_brownie_finds_a_trend_and_a_covariate_in_expected_returns(lite):
    effort = np.array([1.0, 0, 2, -1, 0.5])
    survival, recovery = expit(1 - 0.3 * np.arange(4)), expit(-2 + 0.4 * effort)
    returns = [
        (f"{2015 + i}-01-01", f"{2015 + j}-07-01", round(1e5 * survival[i:j].prod() * recovery[j]))
        for i in range(4)
        for j in range(i, 5)
    ]
    formulas = {"recovery": "~ effort", "occasion_covariates": {"effort": effort.tolist()}}
    toml = analysis("brownie", survival="~ time", **formulas)
    toml += analysis("brownie", "fixed", fixed={"recovery": {"2019": float(recovery[4])}})
    releases = {"released_on": [f"{2015 + i}-01-01" for i in range(4)], "n_released": 100_000}
    recaptures = pd.DataFrame(returns, columns=["released_on", "recaptured_on", "n_recaptured"])
    lite.run(lite.season(toml, releases=pd.DataFrame(releases), recaptures=recaptures))
    terms = ("survival / time", "recovery / effort")
    found = [lite.value("brownie", "coefficient", term) for term in terms]
    assert found == approx([-0.3, 0.4], abs=1e-3)
    for name in ("brownie", "fixed"):
        assert lite.value(name, "survival", "2018") == approx(survival[3], abs=1e-3)
    assert lite.value("brownie", "mean_survival") == approx(survival.mean(), abs=1e-3)
    assert lite.count("model_ranks") == 2
