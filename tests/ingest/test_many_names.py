"""The indexes that keep large loads linear give the answers of a search through everything."""

import numpy as np
import pandas as pd
import pytest

from tagledger.pipeline.common.text import Spellings
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup
from tagledger.pipeline.rules import batches

GROUPS = [
    f"{ship}-{year}-st-{n}"
    for ship in ("Sars", "Hjort")
    for year in (2019, 2020)
    for n in range(500)
]


@pytest.mark.parametrize("slip", ["Hjort_2020_st_417", "Hjrot-2020-st-417", "Hjort-2020-sy-417"])
def test_a_slip_is_found_among_many_names(slip):
    assert Spellings(GROUPS).closest(slip) == "Hjort-2020-st-417"


def test_a_word_like_none_of_many_gets_the_list():
    assert Spellings(GROUPS).suggestion("?").endswith("and 1,960 more.")


def test_a_batch_draws_on_every_release_whose_days_meet_its_own():
    rng = np.random.default_rng(1)

    def periods(columns, n):
        first = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 30, n), "D")
        last = first + pd.to_timedelta(rng.choice([0, 1, 2, 3, 4, 8, 40], n), "D")
        rows = pd.DataFrame(None, range(n), columns)
        return rows.assign(season="2020", released_on=first, released_until=last)

    cohorts = periods(batches.SHARED, 40).assign(n_released=2 ** np.arange(40))
    returns = periods(batches.CLUES, 100).assign(record_id=range(100), n_returned=1)
    links, _ = batches.match_batches(returns, cohorts)
    found = dict(zip(links["record_id"], links["n_released"], strict=True))
    for row in returns.itertuples():
        meets = cohorts["released_on"].le(row.released_until)
        meets &= cohorts["released_until"].ge(row.released_on)
        assert found.get(row.record_id, 0) == cohorts["n_released"][meets].sum()


def test_a_blank_in_a_lookup_is_a_value_or_is_left_open():
    lookup = Lookup(Rows({"area": np.array(["A", None, "A"]), "age": [2, 2, np.nan]}))
    assert lookup.having({"area": "A", "age": None}).tolist() == [2]
    assert lookup.agreeing({"area": "A", "age": None}).tolist() == [0, 2]
    assert lookup.agreeing({"area": None}).tolist() == [0, 1, 2]
    assert lookup.agreeing({"area": "B"}).tolist() == []
    assert lookup.nearest({"area": ["B", None], "age": [3]}).tolist() == [1]
    assert lookup.nearest({"area": ["A"], "age": [2]}, lambda at: at[at > 0]).tolist() == [2]
