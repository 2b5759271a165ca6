SELECT
  l.name AS label,
  l.note AS note,
  l.labelled_at AS labelled_at,
  l.user_name AS user_name,
  (SELECT COUNT(*) FROM label_result m WHERE m.label_id = l.label_id) AS n_results,
  (SELECT MAX(n.load_id) FROM load n WHERE n.status = 'loaded'
    AND (n.finished_at <= l.labelled_at OR n.load_id <= (SELECT MAX(u.load_id) FROM label_result m
      JOIN result r ON r.result_id = m.result_id JOIN run u ON u.run_id = r.run_id
      WHERE m.label_id = l.label_id))) AS load_id
FROM label l
