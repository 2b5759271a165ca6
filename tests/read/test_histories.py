"""Dots in MARK's encounter histories. All fish are made up."""

import pytest

from support.reading import read
from support.site import analysis, places

MAPPING = '[[file]]\nname = "char.inp"\nkind = "captures"\noccasions = [{}]\n'
THREE = MAPPING.format("2018-06-01, 2019-06-01, 2020-06-01")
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
