"""Small tables, and the account that they keep."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tagledger.pipeline.kit.accounting import Account
from tagledger.pipeline.kit.calendar import day_of_year, year_of
from tagledger.pipeline.kit.rows import Rows, from_sums
from tagledger.pipeline.results.result import Result

TYPES = {"area": "str", "year": "int", "n_recaptured": "float", "n_records": "int"}
ROWS = st.lists(
    st.tuples(
        st.sampled_from([None, "North", "South", "Å"]),
        st.sampled_from([None, 2019, 2020]),
        st.integers(0, 50),
        st.integers(1, 3),
    ),
    max_size=12,
)


def returns(given_rows):
    rows = from_sums(TYPES, given_rows, ["n_recaptured", "n_records"])
    rows.account = Account.of("recaptures", rows.columns, Result())
    return rows


@given(ROWS)
def test_groups_are_those_of_pandas_with_blanks_last(given_rows):
    rows, frame = returns(given_rows), pd.DataFrame(given_rows, columns=list(TYPES))
    groups = frame.groupby(["area", "year"], dropna=False)
    assert rows.group_numbers("area", "year").tolist() == groups.ngroup().tolist()
    sums = groups["n_recaptured"].sum().tolist()
    assert rows.sum_by("area", "year").amounts.tolist() == sums
    assert [part.total() for _, part in rows.split("area", "year")] == sums
    assert rows.sum_by().amounts.tolist() == [sum(sums)]


@given(ROWS, ROWS)
def test_a_row_finds_the_first_that_is_alike(these, those):
    keys = [row[:2] for row in those]
    found = returns(these).positions_in(returns(those), "area", "year")
    assert found.tolist() == [keys.index(row[:2]) if row[:2] in keys else -1 for row in these]


def test_names_match_whatever_their_case_and_none_is_a_blank():
    rows = returns([("North", 2019, 1, 1), (None, None, 1, 1), ("South", 2020, 1, 1)])
    assert rows.among("area", ["NORTH ", None]).tolist() == [True, True, False]
    assert rows.among("year", [2020, None]).tolist() == [False, True, True]


def test_what_is_left_out_in_whole_or_in_part_adds_up_with_what_is_used():
    rows = returns([("North", 2019, 30, 3), (None, 2019, 10, 1), ("South", None, 4, 2)])
    rows = rows.keep(rows.known("year"), "year unknown", warn="returns_unassigned")
    rows.sum_by("area").leave_out("shared out", np.array([0, 0.25]))
    uses = {row["use"]: (row["n_rows"], row["amount"]) for row in rows.account.rows()}
    assert uses == {"used": (3.75, 37.5), "year unknown": (2, 4), "shared out": (0.25, 2.5)}
    assert list(rows.account.result.biases.values()) == approx([4 / 40])


@pytest.mark.parametrize("odd", [np.nan, 0.5, 1e9, -3.0])
def test_many_rows_are_grouped_and_dated_as_few_are(odd):
    days = np.append(np.random.default_rng(1).integers(-400, 800, 3000), odd)
    numbers = Rows({"day": days}).group_numbers("day")
    assert numbers.tolist() == np.unique(days, return_inverse=True)[1].tolist()
    for of_days in (year_of, day_of_year):
        few = np.concatenate([of_days(part, 7) for part in np.array_split(days, 10)])
        np.testing.assert_array_equal(of_days(days, 7), few)
