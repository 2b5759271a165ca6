"""A mapping takes a foreign file as it is, and accounts for every row and column."""

import json
import re

import pytest
from pydantic import ValidationError

from tests.support.reading import read, settings


def mapping(kind, *lines):
    return "\n".join(["[[file]]", 'name = "data.*"', f'kind = "{kind}"', *lines, ""])


@pytest.fixture
def mapped(tmp_path):
    def read_mapped(content, *mappings):
        name = "data.csv" if isinstance(content, str) else "data.xlsx"
        return read(tmp_path, name, content, "".join(mappings))

    return read_mapped


def test_rename_join_constant_unit_and_codes(mapped):
    result = mapped(
        "Serie,Nr,Y,M,D,FL,Kjønn\nAB,7,1974,3,11,155,1\nAB,12,1974,3,12,160,9\n",
        mapping(
            "releases",
            'columns.tag_code = {join = "{serie}-{Nr:3}"}',
            'columns.released_on = {year = "Y", month = "M", day = "D"}',
            'columns.area = {constant = "NA"}',
            'columns.length_cm = {column = "FL", unit = "mm"}',
            'columns.sex = {column = "Kjønn", codes = {1 = "female", 9 = ""}}',
        ),
    )
    assert result.rules == []
    assert result.column("tag_code") == ["AB-007", "AB-012"]
    assert result.column("released_on") == ["1974-03-11", "1974-03-12"]
    assert result.column("area") == ["NA", "NA"]
    assert result.column("length_cm") == [15.5, 16]
    assert result.column("sex") == ["female", None]


@pytest.mark.parametrize(
    ("header", "tonnes"), [("Landed (kg)", 2.5), ("LandedKG", 2.5), ("Landed (1000 kg)", 2500)]
)
def test_a_renamed_column_keeps_the_unit_of_its_header(mapped, header, tonnes):
    toml = mapping("catches", f'columns.weight_t = "{header}"')
    assert mapped(f"caught_on,{header}\n1974,2500\n", toml).column("weight_t") == [tonnes]


def test_the_unit_share_overrules_a_percent_header(mapped):
    toml = mapping("magnet_tests", 'columns.efficiency = {column = "Found %", unit = "share"}')
    assert mapped("factory,Found %\nA,0.85\n", toml).column("efficiency") == [0.85]


def test_codes_that_differ_in_case_stay_apart(mapped):
    toml = mapping("recaptures", 'columns.area = {column = "A", codes = {n = "Near", N = "North"}}')
    result = mapped("tag_code,A\nT1,N\nT2,n\nT3,x\n", toml)
    assert (result.column("area"), result.rules) == (["North", "Near", None], ["bad_value"])


def test_faulty_parts_of_a_join_are_refused(mapped):
    toml = mapping("recaptures", "missing = [-9]", 'columns.tag_code = {join = "{S}{N:3}"}')
    rows = [["S", "N"], ["A", None], ["A", -9], ["A", 1234], [9001230004567891, 1], ["A", 1]]
    result = mapped(rows, toml)
    assert result.column("tag_code") == [None, None, None, None, "A001"]
    assert result.rules == ["missing_value", "missing_value", "bad_value", "ruined_tag"]


EVENTS = "Event,tag_code,Day\nMark,A1,2020-03-01\nrecap ,A1,2020-04-01\nSeen,A1,2020-05-01\n"
SPLIT = mapping("releases", 'where.Event = "Mark"', 'columns.released_on = "Day"') + mapping(
    "recaptures", 'where.Event = ["Recap", "Dead"]', 'columns.recaptured_on = "Day"'
)


def test_a_split_leaves_no_row_unaccounted_for(lite):
    refused = lite.refuse(lite.season(SPLIT, data=EVENTS))
    assert [(finding["rule"], finding["line"]) for finding in refused] == [("unmapped_row", 4)]
    lite.run(lite.season(SPLIT + mapping("skip", 'where.Event = "Seen"')))
    assert (lite.count("releases"), lite.count("recaptures")) == (1, 1)
    assert "skipped_row" in [finding["rule"] for finding in lite.findings()]


def test_two_mappings_of_one_kind_take_a_row_once(mapped):
    first = mapping("recaptures", 'unless.gear = ""', 'columns.area = {constant = "Sea"}')
    result = mapped("tag_code,gear\nA,net\nB,\n", first, mapping("recaptures"))
    assert (result.column("tag_code"), result.column("area")) == (["A", "B"], ["Sea", None])


def test_a_repeated_series_is_one_release(mapped):
    content = (
        "tag_code,last_tag_code,released_on,area\nA00,A99,1974-03-12,Bay\nA00,A99,1974-03-11,Bay\n"
        "A00,A99,11.03.1974,BAY\nB00,B99,1974-03-13,Bay\n"
    )
    result = mapped(content, mapping("releases", "merge = true"))
    assert [(f["rule"], f["line"]) for f in result.findings] == [("conflicting_repeat", 2)]
    assert (result.column("line"), result.n_merged) == ([2, 3, 5], 1)


def test_a_magnet_trial_counts_its_distinct_tags(mapped):
    content = "trial,factory,n_seeded,tag_code\nT1,A,100,1\nt1,a,100,2\nT1,A,100,2\nT2,A,50,\n"
    result = mapped(content, mapping("magnet_tests", "merge = true"))
    assert (result.column("n_seeded"), result.column("n_recovered")) == ([100, 50], [2, 0])
    assert (result.rules, result.n_merged) == (["seeded_tag_repeated"], 2)


def test_a_merged_trial_with_an_efficiency_gets_no_count(mapped):
    content = "trial,factory,efficiency\nT1,A,0.8\nT1,A,80%\n"
    result = mapped(content, mapping("magnet_tests", "merge = true"))
    assert (result.column("efficiency"), result.column("n_recovered")) == ([0.8], [None])


def test_other_columns_are_kept_ignored_or_named(mapped):
    toml = mapping("recaptures", 'keep = ["Crew"]', 'ignore = ["Wind*"]')
    result = mapped("tag_code,Crew,Crew,Wind speed,season\nA,007,Åse,4,spring\n", toml)
    assert json.loads(result.column("extra")[0]) == {
        "Crew (column 2)": "007",
        "Crew (column 3)": "Åse",
    }
    assert result.rules == ["unused_column"]
    assert re.findall(r"\b(?:Crew|Wind|season)\b", result.messages) == ["season"]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("tag_code,Plant\nA,B\n", 'columns.factory = "Plants"', "'Plant'?"),
        ("tag_code,length\nA,15\n", "", "length_cm?"),
        ("release_group,Antall\nA,15\n", "", "n_recaptured?"),
        ("tag_code,length_cm,Length (mm)\nA,15,150\n", "", "'Length (mm)'"),
    ],
)
def test_a_header_that_does_not_fit_is_refused(mapped, content, line, words):
    result = mapped(content, mapping("recaptures", line))
    assert (result.rules, result.rows) == (["bad_header"], {})
    assert words in result.messages


@pytest.mark.parametrize(
    ("kind", "line", "words"),
    [
        ("release", "", r"'releases'\?"),
        ("releases", 'columns.tagcode = "A"', r"'tag_code'\?"),
        ("releases", 'columns.length_cm = {column = "A", unit = "kg"}', r"length_cm .*\bmm\b"),
        ("releases", 'columns.area = {column = "A", constant = "B"}', "column, constant, join"),
        ("releases", 'columns.area = {year = "A"}', r"area .*\bdate\b.*\byear\b"),
        ("releases", 'columns.tag_code = {join = "AB"}', "join .*braces"),
        ("releases", 'columns.tag_code = {join = "{A}{B"}', "no partner"),
        ("catches", "merge = true", "magnet_tests.* merged"),
    ],
)
def test_a_faulty_mapping_says_what_is_wrong(kind, line, words):
    with pytest.raises(ValidationError, match=words):
        settings(mapping(kind, line))
