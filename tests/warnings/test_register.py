"""Every warning is registered once, and is raised by the example in one of the tables here."""

import ast
import runpy
from collections import Counter
from pathlib import Path

import pytest

from support.site import ROOT, analysis
from support.warning_examples import run_cases
from tagledger.pipeline.analyses.registry import register
from tagledger.pipeline.kit.warnings import BY_SIZE, WARNINGS

# No known records raise these. An unregistered code gives the first, below, and a fit that is
# allowed one step gives the second, in the tests of the mortality methods. The third has the tests
# of packages. The last is for a package's method that has room for one reporting rate.
BEYOND_RECORDS = ("failed", "not_converged", "method_missing", "reward_tags_uneven")
SECTIONS = sorted(p.stem for p in Path(__file__).parent.glob("*.py") if "test_" not in p.name)
FEW_RECAPTURES = {
    "releases": "released_on,n_released\n2020-05-01,100",
    "catches": "caught_on,n_caught\n2020-06-01,200",
    "recaptures": "n_recaptured\n3",
}


def examples(section):
    return runpy.run_path(str(Path(__file__).with_name(f"{section}.py")))["EXAMPLES"]


def nodes(pattern, kind):
    for path in (ROOT / "pipeline").rglob(pattern):
        tree = ast.parse(path.read_text("utf-8"))
        yield from (node for node in ast.walk(tree) if isinstance(node, kind))


def called(node):
    function = getattr(node, "func", None)
    return getattr(function, "attr", getattr(function, "id", None))


@pytest.mark.slow
@pytest.mark.parametrize("section", SECTIONS)
def test_examples_raise_their_warnings_and_the_advice_ends_them(lite, section):
    table = examples(section)
    mendable = [example for example in table if example.mend]
    outcomes = run_cases(lite, [e.case for e in table] + [e.case | e.mend for e in mendable])
    wrong = [
        f"{example.code} ({example.status}) was due. Got {outcome['status']}: {outcome['note']}"
        for example, outcome in zip(table, outcomes, strict=False)
        if (example.code, example.status) not in outcome["warnings"].items()
        or example.status not in (outcome["status"], "note")
    ]
    wrong += [
        f"{example.code} is not mended. Got {outcome['status']}: {outcome['note']}"
        for example, outcome in zip(mendable, outcomes[len(table) :], strict=True)
        if {example.code, "not_estimable", "failed"} & set(outcome["warnings"])
    ]
    assert not wrong, "\n".join(wrong)


def test_every_code_has_an_example_of_each_severity():
    due = {
        (code, status)
        for code, entry in register().items()
        if code not in BEYOND_RECORDS
        for status in (["warning", "unreliable"] if entry.severity == BY_SIZE else [entry.severity])
    }
    assert due == {(each.code, each.status) for section in SECTIONS for each in examples(section)}


def test_the_source_raises_the_registered_codes_and_no_others():
    raised = {
        argument.value
        for call in nodes("*.py", ast.Call)
        for argument in (
            *call.args[: called(call) in ("warn", "Caution")],
            *call.args[1 : 2 * (called(call) == "warn_of")],
            *(keyword.value for keyword in call.keywords if keyword.arg == "warn"),
        )
        if isinstance(argument, ast.Constant)
    }
    by_framework = {"not_estimable", "failed", "method_missing", "doubtful_input"}
    assert raised | by_framework == set(register())


def test_no_code_is_defined_twice():
    """Read from the source, since a dictionary keeps only the last of two equal keys."""
    defined = Counter(
        key.value
        for table in nodes("*.py", ast.Dict)
        for key, value in zip(table.keys, table.values, strict=True)
        if called(value) == "WarningCode"
    )
    assert defined == dict.fromkeys(register(), 1)


def test_an_unregistered_code_fails_its_analysis_alone(lite, monkeypatch):
    monkeypatch.delitem(WARNINGS, "few_recaptures")
    toml = analysis("petersen") + analysis("recapture_rates")
    lite.cli("run", lite.season(toml, **FEW_RECAPTURES), code=1)
    row = lite.estimate("petersen")
    assert (row["status"], row["value"], lite.warnings("petersen")) == ("failed", None, ["failed"])
    assert "few_recaptures is not in the register" in row["note"]
    assert lite.value("recapture_rates") == 0.03


def test_severity_and_advice_can_be_read_in_sql(site):
    site.run(site.season(analysis("petersen"), **FEW_RECAPTURES))
    rows = site.sql("SELECT severity, advice FROM warnings WHERE code = 'few_recaptures'")
    assert rows == [{"severity": "warning", "advice": register()["few_recaptures"].advice}]


def test_a_note_gives_each_message_and_says_an_advice_once(lite):
    toml = analysis("cage_survival") + analysis("petersen")
    trials = "trial,n_held,n_dead,n_survived\na,10,1,9\nb,10,5,9\nc,10,6,9"
    lite.run(lite.season(toml, survival_trials=trials))
    first, second, reason = lite.column("SELECT message FROM warnings ORDER BY analysis, message")
    advice = register()["trial_left_out"].advice
    assert lite.estimate("cage_survival")["note"] == f"{first} {advice} {second}"
    assert lite.estimate("petersen")["note"] == reason
