"""`verify` tells a corrected method from an altered record or result."""

from dataclasses import replace

import pytest
from pydantic import create_model
from sqlalchemy import text

from support.released import release_with
from support.site import analysis
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.kit.quantities import TAGGING_SURVIVAL
from tagledger.pipeline.kit.warnings import WARNINGS

TRIALS = "trial,n_held,n_survived,note\na,100,80,calm\nb,100,70,"


@pytest.fixture
def stored(site):
    site.run(site.season("simulated = true\n" + analysis("cage_survival"), survival_trials=TRIALS))
    return site


@pytest.fixture
def correct(monkeypatch):
    """Installs a later release, whose method gives another figure."""

    def run(records, options, result):
        result.add(TAGGING_SURVIVAL, 0.5)

    version = find_method("cage_survival").version + 1
    return lambda: release_with(monkeypatch, "cage_survival", version=version, run=run)


def test_a_corrected_method_shows_both_figures_and_is_no_failure(stored, correct):
    correct()
    printed = " ".join(stored.cli("verify").out.split())
    assert "cage_survival was corrected" in printed
    assert "stored 0.75" in printed
    assert "recomputed 0.5" in printed
    stored.cli("estimate")
    assert "1 the same, 1 from a method since corrected, 0 not" in stored.cli("verify").out


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE survival_trial_record SET n_survived = 81 WHERE n_survived = 80",
        "UPDATE survival_trial_record SET note = 'storm' WHERE note = 'calm'",
        "DELETE FROM survival_trial_record WHERE trial = 'b'",
        "UPDATE estimate SET value = 0.5",
        "DELETE FROM result_warning",
        "UPDATE result SET method_version = 0",
        "UPDATE result SET options = '{\"sex\": 3}'",
        "UPDATE result SET seal = NULL",
    ],
)
def test_an_alteration_fails_whether_or_not_the_method_was_corrected(stored, correct, tampering):
    with stored.database.writing() as connection, connection.begin():
        connection.execute(text(tampering))
    assert "differs" in stored.cli("verify", code=1).out
    correct()
    assert "differs" in stored.cli("verify", code=1).out


def test_rewording_a_warning_makes_no_version(stored, monkeypatch):
    monkeypatch.setitem(WARNINGS, "simulated", replace(WARNINGS["simulated"], advice="Mind it."))
    monkeypatch.setattr("tagledger.pipeline.analyses.job.SIMULATED", "They are made up.")
    stored.run(stored.season(season="2021", survival_trials=TRIALS))
    assert stored.versions() == {"2020/cage_survival": 1}
    stored.cli("verify")


def test_a_release_makes_a_version_only_where_the_result_moves(stored, monkeypatch):
    method, runs = find_method("cage_survival"), []

    def run(records, options, result):
        runs.append(options)
        method.run(records, options, result)
        if options.seed == 3:
            result.warn("few_recaptures", "A new doubt.")

    for later, (seed, version) in enumerate([(1, 1), (2, 1), (3, 2)], 1):
        options = create_model("Later", __base__=method.options, seed=(int, seed), added=(int, 0))
        changes = {"version": method.version + later, "options": options, "run": run}
        release_with(monkeypatch, "cage_survival", **changes)
        stored.cli("estimate")
        stored.cli("estimate")
        assert (stored.versions(), len(runs)) == ({"2020/cage_survival": version}, later)


def test_a_corrected_record_makes_a_version_though_the_new_release_gives_the_same(
    stored, monkeypatch
):
    release_with(monkeypatch, "cage_survival", version=99)
    stored.run(stored.season(survival_trials=TRIALS.replace("a,", "c,")))
    assert stored.versions() == {"2020/cage_survival": 2}
