"""What a method can read."""

from tagledger.pipeline.kit.calendar import as_date
from tagledger.pipeline.kit.options import FishOptions
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.store.totals import read_totals


def test_single_fish_come_with_their_recaptures_in_order(site):
    folder = site.season(
        releases="released_on,tag_code,second_tag_code,last_tag_code,length_cm,release_group,n_released\n"
        "2020-01-01,A,Z,,30,,\n2020-01-01,S1,,S9,40,,\n2020-01-01,never,,,,,\n"
        "2020-01-01,,,,,batch,5",
        recaptures="tag_code,recaptured_on,released_again,release_group\n"
        "S2,2020-05-01,no,\nA,2020-09-01,no,\nZ,2020-02-01,yes,\nS1,,yes,\n"
        "S1,2020-03-01,yes,\nS1,2020-03-01,yes,\n,2020-04-01,yes,batch\n,2020-06-01,no,batch",
    )
    site.run(folder)
    with site.database.reading() as connection:
        scope = Scope("trial", "2020", None, None, lambda s: read_totals(connection, s, 1))
        fish = Records(scope, FishOptions()).fish(["release_length_cm"])
    months = [as_date(day).month if day > 0 else 0 for day in fish["recaptured_on"]]
    assert fish["fish"].tolist() == [0, 0, 1, 1, 1, 2, 3, 4]
    assert fish["order"].tolist() == [0, 1, 0, 1, 2, 0, 0, 0]
    assert months == [2, 9, 3, 3, 0, 5, 4, 6]
    assert fish["release_length_cm"].tolist()[:6] == [30, 30, 40, 40, 40, 40]
    assert fish["n_recaptured"].sum() == 8
