"""The table of returns by year of release and year of return."""

import numpy as np

from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.kit.tables.cohorts import YearlyOptions, number_groups, read_cohorts
from tagledger.pipeline.store.totals import read_totals

RELEASES = """released_on,release_group,age,n_released
2010,young,1,400
2010,old,3,600
2012,later,3,500
2012,unaged,,100"""
RECAPTURES = """release_group,recaptured_on,n_recaptured,released_again
young,2010,40,no
old,2010,50,no
old,2011,30,no
old,2012,20,no
old,2011,7,yes
later,2012,45,no
unaged,2012,5,no
later,,2,no"""


def read(site, **how):
    site.run(site.season(releases=RELEASES, recaptures=RECAPTURES))
    options = YearlyOptions()
    with site.database.reading() as connection:
        scope = Scope("trial", "2020", None, None, lambda s: read_totals(connection, s, 1))
        cohorts = read_cohorts(Records(scope, options), options, **how)
    return cohorts, {r["use"]: r["amount"] for r in scope.record_use() if r["kind"] == "recaptures"}


def test_every_return_has_a_cell_or_a_reason(lite):
    cohorts, use = read(lite)
    assert cohorts.years == range(2010, 2013)
    assert cohorts.released.tolist() == [1000, 0, 600]
    assert cohorts.returned.tolist() == [[90, 30, 20], [0, 0, 0], [0, 0, 50]]
    assert use == {"used": 190, "went back with its tag": 7, "fishing year unknown": 2}


def test_young_fish_have_rows_of_their_own_and_unaged_ones_leave(lite):
    cohorts, use = read(lite, by_age=True)
    assert cohorts.table.released.tolist() == [600, 0, 500, 400, 0, 0]
    assert cohorts.table.returned[:, 0].tolist() == [50, 0, 0, 40, 0, 0]
    assert cohorts.released.tolist() == [1000, 0, 500]
    assert use["released without age"] == 5


def test_a_return_without_its_group_makes_its_cohort_one_group():
    releases = Rows({"cohort": [1, 1, 2, 2], "release_group": list("abcd")})
    returns = Rows({"cohort": [1, 2], "release_group": np.array(["b", None])})
    assert [each.tolist() for each in number_groups(releases, returns)] == [[0, 1, 2, 2], [1, 2]]
