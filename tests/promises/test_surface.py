"""Whatever a release offered is still offered. Names may be added, and never lost."""

from pathlib import Path

import pytest

from support.surface import surface, takes_word
from tagledger.schema.views import VIEWS

RELEASED = sorted((Path(__file__).parent / "released").glob("*.surface.txt"))


def lost(listed):
    offered = surface()
    return sorted(
        line
        for line in set(listed.read_text("utf-8").splitlines()) - offered
        if not takes_word(line)
    )


@pytest.mark.parametrize("listed", RELEASED, ids=lambda path: path.name)
def test_no_released_name_is_lost(listed):
    assert lost(listed) == []


def test_a_lost_name_is_noticed(monkeypatch):
    monkeypatch.setattr("support.surface.VIEWS", {"estimates": VIEWS["estimates"]})
    assert "view seasons: 00 study" in lost(RELEASED[0])
