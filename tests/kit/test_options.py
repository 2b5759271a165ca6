"""One vocabulary, in which older names still work."""

from collections import defaultdict

from support.site import analysis, tagledger
from tagledger.pipeline.analyses.registry import find_method, method_names
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.tag_fate import TaggingSurvival

SHARED = """complete_until year_start_month year_class reporting_rate retention shedding_rate
    tagging_survival mixing_periods overdispersion period day_limits"""
RECORDS = {
    "releases": "released_on,n_released\n2020-05-01,1000",
    "catches": "caught_on,n_caught\n2020-06-01,2000",
    "recaptures": "recaptured_on,n_recaptured\n2020-06-01,40",
}


def test_a_shared_option_has_one_meaning_and_so_has_a_quantity():
    meanings = defaultdict(set)
    for method in map(find_method, method_names()):
        for name in method.options.model_fields.keys() & set(SHARED.split()):
            meanings[f"option {name}"].add(method.options.model_fields[name].description)
        for quantity in method.gives:
            meanings[quantity.name].add(quantity.meaning)
    assert all(f"option {name}" in meanings for name in SHARED.split())
    # Survival of a year or of the tagging, and F of a year or of a period, share stored names.
    # So do the retention at recapture and that in a cage.
    twins = {name for name, texts in meanings.items() if len(texts) > 1}
    assert twins == {"survival", "fishing_mortality", "retention"}


def test_taking_up_the_new_name_makes_no_version(lite):
    lite.run(lite.season(analysis("petersen", survival=0.5), **RECORDS))
    lite.run(lite.season(analysis("petersen", tagging_survival=0.5)))
    assert (lite.value("petersen"), lite.versions()) == (25_000, {"2020/petersen": 1})
    assert "`tagging_survival` (or `survival`)" in tagledger("methods", "petersen").out


def test_a_fault_is_placed_under_the_name_that_was_written(lite):
    (finding,) = lite.refuse(lite.season(analysis("petersen", seed=2, survival=1.5), **RECORDS))
    assert (finding["column_name"], finding["line"]) == ("survival", 7)
    (finding,) = lite.refuse(lite.season(analysis("petersen", survival=1, tagging_survival=1)))
    assert "Give only tagging_survival" in finding["message"]


def test_a_rename_reaches_a_reference_under_an_older_name(lite):
    trials = "trial,n_held,n_dead,n_survived\na,100,50,50"
    lite.run(lite.season(analysis("cage_survival"), season="2019", survival_trials=trials))
    lite.run(lite.season(analysis("petersen", survival="2019/cage_survival"), **RECORDS))
    lite.cli("rename", "trial/2019", "cages")
    assert lite.value("petersen") == 25_000


def test_a_method_may_have_its_own_use_for_an_older_name():
    class Own(Options):
        tagging_survival: TaggingSurvival = 1.0
        survival: str = "year"

    assert (Own(survival="constant").survival, Own.aliases()) == ("constant", {})
