"""Stand-ins for no tag, codes spelt twice and codes issued twice. All records are made up."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from support.site import places, public_data
from tagledger.pipeline.rules.stand_ins import StandIns
from tagledger.pipeline.rules.tag_spellings import spelt_twice
from tagledger.schema.kinds import CAPTURES

NUMBERS = [str(n) for n in range(5101, 5109)]
LETTERS = ["AAB", "AAC", "AAD", "AAE", "AAF", "AAG"]
HEX = ["A1F3", "0BCE", "FA07", "3C9D", "77E1"]


def log_rows(codes):
    days = pd.date_range("2000-01-01", periods=len(codes))
    rows = {"tag_code": pd.array(codes, dtype="str"), "caught_on": days, "length_cm": np.nan}
    return pd.DataFrame(rows).assign(line=lambda rows: rows.index + 2)


def doubted(*chunks):
    stand_ins = StandIns()
    found = [frame for codes in chunks for frame in stand_ins.check(CAPTURES, log_rows(codes))]
    return {code: frame["rule"].iloc[0] for frame in found for code in frame["value"]}


def log(codes):
    return log_rows(codes)[["tag_code", "caught_on"]]


def advised_block(finding, kind, header):
    line = re.search(r"columns\.\w+ = \{.*?\}", finding["message"])[0].replace("HEADER", header)
    return f'[[file]]\nname = "{kind}.*"\nkind = "{kind}"\n{line}'


@pytest.mark.parametrize(
    ("codes", "stand_in"),
    [
        *((NUMBERS, word) for word in ("ohne Marke", "без метки", "無標識", "NT", "x", "???")),
        *((NUMBERS, filler) for filler in ("0", "0000", "9999", "-99")),
        (LETTERS, "sin marca"),
        (HEX, "LOST"),
        (["Y-0012", "Y-0013"], "0"),
    ],
)
def test_a_code_unlike_its_neighbours_is_doubted_and_refused_if_repeated(codes, stand_in):
    assert doubted([*codes, stand_in]) == {stand_in: "odd_tag"}
    assert doubted([stand_in, *codes, stand_in, stand_in]) == {stand_in: "stand_in_tag"}


@pytest.mark.parametrize(("stand_in", "times"), [("5555", 6), ("umerket1", 3), ("1", 3)])
def test_a_code_that_is_handled_far_more_often_is_doubted(stand_in, times):
    assert doubted([*NUMBERS, *[stand_in] * times]) == {stand_in: "odd_tag"}


@pytest.mark.parametrize(
    "codes",
    [
        [str(n) for n in range(120)],
        ["9997", "9998", "9999", "9999", "9999", "9998"],
        [*HEX, "FACE"],
        [f"T{n}" for n in range(1, 501)],
        [*NUMBERS, "R17", "R18"],
        [*NUMBERS, *LETTERS],
        [*NUMBERS, "3DD.00AB12CD34"],
        [*NUMBERS, *NUMBERS[:3], *NUMBERS[:1] * 3],
        ["Al", "Bertha", "Cleo", "Dagmar", "Eve", "Al"],
    ],
)
def test_real_codes_are_not_doubted(codes):
    assert doubted(codes) == {}


@pytest.mark.parametrize("word", ["NT", "ohne ", "нет-"])
def test_stand_ins_that_count_from_one_are_doubted(word):
    codes = [f"{word}{n}" for n in (1, 2, 3)]
    assert doubted([*NUMBERS, *codes, codes[0]]) == dict.fromkeys(codes, "odd_tag")


def test_a_chunk_is_judged_with_those_before_it():
    assert doubted(NUMBERS, ["keine"], ["keine", "keine"]) == {"keine": "stand_in_tag"}


def test_a_fish_that_an_antenna_detects_all_day_is_not_doubted():
    rows = log_rows([*NUMBERS, *NUMBERS[:1] * 40]).assign(caught_on=pd.Timestamp("2020-05-01"))
    assert not list(StandIns().check(CAPTURES, rows))


def test_the_codes_of_a_public_log_raise_no_doubt():
    codes = pd.read_csv(public_data("ptagis_lemhi_mark_recapture_raw.csv"))["Tag Code"]
    assert doubted(codes.tolist()) == {}
    assert spelt_twice(["\n".join(codes.unique())]) == set()


@pytest.mark.parametrize("stand_in", ["Ómerktur", "БЕЗ МЕТКИ", 0])
@pytest.mark.slow
def test_the_advice_on_a_stand_in_leaves_untagged_fish_out_of_a_workbook(lite, stand_in):
    folder, book = lite.season(), openpyxl.Workbook()
    book.active.append(["tag_code", "caught_on", "age"])
    for day, code in enumerate([*NUMBERS, *[stand_in] * 3, NUMBERS[0]], 1):
        book.active.append([code, f"2020-05-{day:02}", 0])
    book.save(folder / "captures.xlsx")
    errors = lite.refuse(folder)
    assert places(errors) == [("stand_in_tag", line) for line in (10, 11, 12)]
    lite.run(lite.season(advised_block(errors[0], "captures", "tag_code")))
    assert (lite.count("releases WHERE age = 0"), lite.count("recaptures")) == (8, 1)


@pytest.mark.slow
def test_a_stand_in_can_be_set_aside_or_declared_real(lite):
    lite.run(lite.season("quarantine = true", captures=log([*NUMBERS, *["Bertha"] * 3])))
    assert (lite.count("releases"), lite.count("set_aside")) == (8, 3)
    lite.run(lite.season('[rules]\nstand_in_tag = "off"'))
    assert (lite.count("releases"), lite.count("recaptures"), lite.findings()) == (9, 2, [])


def test_a_word_for_no_second_tag_does_not_make_a_double_tagged_fish(lite):
    releases = pd.DataFrame({"tag_code": NUMBERS, "released_on": "2020-05-01"})
    returns = pd.DataFrame({"tag_code": NUMBERS[:3], "recaptured_on": "2020-06-01"})
    folder = lite.season(releases=releases, recaptures=returns.assign(second_tag_code="perdue"))
    lite.run(lite.season(advised_block(lite.refuse(folder)[0], "recaptures", "second_tag_code")))
    assert lite.count("recaptures WHERE second_tag_code IS NULL") == 3


@pytest.mark.slow
def test_returns_whose_tag_was_not_read_go_to_their_group(lite):
    releases = pd.DataFrame({"tag_code": NUMBERS, "released_on": "2020-05-01"})
    returns = pd.DataFrame({"tag_code": [*NUMBERS[:2], *["ilegible"] * 3], "release_group": "A"})
    folder = lite.season(
        releases=releases.assign(release_group="A"),
        recaptures=returns.assign(recaptured_on="2020-06-01"),
    )
    error = next(found for found in lite.refuse(folder) if found["rule"] == "stand_in_tag")
    lite.run(lite.season(advised_block(error, "recaptures", "tag_code")))
    assert lite.count("recaptures WHERE tag_code IS NULL AND release_group = 'A'") == 3


@pytest.mark.parametrize(
    ("code", "other"),
    [
        ("3D9.1C2DEF3A60", "3d9.1c2def3a60"),
        ("Y-0012", "Y12"),
        ("00417", "417"),
        ("21-007", "21/7"),
        ("985.000123456789", "985000123456789"),
        ("ж 12", "Ж\u201312"),
    ],
)
def test_two_spellings_are_found_across_pages(code, other):
    assert spelt_twice([f"{code}\nQ1", f"Q2\n{other}"]) == {tuple(sorted((code, other)))}


def test_codes_that_only_share_their_digits_are_different_tags():
    codes = [f"{a}-{b}" for a in range(1, 30) for b in range(30)] + ["A01B2", "A1B02", "7", "7000"]
    assert spelt_twice(["\n".join(codes)]) == set()


def test_the_later_of_two_spellings_in_a_log_is_named(lite):
    lite.run(lite.season(captures=log(["00417", "00418", "417"])))
    assert places(lite.findings()) == [("tag_variant", 4)]


def test_files_that_each_keep_to_their_own_spelling_are_compared(lite):
    lite.run(lite.season(season="2019", captures=log(["985.000123", "985.000124"])))
    lite.run(lite.season(captures="tag_code,caught_on\n985000124,2020-05-01"))
    assert places(lite.findings()) == [("tag_variant", 2)]


@pytest.mark.slow
def test_a_spelling_is_set_against_earlier_seasons_series_and_other_tags(site):
    earlier = site.season(
        season="2019",
        releases="""
        released_on,tag_code,last_tag_code,second_tag_code
        2019-05-01,Y-0001,Y-0100,
        2019-05-01,K01,,L01""",
        recaptures="tag_code,recaptured_on,new_tag_code\nY-0002,2019-06-01,N-05",
    )
    site.run(earlier)
    rows = "tag_code,caught_on\n" + "".join(f"{c},2020-05-01\n" for c in ("y12", "k01", "L1", "N5"))
    site.run(site.season(captures=rows + "Y101,2020-05-01"))
    expected = [("tag_variant", line) for line in (2, 3, 4, 5)]
    assert places(site.findings()) == expected
    assert "differs from Y-0012 at releases.csv, line 2 (2019)" in site.findings()[0]["message"]
    site.run(site.season(captures=rows))
    assert places(site.findings()) == expected
    site.run(site.season(captures=rows.replace("y12", "Y-0012")))
    assert (places(site.findings()), site.count("recaptures")) == (expected[1:], 2)
    site.run(site.season('[rules]\ntag_variant = "off"'))
    assert site.findings() == []


TWICE = "tag_code,released_on,release_group\nK1,2011-09-01,old\nK1,2011-09-05,new"


@pytest.mark.parametrize(
    ("column", "stated"), [("released_on", "2011-09-05"), ("release_group", "new")]
)
@pytest.mark.slow
def test_a_return_follows_its_release_into_quarantine(site, column, stated):
    returns = f"tag_code,recaptured_on,{column}\nK1,2012-03-01,{stated}"
    site.run(site.season("quarantine = true", releases=TWICE, recaptures=returns))
    assert sorted(site.column("SELECT rules FROM set_aside")) == ["duplicate_tag", "other_release"]
    assert site.count("recaptures") == 0


def test_a_return_follows_the_release_on_its_own_line_into_quarantine(site):
    blocks = "".join(
        f'[[file]]\nname = "fish.csv"\nkind = "{kind}"\ncolumns.{column} = "{header}"\n'
        for kind, column, header in (
            ("releases", "released_on", "Ut"),
            ("recaptures", "recaptured_on", "Inn"),
        )
    )
    rows = "tag_code,Ut,Inn\nK1,2011-09-01,\nK2,2011-09-01,2012-03-01\nK1,2015-09-01,2016-03-01"
    site.run(site.season("quarantine = true\n" + blocks, fish=rows))
    site.run(site.season(season="2021", releases="tag_code,released_on\nK3,2021-05-01"))
    assert site.column("SELECT tag_code FROM recaptures") == ["K2"]
    assert sorted(site.column("SELECT rules FROM set_aside")) == ["duplicate_tag", "other_release"]


def test_a_return_of_a_release_that_was_never_loaded_is_refused(lite):
    folder = lite.season(
        releases="tag_code,released_on\nK1,2011-09-01\nK2,2011-09-01\nK3,2011-09-01",
        recaptures="""
        tag_code,released_on,recaptured_on,released_again
        K1,2015,2016-03-01,
        K2,2011-09-03,2016-03-01,
        K3,2011-09,2014-03-01,yes
        K3,2014-03-01,2016-03-01,""",
    )
    lite.refuse(folder)
    assert places(lite.findings()) == [("other_release", 2), ("release_differs", 3)]
    lite.run(lite.season('[rules]\nother_release = "warning"'))
    assert lite.count("recaptures WHERE release_id IS NOT NULL") == 4


def test_a_return_that_states_another_season_is_refused(lite):
    lite.run(lite.season(season="2019", releases="tag_code,released_on\nK1,2019-05-01"))
    returns = "tag_code,recaptured_on,release_season\nK1,2020-09-01,2020"
    assert places(lite.refuse(lite.season(recaptures=returns))) == [("other_release", 2)]


def test_the_stated_release_settles_a_code_that_was_used_again(site):
    folder = site.season(
        'reused_tags = true\n[rules]\nmaybe_not_recaptured = "off"',
        releases="tag_code,released_on\nK1,2011-09-01\nK1,2015-09-01",
        recaptures="tag_code,released_on,recaptured_on\nK1,2011-09-01,2015\nK1,2015-09-01,",
    )
    site.run(folder)
    query = """SELECT r.released_on FROM recaptures c JOIN releases r ON r.record_id = c.release_id
        ORDER BY c.line"""
    assert site.column(query) == ["2011-09-01", "2015-09-01"]
