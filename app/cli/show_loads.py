"""What a load found and did, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping

import pandas as pd

from tagledger.cli.terminal import say, tell
from tagledger.pipeline.common.findings import place_of
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.store.attempts import Change

_ALL_SHOWN_UP_TO = 25
_SHOWN_PER_RULE = 3


def show_findings(findings: pd.DataFrame) -> None:
    """Every finding if they are few, and else the first few of each rule with a count."""
    most = len(findings) if len(findings) <= _ALL_SHOWN_UP_TO else _SHOWN_PER_RULE
    for (severity, rule), found in findings.groupby(["severity", "rule"], sort=False):
        style = "red" if severity == "error" else "yellow"
        tell(f"  {plural(len(found), str(severity))} [{rule}]", style)
        for finding in found.head(most).to_dict("records"):
            tell(f"    {place_of(finding)}: {finding['message']}")
        if len(found) > most:
            tell(f"    ... and {len(found) - most:,} more")


def _counts(change: Change) -> Iterator[str]:
    named = {
        "read": change.n_read,
        "added": change.n_added,
        "unchanged": change.n_kept,
        "merged": change.n_merged,
        "set aside": change.n_set_aside,
        "retired": change.n_retired,
    }
    return (f"{count:,} {name}" for name, count in named.items() if count)


def _amounts(added: Mapping[str, float], retired: Mapping[str, float]) -> str:
    sides = (
        " and ".join(f"{round(amount, 3):,.15g} {unit}" for unit, amount in side.items()) + verb
        for side, verb in ((added, " added"), (retired, " retired"))
        if side
    )
    return ", ".join(sides)


def _by_file(report: LoadReport, kind: str) -> Iterator[str]:
    """The fish and tonnes that each file adds and retires, and their sum."""
    changes = [change for change in report.file_changes if change.kind == kind]
    added, retired = Counter[str](), Counter[str]()
    for change in changes:
        where = "" if change.season == report.season else f" of season {change.season}"
        yield f"{change.file}{where}: {_amounts(change.added, change.retired)}"
        added.update(change.added)
        retired.update(change.retired)
    if len(changes) > 1:
        yield f"in all: {_amounts(added, retired)}"


def show_load(report: LoadReport, *, rehearsed: bool = False) -> None:
    if report.read_back:
        say("\n".join(report.read_back))
    name = f"{report.study} {report.season}" if report.study else report.folder.name
    if report.status == "refused":
        verdict = f"refused. No records were loaded from {report.folder}"
        tell(f"{name}: {'would be refused' if rehearsed else verdict}.", "bold red")
    else:
        words = {"loaded": "loaded", "unchanged": "unchanged", "checked": "ready to load"}
        if report.is_empty:
            words["loaded"] = "its settings were loaded, but no record was read"
            words["checked"] = "no record is read, so only its settings would be loaded"
        tell(f"{name}: {words[report.status]}.", "bold")
        for kind, change in report.changes.items():
            if counts := ", ".join(_counts(change)):
                tell(f"  {kind}: {counts}")
            for line in _by_file(report, kind):
                tell(f"    {line}")
    for address in report.withdrawn:
        verb = "Would be withdrawn" if rehearsed else "Withdrawn"
        tell(f"  {verb}, as the settings no longer name it: {address}", "yellow")
    show_findings(report.findings)
    if len(report.findings) > _ALL_SHOWN_UP_TO:
        query = 'tagledger sql "SELECT * FROM findings WHERE is_current"'
        tell(f"  For the full list: {'add --findings FILE.csv' if rehearsed else query}")
    if report.status == "refused":
        again = "check" if rehearsed else "load"
        instead = " --quarantine sets bad rows aside." if report.quarantine_helps else ""
        tell(f"Correct the files and {again} the folder again.{instead}")
    elif not rehearsed and any(change.n_set_aside for change in report.changes.values()):
        tell("  For the rows set aside: tagledger export set_aside --out FILE.xlsx")
