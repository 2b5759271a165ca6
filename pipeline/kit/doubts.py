"""The open findings on the records that a result uses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.kit.accounting import DOUBTED, Account
from tagledger.pipeline.kit.conditions import is_chosen
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.totals import Doubt, Totals


def with_doubts(rows: Rows, totals: Totals) -> Rows:
    """With a count of each row's findings, which follows the row if it is left out."""
    places = [doubt.row for doubt in totals.doubts if doubt.row is not None]
    if not places:
        return rows
    return rows.assign_sums(**{DOUBTED: np.bincount(places, minlength=len(rows))})


def _in_words(doubt: Doubt) -> str:
    cell = f"{doubt.column} {doubt.value}" if doubt.value and doubt.column != "tag_code" else ""
    return " with ".join(filter(None, (doubt.tag_code, cell)))


@dataclass
class Doubts:
    """By the kind that was read, which for a finding on a release may be its recaptures."""

    by_kind: dict[str, list[Doubt]] = field(default_factory=lambda: defaultdict(list))

    def add(self, totals: Totals, species: Sequence[str] | None) -> None:
        self.by_kind[totals.selection.kind] += (
            doubt
            for doubt in totals.doubts
            if not (species and doubt.species) or is_chosen(doubt.species, list(species))
        )

    def warn(self, result: Result, accounts: Mapping[str, Account]) -> None:
        """One on a column that is not read gets only a note."""
        found: dict[tuple[str, str], dict[int, Doubt]] = defaultdict(dict)
        for kind, doubts in self.by_kind.items():
            if kind not in accounts or not accounts[kind].has_left_out_all_doubted:
                for doubt in sorted(doubts, key=repr):
                    known = found[doubt.kind, doubt.rule]
                    if doubt.is_read or doubt.record_id not in known:
                        known[doubt.record_id] = doubt
        for (kind, rule), own in sorted(found.items()):
            examples = listing(sorted(filter(None, map(_in_words, own.values()))), most=5)
            message = f"The finding {rule} is open on {plural(len(own), 'row')} of {kind} here"
            message += f": {examples}." if examples else "."
            if any(doubt.is_read for doubt in own.values()):
                result.warn("open_finding", message)
            else:
                result.warn("open_finding_unread", message)
