"""Which findings an acceptance holds for: the same words on the same record, wherever it moves."""

import re
from collections import defaultdict
from collections.abc import Collection

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.store import edits
from tagledger.pipeline.store.edits import Row
from tagledger.pipeline.store.links import Scope

OF_OTHER_SEASON = re.compile(r"In season (.+?), loaded earlier: ")


def _gist(message: str) -> str:
    """A message without the lines of other rows, which move."""
    return " ".join(re.sub(r"\blines? \d+", "", OF_OTHER_SEASON.sub("", message, 1)).split())


def findings_with_records(
    connection: Connection, study: str | None, rules: Collection[str]
) -> list[Row]:
    """Current findings, each with the `season` of its file, its `records` and their `codes`."""
    found, by_file = edits.current_findings(connection, study, rules), defaultdict(list)
    for each in found:
        other = OF_OTHER_SEASON.match(each["message"])
        each["season"] = other[1] if other else each["season"]
        by_file[each["study"], each["season"], each["file"]].append(each)
    for place, own in by_file.items():
        lines, at = {each["line"] for each in own if each["line"]}, defaultdict(list)
        for record in edits.records_at(connection, *place, lines):
            at[record["sheet"], record["line"]].append(record)
        for each in own:
            each["records"] = at[each["sheet"], each["line"]]
            codes = [code for record in each["records"] for code in record["codes"]]
            names_a_tag = each["value"] and f"Tag {each['value']}" in each["message"]
            each["codes"] = codes + [each["value"]] * bool(names_a_tag)
            each["record"] = " ".join(sorted(f"#{r['row_hash']}" for r in each["records"]))[:200]
    return found


def _accepted_by(accepted: Row, findings: list[Row], taken: set[int]) -> list[Row]:
    same = [
        each
        for each in findings
        if (each["rule"], each["season"]) == (accepted["rule"], accepted["season"])
        if (
            accepted["tag_code"] in each["codes"]
            if accepted["tag_code"]
            else each["file"] == accepted["file"]
        )
        if accepted["record"] in ("", each["record"])
        if not accepted["message"] or _gist(accepted["message"]) == _gist(each["message"])
    ]
    line = int(accepted["line"] or 0)
    if not accepted["message"]:
        return [each for each in same if accepted["tag_code"] or line in (0, each["line"])]
    # Of findings that read alike on records that are alike, each is accepted by itself.
    free = [each for each in same if each["finding_id"] not in taken]
    nearest = min((each["line"] or 0 for each in free), key=lambda n: abs(n - line), default=0)
    return [each for each in free if (each["line"] or 0) == nearest]


def apply_acceptances(connection: Connection, scope: Scope, study: str) -> None:
    """Close the study's accepted warnings, once a load's own findings are stored."""
    if not (acceptances := edits.acceptances_of(connection, scope.study_id)):
        return
    found = findings_with_records(connection, study, {each["rule"] for each in acceptances})
    found = [each for each in found if each["severity"] == "warning"]
    pairs, taken = [], set[int]()
    for accepted in acceptances:
        for each in _accepted_by(accepted, found, taken):
            taken.add(each["finding_id"])
            pairs.append((each["finding_id"], accepted["acceptance_id"]))
            edits.close_doubts(connection, scope.load_id, each, each["records"])
    edits.mark_accepted(connection, pairs)


def still_open(connection: Connection, study: str | None, findings: pd.DataFrame) -> pd.DataFrame:
    """Those of a load's stored findings that nobody has accepted."""
    place = ["rule", "file", "sheet", "line", "message"]
    rules = edits.accepted_rules(connection).intersection(findings["rule"].unique())
    if not rules:
        return findings
    stored = edits.current_findings(connection, study, rules)
    accepted = {tuple(each[name] or "" for name in place) for each in stored if each["is_accepted"]}
    rows = findings[place].astype(object).fillna("").itertuples(index=False, name=None)
    return findings.loc[[row not in accepted for row in rows]]
