"""The capelin study, from the bundled records. Targets were recomputed from the paper's tables."""

import pytest
from pytest import approx

from tagledger.pipeline.audit.summary import rounded

STOCKS = [
    ("1973", 1, 153, 2_180_773, 1_932_001, 2_523_229, 0.0004),
    ("1973", 2, 22, 4_118_486, 3_122_614, 6_544_108, 0.0015),
    ("1974", 1, 22, 5_783_668, 4_096_336, 9_893_468, 0.0002),
    ("1974", 2, 541, 1_057_821, 994_144, 1_133_216, 0.0090),
    ("1974", 3, 62, 1_955_727, 1_659_459, 2_448_372, 0.80),
    ("1975", 1, 202, 1_138_956, 1_024_024, 1_290_659, 0.0001),
    ("1975", 2, 335, 1_115_938, 1_035_435, 1_215_751, 0.0),
]


@pytest.mark.parametrize(("season", "group", "returns", "stock", "lower", "upper", "p"), STOCKS)
def test_stock_and_interval_to_the_tonne(demo, season, group, returns, stock, lower, upper, p):
    name = f"stock-group-{group}"
    row = demo.estimate(name, "stock", season=season)
    assert (row["value"], row["lower"], row["upper"]) == approx((stock, lower, upper), abs=0.5)
    assert row["unit"] == "t"
    assert demo.value(name, "tags_returned", season=season) == returns
    assert demo.value(name, "homogeneity_p", season=season) == approx(p, abs=5e-5, rel=0.01)
    assert rounded(row).interval in demo.printed


@pytest.mark.parametrize(
    ("trial", "expected"),
    [
        ("1a", [0.9047, 0.9166, 0.8575, 0.9197, 0.8451, 0.9047]),
        ("2", [0.8671, 0.8982, 0.8593, 0.9008, 0.8703, 0.8671]),
    ],
)
def test_cage_scenarios_of_table_3b(demo, trial, expected):
    found = demo.column(
        "SELECT survival FROM survival_scenarios WHERE study = 'capelin-cage-trials' "
        f"AND trial = '{trial}' ORDER BY scenario"
    )
    assert found == approx(expected, abs=5e-5)


def test_females_cannot_be_estimated_from_the_cages(demo):
    (row,) = [r for r in demo.estimates("female-survival") if r["method"] == "cage_survival"]
    assert (row["value"], row["status"]) == (None, "not estimable")
    assert "untagged controls survived" in row["note"]


def test_female_survival_from_returns_by_sex(demo):
    assert demo.value("female-survival-paper", season="1974") == approx(0.5078, abs=5e-5)
    assert demo.value("female-survival-paper", season="1975") == approx(0.5911, abs=5e-5)


def test_cages_feed_females_which_feed_the_mix_and_the_stock(demo):
    male = demo.value("male-survival")
    assert male == approx(0.886, abs=5e-4)
    mix = 0.62 * male * (644 / 6850) / (931 / 5650) + 0.38 * male
    assert demo.value("stock-group-1-full", "survival", season="1973") == approx(mix)
    at_release = demo.value("stock-group-1", "stock_at_release", season="1973") * mix / 0.65
    # The group went out over ten days, and the paper sets all of it against the whole catch.
    own_days = demo.value("stock-group-1-full", "stock_at_release", season="1973")
    assert 0.9 * at_release < own_days < 0.97 * at_release
