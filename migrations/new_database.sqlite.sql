-- Made by `make docs`, and not to be edited. Revisions: 56491e7c7f3f75b9b68959a3a09b8dcbacd212c5daeeb66f6da799978028cce0
CREATE TABLE tagledger_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT tagledger_version_pkc PRIMARY KEY (version_num)
);
--
CREATE TABLE label (
	label_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	note TEXT, 
	labelled_at DATETIME NOT NULL, 
	user_name TEXT NOT NULL, 
	CONSTRAINT pk_label PRIMARY KEY (label_id), 
	CONSTRAINT uq_label_name UNIQUE (name)
);
--
CREATE TABLE study (
	study_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_study PRIMARY KEY (study_id), 
	CONSTRAINT uq_study_name UNIQUE (name)
);
--
CREATE TABLE factory (
	study_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_factory PRIMARY KEY (study_id, name), 
	CONSTRAINT fk_factory_study_id FOREIGN KEY(study_id) REFERENCES study (study_id)
);
--
CREATE TABLE finding (
	finding_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	severity TEXT NOT NULL, 
	rule TEXT NOT NULL, 
	file TEXT NOT NULL, 
	sheet TEXT NOT NULL, 
	line INTEGER, 
	column_name TEXT, 
	value TEXT, 
	message TEXT NOT NULL, 
	CONSTRAINT pk_finding PRIMARY KEY (finding_id), 
	CONSTRAINT ck_finding_severity_known CHECK (severity = 'error' OR severity = 'warning'), 
	CONSTRAINT fk_finding_load_id FOREIGN KEY(load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_finding_load_id ON finding (load_id);
--
CREATE TABLE load_change (
	load_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	n_added INTEGER NOT NULL, 
	n_retired INTEGER NOT NULL, 
	n_set_aside INTEGER NOT NULL, 
	CONSTRAINT pk_load_change PRIMARY KEY (load_id, kind), 
	CONSTRAINT ck_load_change_kind_known CHECK (kind = 'releases' OR kind = 'recaptures' OR kind = 'magnet_tests' OR kind = 'catches' OR kind = 'mesh_catches' OR kind = 'survival_trials'), 
	CONSTRAINT fk_load_change_load_id FOREIGN KEY(load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_load_change_study_id FOREIGN KEY(study_id) REFERENCES study (study_id)
);
--
CREATE TABLE run (
	run_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	started_at DATETIME NOT NULL, 
	finished_at DATETIME, 
	user_name TEXT NOT NULL, 
	software TEXT NOT NULL, 
	flow_run_id TEXT, 
	CONSTRAINT pk_run PRIMARY KEY (run_id), 
	CONSTRAINT ck_run_status_known CHECK (status = 'running' OR status = 'done' OR status = 'interrupted'), 
	CONSTRAINT fk_run_load_id FOREIGN KEY(load_id) REFERENCES load (load_id)
);
--
CREATE TABLE season (
	season_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_season PRIMARY KEY (season_id), 
	CONSTRAINT fk_season_study_id FOREIGN KEY(study_id) REFERENCES study (study_id), 
	CONSTRAINT uq_season_study_id_name UNIQUE (study_id, name)
);
--
CREATE TABLE spelling (
	study_id INTEGER NOT NULL, 
	domain TEXT NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_spelling PRIMARY KEY (study_id, domain, name), 
	CONSTRAINT fk_spelling_study_id FOREIGN KEY(study_id) REFERENCES study (study_id)
);
--
CREATE TABLE analysis (
	analysis_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	checked_load_id INTEGER, correction TEXT, role TEXT, 
	CONSTRAINT pk_analysis PRIMARY KEY (analysis_id), 
	CONSTRAINT fk_analysis_checked_load_id FOREIGN KEY(checked_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_analysis_season_id FOREIGN KEY(season_id) REFERENCES season (season_id), 
	CONSTRAINT uq_analysis_season_id_name UNIQUE (season_id, name)
);
--
CREATE TABLE season_setting (
	setting_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	species TEXT, 
	source TEXT, 
	simulated BOOLEAN NOT NULL, 
	settings TEXT NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_season_setting PRIMARY KEY (setting_id), 
	CONSTRAINT fk_season_setting_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_season_setting_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_season_setting_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
CREATE INDEX ix_season_setting_season_id ON season_setting (season_id);
--
CREATE TABLE source_file (
	file_id INTEGER NOT NULL, 
	first_file_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	sha256 TEXT NOT NULL, 
	mapping_digest TEXT NOT NULL, 
	rules_digest TEXT NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, reader_digest TEXT, 
	CONSTRAINT pk_source_file PRIMARY KEY (file_id), 
	CONSTRAINT fk_source_file_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_source_file_first_file_id FOREIGN KEY(first_file_id) REFERENCES source_file (file_id), 
	CONSTRAINT fk_source_file_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_source_file_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
CREATE INDEX ix_source_file_first_file_id ON source_file (first_file_id);
--
CREATE INDEX ix_source_file_season_id ON source_file (season_id);
--
CREATE TABLE analysis_definition (
	definition_id INTEGER NOT NULL, 
	analysis_id INTEGER NOT NULL, 
	method TEXT NOT NULL, 
	options TEXT NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_analysis_definition PRIMARY KEY (definition_id), 
	CONSTRAINT fk_analysis_definition_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_analysis_definition_analysis_id FOREIGN KEY(analysis_id) REFERENCES analysis (analysis_id), 
	CONSTRAINT fk_analysis_definition_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_analysis_definition_analysis_id ON analysis_definition (analysis_id);
--
CREATE TABLE batch (
	batch_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	file_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	sheet TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	n_read INTEGER NOT NULL, 
	n_merged INTEGER NOT NULL, 
	CONSTRAINT pk_batch PRIMARY KEY (batch_id), 
	CONSTRAINT ck_batch_kind_known CHECK (kind = 'releases' OR kind = 'recaptures' OR kind = 'magnet_tests' OR kind = 'catches' OR kind = 'mesh_catches' OR kind = 'survival_trials'), 
	CONSTRAINT ck_batch_merged_within_read CHECK (n_merged BETWEEN 0 AND n_read), 
	CONSTRAINT fk_batch_file_id FOREIGN KEY(file_id) REFERENCES source_file (file_id), 
	CONSTRAINT fk_batch_load_id FOREIGN KEY(load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_batch_study_id FOREIGN KEY(study_id) REFERENCES study (study_id), 
	CONSTRAINT uq_batch_batch_id_study_id UNIQUE (batch_id, study_id)
);
--
CREATE INDEX ix_batch_file_id ON batch (file_id);
--
CREATE TABLE outside_figure (
	setting_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE NOT NULL, 
	unit TEXT NOT NULL, 
	source TEXT, 
	CONSTRAINT pk_outside_figure PRIMARY KEY (setting_id, name, quantity), 
	CONSTRAINT fk_outside_figure_setting_id FOREIGN KEY(setting_id) REFERENCES season_setting (setting_id)
);
--
CREATE TABLE result (
	result_id INTEGER NOT NULL, 
	analysis_id INTEGER NOT NULL, 
	version INTEGER NOT NULL, 
	run_id INTEGER NOT NULL, 
	method TEXT NOT NULL, 
	method_version INTEGER NOT NULL, 
	options TEXT NOT NULL, 
	seed BIGINT NOT NULL, 
	fingerprint TEXT NOT NULL, 
	status TEXT NOT NULL, 
	note TEXT, seal TEXT, 
	CONSTRAINT pk_result PRIMARY KEY (result_id), 
	CONSTRAINT ck_result_status_known CHECK (status = 'ok' OR status = 'warning' OR status = 'unreliable' OR status = 'not estimable' OR status = 'failed'), 
	CONSTRAINT ck_result_version_positive CHECK (version >= 1), 
	CONSTRAINT fk_result_analysis_id FOREIGN KEY(analysis_id) REFERENCES analysis (analysis_id), 
	CONSTRAINT fk_result_run_id FOREIGN KEY(run_id) REFERENCES run (run_id), 
	CONSTRAINT uq_result_analysis_id_version UNIQUE (analysis_id, version)
);
--
CREATE INDEX ix_result_run_id ON result (run_id);
--
CREATE TABLE estimate (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE, 
	standard_error DOUBLE, 
	lower DOUBLE, 
	upper DOUBLE, 
	unit TEXT NOT NULL, 
	CONSTRAINT pk_estimate PRIMARY KEY (result_id, position), 
	CONSTRAINT ck_estimate_limits_in_order CHECK (lower <= upper), 
	CONSTRAINT ck_estimate_error_not_negative CHECK (standard_error >= 0), 
	CONSTRAINT fk_estimate_result_id FOREIGN KEY(result_id) REFERENCES result (result_id), 
	CONSTRAINT uq_estimate_result_id_quantity_stratum UNIQUE (result_id, quantity, stratum)
);
--
CREATE TABLE label_result (
	label_id INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	CONSTRAINT pk_label_result PRIMARY KEY (label_id, result_id), 
	CONSTRAINT fk_label_result_label_id FOREIGN KEY(label_id) REFERENCES label (label_id), 
	CONSTRAINT fk_label_result_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE line_shift (
	batch_id INTEGER NOT NULL, 
	first_line INTEGER NOT NULL, 
	shift INTEGER NOT NULL, 
	CONSTRAINT pk_line_shift PRIMARY KEY (batch_id, first_line), 
	CONSTRAINT fk_line_shift_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id)
);
--
CREATE TABLE magnet_test_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	factory TEXT NOT NULL, 
	tested_on DATE, 
	tested_until DATE, 
	n_seeded INTEGER, 
	n_recovered INTEGER, 
	efficiency DOUBLE, 
	trial TEXT, 
	note TEXT, 
	extra TEXT, 
	tested_precision TEXT, 
	CONSTRAINT pk_magnet_test_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_magnet_test_record_tested_precision_known CHECK (tested_precision = 'month' OR tested_precision = 'year'), 
	CONSTRAINT ck_magnet_test_record_counts_together CHECK ((n_seeded IS NULL) = (n_recovered IS NULL)), 
	CONSTRAINT ck_magnet_test_record_efficiency_range CHECK (efficiency >= 0 AND efficiency <= 1), 
	CONSTRAINT ck_magnet_test_record_recovered_within_seeded CHECK (n_recovered <= n_seeded), 
	CONSTRAINT ck_magnet_test_record_n_recovered_range CHECK (n_recovered >= 0), 
	CONSTRAINT ck_magnet_test_record_n_seeded_range CHECK (n_seeded >= 1), 
	CONSTRAINT ck_magnet_test_record_has_result CHECK (n_seeded IS NOT NULL OR efficiency IS NOT NULL), 
	CONSTRAINT ck_magnet_test_record_tested_in_order CHECK (tested_until >= tested_on), 
	CONSTRAINT fk_magnet_test_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_magnet_test_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_magnet_test_record_study_id_factory FOREIGN KEY(study_id, factory) REFERENCES factory (study_id, name)
);
--
CREATE INDEX ix_magnet_test_record_batch_id ON magnet_test_record (batch_id);
--
CREATE TABLE mesh_catch_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	mesh_mm DOUBLE NOT NULL, 
	length_cm DOUBLE NOT NULL, 
	n_caught INTEGER NOT NULL, 
	effort DOUBLE NOT NULL, 
	experiment TEXT, 
	note TEXT, 
	extra TEXT, species TEXT, 
	CONSTRAINT pk_mesh_catch_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_mesh_catch_record_catch_needs_effort CHECK (effort > 0 OR n_caught = 0), 
	CONSTRAINT ck_mesh_catch_record_effort_range CHECK (effort >= 0), 
	CONSTRAINT ck_mesh_catch_record_length_cm_range CHECK (length_cm > 0 AND length_cm <= 2000), 
	CONSTRAINT ck_mesh_catch_record_mesh_mm_range CHECK (mesh_mm > 0 AND mesh_mm <= 5000), 
	CONSTRAINT ck_mesh_catch_record_n_caught_range CHECK (n_caught >= 0), 
	CONSTRAINT fk_mesh_catch_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_mesh_catch_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_mesh_catch_record_batch_id ON mesh_catch_record (batch_id);
--
CREATE TABLE recapture_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	tag_code TEXT, 
	release_group TEXT, 
	recaptured_on DATE, 
	recaptured_until DATE, 
	n_recaptured INTEGER, 
	n_adjusted DOUBLE, 
	second_tag_code TEXT, 
	n_tags INTEGER, 
	sex TEXT, 
	length_cm DOUBLE, 
	factory TEXT, 
	area TEXT, 
	latitude DOUBLE, 
	longitude DOUBLE, 
	vessel TEXT, 
	fleet TEXT, 
	gear TEXT, 
	released_again BOOLEAN NOT NULL, 
	tag_origin TEXT NOT NULL, 
	release_season TEXT, 
	released_on DATE, 
	released_until DATE, 
	condition TEXT, 
	release_age INTEGER, 
	release_length_cm DOUBLE, 
	release_area TEXT, 
	release_vessel TEXT, 
	release_fleet TEXT, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	years_at_large INTEGER, 
	note TEXT, 
	extra TEXT, 
	recaptured_precision TEXT, 
	released_precision TEXT, new_tag_code TEXT, species TEXT, year_class INTEGER CONSTRAINT ck_recapture_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200), tag_type TEXT, log_cells TEXT, tag_removed BOOLEAN DEFAULT 0 NOT NULL, recaptured_time TEXT, weight_kg DOUBLE CONSTRAINT ck_recapture_record_weight_kg_range CHECK (weight_kg > 0 AND weight_kg <= 50000), 
	CONSTRAINT pk_recapture_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_recapture_record_recaptured_precision_known CHECK (recaptured_precision = 'month' OR recaptured_precision = 'year'), 
	CONSTRAINT ck_recapture_record_released_precision_known CHECK (released_precision = 'month' OR released_precision = 'year'), 
	CONSTRAINT ck_recapture_record_sex_known CHECK (sex = 'female' OR sex = 'male'), 
	CONSTRAINT ck_recapture_record_tag_origin_known CHECK (tag_origin = 'study' OR tag_origin = 'foreign' OR tag_origin = 'unpublished'), 
	CONSTRAINT ck_recapture_record_one_count CHECK ((n_recaptured IS NULL) <> (n_adjusted IS NULL)), 
	CONSTRAINT ck_recapture_record_latitude_range CHECK (latitude >= -90 AND latitude <= 90), 
	CONSTRAINT ck_recapture_record_length_cm_range CHECK (length_cm > 0 AND length_cm <= 2000), 
	CONSTRAINT ck_recapture_record_longitude_range CHECK (longitude >= -180 AND longitude <= 180), 
	CONSTRAINT ck_recapture_record_max_days_at_large_range CHECK (max_days_at_large >= 0), 
	CONSTRAINT ck_recapture_record_days_in_order CHECK (max_days_at_large >= min_days_at_large), 
	CONSTRAINT ck_recapture_record_min_days_at_large_range CHECK (min_days_at_large >= 0), 
	CONSTRAINT ck_recapture_record_n_adjusted_range CHECK (n_adjusted >= 0), 
	CONSTRAINT ck_recapture_record_n_recaptured_range CHECK (n_recaptured >= 0), 
	CONSTRAINT ck_recapture_record_n_tags_range CHECK (n_tags >= 1 AND n_tags <= 2), 
	CONSTRAINT ck_recapture_record_recaptured_in_order CHECK (recaptured_until >= recaptured_on), 
	CONSTRAINT ck_recapture_record_release_age_range CHECK (release_age >= 0 AND release_age <= 500), 
	CONSTRAINT ck_recapture_record_release_length_cm_range CHECK (release_length_cm > 0 AND release_length_cm <= 2000), 
	CONSTRAINT ck_recapture_record_released_in_order CHECK (released_until >= released_on), 
	CONSTRAINT ck_recapture_record_one_fish_per_tag CHECK (tag_code IS NULL OR n_recaptured = 1), 
	CONSTRAINT ck_recapture_record_years_at_large_range CHECK (years_at_large >= 0 AND years_at_large <= 500), 
	CONSTRAINT fk_recapture_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_recapture_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_recapture_record_study_id_factory FOREIGN KEY(study_id, factory) REFERENCES factory (study_id, name)
);
--
CREATE INDEX ix_recapture_record_batch_id ON recapture_record (batch_id);
--
CREATE INDEX ix_recapture_record_tag_code_study_id ON recapture_record (tag_code, study_id);
--
CREATE TABLE release_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	released_on DATE NOT NULL, 
	released_until DATE, 
	n_released INTEGER NOT NULL, 
	tag_code TEXT, 
	last_tag_code TEXT, 
	second_tag_code TEXT, 
	n_tags INTEGER, 
	release_group TEXT, 
	sex TEXT, 
	condition TEXT, 
	age INTEGER, 
	length_cm DOUBLE, 
	area TEXT, 
	latitude DOUBLE, 
	longitude DOUBLE, 
	vessel TEXT, 
	fleet TEXT, 
	note TEXT, 
	extra TEXT, 
	released_precision TEXT, species TEXT, year_class INTEGER CONSTRAINT ck_release_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200), tag_type TEXT, log_cells TEXT, plus_group BOOLEAN DEFAULT 0 NOT NULL, reuse_day INTEGER DEFAULT 0 NOT NULL, released_time TEXT, weight_kg DOUBLE CONSTRAINT ck_release_record_weight_kg_range CHECK (weight_kg > 0 AND weight_kg <= 50000), 
	CONSTRAINT pk_release_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_release_record_released_precision_known CHECK (released_precision = 'month' OR released_precision = 'year'), 
	CONSTRAINT ck_release_record_sex_known CHECK (sex = 'female' OR sex = 'male'), 
	CONSTRAINT ck_release_record_age_range CHECK (age >= 0 AND age <= 500), 
	CONSTRAINT ck_release_record_series_has_start CHECK (last_tag_code IS NULL OR tag_code IS NOT NULL), 
	CONSTRAINT ck_release_record_latitude_range CHECK (latitude >= -90 AND latitude <= 90), 
	CONSTRAINT ck_release_record_length_cm_range CHECK (length_cm > 0 AND length_cm <= 2000), 
	CONSTRAINT ck_release_record_longitude_range CHECK (longitude >= -180 AND longitude <= 180), 
	CONSTRAINT ck_release_record_n_released_range CHECK (n_released >= 0), 
	CONSTRAINT ck_release_record_n_tags_range CHECK (n_tags >= 1 AND n_tags <= 2), 
	CONSTRAINT ck_release_record_released_in_order CHECK (released_until >= released_on), 
	CONSTRAINT ck_release_record_one_fish_per_tag CHECK (tag_code IS NULL OR last_tag_code IS NOT NULL OR n_released = 1), 
	CONSTRAINT fk_release_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_release_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_release_record_batch_id ON release_record (batch_id);
--
CREATE INDEX ix_release_record_series ON release_record (study_id, last_tag_code) WHERE last_tag_code IS NOT NULL;
--
CREATE TABLE result_catch_curves (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	age INTEGER, 
	age_unit TEXT, 
	observed DOUBLE, 
	fitted DOUBLE, 
	used BOOLEAN, by_group TEXT, 
	CONSTRAINT pk_result_catch_curves PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_catch_curves_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_displacements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	direction TEXT, 
	n_recaptured DOUBLE, 
	mean_distance_km DOUBLE, 
	sd_distance_km DOUBLE, 
	mean_north_km DOUBLE, 
	mean_east_km DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_displacements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_displacements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_escapements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	mesh_mm DOUBLE, 
	length_cm DOUBLE, 
	n_caught DOUBLE, 
	selection DOUBLE, 
	n_encountered DOUBLE, 
	n_escaped DOUBLE, 
	used BOOLEAN, by_group TEXT, 
	CONSTRAINT pk_result_escapements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_escapements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_factory_returns (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	release_group TEXT, 
	factory TEXT, 
	efficiency DOUBLE, 
	catch DOUBLE, 
	corrected_catch DOUBLE, 
	unit TEXT, 
	tags_returned DOUBLE, 
	expected_returns DOUBLE, 
	used BOOLEAN, 
	reason TEXT, by_group TEXT, 
	CONSTRAINT pk_result_factory_returns PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_factory_returns_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_fitted_returns (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	model TEXT, 
	cohort TEXT, 
	area TEXT, 
	period INTEGER, 
	period_unit TEXT, 
	observed DOUBLE, 
	fitted DOUBLE, 
	fitted_share DOUBLE, 
	residual DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_fitted_returns PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_returns_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_growth_increments (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	n_recaptured DOUBLE, 
	mean_days_at_large DOUBLE, 
	increment_cm DOUBLE, 
	sd_increment_cm DOUBLE, 
	standard_error DOUBLE, 
	lower DOUBLE, 
	upper DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_growth_increments PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_growth_increments_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_input (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	selection TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	totals TEXT, 
	CONSTRAINT pk_result_input PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_input_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_loss_grid (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	exploitation_rate DOUBLE, 
	growth DOUBLE, 
	home_exploitation_rate DOUBLE, 
	origin_share DOUBLE, 
	n_escapees DOUBLE, 
	home_catch_t DOUBLE, 
	least_loss DOUBLE, 
	n_lost DOUBLE, 
	least_share_elsewhere DOUBLE, 
	consistent BOOLEAN, 
	reason TEXT, by_group TEXT, 
	CONSTRAINT pk_result_loss_grid PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_loss_grid_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_model_fits (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	model TEXT, 
	deviance DOUBLE, 
	degrees_of_freedom INTEGER, 
	n_parameters INTEGER, 
	aic DOUBLE, 
	delta_aic DOUBLE, 
	converged BOOLEAN, by_group TEXT, 
	CONSTRAINT pk_result_model_fits PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_model_fits_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_movements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	release_area TEXT, 
	area TEXT, 
	direction TEXT, 
	n_recaptured DOUBLE, 
	share DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_movements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_movements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_return_rates (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	release_season TEXT, 
	release_year INTEGER, 
	release_group TEXT, 
	release_area TEXT, 
	release_fleet TEXT, 
	release_vessel TEXT, 
	release_age INTEGER, 
	sex TEXT, 
	condition TEXT, 
	recapture_year INTEGER, 
	years_at_large INTEGER, 
	area TEXT, 
	fleet TEXT, 
	vessel TEXT, 
	gear TEXT, 
	factory TEXT, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	n_released DOUBLE, 
	n_recaptured DOUBLE, 
	n_corrected DOUBLE, 
	recapture_rate DOUBLE, 
	standard_error DOUBLE, 
	lower DOUBLE, 
	upper DOUBLE, 
	corrected_rate DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_return_rates PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_return_rates_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_selection_curves (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	curve TEXT, 
	experiment TEXT, 
	mesh_mm DOUBLE, 
	length_cm DOUBLE, 
	selection DOUBLE, 
	observed DOUBLE, 
	fitted DOUBLE, 
	residual DOUBLE, 
	used BOOLEAN, by_group TEXT, 
	CONSTRAINT pk_result_selection_curves PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_selection_curves_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_source (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	n_records INTEGER NOT NULL, 
	first_line INTEGER NOT NULL, 
	last_line INTEGER NOT NULL, 
	CONSTRAINT pk_result_source PRIMARY KEY (result_id, position, batch_id), 
	CONSTRAINT fk_result_source_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id), 
	CONSTRAINT fk_result_source_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_stock_paths (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	cohort TEXT, 
	period INTEGER, 
	n_on_ground DOUBLE, 
	n_caught DOUBLE, 
	n_emigrated DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_stock_paths PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_stock_paths_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_survival_scenarios (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	trial TEXT, 
	fish TEXT, 
	scenario TEXT, 
	n_tagged DOUBLE, 
	n_tagged_survived DOUBLE, 
	n_controls DOUBLE, 
	n_controls_survived DOUBLE, 
	survival DOUBLE, 
	standard_error DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_survival_scenarios PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_survival_scenarios_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_tag_densities (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	period TEXT, 
	area TEXT, 
	n_caught DOUBLE, 
	n_recaptured DOUBLE, 
	n_corrected DOUBLE, 
	tags_per_1000 DOUBLE, 
	standard_error DOUBLE, 
	lower DOUBLE, 
	upper DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_tag_densities PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_tag_densities_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_upstream (
	result_id INTEGER NOT NULL, 
	reference TEXT NOT NULL, 
	upstream_result_id INTEGER NOT NULL, 
	CONSTRAINT pk_result_upstream PRIMARY KEY (result_id, reference), 
	CONSTRAINT fk_result_upstream_result_id FOREIGN KEY(result_id) REFERENCES result (result_id), 
	CONSTRAINT fk_result_upstream_upstream_result_id FOREIGN KEY(upstream_result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_variance_shares (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	quantity TEXT, 
	stratum TEXT, 
	source TEXT, 
	relative_variance DOUBLE, 
	share DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_variance_shares PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_variance_shares_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE result_warning (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	code TEXT NOT NULL, 
	message TEXT NOT NULL, severity TEXT, advice TEXT, 
	CONSTRAINT pk_result_warning PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_warning_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE set_aside_row (
	row_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	tag_code TEXT, 
	release_group TEXT, 
	cells TEXT NOT NULL, 
	rules TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	waiting BOOLEAN NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_set_aside_row PRIMARY KEY (row_id), 
	CONSTRAINT fk_set_aside_row_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_set_aside_row_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id), 
	CONSTRAINT fk_set_aside_row_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_set_aside_row_added_load_id_line ON set_aside_row (added_load_id, line);
--
CREATE INDEX ix_set_aside_row_batch_id ON set_aside_row (batch_id);
--
CREATE TABLE survival_trial_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	trial TEXT NOT NULL, 
	treatment TEXT NOT NULL, 
	held_on DATE, 
	held_until DATE, 
	sex TEXT, 
	condition TEXT, 
	n_held INTEGER, 
	n_dead INTEGER, 
	n_survived INTEGER, 
	n_retained INTEGER, 
	retention DOUBLE, 
	note TEXT, 
	extra TEXT, 
	held_precision TEXT, 
	CONSTRAINT pk_survival_trial_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_survival_trial_record_held_precision_known CHECK (held_precision = 'month' OR held_precision = 'year'), 
	CONSTRAINT ck_survival_trial_record_sex_known CHECK (sex = 'female' OR sex = 'male'), 
	CONSTRAINT ck_survival_trial_record_treatment_known CHECK (treatment = 'tagged' OR treatment = 'control'), 
	CONSTRAINT ck_survival_trial_record_held_in_order CHECK (held_until >= held_on), 
	CONSTRAINT ck_survival_trial_record_n_dead_range CHECK (n_dead >= 0), 
	CONSTRAINT ck_survival_trial_record_n_held_range CHECK (n_held >= 0), 
	CONSTRAINT ck_survival_trial_record_has_count CHECK (n_held IS NOT NULL OR n_dead IS NOT NULL OR n_survived IS NOT NULL), 
	CONSTRAINT ck_survival_trial_record_retained_within_survived CHECK (n_retained <= n_survived), 
	CONSTRAINT ck_survival_trial_record_n_retained_range CHECK (n_retained >= 0), 
	CONSTRAINT ck_survival_trial_record_n_survived_range CHECK (n_survived >= 0), 
	CONSTRAINT ck_survival_trial_record_retention_range CHECK (retention >= 0 AND retention <= 1), 
	CONSTRAINT fk_survival_trial_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_survival_trial_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_survival_trial_record_batch_id ON survival_trial_record (batch_id);
--
CREATE TABLE release_link (
	link_id INTEGER NOT NULL, 
	recapture_id INTEGER NOT NULL, 
	release_id INTEGER, 
	season_id INTEGER NOT NULL, 
	first_tag_code TEXT, 
	second_tag_code TEXT, 
	released_on DATE, 
	released_until DATE, 
	release_group TEXT, 
	sex TEXT, 
	condition TEXT, 
	age INTEGER, 
	length_cm DOUBLE, 
	area TEXT, 
	latitude DOUBLE, 
	longitude DOUBLE, 
	vessel TEXT, 
	fleet TEXT, 
	n_tags INTEGER, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, species TEXT, year_class INTEGER, tag_type TEXT, plus_group BOOLEAN, weight_kg DOUBLE, 
	CONSTRAINT pk_release_link PRIMARY KEY (link_id), 
	CONSTRAINT fk_release_link_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_release_link_recapture_id FOREIGN KEY(recapture_id) REFERENCES recapture_record (record_id), 
	CONSTRAINT fk_release_link_release_id FOREIGN KEY(release_id) REFERENCES release_record (record_id), 
	CONSTRAINT fk_release_link_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_release_link_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
CREATE INDEX ix_release_link_recapture_id ON release_link (recapture_id);
--
CREATE INDEX ix_release_link_release_id ON release_link (release_id);
--
CREATE VIEW magnet_tests AS SELECT
  st.name AS study,
  se.name AS season,
  r.factory AS factory,
  r.tested_on AS tested_on,
  r.tested_until AS tested_until,
  r.n_seeded AS n_seeded,
  r.n_recovered AS n_recovered,
  r.efficiency AS efficiency,
  r.trial AS trial,
  r.note AS note,
  r.extra AS extra,
  r.tested_precision AS tested_precision,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id
FROM magnet_test_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW magnet_tests_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.factory AS factory,
  r.tested_on AS tested_on,
  r.tested_until AS tested_until,
  r.n_seeded AS n_seeded,
  r.n_recovered AS n_recovered,
  r.efficiency AS efficiency,
  r.trial AS trial,
  r.note AS note,
  r.extra AS extra,
  r.tested_precision AS tested_precision,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id
FROM magnet_test_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE VIEW survival_trials AS SELECT
  st.name AS study,
  se.name AS season,
  r.trial AS trial,
  r.treatment AS treatment,
  r.held_on AS held_on,
  r.held_until AS held_until,
  r.sex AS sex,
  r.condition AS condition,
  r.n_held AS n_held,
  r.n_dead AS n_dead,
  r.n_survived AS n_survived,
  r.n_retained AS n_retained,
  r.retention AS retention,
  r.note AS note,
  r.extra AS extra,
  r.held_precision AS held_precision,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id
FROM survival_trial_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW survival_trials_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.trial AS trial,
  r.treatment AS treatment,
  r.held_on AS held_on,
  r.held_until AS held_until,
  r.sex AS sex,
  r.condition AS condition,
  r.n_held AS n_held,
  r.n_dead AS n_dead,
  r.n_survived AS n_survived,
  r.n_retained AS n_retained,
  r.retention AS retention,
  r.note AS note,
  r.extra AS extra,
  r.held_precision AS held_precision,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id
FROM survival_trial_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE VIEW estimate_history AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  r.version AS version,
  r.run_id AS run_id,
  r.status AS status,
  r.note AS note,
  r.analysis_id AS analysis_id,
  r.result_id AS result_id,
  e.position AS position,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated,
  (r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)) AS is_current
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN estimate e ON e.result_id = r.result_id;
--
CREATE VIEW labelled_estimates AS SELECT
  l.name AS label,
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  r.version AS version,
  r.run_id AS run_id,
  r.status AS status,
  r.note AS note,
  r.analysis_id AS analysis_id,
  r.result_id AS result_id,
  e.position AS position,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN estimate e ON e.result_id = r.result_id
JOIN label_result m ON m.result_id = r.result_id
JOIN label l ON l.label_id = m.label_id;
--
CREATE VIEW results AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  r.status AS status,
  r.note AS note,
  r.analysis_id AS analysis_id,
  r.result_id AS result_id,
  r.options AS options,
  r.method_version AS method_version,
  r.seed AS seed,
  r.fingerprint AS fingerprint,
  u.load_id AS load_id,
  (r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)) AS is_current
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN run u ON u.run_id = r.run_id;
--
CREATE VIEW lineage AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  r.result_id AS result_id,
  b.kind AS kind,
  f.name AS file,
  b.sheet AS sheet,
  f.sha256 AS sha256,
  b.load_id AS added_load_id,
  o.position AS position,
  o.n_records AS n_records,
  o.first_line AS first_line,
  o.last_line AS last_line
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_source o ON o.result_id = r.result_id
JOIN batch b ON b.batch_id = o.batch_id
JOIN source_file f ON f.file_id = b.file_id;
--
CREATE VIEW seasons AS SELECT
  st.name AS study,
  se.name AS season,
  g.species AS species,
  g.source AS source,
  g.simulated AS simulated
FROM season_setting g
JOIN season se ON se.season_id = g.season_id
JOIN study st ON st.study_id = se.study_id
WHERE g.retired_load_id IS NULL;
--
CREATE VIEW outside_figures AS SELECT
  st.name AS study,
  se.name AS season,
  o.name AS name,
  o.quantity AS quantity,
  o.value AS value,
  o.unit AS unit,
  o.source AS source
FROM outside_figure o
JOIN season_setting g ON g.setting_id = o.setting_id
JOIN season se ON se.season_id = g.season_id
JOIN study st ON st.study_id = se.study_id
WHERE g.retired_load_id IS NULL;
--
CREATE VIEW loads AS SELECT
  l.load_id AS load_id,
  l.action AS action,
  l.status AS status,
  l.study AS study,
  l.season AS season,
  l.folder AS folder,
  l.reason AS reason,
  (SELECT COALESCE(SUM(c.n_added), 0) FROM load_change c WHERE c.load_id = l.load_id) AS n_added,
  (SELECT COALESCE(SUM(c.n_retired), 0) FROM load_change c WHERE c.load_id = l.load_id) AS n_retired,
  (SELECT COALESCE(SUM(c.n_set_aside), 0) FROM load_change c WHERE c.load_id = l.load_id) AS n_set_aside,
  l.started_at AS started_at,
  l.finished_at AS finished_at,
  l.user_name AS user_name,
  l.software AS software
FROM load l;
--
CREATE VIEW runs AS SELECT
  u.run_id AS run_id,
  u.load_id AS load_id,
  u.status AS status,
  u.started_at AS started_at,
  u.finished_at AS finished_at,
  u.user_name AS user_name,
  u.software AS software,
  u.flow_run_id AS flow_run_id,
  (SELECT COUNT(*) FROM result r WHERE r.run_id = u.run_id) AS n_results
FROM run u;
--
CREATE VIEW set_aside AS SELECT
  st.name AS study,
  se.name AS season,
  b.kind AS kind,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.tag_code AS tag_code,
  r.release_group AS release_group,
  r.rules AS rules,
  r.reason AS reason,
  r.cells AS cells,
  r.waiting AS waiting,
  r.added_load_id AS added_load_id
FROM set_aside_row r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE TABLE load (
	load_id INTEGER NOT NULL, 
	action TEXT NOT NULL, 
	status TEXT NOT NULL, 
	study TEXT, 
	season TEXT, 
	folder TEXT, 
	fingerprint TEXT, 
	folder_digest TEXT, 
	reason TEXT, 
	started_at DATETIME NOT NULL, 
	finished_at DATETIME, 
	user_name TEXT NOT NULL, 
	software TEXT NOT NULL, 
	CONSTRAINT pk_load PRIMARY KEY (load_id), 
	CONSTRAINT ck_load_status_known CHECK (status = 'running' OR status = 'loaded' OR status = 'refused' OR status = 'interrupted'),
CONSTRAINT ck_load_action_known CHECK (action = 'ingest' OR action = 'retract' OR action = 'rename')
);
--
CREATE TABLE renaming (
	load_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	season_id INTEGER, 
	old_name TEXT NOT NULL, 
	new_name TEXT NOT NULL, 
	CONSTRAINT pk_renaming PRIMARY KEY (load_id), 
	CONSTRAINT fk_renaming_load_id FOREIGN KEY(load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_renaming_study_id FOREIGN KEY(study_id) REFERENCES study (study_id), 
	CONSTRAINT fk_renaming_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
CREATE TABLE restatement (
	result_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	options TEXT NOT NULL, 
	inputs TEXT NOT NULL, 
	upstream TEXT NOT NULL, method_version INTEGER, 
	CONSTRAINT pk_restatement PRIMARY KEY (result_id, load_id), 
	CONSTRAINT fk_restatement_result_id FOREIGN KEY(result_id) REFERENCES result (result_id), 
	CONSTRAINT fk_restatement_load_id FOREIGN KEY(load_id) REFERENCES load (load_id)
);
--
CREATE TABLE result_record_use (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	kind TEXT, 
	use TEXT, 
	n_rows DOUBLE, 
	amount DOUBLE, 
	unit TEXT, 
	CONSTRAINT pk_result_record_use PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_record_use_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW record_use AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.kind AS kind,
  t.use AS use,
  t.n_rows AS n_rows,
  t.amount AS amount,
  t.unit AS unit
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_record_use t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE TABLE result_fitted_growth (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	tag_code TEXT, 
	n_recaptured DOUBLE, 
	release_length_cm DOUBLE, 
	days_at_large DOUBLE, 
	increment_cm DOUBLE, 
	fitted_cm DOUBLE, 
	yearly_growth_cm DOUBLE, 
	residual DOUBLE, 
	outlier_chance DOUBLE, by_group TEXT, 
	CONSTRAINT pk_result_fitted_growth PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_growth_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE UNIQUE INDEX uq_release_record_tag_code ON release_record (tag_code, study_id, reuse_day) WHERE retired_load_id IS NULL AND tag_code IS NOT NULL;
--
CREATE UNIQUE INDEX uq_release_record_second_tag_code ON release_record (second_tag_code, study_id, reuse_day) WHERE retired_load_id IS NULL AND second_tag_code IS NOT NULL;
--
CREATE INDEX ix_release_record_reused ON release_record (study_id) WHERE reuse_day > 0;
--
CREATE INDEX ix_recapture_record_retagged ON recapture_record (study_id) WHERE new_tag_code IS NOT NULL;
--
CREATE TABLE catch_record (
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	caught_on DATE NOT NULL, 
	caught_until DATE, 
	weight_t DOUBLE, 
	n_caught DOUBLE, 
	factory TEXT, 
	fleet TEXT, 
	vessel TEXT, 
	gear TEXT, 
	area TEXT, 
	age INTEGER, 
	note TEXT, 
	extra TEXT, 
	caught_precision TEXT, species TEXT, year_class INTEGER CONSTRAINT ck_catch_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200), sex TEXT CONSTRAINT ck_catch_record_sex_known CHECK (sex = 'female' OR sex = 'male'), effort DOUBLE CONSTRAINT ck_catch_record_effort_range CHECK (effort >= 0), release_season TEXT, plus_group BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT pk_catch_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_catch_record_caught_precision_known CHECK (caught_precision = 'month' OR caught_precision = 'year'), 
	CONSTRAINT ck_catch_record_age_range CHECK (age >= 0 AND age <= 500), 
	CONSTRAINT ck_catch_record_caught_in_order CHECK (caught_until >= caught_on), 
	CONSTRAINT ck_catch_record_n_caught_range CHECK (n_caught >= 0), 
	CONSTRAINT ck_catch_record_weight_t_range CHECK (weight_t >= 0), 
	CONSTRAINT fk_catch_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_catch_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_catch_record_study_id_factory FOREIGN KEY(study_id, factory) REFERENCES factory (study_id, name),
CONSTRAINT ck_catch_record_has_amount CHECK (weight_t IS NOT NULL OR n_caught IS NOT NULL OR effort IS NOT NULL)
);
--
CREATE INDEX ix_catch_record_batch_id ON catch_record (batch_id);
--
CREATE VIEW catches AS SELECT
  st.name AS study,
  se.name AS season,
  r.caught_on AS caught_on,
  r.caught_until AS caught_until,
  r.weight_t AS weight_t,
  r.n_caught AS n_caught,
  r.factory AS factory,
  r.fleet AS fleet,
  r.vessel AS vessel,
  r.gear AS gear,
  r.area AS area,
  r.age AS age,
  r.note AS note,
  r.extra AS extra,
  r.caught_precision AS caught_precision,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.species AS species,
  r.year_class AS year_class,
  r.sex AS sex,
  r.effort AS effort,
  r.release_season AS release_season,
  r.plus_group AS plus_group
FROM catch_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW catches_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.caught_on AS caught_on,
  r.caught_until AS caught_until,
  r.weight_t AS weight_t,
  r.n_caught AS n_caught,
  r.factory AS factory,
  r.fleet AS fleet,
  r.vessel AS vessel,
  r.gear AS gear,
  r.area AS area,
  r.age AS age,
  r.note AS note,
  r.extra AS extra,
  r.caught_precision AS caught_precision,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id,
  r.species AS species,
  r.year_class AS year_class,
  r.sex AS sex,
  r.effort AS effort,
  r.release_season AS release_season,
  r.plus_group AS plus_group
FROM catch_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE VIEW mesh_catches AS SELECT
  st.name AS study,
  se.name AS season,
  r.mesh_mm AS mesh_mm,
  r.length_cm AS length_cm,
  r.n_caught AS n_caught,
  r.effort AS effort,
  r.experiment AS experiment,
  r.note AS note,
  r.extra AS extra,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.species AS species
FROM mesh_catch_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW mesh_catches_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.mesh_mm AS mesh_mm,
  r.length_cm AS length_cm,
  r.n_caught AS n_caught,
  r.effort AS effort,
  r.experiment AS experiment,
  r.note AS note,
  r.extra AS extra,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id,
  r.species AS species
FROM mesh_catch_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE VIEW warnings AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  w.code AS code,
  w.message AS message,
  w.severity AS severity,
  w.advice AS advice
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_warning w ON w.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW estimates AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  r.version AS version,
  r.run_id AS run_id,
  r.status AS status,
  r.note AS note,
  r.analysis_id AS analysis_id,
  r.result_id AS result_id,
  e.position AS position,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated,
  (a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')
    AND a.correction IS NULL) AS up_to_date
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN estimate e ON e.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW releases AS SELECT
  st.name AS study,
  se.name AS season,
  r.released_on AS released_on,
  r.released_until AS released_until,
  r.n_released AS n_released,
  r.tag_code AS tag_code,
  r.last_tag_code AS last_tag_code,
  r.second_tag_code AS second_tag_code,
  r.n_tags AS n_tags,
  r.release_group AS release_group,
  r.sex AS sex,
  r.condition AS condition,
  r.age AS age,
  r.length_cm AS length_cm,
  r.area AS area,
  r.latitude AS latitude,
  r.longitude AS longitude,
  r.vessel AS vessel,
  r.fleet AS fleet,
  r.note AS note,
  r.extra AS extra,
  r.released_precision AS released_precision,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.species AS species,
  r.year_class AS year_class,
  r.tag_type AS tag_type,
  r.plus_group AS plus_group,
  r.log_cells AS log_cells,
  r.released_time AS released_time,
  r.weight_kg AS weight_kg
FROM release_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW releases_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.released_on AS released_on,
  r.released_until AS released_until,
  r.n_released AS n_released,
  r.tag_code AS tag_code,
  r.last_tag_code AS last_tag_code,
  r.second_tag_code AS second_tag_code,
  r.n_tags AS n_tags,
  r.release_group AS release_group,
  r.sex AS sex,
  r.condition AS condition,
  r.age AS age,
  r.length_cm AS length_cm,
  r.area AS area,
  r.latitude AS latitude,
  r.longitude AS longitude,
  r.vessel AS vessel,
  r.fleet AS fleet,
  r.note AS note,
  r.extra AS extra,
  r.released_precision AS released_precision,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id,
  r.species AS species,
  r.year_class AS year_class,
  r.tag_type AS tag_type,
  r.plus_group AS plus_group,
  r.log_cells AS log_cells,
  r.released_time AS released_time,
  r.weight_kg AS weight_kg
FROM release_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE VIEW recaptures AS SELECT
  st.name AS study,
  se.name AS season,
  r.tag_code AS tag_code,
  r.release_group AS release_group,
  r.recaptured_on AS recaptured_on,
  r.recaptured_until AS recaptured_until,
  r.n_recaptured AS n_recaptured,
  r.n_adjusted AS n_adjusted,
  r.second_tag_code AS second_tag_code,
  r.n_tags AS n_tags,
  r.sex AS sex,
  r.length_cm AS length_cm,
  r.factory AS factory,
  r.area AS area,
  r.latitude AS latitude,
  r.longitude AS longitude,
  r.vessel AS vessel,
  r.fleet AS fleet,
  r.gear AS gear,
  r.released_again AS released_again,
  r.tag_origin AS tag_origin,
  r.release_season AS release_season,
  r.released_on AS released_on,
  r.released_until AS released_until,
  r.condition AS condition,
  r.release_age AS release_age,
  r.release_length_cm AS release_length_cm,
  r.release_area AS release_area,
  r.release_vessel AS release_vessel,
  r.release_fleet AS release_fleet,
  r.min_days_at_large AS min_days_at_large,
  r.max_days_at_large AS max_days_at_large,
  r.years_at_large AS years_at_large,
  r.note AS note,
  r.extra AS extra,
  r.recaptured_precision AS recaptured_precision,
  r.released_precision AS released_precision,
  (SELECT n.name FROM source_file n WHERE n.first_file_id = f.first_file_id
    ORDER BY n.file_id DESC LIMIT 1) AS file,
  b.sheet AS sheet,
  r.line + COALESCE((SELECT s.shift FROM line_shift s
    WHERE s.batch_id = r.batch_id AND s.first_line <= r.line
    ORDER BY s.first_line DESC LIMIT 1), 0) AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  (SELECT k.release_id FROM release_link k
    WHERE k.recapture_id = r.record_id AND k.retired_load_id IS NULL) AS release_id,
  r.new_tag_code AS new_tag_code,
  r.tag_removed AS tag_removed,
  r.species AS species,
  r.year_class AS year_class,
  r.tag_type AS tag_type,
  r.log_cells AS log_cells,
  r.recaptured_time AS recaptured_time,
  r.weight_kg AS weight_kg
FROM recapture_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW recaptures_history AS SELECT
  st.name AS study,
  se.name AS season,
  r.tag_code AS tag_code,
  r.release_group AS release_group,
  r.recaptured_on AS recaptured_on,
  r.recaptured_until AS recaptured_until,
  r.n_recaptured AS n_recaptured,
  r.n_adjusted AS n_adjusted,
  r.second_tag_code AS second_tag_code,
  r.n_tags AS n_tags,
  r.sex AS sex,
  r.length_cm AS length_cm,
  r.factory AS factory,
  r.area AS area,
  r.latitude AS latitude,
  r.longitude AS longitude,
  r.vessel AS vessel,
  r.fleet AS fleet,
  r.gear AS gear,
  r.released_again AS released_again,
  r.tag_origin AS tag_origin,
  r.release_season AS release_season,
  r.released_on AS released_on,
  r.released_until AS released_until,
  r.condition AS condition,
  r.release_age AS release_age,
  r.release_length_cm AS release_length_cm,
  r.release_area AS release_area,
  r.release_vessel AS release_vessel,
  r.release_fleet AS release_fleet,
  r.min_days_at_large AS min_days_at_large,
  r.max_days_at_large AS max_days_at_large,
  r.years_at_large AS years_at_large,
  r.note AS note,
  r.extra AS extra,
  r.recaptured_precision AS recaptured_precision,
  r.released_precision AS released_precision,
  f.name AS file,
  b.sheet AS sheet,
  r.line AS line,
  r.record_id AS record_id,
  b.load_id AS added_load_id,
  r.retired_load_id AS retired_load_id,
  r.new_tag_code AS new_tag_code,
  r.tag_removed AS tag_removed,
  r.species AS species,
  r.year_class AS year_class,
  r.tag_type AS tag_type,
  r.log_cells AS log_cells,
  r.recaptured_time AS recaptured_time,
  r.weight_kg AS weight_kg
FROM recapture_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE TABLE doubted_record (
	doubt_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	record_id INTEGER NOT NULL, 
	batch_id INTEGER NOT NULL, 
	rule TEXT NOT NULL, 
	column_name TEXT, 
	value TEXT, 
	is_comparison BOOLEAN NOT NULL, 
	link_id INTEGER, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_doubted_record PRIMARY KEY (doubt_id), 
	CONSTRAINT fk_doubted_record_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id), 
	CONSTRAINT fk_doubted_record_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_doubted_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE INDEX ix_doubted_record_batch_id ON doubted_record (batch_id);
--
CREATE TABLE result_fitted_catches (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	period INTEGER, 
	name TEXT, 
	effort DOUBLE, 
	observed DOUBLE, 
	fitted DOUBLE, 
	unit TEXT, by_group TEXT, 
	CONSTRAINT pk_result_fitted_catches PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_catches_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW factory_returns AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.release_group AS release_group,
  t.factory AS factory,
  t.efficiency AS efficiency,
  t.catch AS catch,
  t.corrected_catch AS corrected_catch,
  t.unit AS unit,
  t.tags_returned AS tags_returned,
  t.expected_returns AS expected_returns,
  t.used AS used,
  t.reason AS reason,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_factory_returns t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW survival_scenarios AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.trial AS trial,
  t.fish AS fish,
  t.scenario AS scenario,
  t.n_tagged AS n_tagged,
  t.n_tagged_survived AS n_tagged_survived,
  t.n_controls AS n_controls,
  t.n_controls_survived AS n_controls_survived,
  t.survival AS survival,
  t.standard_error AS standard_error,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_survival_scenarios t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW return_rates AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.stratum AS stratum,
  t.release_season AS release_season,
  t.release_year AS release_year,
  t.release_group AS release_group,
  t.release_area AS release_area,
  t.release_fleet AS release_fleet,
  t.release_vessel AS release_vessel,
  t.release_age AS release_age,
  t.sex AS sex,
  t.condition AS condition,
  t.recapture_year AS recapture_year,
  t.years_at_large AS years_at_large,
  t.area AS area,
  t.fleet AS fleet,
  t.vessel AS vessel,
  t.gear AS gear,
  t.factory AS factory,
  t.min_days_at_large AS min_days_at_large,
  t.max_days_at_large AS max_days_at_large,
  t.n_released AS n_released,
  t.n_recaptured AS n_recaptured,
  t.n_corrected AS n_corrected,
  t.recapture_rate AS recapture_rate,
  t.standard_error AS standard_error,
  t.lower AS lower,
  t.upper AS upper,
  t.corrected_rate AS corrected_rate,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_return_rates t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW tag_densities AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.period AS period,
  t.area AS area,
  t.n_caught AS n_caught,
  t.n_recaptured AS n_recaptured,
  t.n_corrected AS n_corrected,
  t.tags_per_1000 AS tags_per_1000,
  t.standard_error AS standard_error,
  t.lower AS lower,
  t.upper AS upper,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_tag_densities t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW movements AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.release_area AS release_area,
  t.area AS area,
  t.direction AS direction,
  t.n_recaptured AS n_recaptured,
  t.share AS share,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_movements t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW displacements AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.min_days_at_large AS min_days_at_large,
  t.max_days_at_large AS max_days_at_large,
  t.direction AS direction,
  t.n_recaptured AS n_recaptured,
  t.mean_distance_km AS mean_distance_km,
  t.sd_distance_km AS sd_distance_km,
  t.mean_north_km AS mean_north_km,
  t.mean_east_km AS mean_east_km,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_displacements t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW growth_increments AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.stratum AS stratum,
  t.min_days_at_large AS min_days_at_large,
  t.max_days_at_large AS max_days_at_large,
  t.n_recaptured AS n_recaptured,
  t.mean_days_at_large AS mean_days_at_large,
  t.increment_cm AS increment_cm,
  t.sd_increment_cm AS sd_increment_cm,
  t.standard_error AS standard_error,
  t.lower AS lower,
  t.upper AS upper,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_growth_increments t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW fitted_growth AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.stratum AS stratum,
  t.tag_code AS tag_code,
  t.n_recaptured AS n_recaptured,
  t.release_length_cm AS release_length_cm,
  t.days_at_large AS days_at_large,
  t.increment_cm AS increment_cm,
  t.fitted_cm AS fitted_cm,
  t.yearly_growth_cm AS yearly_growth_cm,
  t.residual AS residual,
  t.outlier_chance AS outlier_chance,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_fitted_growth t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW fitted_returns AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.model AS model,
  t.cohort AS cohort,
  t.area AS area,
  t.period AS period,
  t.period_unit AS period_unit,
  t.observed AS observed,
  t.fitted AS fitted,
  t.fitted_share AS fitted_share,
  t.residual AS residual,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_fitted_returns t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW model_fits AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.model AS model,
  t.deviance AS deviance,
  t.degrees_of_freedom AS degrees_of_freedom,
  t.n_parameters AS n_parameters,
  t.aic AS aic,
  t.delta_aic AS delta_aic,
  t.converged AS converged,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_model_fits t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW stock_paths AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.cohort AS cohort,
  t.period AS period,
  t.n_on_ground AS n_on_ground,
  t.n_caught AS n_caught,
  t.n_emigrated AS n_emigrated,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_stock_paths t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW loss_grid AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.exploitation_rate AS exploitation_rate,
  t.growth AS growth,
  t.home_exploitation_rate AS home_exploitation_rate,
  t.origin_share AS origin_share,
  t.n_escapees AS n_escapees,
  t.home_catch_t AS home_catch_t,
  t.least_loss AS least_loss,
  t.n_lost AS n_lost,
  t.least_share_elsewhere AS least_share_elsewhere,
  t.consistent AS consistent,
  t.reason AS reason,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_loss_grid t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW selection_curves AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.curve AS curve,
  t.experiment AS experiment,
  t.mesh_mm AS mesh_mm,
  t.length_cm AS length_cm,
  t.selection AS selection,
  t.observed AS observed,
  t.fitted AS fitted,
  t.residual AS residual,
  t.used AS used,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_selection_curves t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW escapements AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.mesh_mm AS mesh_mm,
  t.length_cm AS length_cm,
  t.n_caught AS n_caught,
  t.selection AS selection,
  t.n_encountered AS n_encountered,
  t.n_escaped AS n_escaped,
  t.used AS used,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_escapements t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW catch_curves AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.stratum AS stratum,
  t.age AS age,
  t.age_unit AS age_unit,
  t.observed AS observed,
  t.fitted AS fitted,
  t.used AS used,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_catch_curves t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW variance_shares AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.quantity AS quantity,
  t.stratum AS stratum,
  t.source AS source,
  t.relative_variance AS relative_variance,
  t.share AS share,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_variance_shares t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW fitted_catches AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  t.result_id AS result_id,
  t.position AS position,
  t.period AS period,
  t.name AS name,
  t.effort AS effort,
  t.observed AS observed,
  t.fitted AS fitted,
  t.unit AS unit,
  t.by_group AS by_group
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_fitted_catches t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE TABLE result_stratum (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	year INTEGER, 
	age INTEGER, 
	year_class INTEGER, 
	sex TEXT, 
	tag_type TEXT, 
	release_area TEXT, 
	area TEXT, 
	release_year INTEGER, 
	release_group TEXT, 
	fleet TEXT, 
	stratum_values TEXT NOT NULL, 
	CONSTRAINT pk_result_stratum PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_stratum_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW figures AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  r.version AS version,
  r.run_id AS run_id,
  r.status AS status,
  r.note AS note,
  r.analysis_id AS analysis_id,
  r.result_id AS result_id,
  e.position AS position,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated,
  (a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')
    AND a.correction IS NULL) AS up_to_date,
  a.role AS role,
  u.finished_at AS computed_at,
  s.year AS year,
  s.age AS age,
  s.year_class AS year_class,
  s.sex AS sex,
  s.tag_type AS tag_type,
  s.release_area AS release_area,
  s.area AS area,
  s.release_year AS release_year,
  s.release_group AS release_group,
  s.fleet AS fleet,
  s.stratum_values AS stratum_values
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN estimate e ON e.result_id = r.result_id
JOIN run u ON u.run_id = r.run_id
LEFT JOIN result_stratum s ON s.result_id = e.result_id AND s.position = e.position
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE TABLE result_covariance (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	other_position INTEGER NOT NULL, 
	covariance DOUBLE NOT NULL, 
	CONSTRAINT pk_result_covariance PRIMARY KEY (result_id, position, other_position), 
	CONSTRAINT fk_result_covariance_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW covariances AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  r.result_id AS result_id,
  e.position AS position,
  e.quantity AS quantity,
  e.stratum AS stratum,
  o.position AS other_position,
  o.quantity AS other_quantity,
  o.stratum AS other_stratum,
  c.covariance AS covariance
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_covariance c ON c.result_id = r.result_id
JOIN estimate e ON e.result_id = c.result_id AND e.position IN (c.position, c.other_position)
JOIN estimate o ON o.result_id = c.result_id
  AND o.position = c.position + c.other_position - e.position
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE TABLE result_variant (
	result_id INTEGER NOT NULL, 
	variant_number INTEGER NOT NULL, 
	variant TEXT NOT NULL, 
	varied TEXT, 
	peel INTEGER, 
	last_day TEXT, 
	status TEXT NOT NULL, 
	note TEXT, 
	CONSTRAINT pk_result_variant PRIMARY KEY (result_id, variant_number), 
	CONSTRAINT fk_result_variant_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE TABLE variant_estimate (
	result_id INTEGER NOT NULL, 
	variant_number INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE, 
	standard_error DOUBLE, 
	lower DOUBLE, 
	upper DOUBLE, 
	unit TEXT NOT NULL, 
	year INTEGER, 
	stratum_values TEXT NOT NULL, 
	CONSTRAINT pk_variant_estimate PRIMARY KEY (result_id, variant_number, position), 
	CONSTRAINT fk_variant_estimate_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW variants AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  v.variant AS variant,
  v.varied AS varied,
  v.variant_number AS variant_number,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  e.year AS year,
  e.stratum_values AS stratum_values,
  e.position AS position,
  v.status AS status,
  v.note AS note,
  r.version AS version,
  r.run_id AS run_id,
  r.result_id AS result_id,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated,
  (a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')
    AND a.correction IS NULL) AS up_to_date
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_variant v ON v.result_id = r.result_id AND v.peel IS NULL
JOIN variant_estimate e ON e.result_id = v.result_id AND e.variant_number = v.variant_number
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE VIEW retrospectives AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  v.peel AS peel,
  v.last_day AS last_day,
  e.stratum AS stratum,
  e.quantity AS quantity,
  e.value AS value,
  e.standard_error AS standard_error,
  e.lower AS lower,
  e.upper AS upper,
  e.unit AS unit,
  e.year AS year,
  e.stratum_values AS stratum_values,
  e.position AS position,
  v.status AS status,
  v.note AS note,
  r.version AS version,
  r.run_id AS run_id,
  r.result_id AS result_id,
  (SELECT g.simulated FROM season_setting g WHERE g.season_id = se.season_id
    ORDER BY g.setting_id DESC LIMIT 1) AS simulated,
  (a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')
    AND a.correction IS NULL) AS up_to_date
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_variant v ON v.result_id = r.result_id AND v.peel IS NOT NULL
JOIN variant_estimate e ON e.result_id = v.result_id AND e.variant_number = v.variant_number
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
CREATE TABLE recipient (
	inbox TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	last_result_id INTEGER NOT NULL, 
	troubles TEXT NOT NULL, 
	unsent TEXT NOT NULL, 
	report_digest TEXT, 
	CONSTRAINT pk_recipient PRIMARY KEY (inbox, digest)
);
--
CREATE TABLE fix (
	fix_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	file TEXT NOT NULL, 
	identity TEXT NOT NULL, 
	column_name TEXT NOT NULL, 
	old_value TEXT, 
	new_value TEXT, 
	reason TEXT NOT NULL, 
	user_name TEXT NOT NULL, 
	made_at TEXT NOT NULL, 
	first_file_id INTEGER, 
	sheet TEXT NOT NULL, 
	line INTEGER, 
	has_lapsed BOOLEAN NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_fix PRIMARY KEY (fix_id), 
	CONSTRAINT fk_fix_season_id FOREIGN KEY(season_id) REFERENCES season (season_id), 
	CONSTRAINT fk_fix_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_fix_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE TABLE acceptance (
	acceptance_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	rule TEXT NOT NULL, 
	tag_code TEXT NOT NULL, 
	record TEXT NOT NULL, 
	file TEXT NOT NULL, 
	line TEXT NOT NULL, 
	message TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	user_name TEXT NOT NULL, 
	made_at TEXT NOT NULL, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_acceptance PRIMARY KEY (acceptance_id), 
	CONSTRAINT fk_acceptance_season_id FOREIGN KEY(season_id) REFERENCES season (season_id), 
	CONSTRAINT fk_acceptance_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_acceptance_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
CREATE TABLE accepted_finding (
	finding_id INTEGER NOT NULL, 
	acceptance_id INTEGER NOT NULL, 
	CONSTRAINT pk_accepted_finding PRIMARY KEY (finding_id, acceptance_id), 
	CONSTRAINT fk_accepted_finding_finding_id FOREIGN KEY(finding_id) REFERENCES finding (finding_id), 
	CONSTRAINT fk_accepted_finding_acceptance_id FOREIGN KEY(acceptance_id) REFERENCES acceptance (acceptance_id)
);
--
CREATE VIEW findings AS SELECT
  g.severity AS severity,
  g.rule AS rule,
  g.file AS file,
  g.line AS line,
  g.message AS message,
  g.sheet AS sheet,
  g.column_name AS column_name,
  g.value AS value,
  l.study AS study,
  l.season AS season,
  l.folder AS folder,
  l.load_id AS load_id,
  l.status AS load_status,
  (CASE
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
  END) AS is_current
FROM finding g
JOIN load l ON l.load_id = g.load_id;
--
CREATE VIEW open_findings AS SELECT
  g.severity AS severity,
  g.rule AS rule,
  g.file AS file,
  g.line AS line,
  g.message AS message,
  g.sheet AS sheet,
  g.column_name AS column_name,
  g.value AS value,
  l.study AS study,
  l.season AS season,
  l.folder AS folder,
  l.load_id AS load_id,
  l.status AS load_status,
  (CASE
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
  END) AS is_current
FROM finding g
JOIN load l ON l.load_id = g.load_id
WHERE (CASE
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
  END)
  AND NOT EXISTS (SELECT 1 FROM accepted_finding m
    JOIN acceptance a ON a.acceptance_id = m.acceptance_id
    WHERE m.finding_id = g.finding_id AND a.retired_load_id IS NULL);
--
CREATE TABLE private_row (
	row_id INTEGER NOT NULL, 
	first_file_id INTEGER NOT NULL, 
	sheet TEXT NOT NULL, 
	line INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	record_key TEXT, 
	cells TEXT NOT NULL, 
	CONSTRAINT pk_private_row PRIMARY KEY (row_id), 
	CONSTRAINT fk_private_row_first_file_id FOREIGN KEY(first_file_id) REFERENCES source_file (file_id)
);
--
CREATE INDEX ix_private_row_first_file_id_line ON private_row (first_file_id, line);
--
CREATE TABLE erasure (
	erasure_id INTEGER NOT NULL, 
	erased_at DATETIME NOT NULL, 
	user_name TEXT NOT NULL, 
	n_values INTEGER NOT NULL, 
	CONSTRAINT pk_erasure PRIMARY KEY (erasure_id)
);
--
CREATE TABLE erased_text (
	erasure_id INTEGER NOT NULL, 
	n_characters INTEGER NOT NULL, 
	salt TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	CONSTRAINT pk_erased_text PRIMARY KEY (erasure_id), 
	CONSTRAINT fk_erased_text_erasure_id FOREIGN KEY(erasure_id) REFERENCES erasure (erasure_id)
);
--
CREATE TABLE redaction (
	kind TEXT NOT NULL, 
	row_id INTEGER NOT NULL, 
	row_hash BIGINT, 
	CONSTRAINT pk_redaction PRIMARY KEY (kind, row_id)
);
--
CREATE VIEW tag_returns AS SELECT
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
WHERE r.retired_load_id IS NULL;
--
CREATE VIEW season_status AS SELECT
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
LEFT JOIN season_setting g ON g.season_id = se.season_id AND g.retired_load_id IS NULL;
--
CREATE VIEW labels AS SELECT
  l.name AS label,
  l.note AS note,
  l.labelled_at AS labelled_at,
  l.user_name AS user_name,
  (SELECT COUNT(*) FROM label_result m WHERE m.label_id = l.label_id) AS n_results,
  (SELECT MAX(n.load_id) FROM load n WHERE n.status = 'loaded'
    AND (n.finished_at <= l.labelled_at OR n.load_id <= (SELECT MAX(u.load_id) FROM label_result m
      JOIN result r ON r.result_id = m.result_id JOIN run u ON u.run_id = r.run_id
      WHERE m.label_id = l.label_id))) AS load_id
FROM label l;
--
CREATE TABLE result_support (
	result_id INTEGER NOT NULL, 
	minus_2_log_likelihood DOUBLE NOT NULL, 
	n_parameters INTEGER NOT NULL, 
	sample_size DOUBLE NOT NULL, 
	c_hat DOUBLE, 
	degrees_of_freedom INTEGER NOT NULL, 
	dispersion DOUBLE NOT NULL, 
	interval_unit TEXT NOT NULL, 
	observations TEXT NOT NULL, 
	CONSTRAINT pk_result_support PRIMARY KEY (result_id), 
	CONSTRAINT fk_result_support_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
CREATE VIEW model_ranks AS SELECT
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
JOIN study st ON st.study_id = se.study_id;
--
CREATE TABLE kept_work (
	kind TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	analysis_id INTEGER, 
	seal TEXT NOT NULL, 
	content BLOB NOT NULL, 
	CONSTRAINT pk_kept_work PRIMARY KEY (kind, subject)
);
--
CREATE INDEX ix_kept_work_analysis_id ON kept_work (analysis_id);
--
INSERT INTO tagledger_version VALUES ('0003')
