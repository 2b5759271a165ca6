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
	labelled_at TIMESTAMP WITH TIME ZONE NOT NULL, 
	user_name TEXT NOT NULL, 
	CONSTRAINT pk_label PRIMARY KEY (label_id), 
	CONSTRAINT uq_label_name UNIQUE (name)
);
--
COMMENT ON TABLE label IS 'A named set of results, fixed for good.';
--
COMMENT ON COLUMN label.label_id IS 'Number of the label.';
--
COMMENT ON COLUMN label.name IS 'Name of the label.';
--
COMMENT ON COLUMN label.note IS 'What the results were used for.';
--
COMMENT ON COLUMN label.labelled_at IS 'When it was made, in UTC.';
--
COMMENT ON COLUMN label.user_name IS 'Operating-system account that made it.';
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
	started_at TIMESTAMP WITH TIME ZONE NOT NULL, 
	finished_at TIMESTAMP WITH TIME ZONE, 
	user_name TEXT NOT NULL, 
	software TEXT NOT NULL, 
	CONSTRAINT pk_load PRIMARY KEY (load_id), 
	CONSTRAINT ck_load_action_known CHECK (action = 'ingest' OR action = 'retract'), 
	CONSTRAINT ck_load_status_known CHECK (status = 'running' OR status = 'loaded' OR status = 'refused' OR status = 'interrupted')
);
--
COMMENT ON TABLE load IS 'One attempt to change the records of a season.';
--
COMMENT ON COLUMN load.load_id IS 'Number of the load. Later loads have higher numbers.';
--
COMMENT ON COLUMN load.action IS 'ingest or retract.';
--
COMMENT ON COLUMN load.status IS 'running, loaded, refused or interrupted. Only loaded ones count.';
--
COMMENT ON COLUMN load.study IS 'Study named by the folder, if that could be read.';
--
COMMENT ON COLUMN load.season IS 'Season named by the folder, if that could be read.';
--
COMMENT ON COLUMN load.folder IS 'Folder that was read.';
--
COMMENT ON COLUMN load.fingerprint IS 'Digest of its findings, so that a repeat is not logged again.';
--
COMMENT ON COLUMN load.folder_digest IS 'Digest of a refused folder, and of what it was set against.';
--
COMMENT ON COLUMN load.reason IS 'What was retracted, and why.';
--
COMMENT ON COLUMN load.started_at IS 'When it began, in UTC.';
--
COMMENT ON COLUMN load.finished_at IS 'When it ended, in UTC.';
--
COMMENT ON COLUMN load.user_name IS 'Operating-system account that ran it.';
--
COMMENT ON COLUMN load.software IS 'Versions of tagledger and its libraries, as JSON.';
--
CREATE TABLE study (
	study_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_study PRIMARY KEY (study_id), 
	CONSTRAINT uq_study_name UNIQUE (name)
);
--
COMMENT ON TABLE study IS 'A tagging programme. Tag codes are unique within it.';
--
COMMENT ON COLUMN study.study_id IS 'Number of the study.';
--
COMMENT ON COLUMN study.name IS 'Name of the study, from season.toml.';
--
CREATE TABLE factory (
	study_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_factory PRIMARY KEY (study_id, name), 
	CONSTRAINT fk_factory_study_id FOREIGN KEY(study_id) REFERENCES study (study_id)
);
--
COMMENT ON TABLE factory IS 'A plant where catches are processed and tags are found.';
--
COMMENT ON COLUMN factory.study_id IS 'Study that names the factory.';
--
COMMENT ON COLUMN factory.name IS 'Its name. A magnet test holds for its own season only.';
--
CREATE TABLE finding (
	finding_id BIGINT NOT NULL, 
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
COMMENT ON TABLE finding IS 'A fault or doubt in a season folder. Kept for refused loads too.';
--
COMMENT ON COLUMN finding.finding_id IS 'Number of the finding.';
--
COMMENT ON COLUMN finding.load_id IS 'Load that found it.';
--
COMMENT ON COLUMN finding.severity IS 'error or warning.';
--
COMMENT ON COLUMN finding.rule IS 'Name of the rule.';
--
COMMENT ON COLUMN finding.file IS 'File in which it was found.';
--
COMMENT ON COLUMN finding.sheet IS 'Sheet of the workbook. Empty for a text file.';
--
COMMENT ON COLUMN finding.line IS 'Line or spreadsheet row, counted from 1.';
--
COMMENT ON COLUMN finding.column_name IS 'Column at fault.';
--
COMMENT ON COLUMN finding.value IS 'Value at fault.';
--
COMMENT ON COLUMN finding.message IS 'What is wrong and what to do.';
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
COMMENT ON TABLE load_change IS 'What a load did to one kind of record.';
--
COMMENT ON COLUMN load_change.load_id IS 'The load.';
--
COMMENT ON COLUMN load_change.study_id IS 'Study that it changed.';
--
COMMENT ON COLUMN load_change.kind IS 'Kind of record.';
--
COMMENT ON COLUMN load_change.n_added IS 'Records added.';
--
COMMENT ON COLUMN load_change.n_retired IS 'Records retired.';
--
COMMENT ON COLUMN load_change.n_set_aside IS 'Rows set aside.';
--
CREATE TABLE run (
	run_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	started_at TIMESTAMP WITH TIME ZONE NOT NULL, 
	finished_at TIMESTAMP WITH TIME ZONE, 
	user_name TEXT NOT NULL, 
	software TEXT NOT NULL, 
	flow_run_id TEXT, 
	CONSTRAINT pk_run PRIMARY KEY (run_id), 
	CONSTRAINT ck_run_status_known CHECK (status = 'running' OR status = 'done' OR status = 'interrupted'), 
	CONSTRAINT fk_run_load_id FOREIGN KEY(load_id) REFERENCES load (load_id)
);
--
COMMENT ON TABLE run IS 'One pass over the analyses. Its results are stored together or not at all.';
--
COMMENT ON COLUMN run.run_id IS 'Number of the run.';
--
COMMENT ON COLUMN run.load_id IS 'It read the records as they stood after this load.';
--
COMMENT ON COLUMN run.status IS 'running, done or interrupted. Only done ones hold results.';
--
COMMENT ON COLUMN run.started_at IS 'When it began, in UTC.';
--
COMMENT ON COLUMN run.finished_at IS 'When it ended, in UTC.';
--
COMMENT ON COLUMN run.user_name IS 'Operating-system account that ran it.';
--
COMMENT ON COLUMN run.software IS 'Versions of tagledger and its libraries, as JSON.';
--
COMMENT ON COLUMN run.flow_run_id IS 'The Prefect flow run, if there was one.';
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
COMMENT ON TABLE season IS 'What one season folder holds.';
--
COMMENT ON COLUMN season.season_id IS 'Number of the season.';
--
COMMENT ON COLUMN season.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN season.name IS 'Name of the season, from season.toml.';
--
CREATE TABLE spelling (
	study_id INTEGER NOT NULL, 
	domain TEXT NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_spelling PRIMARY KEY (study_id, domain, name), 
	CONSTRAINT fk_spelling_study_id FOREIGN KEY(study_id) REFERENCES study (study_id)
);
--
COMMENT ON TABLE spelling IS 'Names in use. Those that differ only in case or spaces are one.';
--
COMMENT ON COLUMN spelling.study_id IS 'Study that uses the name.';
--
COMMENT ON COLUMN spelling.domain IS 'What is named: area, factory, fleet and so on.';
--
COMMENT ON COLUMN spelling.name IS 'The first spelling that was loaded, which all records use.';
--
CREATE TABLE analysis (
	analysis_id INTEGER NOT NULL, 
	season_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	checked_load_id INTEGER, 
	CONSTRAINT pk_analysis PRIMARY KEY (analysis_id), 
	CONSTRAINT fk_analysis_checked_load_id FOREIGN KEY(checked_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_analysis_season_id FOREIGN KEY(season_id) REFERENCES season (season_id), 
	CONSTRAINT uq_analysis_season_id_name UNIQUE (season_id, name)
);
--
COMMENT ON TABLE analysis IS 'A named question. Its results are numbered from version 1.';
--
COMMENT ON COLUMN analysis.analysis_id IS 'Number of the analysis.';
--
COMMENT ON COLUMN analysis.season_id IS 'Season whose season.toml names it.';
--
COMMENT ON COLUMN analysis.name IS 'Name of the analysis, from season.toml.';
--
COMMENT ON COLUMN analysis.checked_load_id IS 'Latest load at which its newest result was found to hold.';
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
COMMENT ON TABLE season_setting IS 'One version of a season.toml.';
--
COMMENT ON COLUMN season_setting.setting_id IS 'Number of this version of the settings.';
--
COMMENT ON COLUMN season_setting.season_id IS 'The season.';
--
COMMENT ON COLUMN season_setting.species IS 'Species studied.';
--
COMMENT ON COLUMN season_setting.source IS 'Where the records came from, such as a publication.';
--
COMMENT ON COLUMN season_setting.simulated IS 'Whether the records were made by simulation.';
--
COMMENT ON COLUMN season_setting.settings IS 'The whole of season.toml, as JSON.';
--
COMMENT ON COLUMN season_setting.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN season_setting.retired_load_id IS 'Load that retired this row. NULL while it is current.';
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
	retired_load_id INTEGER, 
	CONSTRAINT pk_source_file PRIMARY KEY (file_id), 
	CONSTRAINT fk_source_file_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_source_file_first_file_id FOREIGN KEY(first_file_id) REFERENCES source_file (file_id), 
	CONSTRAINT fk_source_file_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_source_file_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
COMMENT ON TABLE source_file IS 'One version of a data file. The file is the unit of correction.';
--
COMMENT ON COLUMN source_file.file_id IS 'Number of this version of the file.';
--
COMMENT ON COLUMN source_file.first_file_id IS 'Its first version.';
--
COMMENT ON COLUMN source_file.season_id IS 'Season that it belongs to.';
--
COMMENT ON COLUMN source_file.name IS 'Name of the file in the season folder.';
--
COMMENT ON COLUMN source_file.sha256 IS 'Digest of its bytes.';
--
COMMENT ON COLUMN source_file.mapping_digest IS 'Digest of the settings that say how to read it.';
--
COMMENT ON COLUMN source_file.rules_digest IS 'Digest of the settings that say how to check it.';
--
COMMENT ON COLUMN source_file.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN source_file.retired_load_id IS 'Load that retired this row. NULL while it is current.';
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
COMMENT ON TABLE analysis_definition IS 'One version of an [[analysis]] block. A removed analysis has no current one.';
--
COMMENT ON COLUMN analysis_definition.definition_id IS 'Number of the definition.';
--
COMMENT ON COLUMN analysis_definition.analysis_id IS 'The analysis.';
--
COMMENT ON COLUMN analysis_definition.method IS 'Name of the method.';
--
COMMENT ON COLUMN analysis_definition.options IS 'Options as written in season.toml, as JSON.';
--
COMMENT ON COLUMN analysis_definition.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN analysis_definition.retired_load_id IS 'Load that retired this row. NULL while it is current.';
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
COMMENT ON TABLE batch IS 'The records of one kind that one load took from one file or sheet.';
--
COMMENT ON COLUMN batch.batch_id IS 'Number of the batch.';
--
COMMENT ON COLUMN batch.load_id IS 'Load that added its records.';
--
COMMENT ON COLUMN batch.file_id IS 'Version of the file that they were read from.';
--
COMMENT ON COLUMN batch.study_id IS 'Study of the file.';
--
COMMENT ON COLUMN batch.sheet IS 'Sheet of the workbook. Empty for a text file.';
--
COMMENT ON COLUMN batch.kind IS 'Kind of record.';
--
COMMENT ON COLUMN batch.n_read IS 'Rows read as this kind, changed or not.';
--
COMMENT ON COLUMN batch.n_merged IS 'Rows that a mapping merged into another row''s record.';
--
CREATE INDEX ix_batch_file_id ON batch (file_id);
--
CREATE TABLE outside_figure (
	setting_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE PRECISION NOT NULL, 
	unit TEXT NOT NULL, 
	source TEXT, 
	CONSTRAINT pk_outside_figure PRIMARY KEY (setting_id, name, quantity), 
	CONSTRAINT fk_outside_figure_setting_id FOREIGN KEY(setting_id) REFERENCES season_setting (setting_id)
);
--
COMMENT ON TABLE outside_figure IS 'A figure from elsewhere, shown beside the estimates. No estimator reads it.';
--
COMMENT ON COLUMN outside_figure.setting_id IS 'Settings that gave the figure.';
--
COMMENT ON COLUMN outside_figure.name IS 'What the figure is, such as an acoustic survey.';
--
COMMENT ON COLUMN outside_figure.quantity IS 'Quantity that it can be compared with.';
--
COMMENT ON COLUMN outside_figure.value IS 'The figure.';
--
COMMENT ON COLUMN outside_figure.unit IS 'Its unit.';
--
COMMENT ON COLUMN outside_figure.source IS 'Where it was published.';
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
	note TEXT, 
	CONSTRAINT pk_result PRIMARY KEY (result_id), 
	CONSTRAINT ck_result_status_known CHECK (status = 'ok' OR status = 'warning' OR status = 'unreliable' OR status = 'not estimable' OR status = 'failed'), 
	CONSTRAINT ck_result_version_positive CHECK (version >= 1), 
	CONSTRAINT fk_result_analysis_id FOREIGN KEY(analysis_id) REFERENCES analysis (analysis_id), 
	CONSTRAINT fk_result_run_id FOREIGN KEY(run_id) REFERENCES run (run_id), 
	CONSTRAINT uq_result_analysis_id_version UNIQUE (analysis_id, version)
);
--
COMMENT ON TABLE result IS 'One version of an analysis. Never changed.';
--
COMMENT ON COLUMN result.result_id IS 'Number of the result.';
--
COMMENT ON COLUMN result.analysis_id IS 'Analysis that it answers.';
--
COMMENT ON COLUMN result.version IS '1 for the first result of an analysis, then up by one.';
--
COMMENT ON COLUMN result.run_id IS 'Run that made it.';
--
COMMENT ON COLUMN result.method IS 'Name of the method.';
--
COMMENT ON COLUMN result.method_version IS 'Goes up when a release changes the method''s figures.';
--
COMMENT ON COLUMN result.options IS 'All options, defaults included, as JSON.';
--
COMMENT ON COLUMN result.seed IS 'Seed of any random draws.';
--
COMMENT ON COLUMN result.fingerprint IS 'Digest of the records, options, upstream results and method.';
--
COMMENT ON COLUMN result.status IS 'ok, warning, unreliable (a doubtful fit), not estimable or failed.';
--
COMMENT ON COLUMN result.note IS 'The warnings, or the reason why there is no estimate.';
--
CREATE INDEX ix_result_run_id ON result (run_id);
--
CREATE TABLE catch_record (
	record_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	caught_on DATE NOT NULL, 
	caught_until DATE, 
	weight_t DOUBLE PRECISION, 
	n_caught DOUBLE PRECISION, 
	factory TEXT, 
	fleet TEXT, 
	vessel TEXT, 
	gear TEXT, 
	area TEXT, 
	age INTEGER, 
	note TEXT, 
	extra TEXT, 
	caught_precision TEXT, 
	CONSTRAINT pk_catch_record PRIMARY KEY (record_id), 
	CONSTRAINT ck_catch_record_caught_precision_known CHECK (caught_precision = 'month' OR caught_precision = 'year'), 
	CONSTRAINT ck_catch_record_age_range CHECK (age >= 0 AND age <= 500), 
	CONSTRAINT ck_catch_record_caught_in_order CHECK (caught_until >= caught_on), 
	CONSTRAINT ck_catch_record_n_caught_range CHECK (n_caught >= 0), 
	CONSTRAINT ck_catch_record_weight_t_range CHECK (weight_t >= 0), 
	CONSTRAINT ck_catch_record_has_amount CHECK (weight_t IS NOT NULL OR n_caught IS NOT NULL), 
	CONSTRAINT fk_catch_record_batch_id_study_id FOREIGN KEY(batch_id, study_id) REFERENCES batch (batch_id, study_id), 
	CONSTRAINT fk_catch_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_catch_record_study_id_factory FOREIGN KEY(study_id, factory) REFERENCES factory (study_id, name)
);
--
COMMENT ON TABLE catch_record IS 'All fish caught, tagged or not, by weight or in numbers.';
--
COMMENT ON COLUMN catch_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN catch_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN catch_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN catch_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN catch_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN catch_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN catch_record.caught_on IS 'Day, month or year of the catch.';
--
COMMENT ON COLUMN catch_record.caught_until IS 'Last day of the catch, where it covers a period.';
--
COMMENT ON COLUMN catch_record.weight_t IS 'Weight caught. Unit: tonnes.';
--
COMMENT ON COLUMN catch_record.n_caught IS 'Fish caught; may be an estimate.';
--
COMMENT ON COLUMN catch_record.factory IS 'Factory that processed the fish.';
--
COMMENT ON COLUMN catch_record.fleet IS 'Name of the fleet.';
--
COMMENT ON COLUMN catch_record.vessel IS 'Name of the vessel.';
--
COMMENT ON COLUMN catch_record.gear IS 'Fishing gear.';
--
COMMENT ON COLUMN catch_record.area IS 'Name of the area.';
--
COMMENT ON COLUMN catch_record.age IS 'Age of the fish. Unit: years.';
--
COMMENT ON COLUMN catch_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN catch_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
COMMENT ON COLUMN catch_record.caught_precision IS 'How exactly caught_on was given, where not to the day. A month or a year is stored as its first day, with its last day in caught_until. One of: month, year.';
--
CREATE INDEX ix_catch_record_batch_id ON catch_record (batch_id);
--
CREATE TABLE estimate (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	lower DOUBLE PRECISION, 
	upper DOUBLE PRECISION, 
	unit TEXT NOT NULL, 
	CONSTRAINT pk_estimate PRIMARY KEY (result_id, position), 
	CONSTRAINT ck_estimate_limits_in_order CHECK (lower <= upper), 
	CONSTRAINT ck_estimate_error_not_negative CHECK (standard_error >= 0), 
	CONSTRAINT fk_estimate_result_id FOREIGN KEY(result_id) REFERENCES result (result_id), 
	CONSTRAINT uq_estimate_result_id_quantity_stratum UNIQUE (result_id, quantity, stratum)
);
--
COMMENT ON TABLE estimate IS 'One figure of a result.';
--
COMMENT ON COLUMN estimate.result_id IS 'Result that it is part of.';
--
COMMENT ON COLUMN estimate.position IS 'Order within the result.';
--
COMMENT ON COLUMN estimate.stratum IS 'Part that it applies to. Empty for the whole.';
--
COMMENT ON COLUMN estimate.quantity IS 'What was estimated.';
--
COMMENT ON COLUMN estimate.value IS 'The estimate, unrounded. NULL when there is none.';
--
COMMENT ON COLUMN estimate.standard_error IS 'Standard error. NULL where none is defined.';
--
COMMENT ON COLUMN estimate.lower IS 'Lower limit of the 95% interval. NULL when open or undefined.';
--
COMMENT ON COLUMN estimate.upper IS 'Upper limit of the 95% interval. NULL when open or undefined.';
--
COMMENT ON COLUMN estimate.unit IS 'Unit of the value, its error and its limits.';
--
CREATE TABLE label_result (
	label_id INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	CONSTRAINT pk_label_result PRIMARY KEY (label_id, result_id), 
	CONSTRAINT fk_label_result_label_id FOREIGN KEY(label_id) REFERENCES label (label_id), 
	CONSTRAINT fk_label_result_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE label_result IS 'The results under a label.';
--
COMMENT ON COLUMN label_result.label_id IS 'The label.';
--
COMMENT ON COLUMN label_result.result_id IS 'A result under it.';
--
CREATE TABLE line_shift (
	batch_id INTEGER NOT NULL, 
	first_line INTEGER NOT NULL, 
	shift INTEGER NOT NULL, 
	CONSTRAINT pk_line_shift PRIMARY KEY (batch_id, first_line), 
	CONSTRAINT fk_line_shift_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id)
);
--
COMMENT ON TABLE line_shift IS 'Keeps line numbers true when rows move in a corrected file, without rewriting them.';
--
COMMENT ON COLUMN line_shift.batch_id IS 'Batch whose rows have moved.';
--
COMMENT ON COLUMN line_shift.first_line IS 'The shift holds from this stored line to the next entry.';
--
COMMENT ON COLUMN line_shift.shift IS 'Lines by which they have moved down the file.';
--
CREATE TABLE magnet_test_record (
	record_id BIGINT NOT NULL, 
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
	efficiency DOUBLE PRECISION, 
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
COMMENT ON TABLE magnet_test_record IS 'Tags seeded into a catch to measure the share that is found and reported.';
--
COMMENT ON COLUMN magnet_test_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN magnet_test_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN magnet_test_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN magnet_test_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN magnet_test_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN magnet_test_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN magnet_test_record.factory IS 'Factory that processed the fish.';
--
COMMENT ON COLUMN magnet_test_record.tested_on IS 'Day, month or year of the test.';
--
COMMENT ON COLUMN magnet_test_record.tested_until IS 'Last day of the test, where it covers a period.';
--
COMMENT ON COLUMN magnet_test_record.n_seeded IS 'Tags seeded.';
--
COMMENT ON COLUMN magnet_test_record.n_recovered IS 'Seeded tags that were found.';
--
COMMENT ON COLUMN magnet_test_record.efficiency IS 'Share found, where the counts are lost.';
--
COMMENT ON COLUMN magnet_test_record.trial IS 'Name of the test, such as its tag series.';
--
COMMENT ON COLUMN magnet_test_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN magnet_test_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
COMMENT ON COLUMN magnet_test_record.tested_precision IS 'How exactly tested_on was given, where not to the day. A month or a year is stored as its first day, with its last day in tested_until. One of: month, year.';
--
CREATE INDEX ix_magnet_test_record_batch_id ON magnet_test_record (batch_id);
--
CREATE TABLE mesh_catch_record (
	record_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	mesh_mm DOUBLE PRECISION NOT NULL, 
	length_cm DOUBLE PRECISION NOT NULL, 
	n_caught INTEGER NOT NULL, 
	effort DOUBLE PRECISION NOT NULL, 
	experiment TEXT, 
	note TEXT, 
	extra TEXT, 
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
COMMENT ON TABLE mesh_catch_record IS 'Fish by length in nets of different mesh, fished together.';
--
COMMENT ON COLUMN mesh_catch_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN mesh_catch_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN mesh_catch_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN mesh_catch_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN mesh_catch_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN mesh_catch_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN mesh_catch_record.mesh_mm IS 'Mesh size. Unit: mm.';
--
COMMENT ON COLUMN mesh_catch_record.length_cm IS 'Length of the fish. Unit: cm.';
--
COMMENT ON COLUMN mesh_catch_record.n_caught IS 'Fish caught. Default: 1.';
--
COMMENT ON COLUMN mesh_catch_record.effort IS 'Total effort of this mesh in this experiment, the same on each of its rows. 0 means that it was not fished. Default: 1.';
--
COMMENT ON COLUMN mesh_catch_record.experiment IS 'Name of a set of nets that met the same fish.';
--
COMMENT ON COLUMN mesh_catch_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN mesh_catch_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
CREATE INDEX ix_mesh_catch_record_batch_id ON mesh_catch_record (batch_id);
--
CREATE TABLE recapture_record (
	record_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	tag_code TEXT COLLATE "C", 
	release_group TEXT, 
	recaptured_on DATE, 
	recaptured_until DATE, 
	n_recaptured INTEGER, 
	n_adjusted DOUBLE PRECISION, 
	second_tag_code TEXT COLLATE "C", 
	n_tags INTEGER, 
	sex TEXT, 
	length_cm DOUBLE PRECISION, 
	factory TEXT, 
	area TEXT, 
	latitude DOUBLE PRECISION, 
	longitude DOUBLE PRECISION, 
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
	release_length_cm DOUBLE PRECISION, 
	release_area TEXT, 
	release_vessel TEXT, 
	release_fleet TEXT, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	years_at_large INTEGER, 
	note TEXT, 
	extra TEXT, 
	recaptured_precision TEXT, 
	released_precision TEXT, 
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
COMMENT ON TABLE recapture_record IS 'Tagged fish caught again: one fish or a counted batch.';
--
COMMENT ON COLUMN recapture_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN recapture_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN recapture_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN recapture_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN recapture_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN recapture_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN recapture_record.tag_code IS 'Code of the tag that was found.';
--
COMMENT ON COLUMN recapture_record.release_group IS 'Name of a set of releases that are analysed together.';
--
COMMENT ON COLUMN recapture_record.recaptured_on IS 'Day, month or year of the recapture.';
--
COMMENT ON COLUMN recapture_record.recaptured_until IS 'Last day of the recapture, where it covers a period.';
--
COMMENT ON COLUMN recapture_record.n_recaptured IS 'Fish recaptured. Default: 1.';
--
COMMENT ON COLUMN recapture_record.n_adjusted IS 'In the place of n_recaptured, where an archive gives only a figure that is already corrected or shared out. Methods that need counts refuse it.';
--
COMMENT ON COLUMN recapture_record.second_tag_code IS 'Code of a second tag found on the same fish.';
--
COMMENT ON COLUMN recapture_record.n_tags IS 'Tags on each fish. When blank, it follows from the codes given.';
--
COMMENT ON COLUMN recapture_record.sex IS 'Sex of the fish. One of: female, male.';
--
COMMENT ON COLUMN recapture_record.length_cm IS 'Length of the fish. Unit: cm.';
--
COMMENT ON COLUMN recapture_record.factory IS 'Factory that processed the fish.';
--
COMMENT ON COLUMN recapture_record.area IS 'Name of the area.';
--
COMMENT ON COLUMN recapture_record.latitude IS 'North is positive. Unit: degrees.';
--
COMMENT ON COLUMN recapture_record.longitude IS 'East is positive. Unit: degrees.';
--
COMMENT ON COLUMN recapture_record.vessel IS 'Name of the vessel.';
--
COMMENT ON COLUMN recapture_record.fleet IS 'Name of the fleet.';
--
COMMENT ON COLUMN recapture_record.gear IS 'Fishing gear.';
--
COMMENT ON COLUMN recapture_record.released_again IS 'Whether the fish went back alive. Default: no.';
--
COMMENT ON COLUMN recapture_record.tag_origin IS 'Whose tag it is: released in this study, by others (foreign), or in this study but with releases that were never published. One of: study, foreign, unpublished. Default: study.';
--
COMMENT ON COLUMN recapture_record.release_season IS 'Season of the release group, where several share a name.';
--
COMMENT ON COLUMN recapture_record.released_on IS 'Day, month or year of the release, for a batch.';
--
COMMENT ON COLUMN recapture_record.released_until IS 'Last day of the release, for a batch, where it covers a period.';
--
COMMENT ON COLUMN recapture_record.condition IS 'State of the fish when tagged, such as good or fair.';
--
COMMENT ON COLUMN recapture_record.release_age IS 'At release: Age of the fish. Unit: years.';
--
COMMENT ON COLUMN recapture_record.release_length_cm IS 'At release: Length of the fish. Unit: cm.';
--
COMMENT ON COLUMN recapture_record.release_area IS 'At release: Name of the area.';
--
COMMENT ON COLUMN recapture_record.release_vessel IS 'At release: Name of the vessel.';
--
COMMENT ON COLUMN recapture_record.release_fleet IS 'At release: Name of the fleet.';
--
COMMENT ON COLUMN recapture_record.min_days_at_large IS 'Least time since release. Unit: days.';
--
COMMENT ON COLUMN recapture_record.max_days_at_large IS 'Longest time since release. Unit: days.';
--
COMMENT ON COLUMN recapture_record.years_at_large IS 'Year of recapture less year of release.';
--
COMMENT ON COLUMN recapture_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN recapture_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
COMMENT ON COLUMN recapture_record.recaptured_precision IS 'How exactly recaptured_on was given, where not to the day. A month or a year is stored as its first day, with its last day in recaptured_until. One of: month, year.';
--
COMMENT ON COLUMN recapture_record.released_precision IS 'How exactly released_on was given, where not to the day. A month or a year is stored as its first day, with its last day in released_until. One of: month, year.';
--
CREATE INDEX ix_recapture_record_batch_id ON recapture_record (batch_id);
--
CREATE INDEX ix_recapture_record_tag_code_study_id ON recapture_record (tag_code, study_id);
--
CREATE TABLE release_record (
	record_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	study_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	row_hash BIGINT NOT NULL, 
	retired_load_id INTEGER, 
	released_on DATE NOT NULL, 
	released_until DATE, 
	n_released INTEGER NOT NULL, 
	tag_code TEXT COLLATE "C", 
	last_tag_code TEXT COLLATE "C", 
	second_tag_code TEXT COLLATE "C", 
	n_tags INTEGER, 
	release_group TEXT, 
	sex TEXT, 
	condition TEXT, 
	age INTEGER, 
	length_cm DOUBLE PRECISION, 
	area TEXT, 
	latitude DOUBLE PRECISION, 
	longitude DOUBLE PRECISION, 
	vessel TEXT, 
	fleet TEXT, 
	note TEXT, 
	extra TEXT, 
	released_precision TEXT, 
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
COMMENT ON TABLE release_record IS 'Fish tagged and released: one fish, a series of tags or a counted batch.';
--
COMMENT ON COLUMN release_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN release_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN release_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN release_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN release_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN release_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN release_record.released_on IS 'Day, month or year of the release.';
--
COMMENT ON COLUMN release_record.released_until IS 'Last day of the release, where it covers a period.';
--
COMMENT ON COLUMN release_record.n_released IS 'Fish released. A series counts its tags. Default: 1.';
--
COMMENT ON COLUMN release_record.tag_code IS 'Code of the tag, or the first code of a series.';
--
COMMENT ON COLUMN release_record.last_tag_code IS 'Last code of a series of consecutive tags.';
--
COMMENT ON COLUMN release_record.second_tag_code IS 'Code of the second tag of a double-tagged fish.';
--
COMMENT ON COLUMN release_record.n_tags IS 'Tags on each fish. When blank, it follows from the codes given.';
--
COMMENT ON COLUMN release_record.release_group IS 'Name of a set of releases that are analysed together.';
--
COMMENT ON COLUMN release_record.sex IS 'Sex of the fish. One of: female, male.';
--
COMMENT ON COLUMN release_record.condition IS 'State of the fish when tagged, such as good or fair.';
--
COMMENT ON COLUMN release_record.age IS 'Age of the fish. Unit: years.';
--
COMMENT ON COLUMN release_record.length_cm IS 'Length of the fish. Unit: cm.';
--
COMMENT ON COLUMN release_record.area IS 'Name of the area.';
--
COMMENT ON COLUMN release_record.latitude IS 'North is positive. Unit: degrees.';
--
COMMENT ON COLUMN release_record.longitude IS 'East is positive. Unit: degrees.';
--
COMMENT ON COLUMN release_record.vessel IS 'Name of the vessel.';
--
COMMENT ON COLUMN release_record.fleet IS 'Name of the fleet.';
--
COMMENT ON COLUMN release_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN release_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
COMMENT ON COLUMN release_record.released_precision IS 'How exactly released_on was given, where not to the day. A month or a year is stored as its first day, with its last day in released_until. One of: month, year.';
--
CREATE INDEX ix_release_record_batch_id ON release_record (batch_id);
--
CREATE INDEX ix_release_record_series ON release_record (study_id, last_tag_code) WHERE last_tag_code IS NOT NULL;
--
CREATE UNIQUE INDEX uq_release_record_second_tag_code ON release_record (second_tag_code, study_id) WHERE retired_load_id IS NULL AND second_tag_code IS NOT NULL;
--
CREATE UNIQUE INDEX uq_release_record_tag_code ON release_record (tag_code, study_id) WHERE retired_load_id IS NULL AND tag_code IS NOT NULL;
--
CREATE TABLE result_catch_curves (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	age INTEGER, 
	age_unit TEXT, 
	observed DOUBLE PRECISION, 
	fitted DOUBLE PRECISION, 
	used BOOLEAN, 
	CONSTRAINT pk_result_catch_curves PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_catch_curves_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_catch_curves IS 'The points of a catch curve, and its line.';
--
COMMENT ON COLUMN result_catch_curves.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_catch_curves.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_catch_curves.stratum IS 'The stratum, as in the estimates.';
--
COMMENT ON COLUMN result_catch_curves.age IS 'Age, or years at large.';
--
COMMENT ON COLUMN result_catch_curves.age_unit IS 'Which of the two it is.';
--
COMMENT ON COLUMN result_catch_curves.observed IS 'Fish or returns.';
--
COMMENT ON COLUMN result_catch_curves.fitted IS 'The number on the fitted line.';
--
COMMENT ON COLUMN result_catch_curves.used IS 'Whether the point counted in the fit.';
--
CREATE TABLE result_displacements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	direction TEXT, 
	n_recaptured DOUBLE PRECISION, 
	mean_distance_km DOUBLE PRECISION, 
	sd_distance_km DOUBLE PRECISION, 
	mean_north_km DOUBLE PRECISION, 
	mean_east_km DOUBLE PRECISION, 
	CONSTRAINT pk_result_displacements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_displacements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_displacements IS 'Straight-line movement by time at large, from positions.';
--
COMMENT ON COLUMN result_displacements.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_displacements.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_displacements.min_days_at_large IS 'Start of the class of time at large. NULL for all or unknown.';
--
COMMENT ON COLUMN result_displacements.max_days_at_large IS 'End of that class. NULL when open, for all, or unknown.';
--
COMMENT ON COLUMN result_displacements.direction IS 'Quarter of the compass. NULL for all directions.';
--
COMMENT ON COLUMN result_displacements.n_recaptured IS 'Fish recaptured.';
--
COMMENT ON COLUMN result_displacements.mean_distance_km IS 'Mean great-circle distance.';
--
COMMENT ON COLUMN result_displacements.sd_distance_km IS 'Its standard deviation between fish.';
--
COMMENT ON COLUMN result_displacements.mean_north_km IS 'Mean northward part.';
--
COMMENT ON COLUMN result_displacements.mean_east_km IS 'Mean eastward part.';
--
CREATE TABLE result_escapements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	mesh_mm DOUBLE PRECISION, 
	length_cm DOUBLE PRECISION, 
	n_caught DOUBLE PRECISION, 
	selection DOUBLE PRECISION, 
	n_encountered DOUBLE PRECISION, 
	n_escaped DOUBLE PRECISION, 
	used BOOLEAN, 
	CONSTRAINT pk_result_escapements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_escapements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_escapements IS 'Fish that met each net, and those that got away.';
--
COMMENT ON COLUMN result_escapements.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_escapements.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_escapements.mesh_mm IS 'Mesh size.';
--
COMMENT ON COLUMN result_escapements.length_cm IS 'Length class.';
--
COMMENT ON COLUMN result_escapements.n_caught IS 'Fish caught.';
--
COMMENT ON COLUMN result_escapements.selection IS 'Share of the fish meeting the net that it keeps.';
--
COMMENT ON COLUMN result_escapements.n_encountered IS 'Fish that met the net.';
--
COMMENT ON COLUMN result_escapements.n_escaped IS 'Fish that met it and got away.';
--
COMMENT ON COLUMN result_escapements.used IS 'Whether this length counts in the escapement rates.';
--
CREATE TABLE result_factory_returns (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	release_group TEXT, 
	factory TEXT, 
	efficiency DOUBLE PRECISION, 
	catch DOUBLE PRECISION, 
	corrected_catch DOUBLE PRECISION, 
	unit TEXT, 
	tags_returned DOUBLE PRECISION, 
	expected_returns DOUBLE PRECISION, 
	used BOOLEAN, 
	reason TEXT, 
	CONSTRAINT pk_result_factory_returns PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_factory_returns_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_factory_returns IS 'Catch and tag returns of each factory after a release.';
--
COMMENT ON COLUMN result_factory_returns.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_factory_returns.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_factory_returns.release_group IS 'Release group, where several are pooled.';
--
COMMENT ON COLUMN result_factory_returns.factory IS 'The factory. NULL for catch and returns that name none.';
--
COMMENT ON COLUMN result_factory_returns.efficiency IS 'Share of tags that its magnets find. NULL when untested.';
--
COMMENT ON COLUMN result_factory_returns.catch IS 'Catch from the first release day on.';
--
COMMENT ON COLUMN result_factory_returns.corrected_catch IS 'Catch times efficiency.';
--
COMMENT ON COLUMN result_factory_returns.unit IS 'Unit of the catches: t or fish.';
--
COMMENT ON COLUMN result_factory_returns.tags_returned IS 'Tags returned.';
--
COMMENT ON COLUMN result_factory_returns.expected_returns IS 'Returns expected if tags were evenly mixed.';
--
COMMENT ON COLUMN result_factory_returns.used IS 'Whether the factory counts in the estimate.';
--
COMMENT ON COLUMN result_factory_returns.reason IS 'Why it was left out.';
--
CREATE TABLE result_fitted_returns (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	model TEXT, 
	cohort TEXT, 
	area TEXT, 
	period INTEGER, 
	period_unit TEXT, 
	observed DOUBLE PRECISION, 
	fitted DOUBLE PRECISION, 
	fitted_share DOUBLE PRECISION, 
	residual DOUBLE PRECISION, 
	CONSTRAINT pk_result_fitted_returns PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_returns_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_fitted_returns IS 'Observed returns beside those of a model.';
--
COMMENT ON COLUMN result_fitted_returns.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_fitted_returns.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_fitted_returns.model IS 'The model, where several are compared.';
--
COMMENT ON COLUMN result_fitted_returns.cohort IS 'The releases that the returns came from.';
--
COMMENT ON COLUMN result_fitted_returns.area IS 'Area of recapture. NULL where the model has none.';
--
COMMENT ON COLUMN result_fitted_returns.period IS 'Period of recapture: a year, years at large or a numbered period.';
--
COMMENT ON COLUMN result_fitted_returns.period_unit IS 'What the period counts, in words.';
--
COMMENT ON COLUMN result_fitted_returns.observed IS 'Returns observed. NULL where the model only predicts.';
--
COMMENT ON COLUMN result_fitted_returns.fitted IS 'Returns under the model.';
--
COMMENT ON COLUMN result_fitted_returns.fitted_share IS 'Their share of the fitted returns of the cohort and area.';
--
COMMENT ON COLUMN result_fitted_returns.residual IS 'Deviance residual.';
--
CREATE TABLE result_growth_increments (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT, 
	min_days_at_large INTEGER, 
	max_days_at_large INTEGER, 
	n_recaptured DOUBLE PRECISION, 
	mean_days_at_large DOUBLE PRECISION, 
	increment_cm DOUBLE PRECISION, 
	sd_increment_cm DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	lower DOUBLE PRECISION, 
	upper DOUBLE PRECISION, 
	CONSTRAINT pk_result_growth_increments PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_growth_increments_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_growth_increments IS 'Change in length by time at large.';
--
COMMENT ON COLUMN result_growth_increments.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_growth_increments.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_growth_increments.stratum IS 'The stratum, as in the estimates.';
--
COMMENT ON COLUMN result_growth_increments.min_days_at_large IS 'Start of the class of time at large. NULL for all or unknown.';
--
COMMENT ON COLUMN result_growth_increments.max_days_at_large IS 'End of that class. NULL when open, for all, or unknown.';
--
COMMENT ON COLUMN result_growth_increments.n_recaptured IS 'Fish with both lengths.';
--
COMMENT ON COLUMN result_growth_increments.mean_days_at_large IS 'Their mean time at large.';
--
COMMENT ON COLUMN result_growth_increments.increment_cm IS 'Mean length at recapture less length at release.';
--
COMMENT ON COLUMN result_growth_increments.sd_increment_cm IS 'Its standard deviation between fish.';
--
COMMENT ON COLUMN result_growth_increments.standard_error IS 'Its standard error.';
--
COMMENT ON COLUMN result_growth_increments.lower IS 'Lower limit of its 95% interval.';
--
COMMENT ON COLUMN result_growth_increments.upper IS 'Upper limit of its 95% interval.';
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
COMMENT ON TABLE result_input IS 'Lineage: one selection of records that a result read.';
--
COMMENT ON COLUMN result_input.result_id IS 'Result that read the records.';
--
COMMENT ON COLUMN result_input.position IS 'Order in which the inputs were read.';
--
COMMENT ON COLUMN result_input.kind IS 'Kind of record.';
--
COMMENT ON COLUMN result_input.selection IS 'Which records were read and how they were grouped, as JSON.';
--
COMMENT ON COLUMN result_input.digest IS 'Digest of those records.';
--
COMMENT ON COLUMN result_input.totals IS 'The sums that the estimator was given, as JSON. NULL when large.';
--
CREATE TABLE result_loss_grid (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	exploitation_rate DOUBLE PRECISION, 
	growth DOUBLE PRECISION, 
	home_exploitation_rate DOUBLE PRECISION, 
	origin_share DOUBLE PRECISION, 
	n_escapees DOUBLE PRECISION, 
	home_catch_t DOUBLE PRECISION, 
	least_loss DOUBLE PRECISION, 
	n_lost DOUBLE PRECISION, 
	least_share_elsewhere DOUBLE PRECISION, 
	consistent BOOLEAN, 
	reason TEXT, 
	CONSTRAINT pk_result_loss_grid PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_loss_grid_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_loss_grid IS 'The least natural loss between a distant fishery and home, for each set of assumptions.';
--
COMMENT ON COLUMN result_loss_grid.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_loss_grid.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_loss_grid.exploitation_rate IS 'Share of the stock that the distant fishery takes.';
--
COMMENT ON COLUMN result_loss_grid.growth IS 'Gain in weight on the way home, as a share.';
--
COMMENT ON COLUMN result_loss_grid.home_exploitation_rate IS 'Share of the returning fish that is caught at home.';
--
COMMENT ON COLUMN result_loss_grid.origin_share IS 'Share of the stock that is bound for these home waters.';
--
COMMENT ON COLUMN result_loss_grid.n_escapees IS 'Fish that escape the distant fishery.';
--
COMMENT ON COLUMN result_loss_grid.home_catch_t IS 'Home catch if none were lost, in tonnes.';
--
COMMENT ON COLUMN result_loss_grid.least_loss IS 'Least share that must be lost. NULL when none need be.';
--
COMMENT ON COLUMN result_loss_grid.n_lost IS 'That loss in fish.';
--
COMMENT ON COLUMN result_loss_grid.least_share_elsewhere IS 'Least share of the home catch that comes from elsewhere.';
--
COMMENT ON COLUMN result_loss_grid.consistent IS 'Whether it fits the stated range of natural mortality.';
--
COMMENT ON COLUMN result_loss_grid.reason IS 'Why it does or does not.';
--
CREATE TABLE result_model_fits (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	model TEXT, 
	deviance DOUBLE PRECISION, 
	degrees_of_freedom INTEGER, 
	n_parameters INTEGER, 
	aic DOUBLE PRECISION, 
	delta_aic DOUBLE PRECISION, 
	converged BOOLEAN, 
	CONSTRAINT pk_result_model_fits PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_model_fits_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_model_fits IS 'The models that one analysis compared.';
--
COMMENT ON COLUMN result_model_fits.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_model_fits.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_model_fits.model IS 'The model.';
--
COMMENT ON COLUMN result_model_fits.deviance IS 'Its deviance.';
--
COMMENT ON COLUMN result_model_fits.degrees_of_freedom IS 'Residual degrees of freedom.';
--
COMMENT ON COLUMN result_model_fits.n_parameters IS 'Parameters fitted.';
--
COMMENT ON COLUMN result_model_fits.aic IS 'Akaike''s criterion, up to a constant that the models share.';
--
COMMENT ON COLUMN result_model_fits.delta_aic IS 'Its excess over the best model''s.';
--
COMMENT ON COLUMN result_model_fits.converged IS 'Whether the fit converged.';
--
CREATE TABLE result_movements (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	release_area TEXT, 
	area TEXT, 
	direction TEXT, 
	n_recaptured DOUBLE PRECISION, 
	share DOUBLE PRECISION, 
	CONSTRAINT pk_result_movements PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_movements_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_movements IS 'Recaptures by area of release and area of recapture.';
--
COMMENT ON COLUMN result_movements.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_movements.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_movements.release_area IS 'Area of release. NULL when unknown.';
--
COMMENT ON COLUMN result_movements.area IS 'Area of recapture. NULL when unknown.';
--
COMMENT ON COLUMN result_movements.direction IS 'Whether they stayed, or which way they went.';
--
COMMENT ON COLUMN result_movements.n_recaptured IS 'Fish recaptured.';
--
COMMENT ON COLUMN result_movements.share IS 'Their share of the release area''s recaptures of known area.';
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
	n_released DOUBLE PRECISION, 
	n_recaptured DOUBLE PRECISION, 
	n_corrected DOUBLE PRECISION, 
	recapture_rate DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	lower DOUBLE PRECISION, 
	upper DOUBLE PRECISION, 
	corrected_rate DOUBLE PRECISION, 
	CONSTRAINT pk_result_return_rates PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_return_rates_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_return_rates IS 'Returns over releases. An attribute is NULL where it is unknown or not grouped by.';
--
COMMENT ON COLUMN result_return_rates.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_return_rates.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_return_rates.stratum IS 'The stratum, as in the estimates.';
--
COMMENT ON COLUMN result_return_rates.release_season IS 'Season of release.';
--
COMMENT ON COLUMN result_return_rates.release_year IS 'Year of release.';
--
COMMENT ON COLUMN result_return_rates.release_group IS 'Release group.';
--
COMMENT ON COLUMN result_return_rates.release_area IS 'Area of release.';
--
COMMENT ON COLUMN result_return_rates.release_fleet IS 'Fleet that tagged.';
--
COMMENT ON COLUMN result_return_rates.release_vessel IS 'Vessel that tagged.';
--
COMMENT ON COLUMN result_return_rates.release_age IS 'Age at release, in years.';
--
COMMENT ON COLUMN result_return_rates.sex IS 'Sex at release.';
--
COMMENT ON COLUMN result_return_rates.condition IS 'Condition at release.';
--
COMMENT ON COLUMN result_return_rates.recapture_year IS 'Year of recapture.';
--
COMMENT ON COLUMN result_return_rates.years_at_large IS 'Year of recapture less year of release.';
--
COMMENT ON COLUMN result_return_rates.area IS 'Area of recapture.';
--
COMMENT ON COLUMN result_return_rates.fleet IS 'Fleet that recaptured.';
--
COMMENT ON COLUMN result_return_rates.vessel IS 'Vessel that recaptured.';
--
COMMENT ON COLUMN result_return_rates.gear IS 'Gear of recapture.';
--
COMMENT ON COLUMN result_return_rates.factory IS 'Factory that found the tag.';
--
COMMENT ON COLUMN result_return_rates.min_days_at_large IS 'Start of the class of time at large. NULL for all or unknown.';
--
COMMENT ON COLUMN result_return_rates.max_days_at_large IS 'End of that class. NULL when open, for all, or unknown.';
--
COMMENT ON COLUMN result_return_rates.n_released IS 'Fish released.';
--
COMMENT ON COLUMN result_return_rates.n_recaptured IS 'Returns.';
--
COMMENT ON COLUMN result_return_rates.n_corrected IS 'Returns corrected for reporting.';
--
COMMENT ON COLUMN result_return_rates.recapture_rate IS 'Returns over releases.';
--
COMMENT ON COLUMN result_return_rates.standard_error IS 'Its standard error.';
--
COMMENT ON COLUMN result_return_rates.lower IS 'Lower limit of its 95% interval.';
--
COMMENT ON COLUMN result_return_rates.upper IS 'Upper limit of its 95% interval.';
--
COMMENT ON COLUMN result_return_rates.corrected_rate IS 'Corrected returns over releases.';
--
CREATE TABLE result_selection_curves (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	curve TEXT, 
	experiment TEXT, 
	mesh_mm DOUBLE PRECISION, 
	length_cm DOUBLE PRECISION, 
	selection DOUBLE PRECISION, 
	observed DOUBLE PRECISION, 
	fitted DOUBLE PRECISION, 
	residual DOUBLE PRECISION, 
	used BOOLEAN, 
	CONSTRAINT pk_result_selection_curves PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_selection_curves_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_selection_curves IS 'Each mesh''s selection at each length, with the catches that it was fitted to.';
--
COMMENT ON COLUMN result_selection_curves.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_selection_curves.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_selection_curves.curve IS 'Shape of the curve.';
--
COMMENT ON COLUMN result_selection_curves.experiment IS 'The experiment. NULL when there is only one.';
--
COMMENT ON COLUMN result_selection_curves.mesh_mm IS 'Mesh size.';
--
COMMENT ON COLUMN result_selection_curves.length_cm IS 'Length class.';
--
COMMENT ON COLUMN result_selection_curves.selection IS 'Share of the fish meeting the net that it keeps, 1 at its best.';
--
COMMENT ON COLUMN result_selection_curves.observed IS 'Fish caught. NULL where the mesh was not fished.';
--
COMMENT ON COLUMN result_selection_curves.fitted IS 'Catch that the model expects.';
--
COMMENT ON COLUMN result_selection_curves.residual IS 'Deviance residual.';
--
COMMENT ON COLUMN result_selection_curves.used IS 'Whether this cell counted in the fit.';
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
COMMENT ON TABLE result_source IS 'Lineage: the files and lines behind an input.';
--
COMMENT ON COLUMN result_source.result_id IS 'Result that read the records.';
--
COMMENT ON COLUMN result_source.position IS 'The input, as numbered in result_input.';
--
COMMENT ON COLUMN result_source.batch_id IS 'Batch that the records came with.';
--
COMMENT ON COLUMN result_source.n_records IS 'Records read from it.';
--
COMMENT ON COLUMN result_source.first_line IS 'Line of the first, in that version of the file.';
--
COMMENT ON COLUMN result_source.last_line IS 'Line of the last, in that version of the file.';
--
CREATE TABLE result_stock_paths (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	cohort TEXT, 
	period INTEGER, 
	n_on_ground DOUBLE PRECISION, 
	n_caught DOUBLE PRECISION, 
	n_emigrated DOUBLE PRECISION, 
	CONSTRAINT pk_result_stock_paths PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_stock_paths_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_stock_paths IS 'Where a model''s fish are at the end of each period.';
--
COMMENT ON COLUMN result_stock_paths.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_stock_paths.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_stock_paths.cohort IS 'The fish followed.';
--
COMMENT ON COLUMN result_stock_paths.period IS 'The period, counted from 1.';
--
COMMENT ON COLUMN result_stock_paths.n_on_ground IS 'Fish still on the fishing ground.';
--
COMMENT ON COLUMN result_stock_paths.n_caught IS 'Fish caught in the period.';
--
COMMENT ON COLUMN result_stock_paths.n_emigrated IS 'Fish alive on the way home, or at home.';
--
CREATE TABLE result_survival_scenarios (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	trial TEXT, 
	fish TEXT, 
	scenario TEXT, 
	n_tagged DOUBLE PRECISION, 
	n_tagged_survived DOUBLE PRECISION, 
	n_controls DOUBLE PRECISION, 
	n_controls_survived DOUBLE PRECISION, 
	survival DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	CONSTRAINT pk_result_survival_scenarios PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_survival_scenarios_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_survival_scenarios IS 'Each cage trial under each assumption about the fish that went missing.';
--
COMMENT ON COLUMN result_survival_scenarios.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_survival_scenarios.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_survival_scenarios.trial IS 'The trial.';
--
COMMENT ON COLUMN result_survival_scenarios.fish IS 'Sex or condition that the row covers. Empty for all fish.';
--
COMMENT ON COLUMN result_survival_scenarios.scenario IS 'A to F.';
--
COMMENT ON COLUMN result_survival_scenarios.n_tagged IS 'Tagged fish held.';
--
COMMENT ON COLUMN result_survival_scenarios.n_tagged_survived IS 'Of those, survivors that kept the tag.';
--
COMMENT ON COLUMN result_survival_scenarios.n_controls IS 'Untagged fish held. NULL without controls.';
--
COMMENT ON COLUMN result_survival_scenarios.n_controls_survived IS 'Of those, survivors.';
--
COMMENT ON COLUMN result_survival_scenarios.survival IS 'Tagging survival.';
--
COMMENT ON COLUMN result_survival_scenarios.standard_error IS 'Its standard error.';
--
CREATE TABLE result_tag_densities (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	period TEXT, 
	area TEXT, 
	n_caught DOUBLE PRECISION, 
	n_recaptured DOUBLE PRECISION, 
	n_corrected DOUBLE PRECISION, 
	tags_per_1000 DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	lower DOUBLE PRECISION, 
	upper DOUBLE PRECISION, 
	CONSTRAINT pk_result_tag_densities PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_tag_densities_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_tag_densities IS 'Tags in the catch, by period and area.';
--
COMMENT ON COLUMN result_tag_densities.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_tag_densities.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_tag_densities.period IS 'The period, by its first and last day.';
--
COMMENT ON COLUMN result_tag_densities.area IS 'The area.';
--
COMMENT ON COLUMN result_tag_densities.n_caught IS 'Fish caught.';
--
COMMENT ON COLUMN result_tag_densities.n_recaptured IS 'Tags reported from this area.';
--
COMMENT ON COLUMN result_tag_densities.n_corrected IS 'Tags after sharing out those of unknown area, and for reporting.';
--
COMMENT ON COLUMN result_tag_densities.tags_per_1000 IS 'Corrected tags per 1,000 fish.';
--
COMMENT ON COLUMN result_tag_densities.standard_error IS 'Its standard error.';
--
COMMENT ON COLUMN result_tag_densities.lower IS 'Lower limit of its 95% interval.';
--
COMMENT ON COLUMN result_tag_densities.upper IS 'Upper limit of its 95% interval.';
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
COMMENT ON TABLE result_upstream IS 'Lineage: a result that fed this one.';
--
COMMENT ON COLUMN result_upstream.result_id IS 'Result that used another.';
--
COMMENT ON COLUMN result_upstream.reference IS 'How its options name the other analysis.';
--
COMMENT ON COLUMN result_upstream.upstream_result_id IS 'Result that it used.';
--
CREATE TABLE result_variance_shares (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	quantity TEXT, 
	stratum TEXT, 
	source TEXT, 
	relative_variance DOUBLE PRECISION, 
	share DOUBLE PRECISION, 
	CONSTRAINT pk_result_variance_shares PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_variance_shares_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_variance_shares IS 'How much each source of error adds to an estimate''s variance, and so what to improve.';
--
COMMENT ON COLUMN result_variance_shares.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_variance_shares.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_variance_shares.quantity IS 'The estimate.';
--
COMMENT ON COLUMN result_variance_shares.stratum IS 'The stratum, as in the estimates.';
--
COMMENT ON COLUMN result_variance_shares.source IS 'The source of error.';
--
COMMENT ON COLUMN result_variance_shares.relative_variance IS 'Its part of the squared CV. NULL where it is unknown.';
--
COMMENT ON COLUMN result_variance_shares.share IS 'Its share of the variance. NULL where it is unknown and left out.';
--
CREATE TABLE result_warning (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	code TEXT NOT NULL, 
	message TEXT NOT NULL, 
	CONSTRAINT pk_result_warning PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_warning_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_warning IS 'Something that a reader of the result should know.';
--
COMMENT ON COLUMN result_warning.result_id IS 'Result that it qualifies.';
--
COMMENT ON COLUMN result_warning.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_warning.code IS 'Short fixed name of the warning.';
--
COMMENT ON COLUMN result_warning.message IS 'The warning in plain words.';
--
CREATE TABLE set_aside_row (
	row_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	tag_code TEXT COLLATE "C", 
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
COMMENT ON TABLE set_aside_row IS 'A row in quarantine: kept with its reasons, and read by no analysis.';
--
COMMENT ON COLUMN set_aside_row.row_id IS 'Number of the row.';
--
COMMENT ON COLUMN set_aside_row.batch_id IS 'Batch that it was read with.';
--
COMMENT ON COLUMN set_aside_row.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN set_aside_row.tag_code IS 'Its tag code, if any.';
--
COMMENT ON COLUMN set_aside_row.release_group IS 'Its release group, if any.';
--
COMMENT ON COLUMN set_aside_row.cells IS 'Its values by column, as a JSON object of text.';
--
COMMENT ON COLUMN set_aside_row.rules IS 'Rules that it broke, separated by commas.';
--
COMMENT ON COLUMN set_aside_row.reason IS 'What is wrong and what to do.';
--
COMMENT ON COLUMN set_aside_row.waiting IS 'Whether other records are the cause, so later loads retry it.';
--
COMMENT ON COLUMN set_aside_row.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN set_aside_row.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
CREATE INDEX ix_set_aside_row_added_load_id_line ON set_aside_row (added_load_id, line);
--
CREATE INDEX ix_set_aside_row_batch_id ON set_aside_row (batch_id);
--
CREATE TABLE survival_trial_record (
	record_id BIGINT NOT NULL, 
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
	retention DOUBLE PRECISION, 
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
COMMENT ON TABLE survival_trial_record IS 'Fish held in a cage or keep net. The rows of one trial and treatment add up, so the number held may stand on a row of its own when sex was only noted at the end.';
--
COMMENT ON COLUMN survival_trial_record.record_id IS 'Number of the record.';
--
COMMENT ON COLUMN survival_trial_record.batch_id IS 'Batch that added it: its load, file and season.';
--
COMMENT ON COLUMN survival_trial_record.study_id IS 'Study that it belongs to.';
--
COMMENT ON COLUMN survival_trial_record.line IS 'Line or spreadsheet row in the file, counted from 1.';
--
COMMENT ON COLUMN survival_trial_record.row_hash IS 'Digest of its values, to find what a correction alters.';
--
COMMENT ON COLUMN survival_trial_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
COMMENT ON COLUMN survival_trial_record.trial IS 'Name of the cage or trial.';
--
COMMENT ON COLUMN survival_trial_record.treatment IS 'Whether the fish were tagged. One of: tagged, control. Default: tagged.';
--
COMMENT ON COLUMN survival_trial_record.held_on IS 'Day, month or year of the trial.';
--
COMMENT ON COLUMN survival_trial_record.held_until IS 'Last day of the trial, where it covers a period.';
--
COMMENT ON COLUMN survival_trial_record.sex IS 'Sex of the fish. One of: female, male.';
--
COMMENT ON COLUMN survival_trial_record.condition IS 'State of the fish when tagged, such as good or fair.';
--
COMMENT ON COLUMN survival_trial_record.n_held IS 'Fish put in. Those neither dead nor survived were lost.';
--
COMMENT ON COLUMN survival_trial_record.n_dead IS 'Fish found dead.';
--
COMMENT ON COLUMN survival_trial_record.n_survived IS 'Fish found alive at the end.';
--
COMMENT ON COLUMN survival_trial_record.n_retained IS 'Survivors that still had their tag.';
--
COMMENT ON COLUMN survival_trial_record.retention IS 'Share of survivors that kept the tag, where the count is lost.';
--
COMMENT ON COLUMN survival_trial_record.note IS 'Free text, such as the table that a published figure came from.';
--
COMMENT ON COLUMN survival_trial_record.extra IS 'Other columns of the file that a mapping keeps, as a JSON object.';
--
COMMENT ON COLUMN survival_trial_record.held_precision IS 'How exactly held_on was given, where not to the day. A month or a year is stored as its first day, with its last day in held_until. One of: month, year.';
--
CREATE INDEX ix_survival_trial_record_batch_id ON survival_trial_record (batch_id);
--
CREATE TABLE release_link (
	link_id BIGINT NOT NULL, 
	recapture_id BIGINT NOT NULL, 
	release_id BIGINT, 
	season_id INTEGER NOT NULL, 
	first_tag_code TEXT COLLATE "C", 
	second_tag_code TEXT COLLATE "C", 
	released_on DATE, 
	released_until DATE, 
	release_group TEXT, 
	sex TEXT, 
	condition TEXT, 
	age INTEGER, 
	length_cm DOUBLE PRECISION, 
	area TEXT, 
	latitude DOUBLE PRECISION, 
	longitude DOUBLE PRECISION, 
	vessel TEXT, 
	fleet TEXT, 
	n_tags INTEGER, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_release_link PRIMARY KEY (link_id), 
	CONSTRAINT fk_release_link_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_release_link_recapture_id FOREIGN KEY(recapture_id) REFERENCES recapture_record (record_id), 
	CONSTRAINT fk_release_link_release_id FOREIGN KEY(release_id) REFERENCES release_record (record_id), 
	CONSTRAINT fk_release_link_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_release_link_season_id FOREIGN KEY(season_id) REFERENCES season (season_id)
);
--
COMMENT ON TABLE release_link IS 'A recapture''s release, with its attributes, so that analyses need not read releases.';
--
COMMENT ON COLUMN release_link.link_id IS 'Number of the link.';
--
COMMENT ON COLUMN release_link.recapture_id IS 'The recapture.';
--
COMMENT ON COLUMN release_link.release_id IS 'Its release. NULL for a batch, which takes what all its possible releases share.';
--
COMMENT ON COLUMN release_link.season_id IS 'Season of the release.';
--
COMMENT ON COLUMN release_link.first_tag_code IS 'First tag of a double-tagged fish.';
--
COMMENT ON COLUMN release_link.second_tag_code IS 'Second tag of a double-tagged fish.';
--
COMMENT ON COLUMN release_link.released_on IS 'Day, month or year of the release.';
--
COMMENT ON COLUMN release_link.released_until IS 'Last day of the release, where it covers a period.';
--
COMMENT ON COLUMN release_link.release_group IS 'Name of a set of releases that are analysed together.';
--
COMMENT ON COLUMN release_link.sex IS 'Sex of the fish. One of: female, male.';
--
COMMENT ON COLUMN release_link.condition IS 'State of the fish when tagged, such as good or fair.';
--
COMMENT ON COLUMN release_link.age IS 'Age of the fish. Unit: years.';
--
COMMENT ON COLUMN release_link.length_cm IS 'Length of the fish. Unit: cm.';
--
COMMENT ON COLUMN release_link.area IS 'Name of the area.';
--
COMMENT ON COLUMN release_link.latitude IS 'North is positive. Unit: degrees.';
--
COMMENT ON COLUMN release_link.longitude IS 'East is positive. Unit: degrees.';
--
COMMENT ON COLUMN release_link.vessel IS 'Name of the vessel.';
--
COMMENT ON COLUMN release_link.fleet IS 'Name of the fleet.';
--
COMMENT ON COLUMN release_link.n_tags IS 'Tags on each fish. When blank, it follows from the codes given.';
--
COMMENT ON COLUMN release_link.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN release_link.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
CREATE INDEX ix_release_link_recapture_id ON release_link (recapture_id);
--
CREATE INDEX ix_release_link_release_id ON release_link (release_id);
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
  b.load_id AS added_load_id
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
  r.retired_load_id AS retired_load_id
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
    WHERE k.recapture_id = r.record_id AND k.retired_load_id IS NULL) AS release_id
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
  r.retired_load_id AS retired_load_id
FROM recapture_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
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
  b.load_id AS added_load_id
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
  r.retired_load_id AS retired_load_id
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
  b.load_id AS added_load_id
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
  r.retired_load_id AS retired_load_id
FROM mesh_catch_record r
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
  (a.checked_load_id >= (SELECT MAX(l.load_id) FROM load l WHERE l.status = 'loaded')) AS up_to_date
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN estimate e ON e.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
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
CREATE VIEW warnings AS SELECT
  st.name AS study,
  se.name AS season,
  a.name AS analysis,
  r.method AS method,
  r.version AS version,
  r.run_id AS run_id,
  w.code AS code,
  w.message AS message
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_warning w ON w.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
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
  t.reason AS reason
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
  t.standard_error AS standard_error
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
  t.corrected_rate AS corrected_rate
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
  t.upper AS upper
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
  t.share AS share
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
  t.mean_east_km AS mean_east_km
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
  t.upper AS upper
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_growth_increments t ON t.result_id = r.result_id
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
  t.residual AS residual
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
  t.converged AS converged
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
  t.n_emigrated AS n_emigrated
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
  t.reason AS reason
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
  t.used AS used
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
  t.used AS used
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
  t.used AS used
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
  t.share AS share
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_variance_shares t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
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
INSERT INTO tagledger_version (version_num) VALUES ('0001') RETURNING tagledger_version.version_num;
--
ALTER TABLE load DROP CONSTRAINT IF EXISTS ck_load_action_known, ADD
CONSTRAINT ck_load_action_known CHECK (action = 'ingest' OR action = 'retract' OR action = 'rename');
--
COMMENT ON COLUMN load.action IS 'ingest, retract or rename.';
--
COMMENT ON COLUMN load.reason IS 'What was retracted and why, or what was renamed.';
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
COMMENT ON TABLE renaming IS 'A change of name. Earlier results are verified under the names of their time.';
--
COMMENT ON COLUMN renaming.load_id IS 'The load that renamed.';
--
COMMENT ON COLUMN renaming.study_id IS 'The study that was renamed, or whose season was.';
--
COMMENT ON COLUMN renaming.season_id IS 'The season. NULL if it was the study.';
--
COMMENT ON COLUMN renaming.old_name IS 'The name before.';
--
COMMENT ON COLUMN renaming.new_name IS 'The name after.';
--
CREATE TABLE restatement (
	result_id INTEGER NOT NULL, 
	load_id INTEGER NOT NULL, 
	options TEXT NOT NULL, 
	inputs TEXT NOT NULL, 
	upstream TEXT NOT NULL, 
	CONSTRAINT pk_restatement PRIMARY KEY (result_id, load_id), 
	CONSTRAINT fk_restatement_result_id FOREIGN KEY(result_id) REFERENCES result (result_id), 
	CONSTRAINT fk_restatement_load_id FOREIGN KEY(load_id) REFERENCES load (load_id)
);
--
COMMENT ON TABLE restatement IS 'What later runs compare a result by, so that a rename makes no new version.';
--
COMMENT ON COLUMN restatement.result_id IS 'A result whose figures a rename left as they were.';
--
COMMENT ON COLUMN restatement.load_id IS 'Load at which it was recomputed under the new names.';
--
COMMENT ON COLUMN restatement.options IS 'Its options under those names, as JSON.';
--
COMMENT ON COLUMN restatement.inputs IS 'The kind and digest of each of its inputs, as JSON.';
--
COMMENT ON COLUMN restatement.upstream IS 'Fingerprints of its upstream results, as JSON.';
--
CREATE TABLE result_record_use (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	kind TEXT, 
	use TEXT, 
	n_rows DOUBLE PRECISION, 
	amount DOUBLE PRECISION, 
	unit TEXT, 
	CONSTRAINT pk_result_record_use PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_record_use_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_record_use IS 'What became of the records that an analysis chose. For each kind, the parts add up to them.';
--
COMMENT ON COLUMN result_record_use.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_record_use.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_record_use.kind IS 'Kind of record.';
--
COMMENT ON COLUMN result_record_use.use IS '`used`, or why not.';
--
COMMENT ON COLUMN result_record_use.n_rows IS 'Records. One that is split or shared out counts in part.';
--
COMMENT ON COLUMN result_record_use.amount IS 'The fish, tags or tonnes in them. NULL where they give none.';
--
COMMENT ON COLUMN result_record_use.unit IS 'Unit of the amount.';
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
	n_recaptured DOUBLE PRECISION, 
	release_length_cm DOUBLE PRECISION, 
	days_at_large DOUBLE PRECISION, 
	increment_cm DOUBLE PRECISION, 
	fitted_cm DOUBLE PRECISION, 
	yearly_growth_cm DOUBLE PRECISION, 
	residual DOUBLE PRECISION, 
	outlier_chance DOUBLE PRECISION, 
	CONSTRAINT pk_result_fitted_growth PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_growth_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_fitted_growth IS 'Each recapture that a growth curve was fitted to, beside the curve.';
--
COMMENT ON COLUMN result_fitted_growth.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_fitted_growth.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_fitted_growth.stratum IS 'The stratum, as in the estimates.';
--
COMMENT ON COLUMN result_fitted_growth.tag_code IS 'The fish''s first tag. NULL for a batch.';
--
COMMENT ON COLUMN result_fitted_growth.n_recaptured IS 'Recaptures that the row stands for.';
--
COMMENT ON COLUMN result_fitted_growth.release_length_cm IS 'Length at release, or when the fish was first measured.';
--
COMMENT ON COLUMN result_fitted_growth.days_at_large IS 'Days since then.';
--
COMMENT ON COLUMN result_fitted_growth.increment_cm IS 'Change in length.';
--
COMMENT ON COLUMN result_fitted_growth.fitted_cm IS 'Change under the model, with any mean error of measurement.';
--
COMMENT ON COLUMN result_fitted_growth.yearly_growth_cm IS 'Growth in a year from the first length, under the model.';
--
COMMENT ON COLUMN result_fitted_growth.residual IS 'Change less fitted change, in standard deviations.';
--
COMMENT ON COLUMN result_fitted_growth.outlier_chance IS 'Chance that the row is an outlier. NULL if none are fitted.';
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
  t.outlier_chance AS outlier_chance
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_fitted_growth t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
ALTER TABLE release_record ADD COLUMN species TEXT;
--
COMMENT ON COLUMN release_record.species IS 'Species, where a study has more than one.';
--
ALTER TABLE release_record ADD COLUMN year_class INTEGER CONSTRAINT ck_release_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200);
--
COMMENT ON COLUMN release_record.year_class IS 'Year of birth. An analysis takes it from the age, and the age from it.';
--
ALTER TABLE release_record ADD COLUMN tag_type TEXT;
--
COMMENT ON COLUMN release_record.tag_type IS 'Kind of tag, such as reward, steel or rfid.';
--
ALTER TABLE release_record ADD COLUMN log_cells TEXT;
--
COMMENT ON COLUMN release_record.log_cells IS 'On a row of a capture log: its cells that have no column here, as a JSON object.';
--
ALTER TABLE recapture_record ADD COLUMN new_tag_code TEXT COLLATE "C";
--
COMMENT ON COLUMN recapture_record.new_tag_code IS 'Code of the tag that the fish went back with, in the place of the old one.';
--
ALTER TABLE recapture_record ADD COLUMN species TEXT;
--
COMMENT ON COLUMN recapture_record.species IS 'Species, where a study has more than one.';
--
ALTER TABLE recapture_record ADD COLUMN year_class INTEGER CONSTRAINT ck_recapture_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200);
--
COMMENT ON COLUMN recapture_record.year_class IS 'Year of birth. An analysis takes it from the age, and the age from it.';
--
ALTER TABLE recapture_record ADD COLUMN tag_type TEXT;
--
COMMENT ON COLUMN recapture_record.tag_type IS 'Kind of tag, such as reward, steel or rfid.';
--
ALTER TABLE recapture_record ADD COLUMN log_cells TEXT;
--
COMMENT ON COLUMN recapture_record.log_cells IS 'On a row of a capture log: its cells that have no column here, as a JSON object.';
--
ALTER TABLE catch_record ADD COLUMN species TEXT;
--
COMMENT ON COLUMN catch_record.species IS 'Species, where a study has more than one.';
--
ALTER TABLE catch_record ADD COLUMN year_class INTEGER CONSTRAINT ck_catch_record_year_class_range CHECK (year_class >= 1300 AND year_class <= 2200);
--
COMMENT ON COLUMN catch_record.year_class IS 'Year of birth. An analysis takes it from the age, and the age from it.';
--
ALTER TABLE catch_record ADD COLUMN sex TEXT CONSTRAINT ck_catch_record_sex_known CHECK (sex = 'female' OR sex = 'male');
--
COMMENT ON COLUMN catch_record.sex IS 'Sex of the fish. One of: female, male.';
--
ALTER TABLE catch_record ADD COLUMN effort DOUBLE PRECISION CONSTRAINT ck_catch_record_effort_range CHECK (effort >= 0);
--
COMMENT ON COLUMN catch_record.effort IS 'Fishing effort, in one unit for the study.';
--
ALTER TABLE catch_record ADD COLUMN release_season TEXT;
--
COMMENT ON COLUMN catch_record.release_season IS 'Season whose tags alone this catch was searched for. Blank for all tags.';
--
ALTER TABLE mesh_catch_record ADD COLUMN species TEXT;
--
COMMENT ON COLUMN mesh_catch_record.species IS 'Species, where a study has more than one.';
--
ALTER TABLE release_link ADD COLUMN species TEXT;
--
COMMENT ON COLUMN release_link.species IS 'Species, where a study has more than one.';
--
ALTER TABLE release_link ADD COLUMN year_class INTEGER;
--
COMMENT ON COLUMN release_link.year_class IS 'Year of birth. An analysis takes it from the age, and the age from it.';
--
ALTER TABLE release_link ADD COLUMN tag_type TEXT;
--
COMMENT ON COLUMN release_link.tag_type IS 'Kind of tag, such as reward, steel or rfid.';
--
ALTER TABLE release_link ADD COLUMN plus_group BOOLEAN;
--
COMMENT ON COLUMN release_link.plus_group IS 'True if the age at release is a plus group, and else NULL.';
--
ALTER TABLE source_file ADD COLUMN reader_digest TEXT;
--
COMMENT ON COLUMN source_file.reader_digest IS 'Digest of the code that read it. NULL in format 0001.';
--
ALTER TABLE result ADD COLUMN seal TEXT;
--
COMMENT ON COLUMN result.seal IS 'Digest of all that is stored of it, so that an alteration shows.';
--
ALTER TABLE result_warning ADD COLUMN severity TEXT;
--
COMMENT ON COLUMN result_warning.severity IS 'The status that it calls for: warning, unreliable and so on.';
--
ALTER TABLE result_warning ADD COLUMN advice TEXT;
--
COMMENT ON COLUMN result_warning.advice IS 'What to do about it.';
--
ALTER TABLE recapture_record ADD COLUMN tag_removed BOOLEAN DEFAULT false NOT NULL;
--
COMMENT ON COLUMN recapture_record.tag_removed IS 'Whether the fish went back alive without its tag. Default: no.';
--
ALTER TABLE release_record ADD COLUMN plus_group BOOLEAN DEFAULT false NOT NULL;
--
COMMENT ON COLUMN release_record.plus_group IS 'Whether the age stands for itself and all above it, as an age written 7+ does. Default: no.';
--
ALTER TABLE catch_record ADD COLUMN plus_group BOOLEAN DEFAULT false NOT NULL;
--
COMMENT ON COLUMN catch_record.plus_group IS 'Whether the age stands for itself and all above it, as an age written 7+ does. Default: no.';
--
ALTER TABLE release_record ADD COLUMN reuse_day INTEGER DEFAULT 0 NOT NULL;
--
COMMENT ON COLUMN release_record.reuse_day IS 'The day of release as a number, where codes may be used again. Else 0.';
--
DROP INDEX uq_release_record_tag_code;
--
CREATE UNIQUE INDEX uq_release_record_tag_code ON release_record (tag_code, study_id, reuse_day) WHERE retired_load_id IS NULL AND tag_code IS NOT NULL;
--
DROP INDEX uq_release_record_second_tag_code;
--
CREATE UNIQUE INDEX uq_release_record_second_tag_code ON release_record (second_tag_code, study_id, reuse_day) WHERE retired_load_id IS NULL AND second_tag_code IS NOT NULL;
--
CREATE INDEX ix_release_record_reused ON release_record (study_id) WHERE reuse_day > 0;
--
CREATE INDEX ix_recapture_record_retagged ON recapture_record (study_id) WHERE new_tag_code IS NOT NULL;
--
ALTER TABLE catch_record DROP CONSTRAINT IF EXISTS ck_catch_record_has_amount, ADD
CONSTRAINT ck_catch_record_has_amount CHECK (weight_t IS NOT NULL OR n_caught IS NOT NULL OR effort IS NOT NULL);
--
CREATE OR REPLACE VIEW releases  AS SELECT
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
  r.log_cells AS log_cells
FROM release_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE OR REPLACE VIEW releases_history  AS SELECT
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
  r.log_cells AS log_cells
FROM release_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE OR REPLACE VIEW recaptures  AS SELECT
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
  r.log_cells AS log_cells
FROM recapture_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id
WHERE r.retired_load_id IS NULL;
--
CREATE OR REPLACE VIEW recaptures_history  AS SELECT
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
  r.log_cells AS log_cells
FROM recapture_record r
JOIN batch b ON b.batch_id = r.batch_id
JOIN source_file f ON f.file_id = b.file_id
JOIN season se ON se.season_id = f.season_id
JOIN study st ON st.study_id = se.study_id;
--
CREATE OR REPLACE VIEW catches  AS SELECT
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
CREATE OR REPLACE VIEW catches_history  AS SELECT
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
CREATE OR REPLACE VIEW mesh_catches  AS SELECT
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
CREATE OR REPLACE VIEW mesh_catches_history  AS SELECT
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
CREATE OR REPLACE VIEW warnings  AS SELECT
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
UPDATE tagledger_version SET version_num='0002' WHERE tagledger_version.version_num = '0001';
--
ALTER TABLE analysis ADD COLUMN correction TEXT;
--
COMMENT ON COLUMN analysis.correction IS 'Why a release has put its newest result in doubt. NULL again after the next run.';
--
CREATE OR REPLACE VIEW estimates  AS SELECT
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
ALTER TABLE release_record ADD COLUMN released_time TEXT;
--
COMMENT ON COLUMN release_record.released_time IS 'Time of day, as 16:40:00, with its zone if one was given. It may follow the date.';
--
ALTER TABLE release_record ADD COLUMN weight_kg DOUBLE PRECISION CONSTRAINT ck_release_record_weight_kg_range CHECK (weight_kg > 0 AND weight_kg <= 50000);
--
COMMENT ON COLUMN release_record.weight_kg IS 'Weight of one fish. Unit: kg.';
--
CREATE OR REPLACE VIEW releases  AS SELECT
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
CREATE OR REPLACE VIEW releases_history  AS SELECT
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
ALTER TABLE recapture_record ADD COLUMN recaptured_time TEXT;
--
COMMENT ON COLUMN recapture_record.recaptured_time IS 'Time of day, as 16:40:00, with its zone if one was given. It may follow the date.';
--
ALTER TABLE recapture_record ADD COLUMN weight_kg DOUBLE PRECISION CONSTRAINT ck_recapture_record_weight_kg_range CHECK (weight_kg > 0 AND weight_kg <= 50000);
--
COMMENT ON COLUMN recapture_record.weight_kg IS 'Weight of one fish. Unit: kg.';
--
CREATE OR REPLACE VIEW recaptures  AS SELECT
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
CREATE OR REPLACE VIEW recaptures_history  AS SELECT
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
ALTER TABLE release_link ADD COLUMN weight_kg DOUBLE PRECISION;
--
COMMENT ON COLUMN release_link.weight_kg IS 'Weight of one fish. Unit: kg.';
--
CREATE TABLE doubted_record (
	doubt_id BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	record_id BIGINT NOT NULL, 
	batch_id INTEGER NOT NULL, 
	rule TEXT NOT NULL, 
	column_name TEXT, 
	value TEXT, 
	is_comparison BOOLEAN NOT NULL, 
	link_id BIGINT, 
	added_load_id INTEGER NOT NULL, 
	retired_load_id INTEGER, 
	CONSTRAINT pk_doubted_record PRIMARY KEY (doubt_id), 
	CONSTRAINT fk_doubted_record_batch_id FOREIGN KEY(batch_id) REFERENCES batch (batch_id), 
	CONSTRAINT fk_doubted_record_added_load_id FOREIGN KEY(added_load_id) REFERENCES load (load_id), 
	CONSTRAINT fk_doubted_record_retired_load_id FOREIGN KEY(retired_load_id) REFERENCES load (load_id)
);
--
COMMENT ON TABLE doubted_record IS 'A warning on a stored record. Results that use the record name it.';
--
COMMENT ON COLUMN doubted_record.doubt_id IS 'Number of the row.';
--
COMMENT ON COLUMN doubted_record.kind IS 'Kind of the record.';
--
COMMENT ON COLUMN doubted_record.record_id IS 'The record, in the table of its kind.';
--
COMMENT ON COLUMN doubted_record.batch_id IS 'Batch that added the record.';
--
COMMENT ON COLUMN doubted_record.rule IS 'Rule that it breaks.';
--
COMMENT ON COLUMN doubted_record.column_name IS 'Column at fault.';
--
COMMENT ON COLUMN doubted_record.value IS 'Value at fault.';
--
COMMENT ON COLUMN doubted_record.is_comparison IS 'Whether it was found by comparison with other records.';
--
COMMENT ON COLUMN doubted_record.link_id IS 'Link that a recapture had then. The finding ends with that.';
--
COMMENT ON COLUMN doubted_record.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN doubted_record.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
CREATE INDEX ix_doubted_record_batch_id ON doubted_record (batch_id);
--
ALTER TABLE restatement ADD COLUMN method_version INTEGER;
--
COMMENT ON COLUMN restatement.method_version IS 'Version of the method that recomputed it. NULL in format 0002.';
--
COMMENT ON COLUMN result_warning.severity IS 'note, or the status that it calls for, such as warning.';
--
COMMENT ON COLUMN restatement.result_id IS 'A result that was recomputed and came out the same.';
--
COMMENT ON COLUMN restatement.load_id IS 'Load at which it was recomputed.';
--
COMMENT ON COLUMN restatement.options IS 'Its options then, as JSON.';
--
COMMENT ON COLUMN restatement.inputs IS 'The kind, digest and selection of each of its inputs, as JSON.';
--
COMMENT ON TABLE restatement IS 'A result given again after a rename, an upgrade or an edit that it does not read.';
--
CREATE TABLE result_fitted_catches (
	result_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	period INTEGER, 
	name TEXT, 
	effort DOUBLE PRECISION, 
	observed DOUBLE PRECISION, 
	fitted DOUBLE PRECISION, 
	unit TEXT, 
	CONSTRAINT pk_result_fitted_catches PRIMARY KEY (result_id, position), 
	CONSTRAINT fk_result_fitted_catches_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_fitted_catches IS 'The catch of each pass beside that of a removal model.';
--
COMMENT ON COLUMN result_fitted_catches.result_id IS 'Result that the row is part of.';
--
COMMENT ON COLUMN result_fitted_catches.position IS 'Order within the result.';
--
COMMENT ON COLUMN result_fitted_catches.period IS 'The pass, counted from 1.';
--
COMMENT ON COLUMN result_fitted_catches.name IS 'Its date, and its number on that date.';
--
COMMENT ON COLUMN result_fitted_catches.effort IS 'Its effort. 1 where passes count as equal.';
--
COMMENT ON COLUMN result_fitted_catches.observed IS 'Its catch.';
--
COMMENT ON COLUMN result_fitted_catches.fitted IS 'The catch under the model.';
--
COMMENT ON COLUMN result_fitted_catches.unit IS 'Unit of the catches: t or fish.';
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
  t.unit AS unit
FROM result r
JOIN analysis a ON a.analysis_id = r.analysis_id
JOIN season se ON se.season_id = a.season_id
JOIN study st ON st.study_id = se.study_id
JOIN result_fitted_catches t ON t.result_id = r.result_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition d
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL);
--
ALTER TABLE result_factory_returns ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_factory_returns.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW factory_returns  AS SELECT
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
ALTER TABLE result_survival_scenarios ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_survival_scenarios.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW survival_scenarios  AS SELECT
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
ALTER TABLE result_return_rates ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_return_rates.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW return_rates  AS SELECT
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
ALTER TABLE result_tag_densities ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_tag_densities.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW tag_densities  AS SELECT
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
ALTER TABLE result_movements ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_movements.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW movements  AS SELECT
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
ALTER TABLE result_displacements ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_displacements.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW displacements  AS SELECT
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
ALTER TABLE result_growth_increments ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_growth_increments.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW growth_increments  AS SELECT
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
ALTER TABLE result_fitted_growth ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_fitted_growth.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW fitted_growth  AS SELECT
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
ALTER TABLE result_fitted_returns ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_fitted_returns.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW fitted_returns  AS SELECT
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
ALTER TABLE result_model_fits ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_model_fits.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW model_fits  AS SELECT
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
ALTER TABLE result_stock_paths ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_stock_paths.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW stock_paths  AS SELECT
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
ALTER TABLE result_loss_grid ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_loss_grid.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW loss_grid  AS SELECT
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
ALTER TABLE result_selection_curves ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_selection_curves.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW selection_curves  AS SELECT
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
ALTER TABLE result_escapements ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_escapements.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW escapements  AS SELECT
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
ALTER TABLE result_catch_curves ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_catch_curves.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW catch_curves  AS SELECT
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
ALTER TABLE result_variance_shares ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_variance_shares.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW variance_shares  AS SELECT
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
ALTER TABLE result_fitted_catches ADD COLUMN by_group TEXT;
--
COMMENT ON COLUMN result_fitted_catches.by_group IS 'The group of `by` that the row is of. NULL without `by`.';
--
CREATE OR REPLACE VIEW fitted_catches  AS SELECT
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
COMMENT ON TABLE result_stratum IS 'The stratum of a figure as typed values, which are NULL where it has none.';
--
COMMENT ON COLUMN result_stratum.result_id IS 'Result that the figure is part of.';
--
COMMENT ON COLUMN result_stratum.position IS 'The figure, as numbered in estimate.';
--
COMMENT ON COLUMN result_stratum.year IS 'Year. That of the start, for a survival.';
--
COMMENT ON COLUMN result_stratum.age IS 'Age, in years.';
--
COMMENT ON COLUMN result_stratum.year_class IS 'Year of birth.';
--
COMMENT ON COLUMN result_stratum.sex IS 'Sex.';
--
COMMENT ON COLUMN result_stratum.tag_type IS 'Kind of tag.';
--
COMMENT ON COLUMN result_stratum.release_area IS 'Area of release.';
--
COMMENT ON COLUMN result_stratum.area IS 'Area of recapture, or of the stock.';
--
COMMENT ON COLUMN result_stratum.release_year IS 'Year of release.';
--
COMMENT ON COLUMN result_stratum.release_group IS 'Release group.';
--
COMMENT ON COLUMN result_stratum.fleet IS 'Fleet that recaptured.';
--
COMMENT ON COLUMN result_stratum.stratum_values IS 'All the values of the stratum by name, as JSON.';
--
ALTER TABLE analysis ADD COLUMN role TEXT;
--
COMMENT ON COLUMN analysis.role IS 'accepted, sensitivity or input, from season.toml. NULL if it has none.';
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
	covariance DOUBLE PRECISION NOT NULL, 
	CONSTRAINT pk_result_covariance PRIMARY KEY (result_id, position, other_position), 
	CONSTRAINT fk_result_covariance_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_covariance IS 'The covariance of two figures of one fit.';
--
COMMENT ON COLUMN result_covariance.result_id IS 'Result that the figures are part of.';
--
COMMENT ON COLUMN result_covariance.position IS 'One figure, as numbered in estimate.';
--
COMMENT ON COLUMN result_covariance.other_position IS 'The same figure, or a later one.';
--
COMMENT ON COLUMN result_covariance.covariance IS 'Their covariance. With itself, the squared standard error.';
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
COMMENT ON TABLE result_variant IS 'A run of an analysis with other options, or with an earlier end.';
--
COMMENT ON COLUMN result_variant.result_id IS 'Result that it is a variant of.';
--
COMMENT ON COLUMN result_variant.variant_number IS 'Order within the result, from 1.';
--
COMMENT ON COLUMN result_variant.variant IS 'What is different, in words.';
--
COMMENT ON COLUMN result_variant.varied IS 'The varied options and their values, as a JSON object.';
--
COMMENT ON COLUMN result_variant.peel IS 'Years of records left off.';
--
COMMENT ON COLUMN result_variant.last_day IS 'Last day of the records that the peel read, as 2021-12-31.';
--
COMMENT ON COLUMN result_variant.status IS 'Status of this run, as for a result.';
--
COMMENT ON COLUMN result_variant.note IS 'Its warnings, or the reason why it has no estimate.';
--
CREATE TABLE variant_estimate (
	result_id INTEGER NOT NULL, 
	variant_number INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	stratum TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	value DOUBLE PRECISION, 
	standard_error DOUBLE PRECISION, 
	lower DOUBLE PRECISION, 
	upper DOUBLE PRECISION, 
	unit TEXT NOT NULL, 
	year INTEGER, 
	stratum_values TEXT NOT NULL, 
	CONSTRAINT pk_variant_estimate PRIMARY KEY (result_id, variant_number, position), 
	CONSTRAINT fk_variant_estimate_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE variant_estimate IS 'One figure of a variant.';
--
COMMENT ON COLUMN variant_estimate.result_id IS 'Result that it is part of.';
--
COMMENT ON COLUMN variant_estimate.variant_number IS 'The run, as numbered in result_variant.';
--
COMMENT ON COLUMN variant_estimate.position IS 'Order within the run.';
--
COMMENT ON COLUMN variant_estimate.stratum IS 'Part that it applies to. Empty for the whole.';
--
COMMENT ON COLUMN variant_estimate.quantity IS 'What was estimated.';
--
COMMENT ON COLUMN variant_estimate.value IS 'The estimate, unrounded. NULL when there is none.';
--
COMMENT ON COLUMN variant_estimate.standard_error IS 'Standard error. NULL where none is defined.';
--
COMMENT ON COLUMN variant_estimate.lower IS 'Lower limit of the 95% interval. NULL when open or undefined.';
--
COMMENT ON COLUMN variant_estimate.upper IS 'Upper limit of the 95% interval. NULL when open or undefined.';
--
COMMENT ON COLUMN variant_estimate.unit IS 'Unit of the value, its error and its limits.';
--
COMMENT ON COLUMN variant_estimate.year IS 'Year of the stratum, if it is of one year.';
--
COMMENT ON COLUMN variant_estimate.stratum_values IS 'All the values of the stratum by name, as JSON.';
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
COMMENT ON TABLE recipient IS 'What one recipient has been told. It holds no address, and its rows are updated.';
--
COMMENT ON COLUMN recipient.inbox IS 'Inbox that the messages are about.';
--
COMMENT ON COLUMN recipient.digest IS 'Digest of one recipient. Empty for the inbox''s own record.';
--
COMMENT ON COLUMN recipient.last_result_id IS 'Newest result that has been announced.';
--
COMMENT ON COLUMN recipient.troubles IS 'Troubles that have been announced and are not over, as JSON.';
--
COMMENT ON COLUMN recipient.unsent IS 'Messages that wait for the recipient to answer, as JSON.';
--
COMMENT ON COLUMN recipient.report_digest IS 'Digest of what the report was last written from.';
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
COMMENT ON TABLE fix IS 'One value that is read in the place of a file''s.';
--
COMMENT ON COLUMN fix.fix_id IS 'Number of the row.';
--
COMMENT ON COLUMN fix.season_id IS 'Season whose folder holds the fix.';
--
COMMENT ON COLUMN fix.kind IS 'Kind of the row, as its file is read.';
--
COMMENT ON COLUMN fix.file IS 'File that the fix names.';
--
COMMENT ON COLUMN fix.identity IS 'The values by which the row is known, as JSON.';
--
COMMENT ON COLUMN fix.column_name IS 'Column that is fixed.';
--
COMMENT ON COLUMN fix.old_value IS 'The file''s value. NULL if the column is private.';
--
COMMENT ON COLUMN fix.new_value IS 'The value in its place. NULL if the column is private.';
--
COMMENT ON COLUMN fix.reason IS 'Why.';
--
COMMENT ON COLUMN fix.user_name IS 'Who fixed it.';
--
COMMENT ON COLUMN fix.made_at IS 'When, as the table gives it.';
--
COMMENT ON COLUMN fix.first_file_id IS 'First version of the file in which the row was found.';
--
COMMENT ON COLUMN fix.sheet IS 'Sheet of the workbook. Empty for a text file.';
--
COMMENT ON COLUMN fix.line IS 'Line at which the row was found.';
--
COMMENT ON COLUMN fix.has_lapsed IS 'Whether the file has changed that cell, or lost the row.';
--
COMMENT ON COLUMN fix.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN fix.retired_load_id IS 'Load that retired this row. NULL while it is current.';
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
COMMENT ON TABLE acceptance IS 'A warning that someone has looked into. It holds for each load that finds the same.';
--
COMMENT ON COLUMN acceptance.acceptance_id IS 'Number of the row.';
--
COMMENT ON COLUMN acceptance.season_id IS 'Season whose folder holds the acceptance.';
--
COMMENT ON COLUMN acceptance.rule IS 'Rule of the finding.';
--
COMMENT ON COLUMN acceptance.tag_code IS 'Tag of the record. Empty if it has none.';
--
COMMENT ON COLUMN acceptance.record IS 'Digest of a record that has no tag. Else empty.';
--
COMMENT ON COLUMN acceptance.file IS 'File of the finding.';
--
COMMENT ON COLUMN acceptance.line IS 'Its line when it was accepted.';
--
COMMENT ON COLUMN acceptance.message IS 'Its message. Empty for any.';
--
COMMENT ON COLUMN acceptance.reason IS 'Why it is accepted.';
--
COMMENT ON COLUMN acceptance.user_name IS 'Who accepted it.';
--
COMMENT ON COLUMN acceptance.made_at IS 'When, as the table gives it.';
--
COMMENT ON COLUMN acceptance.added_load_id IS 'Load that added this row.';
--
COMMENT ON COLUMN acceptance.retired_load_id IS 'Load that retired this row. NULL while it is current.';
--
CREATE TABLE accepted_finding (
	finding_id BIGINT NOT NULL, 
	acceptance_id INTEGER NOT NULL, 
	CONSTRAINT pk_accepted_finding PRIMARY KEY (finding_id, acceptance_id), 
	CONSTRAINT fk_accepted_finding_finding_id FOREIGN KEY(finding_id) REFERENCES finding (finding_id), 
	CONSTRAINT fk_accepted_finding_acceptance_id FOREIGN KEY(acceptance_id) REFERENCES acceptance (acceptance_id)
);
--
COMMENT ON TABLE accepted_finding IS 'Which findings an acceptance has been matched with.';
--
COMMENT ON COLUMN accepted_finding.finding_id IS 'The finding.';
--
COMMENT ON COLUMN accepted_finding.acceptance_id IS 'What accepts it, while that is current.';
--
CREATE OR REPLACE VIEW findings  AS SELECT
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
	row_id BIGINT NOT NULL, 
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
COMMENT ON TABLE private_row IS 'The private cells of a line. Only writers see its rows, and it keeps no history.';
--
COMMENT ON COLUMN private_row.row_id IS 'Number of the row.';
--
COMMENT ON COLUMN private_row.first_file_id IS 'First version of the file.';
--
COMMENT ON COLUMN private_row.sheet IS 'Sheet of the workbook. Empty for a text file.';
--
COMMENT ON COLUMN private_row.line IS 'Line in the file as it was last loaded.';
--
COMMENT ON COLUMN private_row.kind IS 'Kind that the line was read as.';
--
COMMENT ON COLUMN private_row.record_key IS 'Tag and day, which tell apart the records of one line.';
--
COMMENT ON COLUMN private_row.cells IS 'The private cells by header, as a JSON object.';
--
CREATE INDEX ix_private_row_first_file_id_line ON private_row (first_file_id, line);
--
CREATE TABLE erasure (
	erasure_id INTEGER NOT NULL, 
	erased_at TIMESTAMP WITH TIME ZONE NOT NULL, 
	user_name TEXT NOT NULL, 
	n_values INTEGER NOT NULL, 
	CONSTRAINT pk_erasure PRIMARY KEY (erasure_id)
);
--
COMMENT ON TABLE erasure IS 'One use of erase. It does not say what was erased.';
--
COMMENT ON COLUMN erasure.erasure_id IS 'Number of the erasure, as in the mark that it leaves.';
--
COMMENT ON COLUMN erasure.erased_at IS 'When, in UTC.';
--
COMMENT ON COLUMN erasure.user_name IS 'Operating-system account that erased.';
--
COMMENT ON COLUMN erasure.n_values IS 'Values that it changed or removed in the database.';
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
COMMENT ON TABLE erased_text IS 'What keeps an erased text from being loaded again. Only writers see its rows.';
--
COMMENT ON COLUMN erased_text.erasure_id IS 'The first erasure of the text.';
--
COMMENT ON COLUMN erased_text.n_characters IS 'Its letters and digits.';
--
COMMENT ON COLUMN erased_text.salt IS 'Random text that goes into the digest.';
--
COMMENT ON COLUMN erased_text.digest IS 'Digest of the salt and of its letters and digits.';
--
CREATE TABLE redaction (
	kind TEXT NOT NULL, 
	row_id BIGINT NOT NULL, 
	row_hash BIGINT, 
	CONSTRAINT pk_redaction PRIMARY KEY (kind, row_id)
);
--
COMMENT ON TABLE redaction IS 'A record that lost personal details, or a result that was computed from those.';
--
COMMENT ON COLUMN redaction.kind IS 'Kind of the record, or result.';
--
COMMENT ON COLUMN redaction.row_id IS 'The record or the result.';
--
COMMENT ON COLUMN redaction.row_hash IS 'Digest of the record''s values as they are now.';
--
ALTER TABLE private_row ENABLE ROW LEVEL SECURITY;
--
CREATE POLICY writers ON private_row USING (has_table_privilege('private_row'::regclass, 'INSERT'));
--
ALTER TABLE erased_text ENABLE ROW LEVEL SECURITY;
--
CREATE POLICY writers ON erased_text USING (has_table_privilege('erased_text'::regclass, 'INSERT'));
--
CREATE VIEW tag_returns AS SELECT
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
CREATE FUNCTION tagledger_require_batch() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  named refcursor;
  its_batch integer;
  its_study integer;
  is_there boolean;
BEGIN
  IF TG_LEVEL = 'ROW' THEN
    OPEN named FOR SELECT NEW.batch_id, NEW.study_id;
  ELSE
    OPEN named FOR SELECT batch_id, study_id FROM added GROUP BY batch_id, study_id;
  END IF;
  LOOP
    FETCH named INTO its_batch, its_study;
    EXIT WHEN NOT FOUND;
    -- The lock makes whoever would remove the batch wait for this transaction.
    EXECUTE 'SELECT true FROM ' || quote_ident(TG_TABLE_SCHEMA)
      || '.batch WHERE batch_id = $1 AND study_id = $2 FOR KEY SHARE'
      INTO is_there USING its_batch, its_study;
    IF is_there IS NULL THEN
      RAISE foreign_key_violation USING MESSAGE = concat(
        'A row of ', TG_TABLE_NAME, ' names batch ', its_batch, ' of study ', its_study,
        ', and there is no such batch');
    END IF;
  END LOOP;
  CLOSE named;
  RETURN NULL;
END $$;

CREATE FUNCTION tagledger_keep_batch() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  records text;
  its_batch integer;
BEGIN
  FOREACH records IN ARRAY TG_ARGV LOOP
    EXECUTE 'SELECT batch_id FROM ' || quote_ident(TG_TABLE_SCHEMA) || '.' || quote_ident(records)
      || ' WHERE $1 IS NULL OR batch_id = $1 AND study_id = $2 LIMIT 1'
      INTO its_batch USING OLD.batch_id, OLD.study_id;
    IF its_batch IS NOT NULL THEN
      RAISE foreign_key_violation USING MESSAGE = concat(
        'Batch ', its_batch, ' still has rows in ', records);
    END IF;
  END LOOP;
  IF TG_LEVEL = 'ROW' AND current_setting('transaction_isolation') NOT IN
    ('read committed', 'read uncommitted')
  THEN
    RAISE foreign_key_violation USING MESSAGE = concat(
      'Batch ', OLD.batch_id, ' may have rows that this transaction cannot see. ',
      'Remove it with the isolation level READ COMMITTED');
  END IF;
  RETURN NULL;
END $$;

REVOKE ALL ON FUNCTION tagledger_require_batch, tagledger_keep_batch FROM PUBLIC;
--
CREATE TRIGGER tagledger_deleted AFTER DELETE ON batch FOR EACH ROW EXECUTE FUNCTION tagledger_keep_batch(release_record, recapture_record, catch_record, magnet_test_record, mesh_catch_record, survival_trial_record);
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON batch FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_keep_batch(release_record, recapture_record, catch_record, magnet_test_record, mesh_catch_record, survival_trial_record);
--
CREATE TRIGGER tagledger_truncated AFTER TRUNCATE ON batch EXECUTE FUNCTION tagledger_keep_batch(release_record, recapture_record, catch_record, magnet_test_record, mesh_catch_record, survival_trial_record);
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON release_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON release_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE release_record DROP CONSTRAINT fk_release_record_batch_id_study_id;
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON recapture_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON recapture_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE recapture_record DROP CONSTRAINT fk_recapture_record_batch_id_study_id;
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON catch_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON catch_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE catch_record DROP CONSTRAINT fk_catch_record_batch_id_study_id;
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON magnet_test_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON magnet_test_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE magnet_test_record DROP CONSTRAINT fk_magnet_test_record_batch_id_study_id;
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON mesh_catch_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON mesh_catch_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE mesh_catch_record DROP CONSTRAINT fk_mesh_catch_record_batch_id_study_id;
--
CREATE TRIGGER tagledger_inserted AFTER INSERT ON survival_trial_record REFERENCING NEW TABLE AS added EXECUTE FUNCTION tagledger_require_batch();
--
CREATE TRIGGER tagledger_updated AFTER UPDATE ON survival_trial_record FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id) EXECUTE FUNCTION tagledger_require_batch();
--
ALTER TABLE survival_trial_record DROP CONSTRAINT fk_survival_trial_record_batch_id_study_id;
--
CREATE TABLE result_support (
	result_id INTEGER NOT NULL, 
	minus_2_log_likelihood DOUBLE PRECISION NOT NULL, 
	n_parameters INTEGER NOT NULL, 
	sample_size DOUBLE PRECISION NOT NULL, 
	c_hat DOUBLE PRECISION, 
	degrees_of_freedom INTEGER NOT NULL, 
	dispersion DOUBLE PRECISION NOT NULL, 
	interval_unit TEXT NOT NULL, 
	observations TEXT NOT NULL, 
	CONSTRAINT pk_result_support PRIMARY KEY (result_id), 
	CONSTRAINT fk_result_support_result_id FOREIGN KEY(result_id) REFERENCES result (result_id)
);
--
COMMENT ON TABLE result_support IS 'What a fitted model is ranked by.';
--
COMMENT ON COLUMN result_support.result_id IS 'Result that is a fitted model.';
--
COMMENT ON COLUMN result_support.minus_2_log_likelihood IS '-2 ln L, up to a constant that rivals share.';
--
COMMENT ON COLUMN result_support.n_parameters IS 'K: parameters that the design can identify.';
--
COMMENT ON COLUMN result_support.sample_size IS 'n: the sample size of QAICc.';
--
COMMENT ON COLUMN result_support.c_hat IS 'The model''s own c-hat. NULL if it has no test of fit.';
--
COMMENT ON COLUMN result_support.degrees_of_freedom IS 'Those of that test.';
--
COMMENT ON COLUMN result_support.dispersion IS 'Factor by which its variances are already widened.';
--
COMMENT ON COLUMN result_support.interval_unit IS 'Such as per year, if each interval is one step. Else empty.';
--
COMMENT ON COLUMN result_support.observations IS 'Digest that the models of the same observations share.';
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
	content BYTEA NOT NULL, 
	CONSTRAINT pk_kept_work PRIMARY KEY (kind, subject)
);
--
COMMENT ON TABLE kept_work IS 'Work that need not be done again. Its rows may be deleted at any time.';
--
COMMENT ON COLUMN kept_work.kind IS 'What is kept: plots, sums, or the printout of a run.';
--
COMMENT ON COLUMN kept_work.subject IS 'Digest of what it is of.';
--
COMMENT ON COLUMN kept_work.analysis_id IS 'Analysis whose next result ends it, if there is one.';
--
COMMENT ON COLUMN kept_work.seal IS 'Digest of the content, and of all that it was made from.';
--
COMMENT ON COLUMN kept_work.content IS 'The work, in a form that any release may change.';
--
CREATE INDEX ix_kept_work_analysis_id ON kept_work (analysis_id);
--
UPDATE tagledger_version SET version_num='0003' WHERE tagledger_version.version_num = '0002'
