"""`verify` tells a corrected method from an altered record or result."""

from dataclasses import replace

import pytest
from sqlalchemy import text

from support.site import analysis
from tagledger.pipeline.analyses import warning_register
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.methods.tagging import cage_survival

TRIALS = "trial,n_held,n_survived,note\na,100,80,calm\nb,100,70,"


@pytest.fixture
def stored(site):
    site.run(site.season("simulated = true\n" + analysis("cage_survival"), survival_trials=TRIALS))
    return site


@pytest.fixture
def correct(monkeypatch):
    """Installs a later release, whose method gives another figure."""

    def run(context, options):
        context.result.add("survival", 0.5)

    method = find_method("cage_survival")
    later = replace(method, version=method.version + 1, run=run)
    return lambda: monkeypatch.setattr(cage_survival, "METHOD", later)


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


def test_rewording_a_warning_makes_no_version_and_a_changed_default_does(stored, monkeypatch):
    register = warning_register.register()
    monkeypatch.setitem(register, "simulated", replace(register["simulated"], advice="Mind it."))
    monkeypatch.setattr("tagledger.pipeline.analyses.job.SIMULATED", "They are made up.")
    stored.run(stored.season(season="2021", survival_trials=TRIALS))
    assert stored.versions() == {"2020/cage_survival": 1}
    stored.cli("verify")

    method = find_method("cage_survival")

    class WithAnOption(method.options):
        rounding: int = 0

    class WithAnotherDefault(WithAnOption):
        seed: int = 2

    for options, version in ((WithAnOption, 1), (WithAnotherDefault, 2)):
        monkeypatch.setattr(cage_survival, "METHOD", replace(method, options=options))
        stored.cli("estimate")
        assert stored.versions() == {"2020/cage_survival": version}
