import inspect

import numpy as np
import pytest

import tagledger
from support.site import SEEDS
from tagledger import estimators


def test_run_a_folder_and_read_frames(site):
    ledger = tagledger.open(site.db)
    estimates = ledger.run(SEEDS / "capelin-1973")
    assert round(estimates.iloc[0]["value"]) == 2_180_773
    releases = ledger.records("releases", season="1973")
    assert (releases["n_released"].sum(), releases["released_on"].dt.year.max()) == (8500, 1973)
    assert ledger.records("releases", as_of=0).empty
    assert ledger.estimates(analysis="none").columns.equals(estimates.columns)
    assert ledger.sql("SELECT COUNT(*) AS n FROM magnet_tests")["n"].item() == 4
    assert "s3cret" not in repr(ledger)


def test_a_refusal_carries_its_findings(lite):
    ledger, folder = tagledger.open(lite.db), lite.season(recaptures="tag_code\n7")
    assert ledger.check(folder)["rule"].tolist() == ["unknown_tag"]
    with pytest.raises(tagledger.RefusedError, match=r"recaptures\.csv, line 2") as refused:
        ledger.run(folder)
    assert refused.value.findings["value"].tolist() == ["7"]
    with pytest.raises(tagledger.TagledgerError, match=r"'catches'\?"):
        ledger.records("catch")


def test_estimators_need_no_database():
    size = estimators.petersen(n_marked=948, n_examined=421, n_recaptured=167)
    assert size.value == pytest.approx(2389.868)
    assert all(inspect.getdoc(getattr(estimators, n)) for n in estimators.__all__)


RETURNS = {"n_released": [1000, 1000], "n_recaptured": [[100, 60], [0, 120]]}
# For each public estimator, arguments that it accepts. The first holds counts or rates.
CALLS = {
    "Cage": {"n_dead": 5, "n_survived": 45},
    "brownie": RETURNS,
    "catch_curve": {"numbers": [400, 200, 100], "ages": [1, 2, 3]},
    "change_per_day": {"n_fish": [1, 2], "changes": [1, 5], "days": [10, 20]},
    "darroch": {"n_marked": [100, 100], "n_caught": [200, 150], "n_recaptured": [[16, 2], [4, 8]]},
    "escapement": {"n_caught": [10, 30], "selection": [0.5, 1.0]},
    "fit_boxes": {
        "n_recaptured": [[[400, 200, 100], [20, 30, 20]], [[0, 0, 0], [0, 0, 0]]],
        "routes": [[0, 0.1], [0, 0]],
        "total_mortality": [None, None],
    },
    "follow_cohort": {
        "fishing_mortality": [0.3, 0.2],
        "n_released": 100,
        "release_period": 1,
        "emigration": 0.3,
    },
    "follow_stock": {"fishing_mortality": [0.3, 0.2], "emigration": 0.3},
    "full_interval": {
        "catch": [500, 600],
        "n_recaptured": [10, 12],
        "efficiency": [0.8, 0.9],
        "n_seeded": [100, 100],
        "n_marked": 1000,
    },
    "holt": {
        "small_catch": [40, 30, 10],
        "large_catch": [10, 28, 40],
        "lengths_cm": [40, 45, 50],
        "small_mesh_mm": 80,
        "large_mesh_mm": 100,
    },
    "instantaneous_rates": RETURNS | {"reporting_rate": 0.5},
    "joint_retention": {
        "n_single_released": 1000,
        "n_double_released": 1000,
        "n_single_recaptured": 80,
        "n_both": 64,
        "n_one": 32,
        "n_caught": 5000,
    },
    "mean_of_fish": {"n_fish": [2, 1], "values": [1, 4]},
    "natural_loss": {
        "n_caught": 625_000,
        "mean_weight_kg": 3.2,
        "actual_home_catch_t": 3500,
        "exploitation_rate": 0.1,
        "growth": 0.5,
        "home_exploitation_rate": 0.8,
        "origin_share": 0.8,
    },
    "petersen": {"n_marked": 948, "n_examined": 421, "n_recaptured": 167},
    "proportion": {"successes": 80, "trials": 118},
    "reporting_rate": {
        "n_reported": 48,
        "catch": 500,
        "observed_reported": 10,
        "observed_catch": 90,
    },
    "return_pattern": {
        "total_mortality": [0.8, 1.4],
        "routes": [[0, 0.1], [0, 0]],
        "years": (1, 4),
    },
    "return_ratio": {
        "n_recaptured": 64,
        "n_released": 685,
        "reference_released": 565,
        "reference_recaptured": 93,
    },
    "schnabel": {"n_caught": [50, 40, 60], "n_recaptured": [0, 4, 11], "n_marked": [0, 50, 86]},
    "select": {
        "n_caught": [[40, 10], [30, 28], [10, 40]],
        "lengths_cm": [40, 45, 50],
        "meshes_mm": [80, 100],
        "curve": "normal-location",
    },
    "simple_retention": {"n_both": 35, "n_one": 24},
    "tags_per_1000": {"n_tags": 25, "n_caught": 10_000, "n_counted": 25},
}


# The counts of cage_survival are in its cages.
@pytest.mark.parametrize(
    "name", sorted(set(estimators.__all__) - {"Estimate", "NotEstimableError", "cage_survival"})
)
def test_an_estimator_takes_lists_and_refuses_negative_or_unpaired_counts(name):
    estimator, given = getattr(estimators, name), CALLS[name]
    lists = {key: value for key, value in given.items() if isinstance(value, list)}
    arrays = {key: np.array(value) for key, value in lists.items()}
    assert repr(estimator(**given)) == repr(estimator(**given | arrays))

    first = next(iter(given))
    for key in {first, *(key for key in given if key.startswith("n_"))}:
        with pytest.raises(ValueError, match=r"zero or more|above zero|is not a share"):
            estimator(**given | {key: (-np.array(given[key])).tolist()})
    # A list of one is the length that numpy would stretch without a word.
    for key in lists if len(lists) > 1 else ():
        with pytest.raises(ValueError, match=r"same length|for each"):
            estimator(**given | {key: given[key][:1]})


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("brownie", "survival"),
        ("catch_curve", "estimator"),
        ("follow_cohort", "clock"),
        ("petersen", "estimator"),
        ("petersen", "interval"),
        ("schnabel", "estimator"),
    ],
)
def test_a_misspelt_choice_is_refused(name, option):
    with pytest.raises(ValueError, match=f"{option} is 'chapmann'"):
        getattr(estimators, name)(**CALLS[name], **{option: "chapmann"})
