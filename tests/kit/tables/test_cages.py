"""Cages whose rows each give a part of what became of the fish. All are made up."""

import pytest
from pytest import approx

from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.cages import read_cage

MALE, FEMALE = {"sex": "male"}, {"sex": "female"}


def row(of, held=None, dead=None, survived=None, retained=None, retention=None):
    counts = {"n_held": held, "n_dead": dead, "n_survived": survived, "n_retained": retained}
    return {"sex": None, "condition": None, **of, **counts, "retention": retention}


def table(rows):
    return Rows({name: [each[name] for each in rows] for name in rows[0]})


@pytest.mark.parametrize(
    ("rows", "fish", "expected"),
    [
        ([row(MALE, 100, dead=10), row(FEMALE, 100, survived=60)], {}, (50, 150, 0, 150)),
        ([row(MALE, 100, dead=10), row(MALE, 50, 5, 40)], MALE, (15, 130, 5, 130)),
        ([row({}, 100), row({}, dead=3), row({}, dead=4)], {}, (7, 93, 0, 93)),
        ([row(MALE, 100, dead=10), row(MALE, survived=85)], {}, (10, 85, 5, 85)),
        (
            [row(MALE, 50), row(MALE, dead=5), row(FEMALE, 50), row(FEMALE, survived=20)],
            {},
            (35, 65, 0, 65),
        ),
        ([row({}, 1, dead=1), *[row({}, 1)] * 9], {}, (1, 9, 0, 9)),
        ([row(MALE, 90, 10, retention=0.5), row(FEMALE, 20, 0, retained=15)], {}, (10, 100, 0, 55)),
        ([row({}, 100, retained=72), row({}, dead=10, survived=90)], {}, (10, 90, 0, 72)),
        (
            [row({}, 100), row(MALE, None, 6, 30), row(FEMALE, None, 2, 50), row({}, dead=8)],
            MALE,
            (12, 30, 4, 30),
        ),
    ],
)
def test_each_fish_has_one_fate(rows, fish, expected):
    for order in (rows, rows[::-1]):
        cage, _ = read_cage(table(order), fish)
        found = cage.n_dead, cage.n_survived, cage.n_lost, cage.n_survived * cage.retention
        assert found == approx(expected)
