"""Cages whose rows each tell a part of what became of the fish. All are made up."""

import numpy as np
import pytest
from pytest import approx

from support.site import analysis
from tagledger.pipeline.methods.tagging.cage_fates import Row, read_cage

MALE, FEMALE = {"sex": "male"}, {"sex": "female"}


@pytest.mark.parametrize(
    ("rows", "fish", "expected"),
    [
        ([Row(MALE, 100, dead=10), Row(FEMALE, 100, survived=60)], {}, (50, 150, 0, 150)),
        ([Row(MALE, 100, dead=10), Row(MALE, 50, 5, 40)], MALE, (15, 130, 5, 130)),
        ([Row({}, 100), Row({}, dead=3), Row({}, dead=4)], {}, (7, 93, 0, 93)),
        ([Row(MALE, 100, dead=10), Row(MALE, survived=85)], {}, (10, 85, 5, 85)),
        (
            [Row(MALE, 50), Row(MALE, dead=5), Row(FEMALE, 50), Row(FEMALE, survived=20)],
            {},
            (35, 65, 0, 65),
        ),
        ([Row({}, 1, dead=1), *[Row({}, 1)] * 9], {}, (1, 9, 0, 9)),
        ([Row(MALE, 90, 10, retention=0.5), Row(FEMALE, 20, 0, retained=15)], {}, (10, 100, 0, 55)),
        ([Row({}, 100, retained=72), Row({}, dead=10, survived=90)], {}, (10, 90, 0, 72)),
        (
            [Row({}, 100), Row(MALE, None, 6, 30), Row(FEMALE, None, 2, 50), Row({}, dead=8)],
            MALE,
            (12, 30, 4, 30),
        ),
    ],
)
def test_each_fish_has_one_fate(rows, fish, expected):
    for order in (rows, rows[::-1]):
        cage, _ = read_cage(order, fish)
        found = cage.n_dead, cage.n_survived, cage.n_lost, cage.n_survived * cage.retention
        assert found == approx(expected)


def test_retention_is_reported_by_stratum_and_every_row_is_accounted_for(lite):
    trials = """
        trial,sex,n_held,n_dead,n_survived,n_retained
        a,male,100,20,80,60
        a,female,50,10,40,40
        a,,10,5,5,5
        b,male,10,9,9,9
    """
    toml = analysis("cage_survival", "all", by="sex") + analysis("cage_survival", sex="male")
    lite.run(lite.season(toml, survival_trials=trials))
    found = [lite.value("all", "retention", stratum) for stratum in ("", "male", "female")]
    assert found == approx([105 / 125, 0.75, 1])
    assert lite.record_use("cage_survival", "survival_trials") == {
        "used": 100,
        "another sex": 50,
        "sex unknown": 10,
        "trial gives no survival": 10,
    }


def test_trials_that_scatter_are_the_unit_of_error(lite):
    survived = np.array([190, 100, 170, 120, 150])
    trials = "trial,n_held,n_survived\n" + "\n".join(f"cage {n},200,{n}" for n in survived)
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    row, error = lite.estimate("cage_survival"), (survived / 200).std(ddof=1) / 5**0.5
    assert (row["standard_error"], row["lower"]) == approx((error, 0.73 - 2.776445 * error))
    assert lite.count("estimates WHERE quantity = 'retention'") == 0
