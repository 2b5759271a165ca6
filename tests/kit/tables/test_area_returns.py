"""Returns by cohort, period and area."""

import numpy as np
from pytest import approx

from tagledger.pipeline.kit.accounting import Account
from tagledger.pipeline.kit.calendar import Calendar
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.area_returns import AreaReturns, with_factory_areas
from tagledger.pipeline.results.result import Result


def test_a_factory_gives_its_area_only_if_it_has_one():
    catches = Rows({"factory": ["A", "B", "B"], "area": ["East", "East", "West"]})
    rows = Rows({"factory": ["A", "A", "B", None], "area": [None, "West", None, None]})
    assert with_factory_areas(rows, catches)["area"].tolist() == ["East", "West", None, None]


def test_unsure_returns_follow_the_sure_ones_or_are_accounted_for():
    first, last, place, count = np.transpose(
        [(1, 1, 0, 30), (1, 1, 1, 10), (1, 1, -1, 8), (1, 2, 1, 6), (0, 0, -1, 5)]
    )
    returns = Rows({"first": first, "last": last, "place": place, "n_recaptured": 1.0 * count})
    returns = returns.assign(released_on=0.0, released_until=0.0, release_place=0)
    returns = returns.assign_sums(n_recaptured=1.0 * count, n_records=1.0)
    result, cohorts = Result(), Rows({"period": [0], "place": [0]})
    returns.account = Account.of("recaptures", returns.columns, result)
    tags = AreaReturns(Calendar("year"), 2, ["East", "West"], cohorts, cohorts, returns)
    cells = tags.in_cells(result, returns).sum_by("period", "place")
    assert cells["n_recaptured"] == approx([30 + 6, 10 + 2 + 3])
    assert {row["use"]: row["amount"] for row in returns.account.rows()} == {
        "used": 51,
        "after the end of complete returns": 3,
        "cohort, period or area unknown": 5,
    }
    assert [w.code for w in result.warnings] == ["returns_shared_out", "returns_unassigned"]
