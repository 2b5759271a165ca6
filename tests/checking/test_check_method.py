"""Every method passes the suite, and the suite finds each fault that is put back."""

import re

import pytest

from support.site import ROOT
from tagledger import kit
from tagledger.pipeline.analyses.registry import method_names
from tagledger.pipeline.kit import doubts, inputs, omissions, upstreams
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.kit.tables import tags_carried


def fails(method, check, saying=""):
    with pytest.raises(AssertionError, match=rf"\[{check}\] .*{saying}"):
        kit.check_method(method, checks=[check])


def test_a_wrong_name_is_refused_with_the_right_one():
    with pytest.raises(ValueError, match="brownie"):
        kit.check_method("browny")
    with pytest.raises(ValueError, match="blanks"):
        kit.check_method("brownie", checks=["blank"])


@pytest.mark.slow
@pytest.mark.parametrize("name", method_names())
def test_every_method_passes(name):
    kit.check_method(name)


def documented_method(*replacement):
    page = (ROOT / "docs/reference/kit.md").read_text("utf-8")
    code = re.search(r"```python \S+harvest_rate.py\n(.*?)```", page, re.S)[1]
    assert not replacement or replacement[0] in code
    names = {"__name__": __name__}
    exec(code.replace(*replacement) if replacement else code, names)
    return names["harvest_rate"]


@pytest.mark.slow
class TestAnInstitutesMethod:
    def test_passes(self):
        kit.check_method(documented_method())

    def test_fails_if_it_corrects_twice(self):
        fails(documented_method("1 / reported", "1 / reported**2"), "losses", "fourfold")

    def test_fails_if_it_counts_rows_for_fish(self):
        fails(documented_method("released.total()", 'released["n_records"].sum()'), "splitting")


@pytest.mark.slow
class TestAFaultPutBack:
    def test_ages_read_at_recapture(self, monkeypatch):
        monkeypatch.setattr(Scope, "_as_released", lambda *_: [])
        fails("petersen", "blanks", "year_class known only at recapture")

    def test_blanks_dropped_by_a_filter(self, monkeypatch):
        monkeypatch.setattr("tagledger.pipeline.kit.records._or_blank", dict)
        fails("catch_curve", "blanks", "missing from record_use")

    def test_yearly_survival_as_tagging_survival(self, monkeypatch):
        def by_name(upstream, reference, wanted, fish):
            name = reference.quantity or wanted.quantity.name
            found = [f for f in upstream.result.figures if f.quantity == name]
            return (
                (found[0], {})
                if found
                else upstreams.find_figure(upstream, reference, wanted, fish)
            )

        monkeypatch.setattr(inputs, "find_figure", by_name)
        fails("petersen", "references", "tagging_survival takes brownie")

    def test_a_yearly_rate_as_one_for_a_period(self, monkeypatch):
        monkeypatch.setattr(inputs, "_size", lambda *_: ("rate", 1.0))
        fails("exploitation", "references", "a yearly F")

    def test_magnets_corrected_twice(self, monkeypatch):
        build = kit.TagFate.__init__
        monkeypatch.setattr(
            kit.TagFate, "__init__", lambda fate, records, **_: build(fate, records)
        )
        fails("movement_rates", "losses", "seeded tags")

    def test_observers_corrected_too(self, monkeypatch):
        monkeypatch.setattr(kit.TagFate, "_observers", lambda *_: {})
        fails("recapture_rates", "losses", "observers")

    def test_a_first_loss_corrected_twice(self, monkeypatch):
        monkeypatch.setattr(kit.TagFate, "included_retention", lambda *_: 1.0)
        fails("petersen", "losses", "tags lost in cages")

    def test_kinds_of_tag_pooled_in_silence(self, monkeypatch):
        monkeypatch.setattr(omissions, "warn_of_pooled_kinds", lambda _: None)
        fails("brownie", "kinds_of_tag")

    def test_a_blank_count_of_tags_taken_as_one(self, monkeypatch):
        monkeypatch.setattr(tags_carried, "_seasons_by_one_code", lambda _: [])
        fails("tag_shedding", "blanks", "n_tags of recaptures")

    def test_an_impossible_length_used_in_silence(self, monkeypatch):
        monkeypatch.setattr(doubts.Doubts, "warn", lambda *_: None)
        fails("growth", "findings")
