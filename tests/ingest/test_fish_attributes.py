"""Species, year classes, tag types, replaced tags, and the sex and effort of a catch."""

import pytest

from support.site import Site, places
from tagledger.pipeline.store.totals import Selection, read_totals

FILES = {
    "releases": "released_on,tag_code,Species,Year class,tag_type,age,n_released\n"
    "2020-04-01,A,cod,2016,steel,,\n2020-04-01,B,Cod,,reward,3,\n2020-04-01,,pike,2018,rfid,2,1",
    "recaptures": "recaptured_on,tag_code,new_tag_code,tag_removed,species,year_class,tag_type\n"
    "2020-06-01,A,007,,,,\n2020-06-01,B,,ja,cod,,\n2021-06-01,,,,pike,2018,rfid",
    "catches": "caught_on,species,year_class,sex,effort,release_season,weight_t\n"
    "2021,cod,2016,F,12.5,2020,\n2021,cod,2016,M,12.5,2020,",
    "mesh_catches": "mesh_mm,length_cm,species\n100,50,cod",
}


def added(site):
    names = {
        "releases": "species, year_class, tag_type, plus_group",
        "recaptures": "new_tag_code, tag_removed, species, year_class, tag_type",
        "catches": "species, year_class, sex, effort, release_season, plus_group",
        "mesh_catches": "species",
    }
    return {k: site.sql(f"SELECT {columns} FROM {k} ORDER BY line") for k, columns in names.items()}


def test_they_are_stored_shown_and_exported(site):
    site.run(site.season(**FILES))
    stored = {kind: [tuple(row.values()) for row in rows] for kind, rows in added(site).items()}
    assert stored == {
        "releases": [
            ("cod", 2016, "steel", False),
            ("cod", None, "reward", False),
            ("pike", 2018, "rfid", False),
        ],
        "recaptures": [
            ("007", False, None, None, None),
            (None, True, "cod", None, None),
            (None, False, "pike", 2018, "rfid"),
        ],
        "catches": [
            ("cod", 2016, "female", 12.5, "2020", False),
            ("cod", 2016, "male", 12.5, "2020", False),
        ],
        "mesh_catches": [("cod",)],
    }
    assert site.column("SELECT released_again FROM recaptures ORDER BY line") == [1, 1, 0]
    for ending in ("csv", "xlsx", "parquet"):
        site.cli("export", "records", "--out", site.path / ending, "--format", ending)
        copy = Site(site.path, site.path / f"{ending}.db")
        copy.run(site.path / ending)
        assert added(copy) == added(site)


def test_an_analysis_takes_age_and_year_class_from_each_other(site):
    site.run(site.season(**FILES))

    def read(kind, *by):
        with site.database.reading() as connection:
            totals = read_totals(connection, Selection(kind, "trial", None, list(by)), 1)
        return [tuple(row[: len(by)]) for row in totals.rows]

    fish = [(2016, 4, "steel", "cod"), (2017, 3, "reward", "cod"), (2018, 2, "rfid", "pike")]
    for kind in ("releases", "recaptures"):
        assert read(kind, "year_class", "release_age", "tag_type", "species") == fish
    assert read("catches", "age") == [(5,)]


@pytest.mark.parametrize(
    ("name", "rows", "rule"),
    [
        ("releases", "released_on,year_class\n2020,2021", "conflicting_values"),
        ("releases", "released_on,year_class\n2020,16", "out_of_range"),
        ("releases", "released_on,year_class,age\n2020,2016,5", "year_class_differs"),
        ("catches", "caught_on,year_class,age,n_caught\n2020,2016,3,9", "year_class_differs"),
        ("catches", "caught_on,effort,weight_t\n2020,-1,5", "out_of_range"),
        ("catches", "caught_on,sex,weight_t\n2020,both,1", "bad_value"),
        ("recaptures", "tag_code,new_tag_code,released_again\nA,N,no", "conflicting_values"),
        ("recaptures", "tag_code,new_tag_code,tag_removed\nA,N,yes", "conflicting_values"),
        ("recaptures", "new_tag_code,tag_type\nN,rfid", "missing_value"),
        ("recaptures", "tag_type\nanchor", "unknown_group"),
    ],
)
def test_what_cannot_be_true_is_refused(lite, name, rows, rule):
    assert places(lite.refuse(lite.season(**{"releases": FILES["releases"], name: rows}))) == [
        (rule, 2)
    ]


def test_a_removed_tag_is_not_found_again_and_another_species_is_named(lite):
    rows = "tag_code,recaptured_on,tag_removed,species\nA,2020-05,yes,haddock\nA,2020-06,,"
    lite.refuse(lite.season(releases=FILES["releases"], recaptures=rows))
    found = [place for place in places(lite.findings()) if place[0] != "name_variant"]
    assert found == [("release_differs", 2), ("recovered_twice", 3)]
