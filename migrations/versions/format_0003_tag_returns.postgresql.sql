SELECT
  st.name AS study,
  se.name AS season,
  (r.study_id || '/' || COALESCE(k.first_tag_code, r.tag_code) || COALESCE('/' || TO_CHAR(k.released_on, 'YYYY-MM-DD'), '')) AS fish_id,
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
  CASE WHEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) = CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END AS release_year,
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
  COALESCE(COALESCE(k.age, CASE WHEN k.release_id IS NULL THEN r.release_age END), CASE WHEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) = CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END - COALESCE(k.year_class, CASE WHEN k.release_id IS NULL THEN r.year_class END)) AS release_age,
  COALESCE(COALESCE(k.year_class, CASE WHEN k.release_id IS NULL THEN r.year_class END), CASE WHEN k.plus_group IS NULL THEN CASE WHEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) = CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END - COALESCE(k.age, CASE WHEN k.release_id IS NULL THEN r.release_age END) END) AS year_class,
  CASE WHEN k.link_id IS NULL THEN r.sex ELSE k.sex END AS sex,
  COALESCE(k.species, r.species) AS species,
  r.recaptured_on AS recaptured_on,
  COALESCE(r.recaptured_until, r.recaptured_on) AS recaptured_until,
  COALESCE(CASE WHEN CAST(EXTRACT(YEAR FROM r.recaptured_on) AS INTEGER) = CAST(EXTRACT(YEAR FROM COALESCE(r.recaptured_until, r.recaptured_on)) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM r.recaptured_on) AS INTEGER) END, CASE WHEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) = CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END + r.years_at_large) AS recapture_year,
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
    WHEN (r.recaptured_on - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) < 0 THEN 0 ELSE (r.recaptured_on - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) END = CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE (COALESCE(r.recaptured_until, r.recaptured_on) - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) END THEN CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE (COALESCE(r.recaptured_until, r.recaptured_on) - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) END END AS days_at_large,
  CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN COALESCE(r.min_days_at_large, 0)
    WHEN (r.recaptured_on - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) < 0 THEN 0 ELSE (r.recaptured_on - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) END AS min_days_at_large,
  CASE WHEN COALESCE(r.min_days_at_large, r.max_days_at_large) IS NOT NULL THEN r.max_days_at_large
    ELSE (COALESCE(r.recaptured_until, r.recaptured_on) - CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) END AS max_days_at_large,
  COALESCE(r.years_at_large, CASE WHEN CAST(EXTRACT(YEAR FROM r.recaptured_on) AS INTEGER) = CAST(EXTRACT(YEAR FROM COALESCE(r.recaptured_until, r.recaptured_on)) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM r.recaptured_on) AS INTEGER) END - CASE WHEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) = CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN COALESCE(r.released_until, r.released_on) ELSE COALESCE(k.released_until, k.released_on) END) AS INTEGER) THEN CAST(EXTRACT(YEAR FROM CASE WHEN k.release_id IS NULL AND r.released_on IS NOT NULL THEN r.released_on ELSE k.released_on END) AS INTEGER) END) AS years_at_large,
  r.length_cm - COALESCE(k.length_cm, CASE WHEN k.release_id IS NULL THEN r.release_length_cm END) AS growth_cm,
  CASE WHEN r.latitude - k.latitude + r.longitude - k.longitude IS NOT NULL THEN 12742.0176 * ASIN(SQRT(LEAST(1, SIND((r.latitude - k.latitude) / 2) ^ 2
    + COSD(k.latitude) * COSD(r.latitude) * SIND((r.longitude - k.longitude) / 2) ^ 2))) END AS distance_km,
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
