import numpy as np
import pytest

from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.kit.tables.capture_histories import read_encounters, read_histories
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions
from tagledger.pipeline.store.totals import read_totals


def read(site, by=(), **options):
    """The histories as text, with a minus for the lost, their occasions and the scope."""
    with site.database.reading() as connection:
        scope = Scope("trial", "", None, None, lambda s: read_totals(connection, s, 1))
        chosen = OccasionOptions(**options)
        found = read_histories(Records(scope, chosen), chosen, by)
    counts = {
        stratum_name(stratum) + "".join(map(str, seen.astype(int))) + "-" * int(lost): n
        for stratum, group in found.groups(by)
        for seen, lost, n in zip(group.seen, group.lost, group.n_fish, strict=True)
    }
    return counts, found, scope


def left_out(scope):
    rows = scope.record_use()
    return {r["use"]: r["amount"] for r in rows if r["kind"] == "recaptures" and r["use"] != "used"}


def test_a_fish_keeps_its_history_through_replaced_removed_and_reused_tags(site):
    releases = """
        tag_code,released_on,sex
        A,2018-06-01,male
        B,2018-06-01,male
        C,2018-06-01,
        D,2018-06-01,male
        B,2021-06-01,male
        """
    recaptures = """
        tag_code,recaptured_on,released_again,new_tag_code,tag_removed
        A,2019-06-01,yes,N,
        N,2021-06-02,yes,,
        N,2021-06-01,yes,,
        B,2019-06-01,,,yes
        B,2022-06-01,yes,,
        C,2022-06-01,no,,
        D,,yes,,
        """
    site.cli("ingest", site.season("reused_tags = true", releases=releases, recaptures=recaptures))
    counts, found, scope = read(site, ["sex"])
    assert counts == {
        "male11010": 1,
        "male11000-": 1,
        "male00011": 1,
        "male10000": 1,
        "unknown10001-": 1,
    }
    assert left_out(scope) == {"seen already on that occasion": 1, "fits no one occasion": 1}
    assert found.sampled().occasions.intervals.tolist() == [1, 2, 1]
    assert found.sampled().occasions.strata[2] == {"year": 2021}


def test_areas_are_occasions_whatever_the_dates_and_the_spelling(site):
    releases = "tag_code,last_tag_code,released_on,area\nS01,S10,2020-04-01,Top"
    recaptures = """
        tag_code,recaptured_on,area,released_again
        S01,2020-04-09,Weir,yes
        S02,2020-04-09,Weir,yes
        S03,2020-04-03,Mouth,yes
        S03,2020-04-02,Creek,yes
        S04,2020-04-05,Weir,no
        """
    site.cli("ingest", site.season(releases=releases, recaptures=recaptures))
    counts, _, scope = read(site, occasions=["top", "WEIR", "Mouth"])
    assert counts == {"100": 6, "110": 2, "101": 1, "110-": 1}
    assert left_out(scope) == {"in an area not listed": 1}


def test_a_coarse_date_does_not_join_recorded_occasions(site):
    releases = "release_group,released_on,n_released\nA,2020-04-01,50"
    recaptures = """
        release_group,recaptured_on,n_recaptured
        A,2020-04-08,5
        A,2020-04-22,3
        A,2020-04,1
        """
    site.cli("ingest", site.season(releases=releases, recaptures=recaptures))
    counts, found, scope = read(site, occasions="recorded")
    assert counts == {"100": 42, "110-": 5, "101-": 3}
    assert (found.occasions.step, found.occasions.intervals) == ("7 days", pytest.approx([1, 2]))
    assert left_out(scope) == {"fits no one occasion": 1}


@pytest.mark.parametrize("column", ["area", "stage"])
def test_each_capture_has_its_state_and_blanks_and_clashes_leave_it_untold(site, column):
    releases = f"""
        tag_code,released_on,{column}
        A,2018-06-01,Far: 5%20 out
        B,2018-06-01,Near
        C,2018-06-01,
        D,2018-06-01,Near
        E,2018-06-01,near
        """
    recaptures = f"""
        tag_code,recaptured_on,{column},released_again
        A,2019-06-01,Near,yes
        A,2019-06-02,,yes
        A,2020-06-01,Far: 5%20 out,no
        B,2019-06-01,,yes
        C,2019-06-01,Near,yes
        D,2018-06-02,Far: 5%20 out,yes
        D,2020-06-01,Near,yes
        D,2020-06-02,Far: 5%20 out,yes
        """
    keep = '[[file]]\nname = "{}.csv"\nkeep = ["stage"]\n' * (column == "stage")
    toml = keep.format("releases") + keep.format("recaptures")
    site.cli("ingest", site.season(toml, releases=releases, recaptures=recaptures))
    with site.database.reading() as connection:
        scope = Scope("trial", "", None, None, lambda s: read_totals(connection, s, 1))
        options = OccasionOptions()
        how = {"follow_up": False, "with_deaths": False, "states": column}
        found = read_encounters(Records(scope, options), options, [], [], **how)
    assert found.states.names == ["Far: 5%20 out", "Near"]
    letters = np.array(list("FN?0"))[found.states.at]
    assert sorted(map("".join, letters)) == ["FNF", "N00", "N0?", "N?0"]
    assert left_out(scope) == {f"released without {column}": 1, "seen already on that occasion": 3}
    said = {each.code: each.message[:12] for each in scope.result.warnings}
    assert (said["states_unknown"], said["states_differ"]) == ("1 recapture ", "3 recaptures")
