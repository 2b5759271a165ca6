"""`export ss3`, read as Stock Synthesis reads it: numbers in a row, with comments after #."""

import pytest

from support.exports import amounts

RECORDS = {
    "releases": """
        released_on,tag_code,last_tag_code,release_group,area,sex,age,n_released
        2020-03-01,A001,A100,,West,female,3,
        2020-09-01,B001,B050,,West,female,3,
        2020-03-01,C001,C020,,East,,4,
        2020-03-01,D001,D010,,East,,,
        2021-03-01,,,mixed,West,male,2,300
        2021-03-01,,,mixed,West,,2,200
        2021-04-01,,,plain,West,,2,400""",
    "recaptures": """
        tag_code,release_group,recaptured_on,fleet,area,released_again,n_recaptured
        A001,,2020-05-01,trawl,West,yes,
        A001,,2021-05-01,trawl,West,,
        B001,,2021-06-01,trawl,East,,
        B002,,2021-06-01,,East,,
        C001,,2022-06-01,line,East,,
        D001,,2022-06-01,line,East,,
        ,mixed,2022-07-01,line,East,,7
        ,plain,2022-07-01,line,East,,5""",
}


def export(site, *more):
    printed = site.cli("export", "ss3", "--out", site.path / "tags.ss", *more).out
    lines = (site.path / "tags.ss").read_text().splitlines()
    lines = [data for line in lines if (data := line.split("#")[0].strip())]
    switch, n_groups, n_events, latency, _ = map(int, lines[:5])
    assert (switch, latency, len(lines)) == (1, 1, 5 + n_groups + n_events)
    return lines[5 : 5 + n_groups], lines[5 + n_groups :], " ".join(printed.split()), printed


def test_groups_returns_and_what_is_left_out(site):
    site.run(site.season(**RECORDS))
    groups, events, said, printed = export(site)
    assert groups == [
        "1 1 2020 1 999 0 4 20",
        "2 2 2020 1 999 1 3 150",
        "3 2 2021 1 999 0 2 600",
        "4 2 2021 1 999 2 2 300",
    ]
    assert events == ["1 2022 1 2 1", "2 2021 1 1 2", "3 2022 1 2 5"]
    assert amounts(printed, "releases") == {"used": 1070, "age unknown": 10}
    assert amounts(printed, "recaptures") == {
        "used": 8,
        "put back alive": 1,
        "its release is left out": 1,
        "tag group unknown": 7,
        "fleet unknown": 1,
    }
    assert "Area: 1 = East, 2 = West Fleet: 1 = trawl, 2 = line" in said
    assert "8 returns of 16" in said
    assert "add --fleets-by-area" in said

    groups, events, said, _ = export(site, "--fleets-by-area", "--age", "4")
    assert groups[0] == "1 1 2020 1 999 0 4 30"
    assert events == ["1 2022 1 3 2", "2 2021 1 1 1", "2 2021 1 2 1", "3 2022 1 3 5"]
    assert "1 = trawl / East, 2 = trawl / West, 3 = line / East" in said

    order = "--area west --area east --fleet line --fleet seine --fleet trawl"
    groups, events, *_ = export(site, *order.split())
    assert (groups[0], events[0]) == ("1 1 2020 1 999 1 3 150", "1 2021 1 3 2")


@pytest.mark.slow
def test_a_study_without_ages_areas_or_returns_is_told_what_to_do(site):
    site.run(site.season(releases="released_on,n_released\n2020-03-01,40"))
    out = site.path / "tags.ss"
    assert "--age" in site.cli("export", "ss3", "--out", out, code=1).err
    assert not out.exists()
    assert export(site, "--age", "0")[:2] == (["1 1 2020 1 999 0 0 40"], ["1 2020 1 1 0"])
    refused = site.cli("export", "ss3", "--out", out, "--age", "1", "--area", "North", code=1)
    assert "(no area)" in refused.err
    assert "ss3 only" in site.cli("export", "sam", "--out", out, "--age", "1", code=2).err


def test_the_file_says_what_it_asks_and_can_be_fitted_to_a_smaller_model(lite):
    lite.run(lite.season(**RECORDS))
    said = export(lite)[2]
    assert "an oldest age of 4 or more" in said
    assert "two sexes (or give --pool-sexes)" in said
    assert "0.999" in (lite.path / "tags.ss").read_text()

    groups, events, said, printed = export(lite, "--oldest-age", 3, "--pool-sexes")
    assert groups == ["1 1 2020 1 999 0 3 20", "2 2 2020 1 999 0 3 150", "3 2 2021 1 999 0 2 900"]
    assert events[-1] == "3 2022 1 2 12"
    assert "20 older fish are pooled at age 3" in said
    assert "450 fish of known sex" in said
    assert "two sexes" not in said

    groups, events, said, printed = export(lite, "--complete-until", "2022-12-30")
    assert (len(groups), events) == (4, ["2 2021 1 1 2"])
    assert amounts(printed, "recaptures")["after the last complete year"] == 14
    assert "last year must be 2021" in said
    printed = export(lite, "--complete-until", "2020-12-31")[3]
    assert amounts(printed, "releases")["after the last complete year"] == 900
