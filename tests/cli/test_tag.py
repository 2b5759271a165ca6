"""The story of one fish, and the letter to its finder."""

import json
import re

import pytest
from pytest import approx

from support.site import text

RELEASES = """
    tag_code,last_tag_code,second_tag_code,released_on,area,latitude,longitude,length_cm
    NO4411,,SB0011,2020-04-01,Vestfjord,68,14,50
    NO4412,,,2020-04,<b>Bank</b>,,,52
    S0100,S0199,,2020-04-02,Vestfjord,68,14,
    """
RECAPTURES = """
    tag_code,recaptured_on,area,latitude,longitude,length_cm,vessel,released_again,new_tag_code
    NO9002,2021-04-01,Banks,70,14,62,Havbris,no,
    SB0011,2020-06-01,Vestfjord,68.2,15,52,Skarven,yes,NO9001
    NO9001,2020-09-01,Andøya,69.4,16,55,Skarven,yes,NO9002
    NO4412,2020-05-10,<i>Shelf</i>,,,30,,no,
    S0150,2020-05-02,Banks,69,14,,,yes,NO9003
    NO9003,2020-06-02,Banks,69,14,,,no,
    S0151,2020-05-03,Banks,69,14,,,no,
    """


def load(site):
    site.cli("ingest", site.season(releases=RELEASES, recaptures=RECAPTURES))
    return site


def story(site, code, *more, exit_code=0):
    return json.loads(site.cli("tag", code, "--format", "json", *more, code=exit_code).out)


def read_as(fish):
    return [recapture["tag_code"] for recapture in fish["recaptures"]]


def test_any_tag_of_a_fish_gives_its_whole_story(site):
    load(site)
    (fish,) = story(site, "NO9001")["fish"]
    assert fish["tags"] == ["NO4411", "SB0011", "NO9001", "NO9002"]
    assert all(story(site, code)["fish"] == [fish] for code in fish["tags"])
    last = fish["recaptures"][-1]
    assert (last["days_at_large"], last["growth_cm"], last["line"]) == (365, 12, 2)
    assert last["distance_km"] == approx(222.4, abs=0.05)
    assert "days at large 365, growth 12 cm, distance 222.4 km" in site.cli("tag", "NO4411").out

    assert read_as(story(site, "S0150")["fish"][0]) == ["S0150", "NO9003"]
    assert story(site, "NO9003")["fish"] == story(site, "S0150")["fish"]
    assert "No recapture" in site.cli("tag", "S0100").out

    printed = site.cli("tag", "NO4412").out
    assert "days at large 10 to 39" in printed
    assert "impossible_shrinkage" in printed
    assert story(site, "NO4411")["findings"] == []

    near = story(site, "NO44?2", exit_code=1)["near"]
    assert [(n["code"], n["released_on"]) for n in near] == [("NO4412", "2020-04-01")]


@pytest.mark.slow
def test_a_code_on_several_fish_keeps_them_apart(lite):
    releases = "tag_code,released_on\nA100,2020-01-01\nA100,2020-06-01"
    recaptures = "tag_code,recaptured_on\nA100,2020-03-01\nA100,2020-09-01"
    lite.cli("ingest", lite.season("reused_tags = true", releases=releases, recaptures=recaptures))
    foreign = """
        tag_code,recaptured_on,tag_origin,released_again,new_tag_code
        A100,2020-03-01,foreign,yes,B7
        B7,2020-04-01,foreign,no,
        """
    lite.cli("ingest", lite.season(study="visitors", recaptures=foreign))
    found = story(lite, "A100")["fish"]
    assert [read_as(fish) for fish in found] == [["A100"], ["A100"], ["A100", "B7"]]
    assert story(lite, "B7", "--study", "visitors")["fish"] == found[2:]
    out = lite.path / "letter.html"
    assert "--recapture" in lite.cli("tag", "A100", "--letter", out, code=2).err
    lite.cli("tag", "A100", "--letter", out, "--recapture", 2)
    assert "2020-06-01" in out.read_text("utf-8")
    assert "2020-01-01" not in out.read_text("utf-8")


@pytest.mark.slow
def test_a_return_that_was_refused_or_set_aside_is_told(lite):
    folder = lite.season(releases=RELEASES)
    lite.cli("ingest", folder)
    lite.season(recaptures="tag_code,recaptured_on\nNO4711,2020-06-01\nNO4412,2019-06-01")
    lite.cli("ingest", folder, code=1)
    assert "[unknown_tag, not loaded]" in lite.cli("tag", "NO4711", code=1).out
    assert story(lite, "NO4411")["findings"] == []
    lite.cli("ingest", folder, "--quarantine")
    assert "Set aside [recapture_before_release]" in lite.cli("tag", "NO4412").out


@pytest.mark.slow
def test_a_letter_stands_alone_and_ends_at_its_finder(lite):
    out = load(lite).path / "letter.html"
    lite.cli("tag", "NO4411", "--letter", out)
    page = out.read_text("utf-8")
    assert all(part in page for part in ("365", "222.4 km", "12 cm", "data:image/svg+xml"))
    assert not any(part in page for part in ("http:", "https:", "Skarven"))
    lite.cli("tag", "NO4411", "--letter", out, "--recapture", 2)
    assert "2021-04-01" not in out.read_text("utf-8")
    lite.cli("tag", "NO4412", "--letter", out)
    page = out.read_text("utf-8")
    assert "&lt;i&gt;Shelf" in page
    assert not any(part in page for part in ("<img", "grown"))
    assert "no recapture" in lite.cli("tag", "S0100", "--letter", out, code=1).err


@pytest.mark.slow
def test_the_office_has_its_own_template_which_can_only_place_values(lite, monkeypatch):
    out, own = load(lite).path / "letter.html", lite.path / "own.html"
    own.write_text(text("<!DOCTYPE html>\n<p>Kjære finner: {{ recapture.area }}</p>"), "utf-8")
    monkeypatch.setenv("TAGLEDGER_LETTER_TEMPLATE", str(own))
    lite.cli("tag", "NO4412", "--letter", out)
    page = out.read_text("utf-8")
    assert page.endswith("<p>Kjære finner: &lt;i&gt;Shelf&lt;/i&gt;</p>\n")
    assert "is the template" in lite.cli("tag", "NO4412", "--letter", own, code=2).err
    for line in (
        "{{ tag_code.lower() }}",
        "{{ tag_code.__class__ }}",
        "{% include 'own.html' %}",
        "{{ recapture.area | safe }}",
        "{{ recapture.vessel }}",
        "{% if %}",
    ):
        own.write_text(f"<p>\n{line}")
        assert "own.html, line 2: " in lite.cli("tag", "NO4412", "--letter", out, code=1).err
    assert out.read_text("utf-8") == page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [([" "], "Give the code"), (["A1", "--study", "trail"], "Did you mean 'trial'")],
)
def test_a_wrong_request_is_explained(lite, arguments, words):
    assert words in load(lite).cli("tag", *arguments, code=2).err


@pytest.mark.slow
def test_the_story_has_fixes_and_acceptances(site):
    load(site)
    site.cli("accept", "impossible_shrinkage", "NO4412", "--reason", "Measured without its head")
    site.cli("fix", "NO4411", "releases", "length_cm=51", "--reason", "Misread on the sheet")
    printed = site.cli("tag", "NO9002").out
    assert re.search(r"Fixed length_cm from 50 to 51 by .*: Misread on the sheet", printed)
    assert "growth 11 cm" in printed
    assert re.search(r"Accepted by .*: Measured without its head", site.cli("tag", "NO4412").out)


def test_a_letter_never_has_the_private_cells_of_another_finder(lite):
    recaptures = """
        tag_code,recaptured_on,released_again,Finder
        NO4411,2020-06-01,yes,Kari Holm
        NO4411,2020-07-01,no,Ola Vik
        """
    toml = '[[file]]\nname = "recaptures.csv"\nkind = "recaptures"\nprivate = ["Finder"]'
    lite.cli("ingest", lite.season(toml, releases=RELEASES, recaptures=recaptures))
    printed = lite.cli("tag", "NO4411").out
    assert re.findall("Private: Finder: (.*)", printed) == ["Kari Holm", "Ola Vik"]
    out, own = lite.path / "letter.html", lite.path / "own.html"
    own.write_text("{{ finder.Finder }} {{ events }} {{ finder }}")
    lite.cli("tag", "NO4411", "--letter", out, "--template", own)
    assert set(re.findall("Kari|Ola", out.read_text("utf-8"))) == {"Ola"}
