"""From a date to its period."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagledger.pipeline.kit import calendar
from tagledger.pipeline.kit.calendar import CAUGHT, Calendar, Periods, day_number
from tagledger.pipeline.kit.rows import Rows

DAYS = st.dates(date(1850, 1, 1), date(2150, 1, 1))


def caught(*spans):
    days = [[day_number(date.fromisoformat(d)) if d else np.nan for d in span] for span in spans]
    return Rows(dict(zip(CAUGHT, np.array(days).T, strict=True)) | {"n": [6.0] * len(spans)}, ["n"])


@given(DAYS, DAYS, st.sampled_from(["day", "week", "month", "quarter", "year", 42]))
def test_a_day_lies_within_its_step_and_the_origin_in_the_first(day, origin, step):
    steps = Calendar(step, day_number(origin), start_month=7 if step == "year" else 1)
    number = steps.number(day_number(day))
    assert steps.start(number) <= day_number(day) <= steps.end(number)
    assert steps.number(day_number(origin)) == 0
    first = calendar.as_date(steps.start(number))
    assert {"week": first.weekday() == 0, "year": first.month == 7}.get(step, True)


@given(DAYS, st.integers(1, 12))
def test_a_fishing_year_is_named_by_its_start_and_has_365_days(day, month):
    year = day.year - (day.month < month)
    between = (date(year, month, 1) + timedelta(n + 1) for n in range(366))
    n_days = sum(each <= day and (each.month, each.day) != (2, 29) for each in between)
    assert calendar.year_of(day_number(day), month) == year
    assert calendar.day_of_year(day_number(day), month) == n_days


def test_a_span_across_the_start_has_no_fishing_year_but_a_bare_year_names_its_own():
    rows = caught(("2020-06-20", "2020-07-10"), ("2020-01-01", "2020-12-31"), ("2021-02-01",) * 2)
    np.testing.assert_equal(calendar.fishing_year(rows, CAUGHT, 7), [np.nan, 2020, 2020])


@pytest.mark.parametrize(
    ("step", "names", "positions"),
    [
        ("recorded", ["2020-01-05 to 2020-01-25", "2020-03-02"], [0, 0, 1, -1]),
        ("month", ["2020-01-01 to 2020-01-31", "2020-03-01 to 2020-03-31"], [0, 0, 1, -1]),
        ("all", ["2020-01-05 to 2020-03-02"], [0, 0, 0, 0]),
    ],
)
def test_periods_that_overlap_become_one(step, names, positions):
    spans = ("2020-01-05", "2020-01-20"), ("2020-01-10", "2020-01-25"), ("2020-03-02",) * 2
    rows = caught(*spans, ("", ""))
    periods = Periods.of(rows, CAUGHT, step)
    assert (periods.names, periods.position(rows, CAUGHT).tolist()) == (names, positions)


def test_spreading_over_days_keeps_the_sums():
    days = calendar.spread_over_days(caught(("2020-02-28", "2020-03-01")), CAUGHT)
    assert (days["n"].tolist(), calendar.as_date(days["day"][1])) == ([2] * 3, date(2020, 2, 29))
