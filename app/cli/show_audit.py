"""The audit trail in words and tables."""

import json
from collections import Counter
from collections.abc import Mapping
from textwrap import indent
from typing import Any

from sqlalchemy import Connection

from tagledger.cli.terminal import print_table, say
from tagledger.pipeline.analyses.registry import MISSING, find_method, why_missing
from tagledger.pipeline.analyses.staleness import ADVICE, why_stale
from tagledger.pipeline.audit.diff import Difference
from tagledger.pipeline.audit.summary import interval, number
from tagledger.pipeline.audit.verify import Verdict
from tagledger.pipeline.common.text import listing, plural, without_blanks
from tagledger.pipeline.results.result import Figure
from tagledger.pipeline.store import lineage
from tagledger.pipeline.store.lineage import Version
from tagledger.pipeline.store.results import read_inputs, read_result
from tagledger.pipeline.store.totals import Selection, Totals
from tagledger.pipeline.store.views import read_view
from tagledger.schema.kinds import KINDS

_MOST_ROWS = 25


def _time(moment: object) -> str:
    return str(moment or "")[:19]


def _name(figure: Figure) -> str:
    return f"{figure.quantity} ({figure.stratum})" if figure.stratum else figure.quantity


def _cut_table(header: tuple[str, ...], rows: list[list[Any]], right: tuple[str, ...] = ()) -> None:
    print_table(header, rows[:_MOST_ROWS], right)
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more")


def show_history(connection: Connection, limit: int, **place: str | None) -> None:
    loads = read_view(connection, "loads", ("load_id",), **place)[-limit:]
    counts = ("n_added", "n_retired", "n_set_aside")
    print_table(
        (
            "Load",
            "Started (UTC)",
            "Action",
            "Status",
            "Season",
            "Added",
            "Retired",
            "Set aside",
            "By",
            "Reason",
        ),
        (
            [
                *(row["load_id"], _time(row["started_at"]), row["action"], row["status"]),
                "/".join(filter(None, (row["study"], row["season"]))) or row["folder"],
                *(f"{row[count]:,}" for count in counts),
                *(row["user_name"], row["reason"]),
            ]
            for row in loads
        ),
        right=("Load", "Added", "Retired", "Set aside"),
    )
    runs = read_view(connection, "runs", ("run_id",))
    if any(place.values()):
        touching = {row["run_id"] for row in read_view(connection, "results", (), **place)}
        runs = [run for run in runs if run["run_id"] in touching]
    say()
    columns = ("status", "load_id", "n_results", "user_name")
    print_table(
        ("Run", "Started (UTC)", "Status", "After load", "New results", "By"),
        ([r["run_id"], _time(r["started_at"]), *(r[c] for c in columns)] for r in runs[-limit:]),
        right=("Run", "After load", "New results"),
    )


def show_labels(connection: Connection) -> None:
    rows = (
        [row["label"], row["n_results"], _time(row["labelled_at"]), row["user_name"], row["note"]]
        for row in read_view(connection, "labels", ("labelled_at",))
    )
    print_table(("Label", "Results", "Made (UTC)", "By", "Note"), rows)


def _describe(selection: Selection) -> str:
    seasons = f"season {listing(selection.seasons)}" if selection.seasons else "all seasons"
    terms = [
        f"{name} {' or '.join('blank' if value is None else str(value) for value in values)}"
        for name, values in selection.where.items()
    ]
    terms += [f"until {selection.until}, for a peel"] if selection.until else []
    return f"{selection.kind} of {seasons}" + "".join(f"; {term}" for term in terms)


def _show_sums(totals: Totals) -> None:
    names = list(totals.types)
    shown = [
        i
        for i, name in enumerate(names)
        if name != "record_id" and any(row[i] for row in totals.rows)
    ]
    rows = [
        [f"{r[i]:,.10g}" if isinstance(r[i], float) else r[i] for i in shown] for r in totals.rows
    ]
    if rows:
        _cut_table(tuple(names[i] for i in shown), rows)


def _show_inputs(connection: Connection, version: Version) -> None:
    sources = read_view(connection, "lineage", ("added_load_id",), result_id=version.result_id)
    kept = {
        totals.selection.to_json(): totals for totals in read_inputs(connection, version.result_id)
    }
    for position, selection in enumerate(lineage.read_selections(connection, version.result_id)):
        say(f"\nInput: {_describe(selection)}", "bold")
        own = [source for source in sources if source["position"] == position]
        for source in own:
            say(
                f"  {source['file']}{source['sheet'] and ', sheet '}{source['sheet']}: "
                f"{plural(source['n_records'], 'record')} within lines {source['first_line']} to "
                f"{source['last_line']} (load {source['added_load_id']}, "
                f"sha256 {source['sha256'][:12]})"
            )
        if not own:
            say("  No records.")
        elif (totals := kept.get(selection.to_json())) and not selection.until:
            _show_sums(totals)


def _show_upstream(
    connection: Connection, version: Version, versions: Mapping[int, Version], depth: int = 1
) -> None:
    for result_id in lineage.read_upstream(connection, version.result_id).values():
        used = versions[result_id]
        figure = read_result(connection, result_id).find(find_method(used.method).headline)
        value = f": {figure.quantity} {number(figure.value)}" if figure else ""
        say(f"{'  ' * depth}{used}{value}")
        _show_upstream(connection, used, versions, depth + 1)


def show_explanation(
    connection: Connection, version: Version, versions: Mapping[int, Version], quantity: str | None
) -> None:
    method, result = find_method(version.method), read_result(connection, version.result_id)
    say(f"{version}{'' if version.is_current else ' (not current)'}: {result.status}", "bold")
    if stale := why_stale(connection).get((version.address, version.version)):
        say(f"Out of date. {stale} {ADVICE}", "yellow")
    missing = method is MISSING and why_missing(
        version.method, lineage.package_of(connection, version.method)
    )
    say(f"{missing or method.question}\n")
    figures = [f for f in result.figures if f.quantity == quantity]
    figures = figures or [
        f for f in result.figures if not f.stratum or f.quantity == method.headline
    ]
    rows = [
        [_name(f), number(f.value), number(f.standard_error), interval(f.lower, f.upper), f.unit]
        for f in figures
    ]
    _cut_table(("Quantity", "Estimate", "SE", "95% interval", "Unit"), rows, ("Estimate", "SE"))
    for warning in sorted(result.warnings, key=lambda each: each.is_note):
        words = f"[{warning.code}] {warning.message} {warning.advice or ''}".rstrip()
        if warning.is_note:
            say(f"Note {words}")
        else:
            say(words, "yellow")
    say(f"\nMethod: {version.method}, version {version.method_version}. {method.source}", "bold")
    say(indent(method.formula, "  "))
    say("\nOptions", "bold")
    for name, value in without_blanks(version.options).items():
        say(f"  {name} = {json.dumps(value, ensure_ascii=False)}")
    if lineage.read_upstream(connection, version.result_id):
        say("\nUpstream analyses", "bold")
        _show_upstream(connection, version, versions)
    if uses := result.tables.get("record_use"):
        say("\nRecords", "bold")
        rows = [
            [u["kind"], u["use"], number(u["n_rows"]), number(u["amount"]), u["unit"]] for u in uses
        ]
        print_table(("Kind", "Use", "Rows", "Amount", "Unit"), rows, ("Rows", "Amount"))
    _show_inputs(connection, version)
    (run,) = read_view(connection, "runs", (), run_id=version.run_id)
    say(f"\nRun {version.run_id}", "bold")
    say(f"  {_time(run['started_at'])} UTC by {run['user_name']}, after load {version.load_id}")
    say("  " + ", ".join(f"{name} {v}" for name, v in json.loads(run["software"]).items()))
    say(f"  Fingerprint {version.fingerprint}")


def _figure_text(figure: Figure | None) -> str:
    limits = figure and interval(figure.lower, figure.upper)
    return (number(figure.value) or "none") + (f" ({limits})" if limits else "") if figure else ""


def show_difference(old: Version, new: Version, difference: Difference) -> None:
    say(f"\n{new.address}: version {old.version} -> {new.version}", "bold")
    rows = []
    for was, now in difference.figures:
        change = ""
        if was and now and was.value and now.value is not None:
            change = f"{100 * (now.value / was.value - 1):+.3g}%"
        if figure := now or was:
            rows.append([_name(figure), _figure_text(was), _figure_text(now), change, figure.unit])
    if rows:
        _cut_table(("Quantity", "Before", "After", "Change", "Unit"), rows, ("Change",))
    else:
        say("No figure moved.")
    for cause in difference.causes:
        say(f"  {cause}")
    for change_ in difference.records:
        say(f"  {change_.kind} {change_.change}: {change_.count:,}")
        for row in change_.rows:
            fields = KINDS[change_.kind].fields
            values = (
                f"{f.name}={row[f.name]}" for f in fields if row[f.name] not in (None, f.default)
            )
            say(f"    {row['file']}, line {row['line']} ({row['season']}): {' '.join(values)}")


def show_verdicts(verdicts: list[tuple[Version, Verdict]]) -> None:
    for version, verdict in verdicts:
        method = find_method(version.method) if verdict.recomputed else None
        if verdict.outcome in ("differs", "missing"):
            what = "differs" if verdict.outcome == "differs" else "is intact, but not recomputed"
            say(f"{version} {what}", "bold red")
            for line in verdict.faults[:10]:
                say(f"  {line}")
        elif verdict.outcome == "erased":
            say(f"{version} is intact, but read personal details that have been removed", "bold")
        elif verdict.outcome == "corrected" and method and verdict.recomputed:
            versions = f"from version {version.method_version} to {method.version}"
            say(f"{version} is intact, but {version.method} was corrected {versions}", "bold")
            was, now = verdict.stored, verdict.recomputed
            moved = [
                f"{_name(f)}: stored {_figure_text(f)}, recomputed {_figure_text(new) or 'none'}"
                for f in was.figures
                if _figure_text(f) != _figure_text(new := now.find(f.quantity, f.stratum))
            ]
            for line in (moved or verdict.faults)[:5]:
                say(f"  {line}")
    counts = Counter(verdict.outcome for _, verdict in verdicts)
    corrected = f"{counts['corrected']} from a method since corrected, " * bool(counts["corrected"])
    corrected += f"{counts['erased']} checked by seal alone, " * bool(counts["erased"])
    say(
        f"{plural(len(verdicts), 'result')} recomputed: {counts['same']} the same, "
        f"{corrected}{counts['differs'] + counts['missing']} not."
    )
