SELECT
  p.study AS study,
  p.season AS season,
  CASE WHEN g.setting_id IS NULL AND p.loaded_id > COALESCE(p.refused_id, 0)
      THEN 'retracted'
    WHEN p.refused_id IS NOT NULL THEN 'refused'
    WHEN EXISTS (SELECT 1 FROM analysis a JOIN analysis_definition d ON d.analysis_id = a.analysis_id
      WHERE a.season_id = se.season_id AND d.retired_load_id IS NULL
        AND (a.correction IS NOT NULL OR COALESCE(a.checked_load_id, 0)
          < (SELECT MAX(n.load_id) FROM load n WHERE n.status = 'loaded'))) THEN 'stale'
    ELSE 'current' END AS state,
  (SELECT COALESCE(SUM(r.n_released), 0) FROM release_record r WHERE r.retired_load_id IS NULL
    AND r.batch_id IN (SELECT b.batch_id FROM batch b JOIN source_file f ON f.file_id = b.file_id
      WHERE f.season_id = se.season_id)) AS n_released,
  (SELECT COALESCE(SUM(COALESCE(r.n_recaptured, r.n_adjusted)), 0) FROM recapture_record r WHERE r.retired_load_id IS NULL
    AND r.batch_id IN (SELECT b.batch_id FROM batch b JOIN source_file f ON f.file_id = b.file_id
      WHERE f.season_id = se.season_id)) AS n_recaptured,
  (SELECT COALESCE(SUM(1), 0) FROM set_aside_row r WHERE r.retired_load_id IS NULL
    AND r.batch_id IN (SELECT b.batch_id FROM batch b JOIN source_file f ON f.file_id = b.file_id
      WHERE f.season_id = se.season_id)) AS n_set_aside,
  (SELECT COUNT(*) FROM analysis a JOIN analysis_definition d ON d.analysis_id = a.analysis_id
      WHERE a.season_id = se.season_id AND d.retired_load_id IS NULL) AS n_analyses,
  p.loaded_id AS load_id,
  (SELECT n.finished_at FROM load n WHERE n.load_id = p.loaded_id) AS loaded_at,
  (SELECT n.folder FROM load n WHERE n.load_id = p.read_id) AS folder
FROM (SELECT COALESCE(l.study, e.study) AS study,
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
LEFT JOIN season_setting g ON g.season_id = se.season_id AND g.retired_load_id IS NULL
