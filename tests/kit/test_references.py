"""What one analysis takes from another: the right quantity, in its unit, for the right fish."""

import math

import pytest
from pytest import approx

from support.gillnets import LENGTHS, MESHES, TRUTH, selection
from support.site import Site, analysis

pytestmark = pytest.mark.slow
EXACT = {"value": 1.0, "standard_error": 0.0}


def figure(name, quantity, **more):
    return {"analysis": name, "quantity": quantity, **more}


# F is 0.3 and M 0.2. Of two tags, each stays on at first in 80% and then goes at 0.2 a year.
YEARLY = {
    "toml": analysis("instantaneous_rates", "f", reporting_rate=EXACT, fishing_mortality="constant")
    + analysis("catch_curve", "z"),
    "releases": "released_on,release_group,n_released\n2015,5,10000\n2016,6,10000\n2017,7,10000",
    "recaptures": "recaptured_on,release_group,n_recaptured\n"
    + "\n".join(
        f"{year},{tagged},{(2361, 1432, 868, 527)[year - 2010 - tagged]}"
        for tagged in (5, 6, 7)
        for year in range(2010 + tagged, 2019)
    ),
}
SHED = {
    "toml": analysis("tag_shedding", "mean")
    + analysis("tag_shedding", "kinds", model="over-time", by="tag_type"),
    "releases": "released_on,release_group,tag_type,n_released,n_tags\n2015-01-01,d,dart,20000,2",
    "recaptures": "recaptured_on,release_group,n_tags,n_recaptured\n2015-01-16,d,2,630\n"
    "2015-01-16,d,1,328\n2015-09-08,d,2,487\n2015-09-08,d,1,422\n2017-06-19,d,2,239\n"
    "2017-06-19,d,1,500",
}
F, MEAN, KINDS = "yearly/2020/f", "shed/2020/mean", "shed/2020/kinds"
# Of 100,000 fish, half are female. 90% of the tagged males survive it, and half of the females.
STOCK = {
    "releases": "released_on,release_group,sex,tag_type,n_released\n"
    "2020-01-15,m,male,dart,2000\n2020-01-15,f,female,dart,2000",
    "catches": "caught_on,sex,n_caught\n2020-03,male,10000\n2020-03,female,10000",
    "recaptures": "recaptured_on,release_group,n_recaptured\n2020-03,m,360\n2020-03,f,200",
    "survival_trials": "trial,sex,n_dead,n_survived\nA,male,100,900\nA,female,500,500",
}
ANALYSES = {
    "cages": ("cage_survival", {"by": "sex"}),
    "males": ("cage_survival", {"where": {"sex": "male"}}),
    "sexes": ("petersen", {"by": "sex", "survival": "cages"}),
    "relative": ("relative_survival", {"survival": "cages"}),
    "own-group": ("schnabel", {"by": "sex", "survival": "sexes"}),
    "own-sex": ("petersen", {"sex": "female", "survival": "sexes"}),
    "no-group": ("petersen", {"survival": "sexes"}),
    "other-group": (
        "petersen",
        {"sex": "female", "survival": figure("sexes", "survival", stratum="male")},
    ),
    "other-stratum": (
        "petersen",
        {"sex": "female", "survival": {"analysis": "cages", "stratum": "male"}},
    ),
    "other-target": ("petersen", {"sex": "male", "survival": "relative"}),
    "both-sexes": ("petersen", {"survival": "males"}),
    "same-sex": ("petersen", {"release_group": "m", "survival": "males"}),
    "yearly": ("darroch", {"survival": "yearly/2020/z"}),
    "rate": ("petersen", {"reporting_rate": figure(F, "natural_mortality")}),
    "share": ("exploitation", {"fishing_mortality": [figure(F, "exploitation_rate")]}),
    "m-as-f": ("exploitation", {"fishing_mortality": [figure(F, "natural_mortality")]}),
    "months": ("exploitation", {"fishing_mortality": [F] * 12, "period": 30}),
    "periods": ("tag_dynamics", {"fishing_mortality": [F] * 2, "period": 73}),
    "back": ("tag_dynamics", {"fishing_mortality": ["given"], "period": 146}),
    "given": ("tag_dynamics", {"fishing_mortality": [0.1] * 2, "emigration": 0.1, "period": 73}),
    "mean-used": ("petersen", {"retention": MEAN}),
    "mean-and-rate": (
        "instantaneous_rates",
        {
            "reporting_rate": 1,
            "retention": MEAN,
            "shedding_rate": 0.2,
            "natural_mortality": 0.2,
            "complete_until": "2020-12-31",
        },
    ),
    "first": ("petersen", {"tag_type": "dart", "retention": figure(KINDS, "immediate_retention")}),
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("references")
    site = Site(path, path / "ledger.db")
    toml = "".join(analysis(method, name, **given) for name, (method, given) in ANALYSES.items())
    earlier = site.season(study="yearly", **YEARLY), site.season(study="shed", **SHED)
    site.run(*earlier, site.season(toml, **STOCK))
    return site


def note(site, name):
    return site.estimates(name)[0]["note"] or ""


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("yearly", "is no tagging survival"),
        ("rate", "is no reporting_rate"),
        ("share", 'Take quantity = "fishing_mortality"'),
        ("m-as-f", "is no fishing_mortality"),
        ("mean-and-rate", "is no first retention"),
        ("no-group", "only for the strata 'female', 'male'"),
    ],
)
def test_a_wrong_figure_is_refused_with_the_reason(site, name, reason):
    assert site.estimates(name)[0]["status"] == "not estimable"
    assert reason in note(site, name)


def test_a_rate_is_converted_to_the_period_of_its_use(site):
    assert site.value("months") == approx(-math.expm1(-0.3 * 360 / 365.25), rel=0.002)
    yearly, row = (
        site.estimate("f", "fishing_mortality"),
        site.estimate("periods", "fishing_mortality", "1"),
    )
    for column in ("value", "standard_error"):
        assert row[column] == approx(yearly[column] * 73 / 365.25)
    assert site.value("back", "fishing_mortality", "1") == approx(0.1 * 146 / 73)


def test_each_group_takes_the_figure_of_its_own_fish(site):
    for name, stratum in (("sexes", "male"), ("own-group", "female"), ("own-sex", "")):
        assert site.value(name, "stock", stratum) == approx(50_000, rel=0.01)
    for name in ("sexes", "relative", "own-group", "own-sex", "same-sex", "first"):
        assert site.estimates(name)[0]["value"], name
        assert "other_fish" not in site.warnings(name), name


@pytest.mark.parametrize("name", ["other-group", "other-stratum", "both-sexes"])
def test_a_figure_for_other_fish_is_named(site, name):
    assert "is for sex male, but is used for sex female" in note(site, name)


def test_a_relative_survival_is_for_its_target(site):
    assert "is for sex female, but is used for sex male" in note(site, "other-target")


def test_a_warning_comes_along_and_a_note_does_not(site):
    assert "Through shed/2020/mean: Retention changes" in site.estimate("mean-used")["note"]
    rows = site.sql("SELECT * FROM warnings WHERE message LIKE 'Through %'")
    assert "note" not in {row["severity"] for row in rows}


def test_a_stored_result_is_taken_as_a_fresh_one_is(site):
    site.cli("verify")


def test_each_group_escapes_by_its_own_curve(lite):
    lines = ["species,mesh_mm,length_cm,n_caught"]
    for species, values in (("cod", TRUTH["normal-location"]), ("hake", [0.42, 6.0])):
        caught = 1000 * selection("normal-location", values)
        for length, row in zip(LENGTHS, caught.round().astype(int), strict=True):
            lines += [f"{species},{mesh},{length},{n}" for mesh, n in zip(MESHES, row, strict=True)]
    toml = analysis("holt", by="species") + analysis("holt", "hake", species="hake")
    toml += analysis("escapement", "each", selectivity="holt", by="species")
    toml += analysis("escapement", "alone", selectivity="hake")
    toml += analysis("escapement", "mixed", selectivity="holt")
    lite.run(lite.season(toml, mesh_catches="\n".join(lines)))
    assert lite.value("each", stratum="hake") == approx(lite.value("alone"))
    assert "choice_unused" not in lite.warnings("each")
    assert "is split into the groups cod, hake" in lite.estimate("mixed")["note"]


def test_an_edit_of_what_a_result_does_not_read_makes_no_version(lite):
    files = {
        "releases": "released_on,release_group,n_released,area,length_cm,note\n"
        "2020-01-15,a,2000,{}",
        "recaptures": "recaptured_on,release_group,n_recaptured,area,length_cm,note\n"
        "2020-03-01,a,200,{}",
        "catches": "caught_on,n_caught,area,effort,note\n2020-03,20000,{}",
        "survival_trials": "trial,n_dead,n_survived,note\nA,100,900,{}",
    }
    toml = analysis("cage_survival") + analysis("exploitation", fishing_mortality="tag_dynamics")
    toml += analysis("recapture_rates") + analysis("tag_dynamics", survival="cage_survival")
    for cells in ("North,30,seen", "South,31,paid"):
        filled = {
            k: v.format(cells[-4:] if k == "survival_trials" else cells) for k, v in files.items()
        }
        # The stock reads the areas of the catch.
        filled["catches"] = filled["catches"].replace("South", "North")
        lite.run(lite.season(toml, **filled))
    assert set(lite.versions().values()) == {1}
    assert set(lite.column("SELECT up_to_date FROM estimates")) == {True}
    lite.cli("verify")
