import re

import pytest

from support.site import tagledger


@pytest.mark.parametrize("form", [[], ["--series", 300, "--caged", 0]])
def test_a_simulated_season_loads_cleanly_says_what_it_is_and_finds_its_truth(site, tmp_path, form):
    folder = tmp_path / "made"
    assert tagledger("simulate", folder, "--tags", 20_000, "--stock-t", 5000, *form).code == 0
    assert "(simulated)" in site.run(folder).out
    assert site.findings() == []
    assert site.column("SELECT SUM(n_released) FROM releases") == [20_000]
    (truth,) = site.column("SELECT value FROM outside_figures")
    row = site.estimate("stock")
    assert truth == 5000 == pytest.approx(row["value"], abs=3 * row["standard_error"])
    assert 4000 < row["lower"] < row["upper"] < 6500
    assert row["simulated"]
    assert row["note"].count("simulated") == 1


def test_a_running_season_is_filed_late_and_incomplete_and_still_gives_its_truth(lite):
    untidy = "--release-days 30 --wear 0.5 --stop-day 28 --late-days 8 --blank-share 0.1"
    exact = "--tags 200000 --catch-share 0.3 --caged 0 --seeded 50000 --series 100"
    assert tagledger("simulate", lite.path / "made", *f"{untidy} {exact}".split()).code == 0
    lite.run(lite.path / "made")
    assert lite.value("stock") == pytest.approx(1e6, rel=0.04)
    assert lite.column("SELECT MAX(released_on) FROM releases") == ["2020-03-29"]
    uses = lite.column("SELECT use FROM record_use")
    assert {"no catch filed for it", "no factory named"} <= set(uses)


def test_a_seed_gives_the_same_files_and_nothing_is_overwritten(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        tagledger("simulate", tmp_path / name, "--seed", seed)
    a, b, c = ((tmp_path / name / "recaptures.csv").read_bytes() for name in "abc")
    assert a == b != c
    assert tagledger("simulate", tmp_path / "a").code == 1


def test_the_plan_trades_magnet_tests_against_tags_and_knows_its_limit():
    printed = tagledger("simulate", "--precision", 0.15).out
    needed = [int(n.replace(",", "")) for n in re.findall(r"^ +[\d,]+ +([\d,]+) ", printed, re.M)]
    assert len(needed) == 6
    assert needed[0] > needed[2] > needed[-1] > 1.96**2 / 0.15**2 / (0.08 * 0.89 * 0.75)
    assert "out of reach" in tagledger("simulate", "--precision", 0.1, "--density-cv", 0.35).out
