SELECT
  st.name AS study,
  se.name AS season,
  m.name AS analysis,
  m.method AS method,
  m.version AS version,
  m.result_id AS result_id,
  m.status AS status,
  m.model_set AS model_set,
  m.minus_2_log_likelihood AS minus_2_log_likelihood,
  m.n_parameters AS n_parameters,
  m.sample_size AS sample_size,
  m.shared_c_hat AS c_hat,
  m.qaicc AS qaicc,
  m.delta AS delta,
  CASE WHEN m.qaicc IS NOT NULL
    THEN COALESCE(m.odds / SUM(m.odds) OVER (PARTITION BY m.model_set), 0) END AS weight
FROM (SELECT g.*, 1 / (eighth * eighth * eighth * eighth * eighth * eighth * eighth * eighth) AS odds
FROM (SELECT f.*, root * root * root * root * root * root * root * root AS eighth
FROM (SELECT e.*, (((((((((((0) * y + 2.755731922398589e-07) * y + 2.7557319223985893e-06) * y + 2.48015873015873e-05) * y + 0.0001984126984126984) * y + 0.001388888888888889) * y + 0.008333333333333333) * y + 0.041666666666666664) * y + 0.16666666666666666) * y + 0.5) * y + 1.0) * y + 1.0 AS root
FROM (SELECT d.*, CASE WHEN delta <= 100 THEN delta / 128 END AS y
FROM (SELECT c.*, qaicc - MIN(qaicc) OVER (PARTITION BY season_id, checked_load_id, observations) AS delta
FROM (SELECT b.*, minus_2_log_likelihood / shared_c_hat + 2 * n_parameters
  + CASE WHEN sample_size > n_parameters + 1
    THEN 2 * n_parameters * (n_parameters + 1) / (sample_size - n_parameters - 1) END AS qaicc
FROM (SELECT s.*, r.method, r.version, r.status, a.name, a.season_id, a.checked_load_id,
  COUNT(*) OVER (PARTITION BY season_id, checked_load_id, observations) AS n_models,
  MIN(s.result_id) OVER (PARTITION BY season_id, checked_load_id, observations) AS model_set,
  FIRST_VALUE(CASE WHEN s.c_hat > 1 THEN s.c_hat ELSE 1 END) OVER (PARTITION BY season_id, checked_load_id, observations
    ORDER BY s.c_hat IS NULL, s.n_parameters DESC, s.minus_2_log_likelihood) AS shared_c_hat
FROM result_support s
JOIN result r ON r.result_id = s.result_id
JOIN analysis a ON a.analysis_id = r.analysis_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition v
    WHERE v.analysis_id = r.analysis_id AND v.retired_load_id IS NULL)) b
WHERE n_models > 1) c) d) e) f) g) m
JOIN season se ON se.season_id = m.season_id
JOIN study st ON st.study_id = se.study_id
