"""Dots, states and deaths in MARK's encounter histories. All fish are made up."""

import re
import tomllib

import pytest

from support.reading import read
from support.site import analysis, places
from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read.drafting.toml_text import draft_for
from tagledger.pipeline.read.layout.mapping import FileMapping

MAPPING = '[[file]]\nname = "char.inp"\nkind = "captures"\noccasions = [{}]\n'
THREE = MAPPING.format("2018-06-01, 2019-06-01, 2020-06-01")
PAIRS = THREE + "deaths = [2018-11-15, 2019-11-15, 2020-11-15]\n"
# As expected at a survival of 0.8 and a capture of 0.5.
WATCHED = "111 32;\n110 48;\n101 32;\n100 88;\n"


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("111 2;\n1.1 3;\n1.0 1;", [2, 3]),
        ("111 2;\n/* a.b */ 11. 3;", [2]),
        ("111 2;\n1.1 -1;", [2]),
        ("111 2;\n.11 3;\n..1 1;", []),
        ("111 2;\n11. -3;", []),
        ("111 2;\n1.1 0;", []),
        ("1.1 2;\n1.0 3;", []),
    ],
)
def test_dots_are_always_named_and_refused_where_they_would_pass_for_misses(tmp_path, text, lines):
    found = places(read(tmp_path, "char.inp", text, THREE).findings)
    assert [line for rule, line in found if rule == "unwatched_fish"] == lines
    assert [rule for rule, _ in found].count("assumed_form") == 1


def test_a_point_in_a_comment_or_a_covariate_is_no_dot(tmp_path):
    result = read(tmp_path, "char.inp", "/* No. 1 */ 101 1 4.5;", THREE + 'ignore = "*"')
    assert result.findings == []


def test_the_advice_on_dots(lite):
    cjs = (
        analysis("cormack_jolly_seber", "cjs", survival="constant", capture="constant")
        + "complete_until = 2020-12-31"
    )
    folder = lite.season(THREE + cjs)
    (folder / "char.inp").write_text(WATCHED + "1.1 64;\n1.0 136;\n")
    assert 'unwatched_fish = "warning"' in lite.refuse(folder)[0]["message"]

    lite.run(lite.season('rules.unwatched_fish = "warning"\n' + THREE + cjs))
    assert lite.count("releases") == 400
    assert "unwatched_fish" in str(lite.sql("SELECT * FROM warnings"))

    (folder / "char.inp").write_text(WATCHED)
    lite.run(lite.season(THREE + cjs))
    assert lite.value("cjs", "apparent_survival") == pytest.approx(0.8, abs=0.005)


def test_states_deaths_and_losses_stay_apart(lite):
    toml = PAIRS + 'states = { A = "Fjord", 2 = "Sea" }\ngroups = ["f", "m"]\n'
    folder = lite.season(toml + 'columns.length_cm = "covariate 1"')
    (folder / "char.inp").write_text("A021.. 1 0 31; /* dead */\n..20A0 0 -1 42;\n")
    lite.run(folder)
    released = lite.sql("SELECT release_group, area, length_cm FROM releases ORDER BY line")
    assert [tuple(row.values()) for row in released] == [("f", "Fjord", 31), ("m", "Sea", 42)]
    caught = lite.sql(
        "SELECT recaptured_on, area, released_again, tag_removed FROM recaptures ORDER BY 1"
    )
    assert [(str(day), *rest) for day, *rest in map(dict.values, caught)] == [
        ("2019-06-01", "Sea", True, False),
        ("2019-11-15", None, False, False),
        ("2020-06-01", "Fjord", True, True),
    ]


@pytest.mark.parametrize(
    ("text", "toml", "fact"),
    [
        ("110010 1;", PAIRS, "110010 on line 2 has a capture after death"),
        ("110100 1;", PAIRS, "two deaths"),
        ("011000 1;", PAIRS, "death before release"),
        ("000001 1;\n101100 -1;", PAIRS, "before release.*line 3 has a recovery after a loss"),
        ("120000 1;", PAIRS, "Barker"),
        ("100 1;", PAIRS, "since it has deaths"),
        ("101100 1;", THREE, "give deaths"),
        ("102 1;", THREE, "has 2.*states ="),
        ("1aA 1;", THREE + 'states = [1, "A"]', "has a.*states ="),
    ],
)
def test_what_is_impossible_or_in_doubt_is_refused_by_line(tmp_path, text, toml, fact):
    with pytest.raises(UnreadableError, match=fact) as refusal:
        read(tmp_path, "char.inp", f"/* Char */\n{text}", toml)
    assert refusal.value.line == 2


@pytest.mark.parametrize(
    ("settings", "fact"),
    [
        ({"deaths": ["2019-11"]}, "each of the 2"),
        ({"deaths": ["2019-05-31", "2020-11"]}, "2019-05-31 must"),
        ({"deaths": ["2020-06", "2020-11"]}, "2020-06 must"),
        ({"deaths": ["15.11.2019", "2020-11"]}, "write each date"),
        ({"states": ["a", "A"]}, "of its own"),
        ({"states": [0, 1]}, "not 0"),
    ],
)
def test_settings_that_would_misplace_a_fish_are_refused(settings, fact):
    with pytest.raises(ValueError, match=fact):
        FileMapping(name="*", kind="captures", occasions=["2019-06-01", "2020-06-01"], **settings)


@pytest.mark.parametrize(
    ("text", "states", "offered"),
    [
        ("AB0 1;", ["A", "B"], []),
        ("A0B1 1;", ["A", "B"], ["deaths"]),
        ("1210 1;", None, ["states"]),
        ("1011 1;", None, ["deaths"]),
        ("1011 1;\n0110 1;", None, []),
    ],
)
def test_a_draft_sets_only_what_the_file_proves(tmp_path, text, states, offered):
    (tmp_path / "char.inp").write_text(text)
    toml = "\n".join(draft_for(tmp_path / "char.inp").lines)
    assert tomllib.loads(toml)["file"][0].get("states") == states
    assert re.findall(r"^# (\w+) =", toml, re.MULTILINE) == offered
