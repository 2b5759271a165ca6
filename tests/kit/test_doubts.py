"""A result names the open findings on the records that it uses, for as long as they are open."""

import pytest

from support.site import analysis

ANALYSES = analysis("growth") + analysis("recapture_rates")


def releases(length=50):
    rows = (f"A{n},2020-04-01,{length if n == 7 else 50 + n % 3},{'FM'[n % 2]}" for n in range(12))
    return "tag_code,released_on,length_cm,sex\n" + "\n".join(rows)


def recaptures(length=60):
    rows = (f"A{n},2021-04-01,{length if n == 7 else 60 + n % 4}" for n in range(12))
    return "tag_code,recaptured_on,length_cm\n" + "\n".join(rows)


def named(site):
    rows = site.sql("SELECT analysis, severity FROM warnings WHERE code LIKE 'open_finding%'")
    return {row["analysis"]: row["severity"] for row in rows}


def test_only_results_that_use_the_record_name_it_until_it_is_corrected(site):
    toml = ANALYSES + analysis("growth", "females", where={"sex": "female"})
    site.run(site.season(toml, releases=releases(), recaptures=recaptures(6.2)))
    assert named(site) == {"growth": "warning", "recapture_rates": "note"}
    note = site.estimate("growth", "increment")["note"]
    assert "impossible_shrinkage" in note
    assert "A7 with length_cm 6.2" in note
    site.run(site.season(recaptures=recaptures(62)))
    assert named(site) == {}
    site.cli("verify", "growth", "--version", 1)


@pytest.mark.slow
def test_a_finding_ends_when_the_release_is_corrected_or_the_rule_relaxed(site):
    site.run(site.season(ANALYSES, releases=releases(90), recaptures=recaptures()))
    assert named(site)["growth"] == "warning"
    site.run(site.season(releases=releases(49)))
    assert named(site) == {}
    site.run(site.season(releases=releases(90)))
    assert named(site)["growth"] == "warning"
    site.run(site.season('[rules]\nimpossible_shrinkage = "off"\n' + ANALYSES))
    assert named(site) == {}


@pytest.mark.slow
def test_a_finding_follows_its_row_down_the_file_and_to_the_returns_of_its_fish(site):
    toml = '[rules]\nimpossible_shrinkage = "off"\n' + ANALYSES
    site.run(site.season(toml, releases=releases(500), recaptures=recaptures()))
    header, *rows = releases(500).splitlines()
    site.run(site.season(releases="\n".join([header, *reversed(rows)])))
    assert named(site) == {"growth": "warning", "recapture_rates": "note"}
    assert "implausible_length" in site.estimate("growth", "increment")["note"]
    assert set(site.versions().values()) == {1}


@pytest.mark.slow
def test_a_record_that_the_method_leaves_out_is_not_named(lite):
    returns = recaptures().replace("A7,2021-04-01,60", "A7,,6.2")
    lite.run(lite.season(analysis("growth_curve"), releases=releases(), recaptures=returns))
    assert [each["rule"] for each in lite.findings()] == ["impossible_shrinkage"]
    assert lite.record_use("growth_curve", "recaptures")["time at large unknown"]
    assert named(lite) == {}


@pytest.mark.slow
def test_an_overlap_of_catches_ends_when_the_other_file_is_corrected(site):
    head = "caught_on,caught_until,n_caught\n"
    folder = site.season(
        analysis("petersen"),
        releases="released_on,n_released\n2020-05-01,1000",
        recaptures="n_recaptured\n50",
        catches=head + "2020-06-01,2020-07-15,2000",
        catches_late=head + "2020-07-01,2020-07-31,3000",
    )
    site.run(folder)
    assert named(site) == {"petersen": "warning"}
    site.run(site.season(catches=head + "2020-06-01,2020-06-30,2000"))
    assert named(site) == {}
