import numpy as np

from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.aged_records import landed_within
from tagledger.pipeline.kit.tables.year_classes import YearClasses

NAN = np.nan


def test_a_year_narrows_the_days_of_landing_and_never_widens_them():
    returns = Rows({"first": [NAN, 100, 300, 5], "last": [NAN, NAN, 400, 900]})
    landed = landed_within(returns, np.array([1970, 1970, 1971, NAN]))
    assert landed["first"].tolist() == [0, 100, 365, 5]
    assert landed["last"].tolist() == [364, 364, 400, 900]


def test_a_pool_takes_in_older_fish_and_no_class_takes_the_unaged():
    classes = YearClasses(np.array([2015.0, 2016]), have_pool=True)
    members = classes.members(Rows({"born": [2012, 2015, 2016, NAN]}))
    assert members.tolist() == [[True, True, False, False], [False, False, True, False]]
    assert [classes.label(row).text for row in (0, 1)] == ["2015 and older", "2016"]
