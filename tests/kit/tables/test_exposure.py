"""A stock of 500,000 t with 5,000 live tags, so one tag in 100 t, filed in untidy ways.

The records are made up, and have no noise. Each case must give the true stock.
"""

from datetime import date

import pytest
from pytest import approx

from support.site import analysis
from support.warning_examples import run_cases

CATCHES = "caught_on,factory,weight_t | 2020-03,A,40000 | 2020-04,A,20000 | 2020-03,B,30000"
RETURNS = (
    "recaptured_on,factory,n_recaptured | 2020-03-10,A,320 | 2020-04-10,A,160 | 2020-03-10,B,150"
)
TESTS = "factory,tested_on,n_seeded,n_recovered | A,2020-03-01,100,80 | B,2020-03-01,100,50"
TIDY = {
    "method": "petersen",
    "releases": "released_on,n_released | 2020-02-01,5000",
    "catches": CATCHES,
    "recaptures": RETURNS,
    "magnet_tests": TESTS,
}
UNTIDY = {
    "tidy": {},
    "one factory is behind": {"recaptures": RETURNS + " | 2020-04-10,B,70"},
    "one area is behind, and all is inspected": {
        "magnet_tests": "factory,efficiency",
        "catches": "caught_on,area,weight_t | 2020-03,N,40000 | 2020-04,N,20000 | 2020-03,S,30000",
        "recaptures": "recaptured_on,area,n_recaptured | 2020-03-10,N,400 | 2020-04-10,N,200 | "
        "2020-03-10,S,300 | 2020-04-10,S,90",
    },
    "blank factories, on a day when one is behind": {
        "recaptures": "recaptured_on,factory,n_recaptured | 2020-03-10,A,320 | 2020-03-10,B,100 | "
        "2020-03-10,,50 | 2020-04-10,A,120 | 2020-04-10,B,60 | 2020-04-10,,60"
    },
    "undated returns, some of unfiled catch": {
        "recaptures": "recaptured_on,factory,n_recaptured | 2020-03-10,A,240 | 2020-05-10,A,50 | "
        ",A,290 | 2020-03-10,B,150"
    },
    "a month of returns, and half of its landings": {
        "catches": CATCHES + " | 2020-05-03,A,5000",
        "recaptures": RETURNS.replace("-10", "") + " | 2020-05,A,90",
    },
    "returns are behind": {
        "catches": CATCHES + " | 2020-05,A,50000",
        "complete_until": date(2020, 4, 30),
    },
    "a test of a period, and a magnet that fails": {
        "magnet_tests": "factory,tested_on,efficiency | A,2020-03,0.8 | A,2020-04,0 | B,,0.5",
        "recaptures": RETURNS.replace(",160", ",0"),
    },
    "last year's catch in the same file": {"catches": CATCHES + " | 2019-03,A,90000"},
    "late tagging": {
        "releases": "released_on,n_released | 2020-02-01,5000 | 2020-04-01,4300 | 2020-06-01,900",
        "recaptures": RETURNS.replace(",160", ",320"),
    },
    "catch of an untagged year class, or searched for other tags": {
        "releases": "released_on,age,n_released | 2020-02-01,4,5000",
        "catches": "caught_on,factory,year_class,release_season,weight_t,effort | "
        "2020-03,A,2016,,40000, | 2020-04,A,2016,2020,20000, | 2020-03,B,2016,,30000, | "
        "2020-03,A,2018,,70000, | 2020-04,A,2016,2019,15000, | 2020-04,B,,,,12",
    },
    "another species": {
        "species": "Cod",
        "releases": "released_on,species,n_released | 2020-02-01,cod,5000 | 2020-01-01,ling,70",
        "catches": CATCHES.replace("caught_on", "species,caught_on").replace("| ", "| cod,")
        + " | ling,2020-03,A,900",
        "recaptures": RETURNS.replace("rec", "species,rec", 1).replace("| ", "| cod,"),
    },
    "fish put back, foreign tags and an untested factory": {
        "catches": CATCHES + " | 2020-03,C,9000",
        "recaptures": "recaptured_on,factory,n_recaptured,tag_removed,tag_origin | "
        "2020-03-10,A,480,, | 2020-03-10,B,150,, | 2020-03-10,C,40,, | 2020-03-10,,30,yes, | "
        "2020-03-10,A,25,,foreign",
    },
    "returns of unknown sex, and of fish tagged unsexed": {
        "sex": "male",
        "releases": "released_on,release_group,sex,n_released | 2020-02-01,1,male,5000 | "
        "2020-02-01,1,female,5000 | 2020-02-01,2,,5000",
        "recaptures": "release_group,sex,factory,n_recaptured | 1,male,A,240 | 1,female,A,120 | "
        "1,,A,360 | 1,male,B,150 | 1,female,B,75 | 2,,A,400",
    },
}


def test_untidy_records_give_the_true_stock_and_are_all_accounted_for(lite):
    outcomes = run_cases(lite, [TIDY | changes for changes in UNTIDY.values()])
    stocks = {name: lite.value(row["analysis"]) for name, row in zip(UNTIDY, outcomes, strict=True)}
    assert stocks == approx(dict.fromkeys(UNTIDY, 500_000))
    amounts = {"releases": "n_released", "recaptures": "n_recaptured", "catches": "weight_t"}
    # The last case chooses one sex, so the other is outside its scope.
    scope = f"study <> '{outcomes[-1]['study']}' GROUP BY study ORDER BY study"
    for kind, amount in (amounts | {"magnet_tests": "n_seeded"}).items():
        stored = lite.sql(f"SELECT COUNT(*) n, SUM({amount}) a FROM {kind} WHERE {scope}")
        use = (
            f"SELECT SUM(n_rows) n, SUM(amount) a FROM record_use WHERE kind = '{kind}' AND {scope}"
        )
        assert lite.sql(use) == [approx(row) for row in stored], kind


def test_explain_and_the_view_say_what_was_left_out_and_why(site):
    files = {k: v.replace(" | ", "\n") for k, v in (TIDY | UNTIDY["one factory is behind"]).items()}
    site.run(site.season(analysis(files.pop("method")), **files))
    rows = site.sql("SELECT use, n_rows, amount FROM record_use WHERE kind = 'recaptures'")
    assert {row["use"]: (row["n_rows"], row["amount"]) for row in rows} == {
        "used": (3, 630),
        "no catch filed for it": (1, 70),
    }
    assert "returns_without_catch" in site.warnings("petersen")
    assert "B, 2020-04-10" in site.estimate("petersen")["note"]
    assert "recaptures no catch filed for it 1 70 fish" in " ".join(
        site.cli("explain", "petersen").out.split()
    )


@pytest.mark.parametrize(("found", "variance"), [((78, 82), 0.16 / 200), ((65, 95), 0.15**2)])
def test_the_trial_is_the_unit_when_magnet_tests_scatter(lite, found, variance):
    tests = "factory,n_seeded,n_recovered | A,100,{} | A,100,{}".format(*found)
    run_cases(lite, [TIDY | {"magnet_tests": tests, "exclude_factories": "B"}])
    query = "SELECT relative_variance FROM variance_shares WHERE source = 'magnet tests'"
    # The share is pulled a little towards a half, and more so the less the tests tell.
    assert 1 <= lite.column(query)[0] / (variance / 0.8**2) < 1.15


def test_one_survival_for_both_sexes_keeps_its_error_and_tag_loss_counts_once(lite):
    cage = {
        "settings": analysis("cage_survival"),
        "survival_trials": "trial,n_held,n_survived,n_retained | a,100,80,60",
    }
    mix = {"female": "cage_survival", "male": "cage_survival", "female_share": 0.3}
    options = [{"tagging_survival": mix}, {"tagging_survival": "cage_survival", "retention": 0.75}]
    run_cases(lite, [TIDY | cage | given for given in options])
    measured, used = lite.estimate("cage_survival"), lite.estimate("case-0", "survival")
    assert used["standard_error"] == approx(measured["standard_error"])
    assert lite.value("case-0") == approx(lite.value("case-1")) == 300_000
