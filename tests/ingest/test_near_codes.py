"""Findings and `tag` offer the same codes for a misread one."""

import json

RELEASES = """
    tag_code,last_tag_code,second_tag_code,released_on
    NO021504,,SB-7731,2020-04-01
    NO358812,,,2020-04-01
    3DD.003BF1A2C9,,,2020-04-01
    985121002345678,,,2020-04-01
    K46200,K46299,,2020-04-01
    """
RETAGGED = "tag_code,recaptured_on,released_again,new_tag_code\nNO358812,2020-05-01,yes,DK9046"
MEANT = {
    "NO021504": "NO071504 NO025104 NO02154 NO0215504 021504 21504 no-215O4 NO02?504 ??021504 "
    "02?504 SE021504 N0021504 MO021504 NO0???04",
    "SB-7731": "SB7731 7731 SB-7713",
    "3DD.003BF1A2C9": "3dd003bf1a2c9 3DD.003BE1A2C9 3DD.003B?1A2C9 3DD.003BF1A29 F1A2C9",
    "985121002345678": "985.121002345678 2345678 985121002345687",
    "K46250": "K64250 46250 K4?250 K96250",
    "DK9046": "DK9064 9046",
}
MISREAD = {read: meant for meant, slips in MEANT.items() for read in slips.split()}


def near(site, code):
    printed = site.cli("tag", code, "--format", "json", code=1).out
    return [offer["code"] for offer in json.loads(printed)["near"]]


def test_each_kind_of_misreading_gets_the_right_code_first(site):
    site.cli("ingest", site.season(releases=RELEASES, recaptures=RETAGGED))
    codes = "\n".join([*MISREAD, "ZZ990077"])
    errors = site.refuse(site.season(season="2021", recaptures=f"tag_code\n{codes}"))
    messages = {e["value"]: e["message"] for e in errors if e["rule"] == "unknown_tag"}
    assert "Did you mean" not in messages.pop("ZZ990077")
    firsts = {read: m.partition("Did you mean ")[2].split()[:1] for read, m in messages.items()}
    assert {read: "".join(first).rstrip("?") for read, first in firsts.items()} == MISREAD
    assert near(site, "K96250") == ["K46250"]


def test_a_tag_that_was_handed_in_comes_last_and_other_studies_are_not_offered(lite):
    releases = "tag_code,released_on\nA1234,2020\nA1235,2020"
    lite.cli("ingest", lite.season(releases=releases, recaptures="tag_code\nA1234"))
    lite.cli("ingest", lite.season(study="other", releases="tag_code,released_on\nA1236,2020"))
    (error,) = lite.refuse(lite.season(season="2021", recaptures="tag_code\nA1230"))
    assert "Did you mean A1235 or A1234? " in error["message"]
    assert near(lite, "A1230") == ["A1236", "A1235", "A1234"]
