"""The public SQL views, which have the same columns on SQLite and PostgreSQL."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Boolean, Column, DateTime, Integer, Table, Text

from tagledger.schema import kept as kept  # In no view, but among the tables.
from tagledger.schema import ledger, records, results
from tagledger.schema import privacy as privacy  # In no view, but among the tables.
from tagledger.schema.edits import open_findings
from tagledger.schema.fields import Kind
from tagledger.schema.kinds import KINDS
from tagledger.schema.model_ranks import MODEL_RANKS
from tagledger.schema.office import LABELS, SEASON_STATUS
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.tag_returns import tag_returns
from tagledger.schema.variants import variant_views
from tagledger.schema.view_parts import View, ViewColumn


def _one(alias: str, column: Column[Any], name: str = "") -> ViewColumn:
    return ViewColumn(
        name or column.name, f"{alias}.{column.name}", column.comment or "", column.type
    )


def _some(alias: str, table: Table, names: str) -> Iterator[ViewColumn]:
    return (_one(alias, table.c[name]) for name in names.split())


_PLACE = (_one("st", ledger.study.c.name, "study"), _one("se", ledger.season.c.name, "season"))
_JOIN_STUDY = "JOIN study st ON st.study_id = se.study_id"
_JOIN_FILE = f"""JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
{_JOIN_STUDY}"""
_FILE_NOW = ViewColumn(
    "file",
    """(SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1)""",
    "File that holds the row.",
    Text,
)
_LINE_NOW = ViewColumn(
    "line",
    """r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0)""",
    "Line or spreadsheet row in the latest version of the file, counted from 1.",
)
_SHEET = _one("b", ledger.batch.c.sheet)
_ADDED = ViewColumn("added_load_id", "b.load_id", "Load that added the record.")


def _record_views(kind: Kind) -> Iterator[View]:
    table = records.TABLES[kind.name]
    values = (*_PLACE, *(_one("r", table.c[f.name]) for f in kind.stored if f.since == 1))
    # New columns go last: PostgreSQL can then replace a view under users' own views and grants.
    added = [_one("r", table.c[f.name]) for f in kind.added]
    identity = (_one("r", table.c.record_id), _ADDED)
    source = f"FROM {table.name} r\n{_JOIN_FILE}"
    link: tuple[ViewColumn, ...] = ()
    if table is records.recapture:
        link = (
            ViewColumn(
                "release_id",
                """(SELECT k.release_id FROM release_link k
    WHERE k.recapture_id = r.record_id AND k.retired_load_id IS NULL)""",
                "record_id of its release, single or series. NULL for a batch or an unknown tag.",
            ),
        )
    yield View(
        kind.name,
        kind.meaning,
        (*values, _FILE_NOW, _SHEET, _LINE_NOW, *identity, *link, *added),
        f"{source}\nWHERE r.retired_load_id IS NULL",
    )
    yield View(
        f"{kind.name}_history",
        f"Every version of {kind.name}, with the file and line at which each was first read.",
        (
            *values,
            _one("f", ledger.source_file.c.name, "file"),
            _SHEET,
            _one("r", table.c.line),
            *identity,
            _one("r", table.c.retired_load_id),
            *added,
        ),
        source,
    )


_RESULT = (
    *_PLACE,
    _one("a", results.analysis.c.name, "analysis"),
    _one("r", results.result.c.method),
)
_VERSION = tuple(_some("r", results.result, "version run_id"))
_STATE = tuple(_some("r", results.result, "status note analysis_id result_id"))
_FROM_RESULT = f"""FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
{_JOIN_STUDY}"""
_CURRENT = """r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)"""
_IS_CURRENT = ViewColumn(
    "is_current", f"({_CURRENT})", "Whether it is the current version.", Boolean
)
_UP_TO_DATE = ViewColumn(
    "up_to_date",
    """(a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')
    AND a.correction IS NULL)""",
    "False from a load, or an upgrade that corrects a method behind it, until the next estimation.",
    Boolean,
)
_SIMULATED = ViewColumn(
    "simulated",
    """(SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1)""",
    "Whether the season's records were made by simulation.",
    Boolean,
)
_FIGURE = (
    *_RESULT,
    *_some("e", results.estimate, "stratum quantity value standard_error lower upper unit"),
    *_VERSION,
    *_STATE,
    _one("e", results.estimate.c.position),
    _SIMULATED,
)
_FROM_ESTIMATE = f"{_FROM_RESULT}\nJOIN estimate e ON e.result_id = r.result_id"


def _result_views() -> Iterator[View]:
    yield View(
        "estimates",
        "The current results. An analysis that is not estimable has one row, with no value.",
        (*_FIGURE, _UP_TO_DATE),
        f"{_FROM_ESTIMATE}\nWHERE {_CURRENT}",
    )
    yield View(
        "figures",
        "The current figures, with their strata as typed columns.",
        (
            *_FIGURE,
            _UP_TO_DATE,
            _one("a", results.analysis.c.role),
            ViewColumn("computed_at", "u.finished_at", "When, in UTC.", DateTime(timezone=True)),
            *(_one("s", column) for column in results.result_stratum.columns[2:]),
        ),
        f"""{_FROM_ESTIMATE}
JOIN run u ON u.run_id = r.run_id
LEFT JOIN result_stratum s ON s.result_id = e.result_id AND s.position = e.position
WHERE {_CURRENT}""",
    )
    yield View(
        "covariances",
        "Each pair of current figures of one fit, both ways, and each figure with itself.",
        (
            *_RESULT,
            *_VERSION,
            _one("r", results.result.c.result_id),
            *_some("e", results.estimate, "position quantity stratum"),
            *(
                ViewColumn(f"other_{name}", f"o.{name}", "That of the other figure.", type_)
                for name, type_ in (("position", Integer), ("quantity", Text), ("stratum", Text))
            ),
            _one("c", results.result_covariance.c.covariance),
        ),
        f"""{_FROM_RESULT}
JOIN result_covariance c ON c.result_id = r.result_id
JOIN estimate e ON e.result_id = c.result_id AND e.position IN (c.position, c.other_position)
JOIN estimate o ON o.result_id = c.result_id
  AND o.position = c.position + c.other_position - e.position
WHERE {_CURRENT}""",
    )
    yield View(
        "estimate_history",
        "Every version of every result.",
        (*_FIGURE, _IS_CURRENT),
        _FROM_ESTIMATE,
    )
    yield View(
        "labelled_estimates",
        "The results under each label.",
        (_one("l", results.label.c.name, "label"), *_FIGURE),
        f"""{_FROM_ESTIMATE}
JOIN label_result m ON m.result_id = r.result_id
JOIN label l ON l.label_id = m.label_id""",
    )
    yield View(
        "results",
        "One row for each version of each analysis.",
        (
            *_RESULT,
            *_VERSION,
            *_STATE,
            *_some("r", results.result, "options method_version seed fingerprint"),
            _one("u", results.run.c.load_id),
            _IS_CURRENT,
        ),
        f"{_FROM_RESULT}\nJOIN run u ON u.run_id = r.run_id",
    )
    yield View(
        "warnings",
        "The warnings of the current results, one to a row.",
        (*_RESULT, *_VERSION, *_some("w", results.result_warning, "code message severity advice")),
        f"{_FROM_RESULT}\nJOIN result_warning w ON w.result_id = r.result_id\nWHERE {_CURRENT}",
    )
    yield View(
        "lineage",
        "The files and lines that each result read.",
        (
            *_RESULT,
            *_VERSION,
            _one("r", results.result.c.result_id),
            _one("b", ledger.batch.c.kind),
            _one("f", ledger.source_file.c.name, "file"),
            _SHEET,
            _one("f", ledger.source_file.c.sha256),
            _ADDED,
            *_some("o", results.result_source, "position n_records first_line last_line"),
        ),
        f"""{_FROM_RESULT}
JOIN result_source o ON o.result_id = r.result_id
JOIN batch b ON b.batch_id = o.batch_id
JOIN source_file f ON f.file_id = b.file_id""",
    )
    tail = (*_VERSION, _one("r", results.result.c.result_id), _SIMULATED, _UP_TO_DATE)
    yield from variant_views(_RESULT, tail, _FROM_RESULT, _CURRENT)
    for name, table in RESULT_TABLES.items():
        yield View(
            name,
            table.comment or "",
            (*_RESULT, *_VERSION, *(_one("t", column) for column in table.columns)),
            f"{_FROM_RESULT}\nJOIN {table.name} t ON t.result_id = r.result_id\nWHERE {_CURRENT}",
        )


def _total(count: str) -> ViewColumn:
    return ViewColumn(
        count,
        f"(SELECT COALESCE(SUM(c.{count}), 0) FROM load_change c WHERE c.load_id = l.load_id)",
        ledger.load_change.c[count].comment or "",
    )


_FINDING_IS_CURRENT = """(CASE
    WHEN l.status <> 'loaded' THEN NOT EXISTS (SELECT 1 FROM load n
      WHERE n.load_id > l.load_id AND n.folder = l.folder AND n.status IN ('loaded', 'refused'))
    WHEN g.severity = 'error' THEN EXISTS (SELECT 1 FROM set_aside_row r
      JOIN batch b ON b.batch_id = r.batch_id JOIN source_file f ON f.file_id = b.file_id
      WHERE r.added_load_id = l.load_id AND r.line = g.line AND f.name = g.file
        AND r.retired_load_id IS NULL)
    WHEN g.rule = 'unknown_analysis' AND 1 = (SELECT COUNT(*) FROM analysis_definition d
      JOIN analysis a ON a.analysis_id = d.analysis_id JOIN season se ON se.season_id = a.season_id
      JOIN study st ON st.study_id = se.study_id
      WHERE d.retired_load_id IS NULL AND (g.value = st.name || '/' || se.name || '/' || a.name
        OR g.value = st.name || '/' || a.name
        OR st.name = l.study AND g.value IN (a.name, se.name || '/' || a.name))) THEN 1 = 0
    ELSE NOT EXISTS (SELECT 1 FROM load n
      WHERE n.load_id > l.load_id AND n.study = l.study AND n.season = l.season
        AND n.status = 'loaded' AND NOT EXISTS (SELECT 1 FROM source_file f
          WHERE f.name = g.file AND f.added_load_id <= l.load_id AND f.retired_load_id IS NULL
            AND f.season_id IN (SELECT se.season_id FROM season se
              JOIN study st ON st.study_id = se.study_id
              WHERE st.name = l.study AND se.name = l.season)))
  END)"""


def _ledger_views() -> Iterator[View]:
    yield View(
        "seasons",
        "The seasons in the database.",
        (*_PLACE, *_some("g", ledger.season_setting, "species source simulated")),
        f"""FROM season_setting g
JOIN season se ON se.season_id = g.season_id
{_JOIN_STUDY}
WHERE g.retired_load_id IS NULL""",
    )
    yield View(
        "outside_figures",
        ledger.outside_figure.comment or "",
        (*_PLACE, *_some("o", ledger.outside_figure, "name quantity value unit source")),
        f"""FROM outside_figure o
JOIN season_setting g ON g.setting_id = o.setting_id
JOIN season se ON se.season_id = g.season_id
{_JOIN_STUDY}
WHERE g.retired_load_id IS NULL""",
    )
    yield View(
        "loads",
        "Every attempt to change the records.",
        (
            *_some("l", ledger.load, "load_id action status study season folder reason"),
            *map(_total, ("n_added", "n_retired", "n_set_aside")),
            *_some("l", ledger.load, "started_at finished_at user_name software"),
        ),
        "FROM load l",
    )
    yield View(
        "runs",
        "Every estimation that stored a result or was interrupted.",
        (
            *(_one("u", column) for column in results.run.columns),
            ViewColumn(
                "n_results",
                "(SELECT COUNT(*) FROM result r WHERE r.run_id = u.run_id)",
                "New versions stored.",
            ),
        ),
        "FROM run u",
    )
    findings = View(
        "findings",
        ledger.finding.comment or "",
        (
            *_some("g", ledger.finding, "severity rule file line message sheet column_name value"),
            *_some("l", ledger.load, "study season folder load_id"),
            _one("l", ledger.load.c.status, "load_status"),
            ViewColumn(
                "is_current",
                _FINDING_IS_CURRENT,
                "False once a later load has replaced its cause.",
                Boolean,
            ),
        ),
        "FROM finding g\nJOIN load l ON l.load_id = g.load_id",
    )
    yield findings
    yield open_findings(findings)
    yield View(
        "set_aside",
        "The rows now in quarantine.",
        (
            *_PLACE,
            _one("b", ledger.batch.c.kind),
            _FILE_NOW,
            _SHEET,
            *_some("r", records.set_aside_row, "line tag_code release_group rules reason cells"),
            *_some("r", records.set_aside_row, "waiting added_load_id"),
        ),
        f"FROM set_aside_row r\n{_JOIN_FILE}\nWHERE r.retired_load_id IS NULL",
    )


VIEWS = {
    view.name: view
    for view in (
        *(view for kind in KINDS.values() for view in _record_views(kind)),
        tag_returns(_FILE_NOW, _SHEET, _LINE_NOW),
        *_result_views(),
        *_ledger_views(),
        SEASON_STATUS,
        LABELS,
        MODEL_RANKS,
    )
}
