"""Views of where the seasons stand, and of the labels."""

from sqlalchemy import DateTime, Double, Text

from tagledger.schema.view_parts import View, ViewColumn

# A folder whose season.toml cannot be read is taken for the season that was last loaded from it.
# A refusal stands until its folder or its season is tried again.
_SEASONS = """FROM (SELECT COALESCE(l.study, e.study) AS study,
    COALESCE(l.season, e.season) AS season,
    MAX(CASE WHEN l.status = 'loaded' THEN l.load_id END) AS loaded_id,
    MAX(CASE WHEN l.status = 'refused' THEN l.load_id END) AS refused_id,
    MAX(CASE WHEN l.action = 'ingest' THEN l.load_id END) AS read_id
  FROM load l
  LEFT JOIN load e ON l.study IS NULL AND e.load_id = (SELECT MAX(n.load_id) FROM load n
    WHERE n.load_id < l.load_id AND n.folder = l.folder AND n.status = 'loaded')
  WHERE (l.status = 'loaded' AND l.action IN ('ingest', 'retract'))
    OR (l.status = 'refused' AND l.action = 'ingest' AND NOT EXISTS (SELECT 1 FROM load n
      WHERE n.load_id > l.load_id AND n.action = 'ingest' AND n.status IN ('loaded', 'refused')
        AND (n.folder = l.folder OR (n.study = l.study AND n.season = l.season))))
  GROUP BY 1, 2, CASE WHEN COALESCE(l.study, e.study) IS NULL THEN l.folder END) p
LEFT JOIN study st ON st.name = p.study
LEFT JOIN season se ON se.study_id = st.study_id AND se.name = p.season
LEFT JOIN season_setting g ON g.season_id = se.season_id AND g.retired_load_id IS NULL"""
_ANALYSES = """FROM analysis a JOIN analysis_definition d ON d.analysis_id = a.analysis_id
      WHERE a.season_id = se.season_id AND d.retired_load_id IS NULL"""
_STATE = f"""CASE WHEN g.setting_id IS NULL AND p.loaded_id > COALESCE(p.refused_id, 0)
      THEN 'retracted'
    WHEN p.refused_id IS NOT NULL THEN 'refused'
    WHEN EXISTS (SELECT 1 {_ANALYSES}
        AND (a.correction IS NOT NULL OR COALESCE(a.checked_load_id, 0)
          < (SELECT MAX(n.load_id) FROM load n WHERE n.status = 'loaded'))) THEN 'stale'
    ELSE 'current' END"""


def _sum(amount: str, table: str) -> str:
    return f"""(SELECT COALESCE(SUM({amount}), 0) FROM {table} r WHERE r.retired_load_id IS NULL
    AND r.batch_id IN (SELECT b.batch_id FROM batch b JOIN source_file f ON f.file_id = b.file_id
      WHERE f.season_id = se.season_id))"""


SEASON_STATUS = View(
    "season_status",
    "Where each season stands, whether it is loaded or not.",
    (
        ViewColumn("study", "p.study", "NULL for a refused folder that names none.", Text),
        ViewColumn("season", "p.season", "NULL for a refused folder that names none.", Text),
        ViewColumn(
            "state",
            _STATE,
            "current; stale, until the next estimation; refused, if its last load was; retracted.",
            Text,
        ),
        ViewColumn("n_released", _sum("r.n_released", "release_record"), "Fish released."),
        ViewColumn(
            "n_recaptured",
            _sum("COALESCE(r.n_recaptured, r.n_adjusted)", "recapture_record"),
            "Fish in its recaptures, counted or adjusted.",
            Double,
        ),
        ViewColumn("n_set_aside", _sum("1", "set_aside_row"), "Rows in quarantine."),
        ViewColumn("n_analyses", f"(SELECT COUNT(*) {_ANALYSES})", "Analyses that it has."),
        ViewColumn("load_id", "p.loaded_id", "Last load that changed it."),
        ViewColumn(
            "loaded_at",
            "(SELECT n.finished_at FROM load n WHERE n.load_id = p.loaded_id)",
            "When that load ended, in UTC.",
            DateTime(timezone=True),
        ),
        ViewColumn(
            "folder",
            "(SELECT n.folder FROM load n WHERE n.load_id = p.read_id)",
            "Folder that was last read.",
            Text,
        ),
    ),
    _SEASONS,
)

LABELS = View(
    "labels",
    "The labels, each with the load whose records are behind it.",
    (
        ViewColumn("label", "l.name", "Name of the label.", Text),
        ViewColumn("note", "l.note", "What the results were used for.", Text),
        ViewColumn(
            "labelled_at", "l.labelled_at", "When it was made, in UTC.", DateTime(timezone=True)
        ),
        ViewColumn("user_name", "l.user_name", "Operating-system account that made it.", Text),
        ViewColumn(
            "n_results",
            "(SELECT COUNT(*) FROM label_result m WHERE m.label_id = l.label_id)",
            "Results under it.",
        ),
        # Never before the load that its results read, even if two machines' clocks disagree.
        ViewColumn(
            "load_id",
            """(SELECT MAX(n.load_id) FROM load n WHERE n.status = 'loaded'
    AND (n.finished_at <= l.labelled_at OR n.load_id <= (SELECT MAX(u.load_id) FROM label_result m
      JOIN result r ON r.result_id = m.result_id JOIN run u ON u.run_id = r.run_id
      WHERE m.label_id = l.label_id)))""",
            "Last load before it was made.",
        ),
    ),
    "FROM label l",
)
