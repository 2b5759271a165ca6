SELECT
  st.name AS study,
  se.name AS season,
  (r.study_id || '/' || COALESCE(k.first_tag_code, r.tag_code) || COALESCE('/' || k.released_on, '')) AS fish_id,
  r.tag_code AS tag_code,
  r.second_tag_code AS second_tag_code,
  r.new_tag_code AS new_tag_code,
  COALESCE(k.first_tag_code, r.tag_code) AS first_tag_code,
  r.tag_origin AS tag_origin,
  r.n_recaptured AS n_recaptured,
  r.n_adjusted AS n_adjusted,
  rs.name AS release_season,
  CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END AS released_on,
  CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END AS released_until,
  CASE WHEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) = CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END, 1, 4) AS INTEGER) THEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) END AS release_year,
  COALESCE(k.release_group, CASE WHEN k.release_id IS NULL THEN r.release_group END) AS release_group,
  COALESCE(k.area, CASE WHEN k.release_id IS NULL THEN r.release_area END) AS release_area,
  k.latitude AS release_latitude,
  k.longitude AS release_longitude,
  COALESCE(k.vessel, CASE WHEN k.release_id IS NULL THEN r.release_vessel END) AS release_vessel,
  COALESCE(k.fleet, CASE WHEN k.release_id IS NULL THEN r.release_fleet END) AS release_fleet,
  COALESCE(k.length_cm, CASE WHEN k.release_id IS NULL THEN r.release_length_cm END) AS release_length_cm,
  k.weight_kg AS release_weight_kg,
  k.n_tags AS release_n_tags,
  COALESCE(k.tag_type, CASE WHEN k.release_id IS NULL THEN r.tag_type END) AS tag_type,
  COALESCE(k.condition, CASE WHEN k.release_id IS NULL THEN r.condition END) AS condition,
  COALESCE(COALESCE(k.age, CASE WHEN k.release_id IS NULL THEN r.release_age END), CASE WHEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) = CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END, 1, 4) AS INTEGER) THEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) END - COALESCE(k.year_class, CASE WHEN k.release_id IS NULL THEN r.year_class END)) AS release_age,
  COALESCE(COALESCE(k.year_class, CASE WHEN k.release_id IS NULL THEN r.year_class END), CASE WHEN k.plus_group IS NULL THEN CASE WHEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) = CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END, 1, 4) AS INTEGER) THEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) END - COALESCE(k.age, CASE WHEN k.release_id IS NULL THEN r.release_age END) END) AS year_class,
  CASE WHEN k.link_id IS NULL THEN r.sex ELSE k.sex END AS sex,
  COALESCE(k.species, r.species) AS species,
  r.recaptured_on AS recaptured_on,
  COALESCE(r.recaptured_until, r.recaptured_on) AS recaptured_until,
  COALESCE(CASE WHEN CAST(SUBSTR(r.recaptured_on, 1, 4) AS INTEGER) = CAST(SUBSTR(COALESCE(r.recaptured_until, r.recaptured_on), 1, 4) AS INTEGER) THEN CAST(SUBSTR(r.recaptured_on, 1, 4) AS INTEGER) END, CASE WHEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) = CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END, 1, 4) AS INTEGER) THEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) END + r.years_at_large) AS recapture_year,
  r.area AS area,
  r.latitude AS latitude,
  r.longitude AS longitude,
  r.vessel AS vessel,
  r.fleet AS fleet,
  r.gear AS gear,
  r.factory AS factory,
  r.length_cm AS length_cm,
  r.weight_kg AS weight_kg,
  r.released_again AS released_again,
  r.tag_removed AS tag_removed,
  CASE WHEN CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN COALESCE(r.min_days_at_large, 0)
    WHEN CAST(julianday(r.recaptured_on) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) < 0 THEN 0 ELSE CAST(julianday(r.recaptured_on) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) END = CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE CAST(julianday(COALESCE(r.recaptured_until, r.recaptured_on)) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END THEN CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE CAST(julianday(COALESCE(r.recaptured_until, r.recaptured_on)) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END END AS days_at_large,
  CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN COALESCE(r.min_days_at_large, 0)
    WHEN CAST(julianday(r.recaptured_on) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) < 0 THEN 0 ELSE CAST(julianday(r.recaptured_on) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) END AS min_days_at_large,
  CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE CAST(julianday(COALESCE(r.recaptured_until, r.recaptured_on)) - julianday(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END AS max_days_at_large,
  COALESCE(r.years_at_large, CASE WHEN CAST(SUBSTR(r.recaptured_on, 1, 4) AS INTEGER) = CAST(SUBSTR(COALESCE(r.recaptured_until, r.recaptured_on), 1, 4) AS INTEGER) THEN CAST(SUBSTR(r.recaptured_on, 1, 4) AS INTEGER) END - CASE WHEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) = CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END, 1, 4) AS INTEGER) THEN CAST(SUBSTR(CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END, 1, 4) AS INTEGER) END) AS years_at_large,
  r.length_cm - COALESCE(k.length_cm, CASE WHEN k.release_id IS NULL THEN r.release_length_cm END) AS growth_cm,
  CASE WHEN r.latitude - k.latitude + r.longitude - k.longitude IS NOT NULL THEN (WITH RECURSIVE
    angle(u, v, m) AS (SELECT (r.latitude - k.latitude) * 0.008726646259971648,
      (180 - ABS(180 - ABS(r.longitude - k.longitude))) * 0.008726646259971648, (r.latitude + k.latitude) * 0.008726646259971648),
    square(u, v, m) AS (SELECT u*u*((((((((((((0*u*u + -1.3520234682797467e-17)*u*u + 1.8657923862260506e-15)*u*u + -2.1549902060910883e-13)*u*u + 2.0472406957865337e-11)*u*u + -1.5661391322766984e-09)*u*u + 9.39683479366019e-08)*u*u + -4.275559831115387e-06)*u*u + 0.00014109347442680775)*u*u + -0.0031746031746031746)*u*u + 0.044444444444444446)*u*u + -0.3333333333333333)*u*u + 1.0),
      v*v*((((((((((((0*v*v + -1.3520234682797467e-17)*v*v + 1.8657923862260506e-15)*v*v + -2.1549902060910883e-13)*v*v + 2.0472406957865337e-11)*v*v + -1.5661391322766984e-09)*v*v + 9.39683479366019e-08)*v*v + -4.275559831115387e-06)*v*v + 0.00014109347442680775)*v*v + -0.0031746031746031746)*v*v + 0.044444444444444446)*v*v + -0.3333333333333333)*v*v + 1.0),
      m*m*((((((((((((0*m*m + -1.3520234682797467e-17)*m*m + 1.8657923862260506e-15)*m*m + -2.1549902060910883e-13)*m*m + 2.0472406957865337e-11)*m*m + -1.5661391322766984e-09)*m*m + 9.39683479366019e-08)*m*m + -4.275559831115387e-06)*m*m + 0.00014109347442680775)*m*m + -0.0031746031746031746)*m*m + 0.044444444444444446)*m*m + -0.3333333333333333)*m*m + 1.0) FROM angle LIMIT 1),
    haversine(h) AS (SELECT MIN(u + (1 - m - u) * v, 1 - 1e-9) FROM square LIMIT 1),
    root(n, h, x, was) AS (SELECT 0, h,
        CASE WHEN h <= 0 THEN 0.0 WHEN h < 3.725290298461914e-09 THEN 6.714e-05 WHEN h < 1.4901161193847656e-08 THEN 0.0001343 WHEN h < 5.960464477539063e-08 THEN 0.0002686 WHEN h < 2.384185791015625e-07 THEN 0.0005371 WHEN h < 9.5367431640625e-07 THEN 0.001074 WHEN h < 3.814697265625e-06 THEN 0.002148 WHEN h < 1.52587890625e-05 THEN 0.004297 WHEN h < 6.103515625e-05 THEN 0.008594 WHEN h < 0.000244140625 THEN 0.01719 WHEN h < 0.0009765625 THEN 0.03438 WHEN h < 0.00390625 THEN 0.06875 WHEN h < 0.015625 THEN 0.1375 WHEN h < 0.0625 THEN 0.275 ELSE 0.7853981633974483 END, 0 FROM haversine
      UNION ALL SELECT n + 1, h, x - (x*x*((((((((((((0*x*x + -1.3520234682797467e-17)*x*x + 1.8657923862260506e-15)*x*x + -2.1549902060910883e-13)*x*x + 2.0472406957865337e-11)*x*x + -1.5661391322766984e-09)*x*x + 9.39683479366019e-08)*x*x + -4.275559831115387e-06)*x*x + 0.00014109347442680775)*x*x + -0.0031746031746031746)*x*x + 0.044444444444444446)*x*x + -0.3333333333333333)*x*x + 1.0) - h)
        / (x*(((((((((0*x*x + 3.685033252415761e-10)*x*x + -2.5058226116427174e-08)*x*x + 1.3155568711124266e-06)*x*x + -5.130671797338464e-05)*x*x + 0.0014109347442680777)*x*x + -0.025396825396825397)*x*x + 0.26666666666666666)*x*x + -1.3333333333333333)*x*x + 2.0)), x
      FROM root WHERE ABS(x - was) > 1e-6 * x AND n < 40)
    SELECT 12742.0176 * x FROM root ORDER BY n DESC LIMIT 1) END AS distance_km,
  r.note AS note,
  r.record_id AS record_id,
  k.release_id AS release_id,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line
FROM recapture_record r
LEFT JOIN release_link k ON k.recapture_id = r.record_id AND k.retired_load_id IS NULL
LEFT JOIN season rs ON rs.season_id = k.season_id
LEFT JOIN batch b ON b.batch_id = r.batch_id
LEFT JOIN source_file f ON f.file_id = b.file_id
LEFT JOIN season se ON se.season_id = f.season_id
LEFT JOIN study st ON st.study_id = r.study_id
WHERE r.retired_load_id IS NULL
