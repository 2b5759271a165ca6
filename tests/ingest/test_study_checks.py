"""Code lists, and what a study's other records tell of a new file. All records are made up."""

from dataclasses import replace

import pytest

from support.site import analysis
from tagledger.pipeline.common.findings import RULES
from tagledger.pipeline.rules.names import is_near, near_pairs

AREAS = '[codes]\narea = ["Nord", "Sør"]\n'


def releases(*areas, year=2020):
    rows = (f"A{year}{n:02},{year}-04-01,{area}" for n, area in enumerate(areas))
    return "\n".join(["tag_code,released_on,area", *rows])


def catches(year, factor=1, header="weight_t"):
    rows = (f"{year}-02-{day:02},{(200 + 9 * day) * factor}" for day in range(1, 21))
    return "\n".join([f"caught_on,{header}", *rows])


def found(site, rule):
    query = f"SELECT season, file, line, value FROM findings WHERE is_current AND rule = '{rule}'"
    return [tuple(row.values()) for row in site.sql(query)]


def test_a_list_holds_in_every_kind_and_gives_the_spelling(site):
    files = {
        "releases": releases("NORD", "", "sør"),
        "recaptures": "release_area,area,recaptured_on\nVest,Nord,2020-06-01",
        "catches": "caught_on,area,n_caught\n2020,Nrod,5",
    }
    errors = [e for e in site.refuse(site.season(AREAS, **files)) if e["rule"] == "unlisted_code"]
    assert {(e["column_name"], e["value"]) for e in errors} == {
        ("release_area", "Vest"),
        ("area", "Nrod"),
    }
    site.run(site.season(AREAS, study="other", releases=files["releases"]))
    assert set(site.column("SELECT area FROM releases")) == {"Nord", "Sør", None}


def test_a_new_list_reaches_loaded_files_and_its_advice_works(lite):
    lite.run(lite.season(releases=releases("Nord", "Vest")))
    assert [e["line"] for e in lite.refuse(lite.season(AREAS))] == [3]
    lite.run(lite.season(AREAS.replace('"Sør"', '"Sør", "Vest"')))
    assert lite.count("releases") == 2


def test_numbers_and_kept_columns_take_lists(lite):
    toml = '[codes]\nn_tags = [1, 2]\nTagger = ["AB"]\n[[file]]\nname = "releases.csv"\nkeep = "*"'
    rows = (
        "tag_code,released_on,n_tags,tagger\nA1,2020,2,ab\nA2,2020,3,AB\nA3,2020,1,BA\nA4,2020,1,"
    )
    errors = lite.refuse(lite.season(toml, releases=rows))
    assert sorted((e["line"], e["value"]) for e in errors) == [(3, "3"), (4, "BA")]


@pytest.mark.parametrize("line", ['aera = ["Nord"]', 'sex = ["M"]', "area = []"])
def test_a_list_that_could_match_nothing_is_refused(lite, line):
    (error,) = lite.refuse(lite.season(f"[codes]\n{line}", releases=releases("Nord")))
    assert error["rule"] == "bad_settings"


def test_a_seasons_list_leaves_the_studys_others(lite):
    (lite.path / "study.toml").write_text(AREAS, "utf-8")
    folder = lite.season('[codes]\nfleet = ["x"]', releases=releases("Vest"))
    assert [e["rule"] for e in lite.refuse(folder)] == ["unlisted_code"]


SLIPS = "Nord/Nrod, Lofoten/Lofotn, Tromsø/Tromso, St. Anna/St Anna, CHINOOK/CHINOK, Møre/Møree"
OTHERS = """North/South, Øst/Vest, VIIa/VIIb, VIIIa/VIIa, XIII/XIIII, Zone 1/Zone 2, LEMHIR/LEMHIW,
Pond A/Pond B, cod/cob, A+/A-, male/female, North East/North West, 4.a/4.b, 27.1.2/27.12"""


def test_slips_are_near_and_codes_are_not():
    for text, is_slip in ((SLIPS, True), (OTHERS, False)):
        for pair in (each.strip().split("/") for each in text.split(",")):
            assert (is_near(*pair), bool(near_pairs(pair))) == (is_slip, is_slip), pair


def test_the_newer_of_two_near_names_is_doubted_even_if_it_is_commoner(site):
    site.run(site.season(season="2019", releases=releases("Lofoten", year=2019)))
    site.run(site.season(releases=releases("Senja", "Lofotn", "Lofotn")))
    assert found(site, "near_name") == [("2020", "releases.csv", 3, "Lofotn")]
    site.run(site.season(releases=releases("Senja", "Lofoten", "Lofoten")))
    assert found(site, "near_name") == []


def test_a_corrected_slip_casts_no_doubt_on_the_right_name(lite):
    lite.run(lite.season(releases=releases("Lofotn")))
    lite.run(lite.season(releases=releases("Lofoten")))
    assert found(lite, "near_name") == []


def test_listing_both_names_ends_the_doubt(lite):
    lite.run(lite.season(releases=releases("Hamar", "Hamar", "Hamor")))
    assert found(lite, "near_name") == [("2020", "releases.csv", 4, "Hamor")]
    lite.run(lite.season('[codes]\narea = ["Hamar", "Hamor"]'))
    assert found(lite, "near_name") == []


def test_the_seasons_species_is_a_witness(lite):
    rows = "released_on,n_released,species\n2020,5,Clupea harengis"
    lite.run(lite.season('species = "Clupea harengus"', releases=rows))
    assert [row[3] for row in found(lite, "near_name")] == ["Clupea harengis"]


def test_kilograms_are_found_named_by_results_and_mended_by_the_advice(site):
    site.run(site.season(season="2019", catches=catches(2019, header="n_caught")))
    files = {
        "releases": "released_on,n_released\n2020-01-10,900",
        "recaptures": "recaptured_on,n_recaptured\n2020-02-03,40",
        "catches": catches(2020, 1000, "n_caught"),
    }
    site.run(site.season(analysis("petersen"), **files))
    assert [row[:3] for row in found(site, "other_scale")] == [("2020", "catches.csv", 2)]
    assert "open_finding" in site.warnings("petersen")
    mapping = '[[file]]\nname = "catches.csv"\nkind = "catches"\n'
    mapping += 'columns.n_caught = { column = "n_caught", scale = 0.001 }'
    site.run(site.season(analysis("petersen") + mapping))
    assert found(site, "other_scale") == []
    assert "open_finding" not in site.warnings("petersen")
    assert site.column("SELECT MAX(n_caught) FROM catches WHERE season = '2020'") == [380]


def test_millimetres_too_short_to_be_implausible_are_found(lite):
    def smolts(year, factor):
        rows = (f"S{year}{n},{year}-05-01,{(11 + n) * factor}" for n in range(5))
        return {
            "season": str(year),
            "releases": "\n".join(["tag_code,released_on,length_cm", *rows]),
        }

    lite.run(lite.season(**smolts(2019, 1)), lite.season(**smolts(2020, 10)))
    assert [row[0] for row in found(lite, "other_scale")] == ["2020"]
    lite.run(lite.season('[rules]\nother_scale = "off"'))
    assert found(lite, "other_scale") == []


@pytest.mark.parametrize(
    "rows",
    [catches(2020, 6), catches(2020, 0.2), "caught_on,weight_t\n2020,40000"],
    ids=["good year", "poor year", "filed by the year"],
)
def test_other_fishing_or_filing_is_no_other_scale(lite, rows):
    lite.run(lite.season(season="2019", catches=catches(2019)), lite.season(catches=rows))
    assert lite.findings() == []


def test_a_new_rule_only_warns_of_a_loaded_file_until_it_changes(lite, monkeypatch):
    rows = "tag_code,released_on,length_cm\nA1,2020,900"
    lite.run(lite.season(releases=rows))
    rule = replace(RULES["implausible_length"], level="error", spares_loaded=True)
    monkeypatch.setitem(RULES, "implausible_length", rule)
    monkeypatch.setattr("tagledger.pipeline.ingest.versions.reader_digest", lambda: "newer")
    monkeypatch.setattr("tagledger.pipeline.common.provenance.build", lambda: "newer")
    lite.run(lite.season())
    assert lite.count("loads") == 2
    errors = lite.refuse(lite.season(releases=rows + "\nA2,2020,50"))
    assert [e["rule"] for e in errors] == ["implausible_length"]


def test_a_doubt_that_parsing_raises_in_the_last_chunk_reaches_the_load(lite):
    errors = lite.refuse(lite.season(releases="tag_code,released_on\nA,40519\nB,41519\nC,41019"))
    assert [error["rule"] for error in errors] == ["doubtful_dates"]
