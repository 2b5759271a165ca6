"""`export mark`, read as MARK reads it: comments dropped, and records that end at a semicolon."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from support.exports import amounts
from support.resighted_fish import follow, records, summers


def export(site, *more, name="fish.inp"):
    printed = site.cli("export", "mark", "--out", site.path / name, *more).out
    bare = re.sub(r"/\*.*?\*/", "", (site.path / name).read_text("utf-8"), flags=re.DOTALL)
    *rows, rest = bare.split(";")
    assert not rest.strip()
    return [row.split() for row in rows], printed


def load_again(site, printed):
    mapping = re.search(r'kind = "captures"(\n\w+ = [\[{][^]}]*.)+', printed)[0]
    folder = site.season(f'[[file]]\nname = "fish.inp"\n{mapping}', study="again")
    (site.path / "fish.inp").rename(folder / "fish.inp")
    site.run(folder)


def two_sexes(site):
    rng = np.random.default_rng(1)
    fish = {sex: follow(rng, [40] * 4, 0.7, 0.5, kept=0.2) for sex in ("female", "male")}
    groups = [records(own, summers(4), prefix=sex, sex=sex) for sex, own in fish.items()]
    files = {kind: pd.concat(group[kind] for group in groups) for kind in groups[0]}
    site.run(site.season(**files))
    return fish


def test_the_histories_are_those_of_the_fish_and_load_again(site):
    fish = two_sexes(site)
    rows, printed = export(site, "--by", "sex")
    for column, own in enumerate(fish.values(), 1):
        histories = ("".join(map(str, seen * 1)) for seen in own["seen"])
        written = {(r[0], int(r[column]) < 0): abs(int(r[column])) for r in rows if int(r[column])}
        assert written == Counter(zip(histories, own["lost"], strict=True))
    assert amounts(printed, "releases") == {"used": 320}

    load_again(site, printed)
    assert export(site, "--study", "again", "--by", "release_group")[0] == rows


@pytest.mark.slow
def test_a_covariate_follows_the_frequencies(lite):
    fish = two_sexes(lite)
    rows, _ = export(lite, "--covariate", "release_length_cm")
    lengths = sorted(float(length) for _, n, length in rows for _ in range(abs(int(n))))
    assert lengths == sorted(np.concatenate([own["length_cm"] for own in fish.values()]))


@pytest.mark.slow
def test_names_stay_in_their_comments_and_what_is_left_out_is_counted(lite):
    releases = (
        "tag_code,released_on,release_group\nA,2018-06-01,x */ 11 9;\nB,2018-06-01,y\nC,2018,y"
    )
    recaptures = "tag_code,recaptured_on,released_again\nA,2020-06-01,yes\nA,2020-07-01,yes"
    lite.run(lite.season(releases=releases, recaptures=recaptures))
    rows, printed = export(lite, "--by", "release_group", "--year-start-month", 3)
    assert rows == [["101", "1", "0"], ["100", "0", "1"]]
    assert "Fix p at 0" in " ".join(printed.split())
    for kind, n_used in (("releases", 2), ("recaptures", 1)):
        use = amounts(printed, kind)
        assert (use.pop("used"), list(use.values())) == (n_used, [1])


LIVE_AND_DEAD = {
    "releases": "tag_code,released_on\n"
    + "".join(f"{code},2018-06-01\n" for code in "ABCDE")
    + "F,2020-06-01",
    "recaptures": """
        tag_code,recaptured_on,released_again,tag_removed
        A,2018-11-01,no,
        B,2019-03-01,no,
        C,2019-06-01,yes,
        C,2019-09-01,no,
        D,2019-06-01,yes,yes
        F,2021-02-01,no,""",
}


def test_a_death_falls_in_the_interval_after_the_last_live_occasion(site):
    site.run(site.season(**LIVE_AND_DEAD))
    rows, printed = export(site, "--live-dead")
    assert dict(rows) == {
        "110000": "2",
        "101100": "1",
        "101000": "-1",
        "100000": "1",
        "000011": "1",
    }
    assert amounts(printed, "recaptures") == {"used": 6}
    assert "last ends on 2021-05-31" in " ".join(printed.split())
    assert export(site, "--live-dead", "--occasions", "recorded")[0] == rows

    rows, printed = export(site, "--live-dead", "--complete-until", "2020-12-31")
    assert dict(rows) == {"1100": "2", "1011": "1", "1010": "-1", "1000": "1"}
    assert amounts(printed, "recaptures")["used"] == amounts(printed, "releases")["used"] == 5


@pytest.mark.slow
def test_deaths_and_losses_load_again(lite):
    lite.run(lite.season(**LIVE_AND_DEAD))
    rows, printed = export(lite, "--live-dead")
    load_again(lite, printed)
    assert export(lite, "--live-dead", "--study", "again")[0] == rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "histories"),
    [
        ((), {"AB": "-2", "BA": "-1", "A0": "1"}),
        (("--live-dead",), {"A0B0": "-1", "A001": "1", "B0A1": "1", "A000": "1"}),
    ],
)
def test_states_are_areas_and_load_again(site, flags, histories):
    areas = ["Fjord", "Fjord", "Open sea", "Fjord"]
    releases = "".join(f"\nT{n},2018-06-01,{area}" for n, area in enumerate(areas))
    recaptures = """
        tag_code,recaptured_on,area,released_again,tag_removed
        T0,2019-06-01,Open sea,yes,yes
        T1,2019-09-01,Open sea,no,
        T2,2019-06-01,Fjord,yes,
        T2,2019-09-01,Fjord,no,"""
    releases = f"tag_code,released_on,area{releases}"
    site.run(site.season(releases=releases, recaptures=recaptures))
    rows, printed = export(site, "--states", *flags)
    assert dict(rows) == histories
    load_again(site, printed)
    assert export(site, "--states", *flags, "--study", "again")[0] == rows


@pytest.mark.slow
def test_a_capture_in_no_known_state_stops_the_export(lite):
    releases = "tag_code,released_on,area\nA,2018-06-01,Fjord"
    recaptures = "tag_code,recaptured_on,released_again\nA,2019-06-01,yes"
    lite.run(lite.season(releases=releases, recaptures=recaptures))
    printed = lite.cli("export", "mark", "--states", "--out", lite.path / "f.inp", code=1)
    assert "without an area" in printed.err


@pytest.mark.slow
def test_batches_of_deaths_that_are_dated_by_year_keep_their_year(lite):
    releases = "release_group,released_on,n_released\na,2018-06-01,100\nb,2019-06-01,50"
    recaptures = "release_group,recaptured_on,n_recaptured\na,2018,9\na,2019,4\nb,2020,3"
    lite.run(lite.season(releases=releases, recaptures=recaptures))
    rows, printed = export(lite, "--live-dead")
    assert dict(rows) == {
        "110000": "9",
        "100100": "4",
        "100000": "87",
        "001001": "3",
        "001000": "47",
    }
    assert amounts(printed, "recaptures") == {"used": 16}


@pytest.mark.slow
def test_long_records_are_wrapped_for_mark_and_whole_for_rmark(lite):
    fish = "".join(f"\nT{n},{2018 + n % 2}-06-01,g{n}" for n in range(130))
    lite.run(lite.season(releases=f"tag_code,released_on,release_group{fish}"))
    rows, printed = export(lite, "--by", "release_group")
    assert max(map(len, (lite.path / "fish.inp").read_text().splitlines())) <= 240
    assert "--no-wrap" in printed
    assert export(lite, "--by", "release_group", "--no-wrap")[0] == rows
    assert all(
        line.endswith((";", "*/")) for line in (lite.path / "fish.inp").read_text().splitlines()
    )
