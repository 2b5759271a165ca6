"""Format 0001: the first tables and views."""
# ruff: noqa: E501

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_tables()
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _create_tables() -> None:
    op.create_table(
        "label",
        sa.Column(
            "label_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the label.",
        ),
        sa.Column("name", sa.Text(), nullable=False, comment="Name of the label."),
        sa.Column("note", sa.Text(), nullable=True, comment="What the results were used for."),
        sa.Column(
            "labelled_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When it was made, in UTC.",
        ),
        sa.Column(
            "user_name", sa.Text(), nullable=False, comment="Operating-system account that made it."
        ),
        sa.PrimaryKeyConstraint("label_id", name=op.f("pk_label")),
        sa.UniqueConstraint("name", name=op.f("uq_label_name")),
        comment="A named set of results, fixed for good.",
    )
    op.create_table(
        "load",
        sa.Column(
            "load_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the load. Later loads have higher numbers.",
        ),
        sa.Column("action", sa.Text(), nullable=False, comment="ingest or retract."),
        sa.Column(
            "status",
            sa.Text(),
            nullable=False,
            comment="running, loaded, refused or interrupted. Only loaded ones count.",
        ),
        sa.Column(
            "study",
            sa.Text(),
            nullable=True,
            comment="Study named by the folder, if that could be read.",
        ),
        sa.Column(
            "season",
            sa.Text(),
            nullable=True,
            comment="Season named by the folder, if that could be read.",
        ),
        sa.Column("folder", sa.Text(), nullable=True, comment="Folder that was read."),
        sa.Column(
            "fingerprint",
            sa.Text(),
            nullable=True,
            comment="Digest of its findings, so that a repeat is not logged again.",
        ),
        sa.Column(
            "folder_digest",
            sa.Text(),
            nullable=True,
            comment="Digest of a refused folder, and of what it was set against.",
        ),
        sa.Column("reason", sa.Text(), nullable=True, comment="What was retracted, and why."),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When it began, in UTC.",
        ),
        sa.Column(
            "finished_at",
            sa.DateTime(timezone=True),
            nullable=True,
            comment="When it ended, in UTC.",
        ),
        sa.Column(
            "user_name", sa.Text(), nullable=False, comment="Operating-system account that ran it."
        ),
        sa.Column(
            "software",
            sa.Text(),
            nullable=False,
            comment="Versions of tagledger and its libraries, as JSON.",
        ),
        sa.CheckConstraint(
            "action = 'ingest' OR action = 'retract'", name=op.f("ck_load_action_known")
        ),
        sa.CheckConstraint(
            "status = 'running' OR status = 'loaded' OR status = 'refused' OR status = 'interrupted'",
            name=op.f("ck_load_status_known"),
        ),
        sa.PrimaryKeyConstraint("load_id", name=op.f("pk_load")),
        comment="One attempt to change the records of a season.",
    )
    op.create_table(
        "study",
        sa.Column(
            "study_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the study.",
        ),
        sa.Column(
            "name", sa.Text(), nullable=False, comment="Name of the study, from season.toml."
        ),
        sa.PrimaryKeyConstraint("study_id", name=op.f("pk_study")),
        sa.UniqueConstraint("name", name=op.f("uq_study_name")),
        comment="A tagging programme. Tag codes are unique within it.",
    )
    op.create_table(
        "factory",
        sa.Column(
            "study_id", sa.Integer(), nullable=False, comment="Study that names the factory."
        ),
        sa.Column(
            "name",
            sa.Text(),
            nullable=False,
            comment="Its name. A magnet test holds for its own season only.",
        ),
        sa.ForeignKeyConstraint(["study_id"], ["study.study_id"], name=op.f("fk_factory_study_id")),
        sa.PrimaryKeyConstraint("study_id", "name", name=op.f("pk_factory")),
        comment="A plant where catches are processed and tags are found.",
    )
    op.create_table(
        "finding",
        sa.Column(
            "finding_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the finding.",
        ),
        sa.Column("load_id", sa.Integer(), nullable=False, comment="Load that found it."),
        sa.Column("severity", sa.Text(), nullable=False, comment="error or warning."),
        sa.Column("rule", sa.Text(), nullable=False, comment="Name of the rule."),
        sa.Column("file", sa.Text(), nullable=False, comment="File in which it was found."),
        sa.Column(
            "sheet",
            sa.Text(),
            nullable=False,
            comment="Sheet of the workbook. Empty for a text file.",
        ),
        sa.Column(
            "line", sa.Integer(), nullable=True, comment="Line or spreadsheet row, counted from 1."
        ),
        sa.Column("column_name", sa.Text(), nullable=True, comment="Column at fault."),
        sa.Column("value", sa.Text(), nullable=True, comment="Value at fault."),
        sa.Column("message", sa.Text(), nullable=False, comment="What is wrong and what to do."),
        sa.CheckConstraint(
            "severity = 'error' OR severity = 'warning'", name=op.f("ck_finding_severity_known")
        ),
        sa.ForeignKeyConstraint(["load_id"], ["load.load_id"], name=op.f("fk_finding_load_id")),
        sa.PrimaryKeyConstraint("finding_id", name=op.f("pk_finding")),
        comment="A fault or doubt in a season folder. Kept for refused loads too.",
    )
    op.create_index(op.f("ix_finding_load_id"), "finding", ["load_id"], unique=False)
    op.create_table(
        "load_change",
        sa.Column("load_id", sa.Integer(), nullable=False, comment="The load."),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it changed."),
        sa.Column("kind", sa.Text(), nullable=False, comment="Kind of record."),
        sa.Column("n_added", sa.Integer(), nullable=False, comment="Records added."),
        sa.Column("n_retired", sa.Integer(), nullable=False, comment="Records retired."),
        sa.Column("n_set_aside", sa.Integer(), nullable=False, comment="Rows set aside."),
        sa.CheckConstraint(
            "kind = 'releases' OR kind = 'recaptures' OR kind = 'magnet_tests' OR kind = 'catches' OR kind = 'mesh_catches' OR kind = 'survival_trials'",
            name=op.f("ck_load_change_kind_known"),
        ),
        sa.ForeignKeyConstraint(["load_id"], ["load.load_id"], name=op.f("fk_load_change_load_id")),
        sa.ForeignKeyConstraint(
            ["study_id"], ["study.study_id"], name=op.f("fk_load_change_study_id")
        ),
        sa.PrimaryKeyConstraint("load_id", "kind", name=op.f("pk_load_change")),
        comment="What a load did to one kind of record.",
    )
    op.create_table(
        "run",
        sa.Column(
            "run_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the run.",
        ),
        sa.Column(
            "load_id",
            sa.Integer(),
            nullable=False,
            comment="It read the records as they stood after this load.",
        ),
        sa.Column(
            "status",
            sa.Text(),
            nullable=False,
            comment="running, done or interrupted. Only done ones hold results.",
        ),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When it began, in UTC.",
        ),
        sa.Column(
            "finished_at",
            sa.DateTime(timezone=True),
            nullable=True,
            comment="When it ended, in UTC.",
        ),
        sa.Column(
            "user_name", sa.Text(), nullable=False, comment="Operating-system account that ran it."
        ),
        sa.Column(
            "software",
            sa.Text(),
            nullable=False,
            comment="Versions of tagledger and its libraries, as JSON.",
        ),
        sa.Column(
            "flow_run_id",
            sa.Text(),
            nullable=True,
            comment="The Prefect flow run, if there was one.",
        ),
        sa.CheckConstraint(
            "status = 'running' OR status = 'done' OR status = 'interrupted'",
            name=op.f("ck_run_status_known"),
        ),
        sa.ForeignKeyConstraint(["load_id"], ["load.load_id"], name=op.f("fk_run_load_id")),
        sa.PrimaryKeyConstraint("run_id", name=op.f("pk_run")),
        comment="One pass over the analyses. Its results are stored together or not at all.",
    )
    op.create_table(
        "season",
        sa.Column(
            "season_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "name", sa.Text(), nullable=False, comment="Name of the season, from season.toml."
        ),
        sa.ForeignKeyConstraint(["study_id"], ["study.study_id"], name=op.f("fk_season_study_id")),
        sa.PrimaryKeyConstraint("season_id", name=op.f("pk_season")),
        sa.UniqueConstraint("study_id", "name", name=op.f("uq_season_study_id_name")),
        comment="What one season folder holds.",
    )
    op.create_table(
        "spelling",
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that uses the name."),
        sa.Column(
            "domain",
            sa.Text(),
            nullable=False,
            comment="What is named: area, factory, fleet and so on.",
        ),
        sa.Column(
            "name",
            sa.Text(),
            nullable=False,
            comment="The first spelling that was loaded, which all records use.",
        ),
        sa.ForeignKeyConstraint(
            ["study_id"], ["study.study_id"], name=op.f("fk_spelling_study_id")
        ),
        sa.PrimaryKeyConstraint("study_id", "domain", "name", name=op.f("pk_spelling")),
        comment="Names in use. Those that differ only in case or spaces are one.",
    )
    op.create_table(
        "analysis",
        sa.Column(
            "analysis_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the analysis.",
        ),
        sa.Column(
            "season_id", sa.Integer(), nullable=False, comment="Season whose season.toml names it."
        ),
        sa.Column(
            "name", sa.Text(), nullable=False, comment="Name of the analysis, from season.toml."
        ),
        sa.Column(
            "checked_load_id",
            sa.Integer(),
            nullable=True,
            comment="Latest load at which its newest result was found to hold.",
        ),
        sa.ForeignKeyConstraint(
            ["checked_load_id"], ["load.load_id"], name=op.f("fk_analysis_checked_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["season_id"], ["season.season_id"], name=op.f("fk_analysis_season_id")
        ),
        sa.PrimaryKeyConstraint("analysis_id", name=op.f("pk_analysis")),
        sa.UniqueConstraint("season_id", "name", name=op.f("uq_analysis_season_id_name")),
        comment="A named question. Its results are numbered from version 1.",
    )
    op.create_table(
        "season_setting",
        sa.Column(
            "setting_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of this version of the settings.",
        ),
        sa.Column("season_id", sa.Integer(), nullable=False, comment="The season."),
        sa.Column("species", sa.Text(), nullable=True, comment="Species studied."),
        sa.Column(
            "source",
            sa.Text(),
            nullable=True,
            comment="Where the records came from, such as a publication.",
        ),
        sa.Column(
            "simulated",
            sa.Boolean(),
            nullable=False,
            comment="Whether the records were made by simulation.",
        ),
        sa.Column(
            "settings", sa.Text(), nullable=False, comment="The whole of season.toml, as JSON."
        ),
        sa.Column(
            "added_load_id", sa.Integer(), nullable=False, comment="Load that added this row."
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.ForeignKeyConstraint(
            ["added_load_id"], ["load.load_id"], name=op.f("fk_season_setting_added_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_season_setting_retired_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["season_id"], ["season.season_id"], name=op.f("fk_season_setting_season_id")
        ),
        sa.PrimaryKeyConstraint("setting_id", name=op.f("pk_season_setting")),
        comment="One version of a season.toml.",
    )
    op.create_index(
        op.f("ix_season_setting_season_id"), "season_setting", ["season_id"], unique=False
    )
    op.create_table(
        "source_file",
        sa.Column(
            "file_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of this version of the file.",
        ),
        sa.Column("first_file_id", sa.Integer(), nullable=False, comment="Its first version."),
        sa.Column("season_id", sa.Integer(), nullable=False, comment="Season that it belongs to."),
        sa.Column(
            "name", sa.Text(), nullable=False, comment="Name of the file in the season folder."
        ),
        sa.Column("sha256", sa.Text(), nullable=False, comment="Digest of its bytes."),
        sa.Column(
            "mapping_digest",
            sa.Text(),
            nullable=False,
            comment="Digest of the settings that say how to read it.",
        ),
        sa.Column(
            "rules_digest",
            sa.Text(),
            nullable=False,
            comment="Digest of the settings that say how to check it.",
        ),
        sa.Column(
            "added_load_id", sa.Integer(), nullable=False, comment="Load that added this row."
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.ForeignKeyConstraint(
            ["added_load_id"], ["load.load_id"], name=op.f("fk_source_file_added_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["first_file_id"], ["source_file.file_id"], name=op.f("fk_source_file_first_file_id")
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_source_file_retired_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["season_id"], ["season.season_id"], name=op.f("fk_source_file_season_id")
        ),
        sa.PrimaryKeyConstraint("file_id", name=op.f("pk_source_file")),
        comment="One version of a data file. The file is the unit of correction.",
    )
    op.create_index(
        op.f("ix_source_file_first_file_id"), "source_file", ["first_file_id"], unique=False
    )
    op.create_index(op.f("ix_source_file_season_id"), "source_file", ["season_id"], unique=False)
    op.create_table(
        "analysis_definition",
        sa.Column(
            "definition_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the definition.",
        ),
        sa.Column("analysis_id", sa.Integer(), nullable=False, comment="The analysis."),
        sa.Column("method", sa.Text(), nullable=False, comment="Name of the method."),
        sa.Column(
            "options",
            sa.Text(),
            nullable=False,
            comment="Options as written in season.toml, as JSON.",
        ),
        sa.Column(
            "added_load_id", sa.Integer(), nullable=False, comment="Load that added this row."
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.ForeignKeyConstraint(
            ["added_load_id"], ["load.load_id"], name=op.f("fk_analysis_definition_added_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analysis.analysis_id"],
            name=op.f("fk_analysis_definition_analysis_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"],
            ["load.load_id"],
            name=op.f("fk_analysis_definition_retired_load_id"),
        ),
        sa.PrimaryKeyConstraint("definition_id", name=op.f("pk_analysis_definition")),
        comment="One version of an [[analysis]] block. A removed analysis has no current one.",
    )
    op.create_index(
        op.f("ix_analysis_definition_analysis_id"),
        "analysis_definition",
        ["analysis_id"],
        unique=False,
    )
    op.create_table(
        "batch",
        sa.Column(
            "batch_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the batch.",
        ),
        sa.Column("load_id", sa.Integer(), nullable=False, comment="Load that added its records."),
        sa.Column(
            "file_id",
            sa.Integer(),
            nullable=False,
            comment="Version of the file that they were read from.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study of the file."),
        sa.Column(
            "sheet",
            sa.Text(),
            nullable=False,
            comment="Sheet of the workbook. Empty for a text file.",
        ),
        sa.Column("kind", sa.Text(), nullable=False, comment="Kind of record."),
        sa.Column(
            "n_read",
            sa.Integer(),
            nullable=False,
            comment="Rows read as this kind, changed or not.",
        ),
        sa.Column(
            "n_merged",
            sa.Integer(),
            nullable=False,
            comment="Rows that a mapping merged into another row's record.",
        ),
        sa.CheckConstraint(
            "kind = 'releases' OR kind = 'recaptures' OR kind = 'magnet_tests' OR kind = 'catches' OR kind = 'mesh_catches' OR kind = 'survival_trials'",
            name=op.f("ck_batch_kind_known"),
        ),
        sa.CheckConstraint(
            "n_merged BETWEEN 0 AND n_read", name=op.f("ck_batch_merged_within_read")
        ),
        sa.ForeignKeyConstraint(
            ["file_id"], ["source_file.file_id"], name=op.f("fk_batch_file_id")
        ),
        sa.ForeignKeyConstraint(["load_id"], ["load.load_id"], name=op.f("fk_batch_load_id")),
        sa.ForeignKeyConstraint(["study_id"], ["study.study_id"], name=op.f("fk_batch_study_id")),
        sa.PrimaryKeyConstraint("batch_id", name=op.f("pk_batch")),
        sa.UniqueConstraint("batch_id", "study_id", name=op.f("uq_batch_batch_id_study_id")),
        comment="The records of one kind that one load took from one file or sheet.",
    )
    op.create_index(op.f("ix_batch_file_id"), "batch", ["file_id"], unique=False)
    op.create_table(
        "outside_figure",
        sa.Column(
            "setting_id", sa.Integer(), nullable=False, comment="Settings that gave the figure."
        ),
        sa.Column(
            "name",
            sa.Text(),
            nullable=False,
            comment="What the figure is, such as an acoustic survey.",
        ),
        sa.Column(
            "quantity", sa.Text(), nullable=False, comment="Quantity that it can be compared with."
        ),
        sa.Column("value", sa.Double(), nullable=False, comment="The figure."),
        sa.Column("unit", sa.Text(), nullable=False, comment="Its unit."),
        sa.Column("source", sa.Text(), nullable=True, comment="Where it was published."),
        sa.ForeignKeyConstraint(
            ["setting_id"], ["season_setting.setting_id"], name=op.f("fk_outside_figure_setting_id")
        ),
        sa.PrimaryKeyConstraint("setting_id", "name", "quantity", name=op.f("pk_outside_figure")),
        comment="A figure from elsewhere, shown beside the estimates. No estimator reads it.",
    )
    op.create_table(
        "result",
        sa.Column(
            "result_id",
            sa.Integer(),
            autoincrement=False,
            nullable=False,
            comment="Number of the result.",
        ),
        sa.Column("analysis_id", sa.Integer(), nullable=False, comment="Analysis that it answers."),
        sa.Column(
            "version",
            sa.Integer(),
            nullable=False,
            comment="1 for the first result of an analysis, then up by one.",
        ),
        sa.Column("run_id", sa.Integer(), nullable=False, comment="Run that made it."),
        sa.Column("method", sa.Text(), nullable=False, comment="Name of the method."),
        sa.Column(
            "method_version",
            sa.Integer(),
            nullable=False,
            comment="Goes up when a release changes the method's figures.",
        ),
        sa.Column(
            "options", sa.Text(), nullable=False, comment="All options, defaults included, as JSON."
        ),
        sa.Column("seed", sa.BigInteger(), nullable=False, comment="Seed of any random draws."),
        sa.Column(
            "fingerprint",
            sa.Text(),
            nullable=False,
            comment="Digest of the records, options, upstream results and method.",
        ),
        sa.Column(
            "status",
            sa.Text(),
            nullable=False,
            comment="ok, warning, unreliable (a doubtful fit), not estimable or failed.",
        ),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="The warnings, or the reason why there is no estimate.",
        ),
        sa.CheckConstraint(
            "status = 'ok' OR status = 'warning' OR status = 'unreliable' OR status = 'not estimable' OR status = 'failed'",
            name=op.f("ck_result_status_known"),
        ),
        sa.CheckConstraint("version >= 1", name=op.f("ck_result_version_positive")),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analysis.analysis_id"], name=op.f("fk_result_analysis_id")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.run_id"], name=op.f("fk_result_run_id")),
        sa.PrimaryKeyConstraint("result_id", name=op.f("pk_result")),
        sa.UniqueConstraint("analysis_id", "version", name=op.f("uq_result_analysis_id_version")),
        comment="One version of an analysis. Never changed.",
    )
    op.create_index(op.f("ix_result_run_id"), "result", ["run_id"], unique=False)
    op.create_table(
        "catch_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column(
            "caught_on", sa.Date(), nullable=False, comment="Day, month or year of the catch."
        ),
        sa.Column(
            "caught_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the catch, where it covers a period.",
        ),
        sa.Column("weight_t", sa.Double(), nullable=True, comment="Weight caught. Unit: tonnes."),
        sa.Column(
            "n_caught", sa.Double(), nullable=True, comment="Fish caught; may be an estimate."
        ),
        sa.Column("factory", sa.Text(), nullable=True, comment="Factory that processed the fish."),
        sa.Column("fleet", sa.Text(), nullable=True, comment="Name of the fleet."),
        sa.Column("vessel", sa.Text(), nullable=True, comment="Name of the vessel."),
        sa.Column("gear", sa.Text(), nullable=True, comment="Fishing gear."),
        sa.Column("area", sa.Text(), nullable=True, comment="Name of the area."),
        sa.Column("age", sa.Integer(), nullable=True, comment="Age of the fish. Unit: years."),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.Column(
            "caught_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly caught_on was given, where not to the day. A month or a year is stored as its first day, with its last day in caught_until. One of: month, year.",
        ),
        sa.CheckConstraint(
            "caught_precision = 'month' OR caught_precision = 'year'",
            name=op.f("ck_catch_record_caught_precision_known"),
        ),
        sa.CheckConstraint("age >= 0 AND age <= 500", name=op.f("ck_catch_record_age_range")),
        sa.CheckConstraint(
            "caught_until >= caught_on", name=op.f("ck_catch_record_caught_in_order")
        ),
        sa.CheckConstraint("n_caught >= 0", name=op.f("ck_catch_record_n_caught_range")),
        sa.CheckConstraint("weight_t >= 0", name=op.f("ck_catch_record_weight_t_range")),
        sa.CheckConstraint(
            "weight_t IS NOT NULL OR n_caught IS NOT NULL", name=op.f("ck_catch_record_has_amount")
        ),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_catch_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_catch_record_retired_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["study_id", "factory"],
            ["factory.study_id", "factory.name"],
            name=op.f("fk_catch_record_study_id_factory"),
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_catch_record")),
        comment="All fish caught, tagged or not, by weight or in numbers.",
    )
    op.create_index(op.f("ix_catch_record_batch_id"), "catch_record", ["batch_id"], unique=False)
    op.create_table(
        "estimate",
        sa.Column("result_id", sa.Integer(), nullable=False, comment="Result that it is part of."),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "stratum",
            sa.Text(),
            nullable=False,
            comment="Part that it applies to. Empty for the whole.",
        ),
        sa.Column("quantity", sa.Text(), nullable=False, comment="What was estimated."),
        sa.Column(
            "value",
            sa.Double(),
            nullable=True,
            comment="The estimate, unrounded. NULL when there is none.",
        ),
        sa.Column(
            "standard_error",
            sa.Double(),
            nullable=True,
            comment="Standard error. NULL where none is defined.",
        ),
        sa.Column(
            "lower",
            sa.Double(),
            nullable=True,
            comment="Lower limit of the 95% interval. NULL when open or undefined.",
        ),
        sa.Column(
            "upper",
            sa.Double(),
            nullable=True,
            comment="Upper limit of the 95% interval. NULL when open or undefined.",
        ),
        sa.Column(
            "unit",
            sa.Text(),
            nullable=False,
            comment="Unit of the value, its error and its limits.",
        ),
        sa.CheckConstraint("lower <= upper", name=op.f("ck_estimate_limits_in_order")),
        sa.CheckConstraint("standard_error >= 0", name=op.f("ck_estimate_error_not_negative")),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_estimate_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_estimate")),
        sa.UniqueConstraint(
            "result_id", "quantity", "stratum", name=op.f("uq_estimate_result_id_quantity_stratum")
        ),
        comment="One figure of a result.",
    )
    op.create_table(
        "label_result",
        sa.Column("label_id", sa.Integer(), nullable=False, comment="The label."),
        sa.Column("result_id", sa.Integer(), nullable=False, comment="A result under it."),
        sa.ForeignKeyConstraint(
            ["label_id"], ["label.label_id"], name=op.f("fk_label_result_label_id")
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_label_result_result_id")
        ),
        sa.PrimaryKeyConstraint("label_id", "result_id", name=op.f("pk_label_result")),
        comment="The results under a label.",
    )
    op.create_table(
        "line_shift",
        sa.Column("batch_id", sa.Integer(), nullable=False, comment="Batch whose rows have moved."),
        sa.Column(
            "first_line",
            sa.Integer(),
            nullable=False,
            comment="The shift holds from this stored line to the next entry.",
        ),
        sa.Column(
            "shift",
            sa.Integer(),
            nullable=False,
            comment="Lines by which they have moved down the file.",
        ),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["batch.batch_id"], name=op.f("fk_line_shift_batch_id")
        ),
        sa.PrimaryKeyConstraint("batch_id", "first_line", name=op.f("pk_line_shift")),
        comment="Keeps line numbers true when rows move in a corrected file, without rewriting them.",
    )
    op.create_table(
        "magnet_test_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column("factory", sa.Text(), nullable=False, comment="Factory that processed the fish."),
        sa.Column("tested_on", sa.Date(), nullable=True, comment="Day, month or year of the test."),
        sa.Column(
            "tested_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the test, where it covers a period.",
        ),
        sa.Column("n_seeded", sa.Integer(), nullable=True, comment="Tags seeded."),
        sa.Column(
            "n_recovered", sa.Integer(), nullable=True, comment="Seeded tags that were found."
        ),
        sa.Column(
            "efficiency",
            sa.Double(),
            nullable=True,
            comment="Share found, where the counts are lost.",
        ),
        sa.Column(
            "trial", sa.Text(), nullable=True, comment="Name of the test, such as its tag series."
        ),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.Column(
            "tested_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly tested_on was given, where not to the day. A month or a year is stored as its first day, with its last day in tested_until. One of: month, year.",
        ),
        sa.CheckConstraint(
            "tested_precision = 'month' OR tested_precision = 'year'",
            name=op.f("ck_magnet_test_record_tested_precision_known"),
        ),
        sa.CheckConstraint(
            "(n_seeded IS NULL) = (n_recovered IS NULL)",
            name=op.f("ck_magnet_test_record_counts_together"),
        ),
        sa.CheckConstraint(
            "efficiency >= 0 AND efficiency <= 1",
            name=op.f("ck_magnet_test_record_efficiency_range"),
        ),
        sa.CheckConstraint(
            "n_recovered <= n_seeded", name=op.f("ck_magnet_test_record_recovered_within_seeded")
        ),
        sa.CheckConstraint(
            "n_recovered >= 0", name=op.f("ck_magnet_test_record_n_recovered_range")
        ),
        sa.CheckConstraint("n_seeded >= 1", name=op.f("ck_magnet_test_record_n_seeded_range")),
        sa.CheckConstraint(
            "n_seeded IS NOT NULL OR efficiency IS NOT NULL",
            name=op.f("ck_magnet_test_record_has_result"),
        ),
        sa.CheckConstraint(
            "tested_until >= tested_on", name=op.f("ck_magnet_test_record_tested_in_order")
        ),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_magnet_test_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"],
            ["load.load_id"],
            name=op.f("fk_magnet_test_record_retired_load_id"),
        ),
        sa.ForeignKeyConstraint(
            ["study_id", "factory"],
            ["factory.study_id", "factory.name"],
            name=op.f("fk_magnet_test_record_study_id_factory"),
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_magnet_test_record")),
        comment="Tags seeded into a catch to measure the share that is found and reported.",
    )
    op.create_index(
        op.f("ix_magnet_test_record_batch_id"), "magnet_test_record", ["batch_id"], unique=False
    )
    op.create_table(
        "mesh_catch_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column("mesh_mm", sa.Double(), nullable=False, comment="Mesh size. Unit: mm."),
        sa.Column(
            "length_cm", sa.Double(), nullable=False, comment="Length of the fish. Unit: cm."
        ),
        sa.Column("n_caught", sa.Integer(), nullable=False, comment="Fish caught. Default: 1."),
        sa.Column(
            "effort",
            sa.Double(),
            nullable=False,
            comment="Total effort of this mesh in this experiment, the same on each of its rows. 0 means that it was not fished. Default: 1.",
        ),
        sa.Column(
            "experiment",
            sa.Text(),
            nullable=True,
            comment="Name of a set of nets that met the same fish.",
        ),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.CheckConstraint(
            "effort > 0 OR n_caught = 0", name=op.f("ck_mesh_catch_record_catch_needs_effort")
        ),
        sa.CheckConstraint("effort >= 0", name=op.f("ck_mesh_catch_record_effort_range")),
        sa.CheckConstraint(
            "length_cm > 0 AND length_cm <= 2000", name=op.f("ck_mesh_catch_record_length_cm_range")
        ),
        sa.CheckConstraint(
            "mesh_mm > 0 AND mesh_mm <= 5000", name=op.f("ck_mesh_catch_record_mesh_mm_range")
        ),
        sa.CheckConstraint("n_caught >= 0", name=op.f("ck_mesh_catch_record_n_caught_range")),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_mesh_catch_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_mesh_catch_record_retired_load_id")
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_mesh_catch_record")),
        comment="Fish by length in nets of different mesh, fished together.",
    )
    op.create_index(
        op.f("ix_mesh_catch_record_batch_id"), "mesh_catch_record", ["batch_id"], unique=False
    )
    op.create_table(
        "recapture_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column(
            "tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Code of the tag that was found.",
        ),
        sa.Column(
            "release_group",
            sa.Text(),
            nullable=True,
            comment="Name of a set of releases that are analysed together.",
        ),
        sa.Column(
            "recaptured_on",
            sa.Date(),
            nullable=True,
            comment="Day, month or year of the recapture.",
        ),
        sa.Column(
            "recaptured_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the recapture, where it covers a period.",
        ),
        sa.Column(
            "n_recaptured", sa.Integer(), nullable=True, comment="Fish recaptured. Default: 1."
        ),
        sa.Column(
            "n_adjusted",
            sa.Double(),
            nullable=True,
            comment="In the place of n_recaptured, where an archive gives only a figure that is already corrected or shared out. Methods that need counts refuse it.",
        ),
        sa.Column(
            "second_tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Code of a second tag found on the same fish.",
        ),
        sa.Column(
            "n_tags",
            sa.Integer(),
            nullable=True,
            comment="Tags on each fish. When blank, it follows from the codes given.",
        ),
        sa.Column(
            "sex", sa.Text(), nullable=True, comment="Sex of the fish. One of: female, male."
        ),
        sa.Column("length_cm", sa.Double(), nullable=True, comment="Length of the fish. Unit: cm."),
        sa.Column("factory", sa.Text(), nullable=True, comment="Factory that processed the fish."),
        sa.Column("area", sa.Text(), nullable=True, comment="Name of the area."),
        sa.Column(
            "latitude", sa.Double(), nullable=True, comment="North is positive. Unit: degrees."
        ),
        sa.Column(
            "longitude", sa.Double(), nullable=True, comment="East is positive. Unit: degrees."
        ),
        sa.Column("vessel", sa.Text(), nullable=True, comment="Name of the vessel."),
        sa.Column("fleet", sa.Text(), nullable=True, comment="Name of the fleet."),
        sa.Column("gear", sa.Text(), nullable=True, comment="Fishing gear."),
        sa.Column(
            "released_again",
            sa.Boolean(),
            nullable=False,
            comment="Whether the fish went back alive. Default: no.",
        ),
        sa.Column(
            "tag_origin",
            sa.Text(),
            nullable=False,
            comment="Whose tag it is: released in this study, by others (foreign), or in this study but with releases that were never published. One of: study, foreign, unpublished. Default: study.",
        ),
        sa.Column(
            "release_season",
            sa.Text(),
            nullable=True,
            comment="Season of the release group, where several share a name.",
        ),
        sa.Column(
            "released_on",
            sa.Date(),
            nullable=True,
            comment="Day, month or year of the release, for a batch.",
        ),
        sa.Column(
            "released_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the release, for a batch, where it covers a period.",
        ),
        sa.Column(
            "condition",
            sa.Text(),
            nullable=True,
            comment="State of the fish when tagged, such as good or fair.",
        ),
        sa.Column(
            "release_age",
            sa.Integer(),
            nullable=True,
            comment="At release: Age of the fish. Unit: years.",
        ),
        sa.Column(
            "release_length_cm",
            sa.Double(),
            nullable=True,
            comment="At release: Length of the fish. Unit: cm.",
        ),
        sa.Column(
            "release_area", sa.Text(), nullable=True, comment="At release: Name of the area."
        ),
        sa.Column(
            "release_vessel", sa.Text(), nullable=True, comment="At release: Name of the vessel."
        ),
        sa.Column(
            "release_fleet", sa.Text(), nullable=True, comment="At release: Name of the fleet."
        ),
        sa.Column(
            "min_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="Least time since release. Unit: days.",
        ),
        sa.Column(
            "max_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="Longest time since release. Unit: days.",
        ),
        sa.Column(
            "years_at_large",
            sa.Integer(),
            nullable=True,
            comment="Year of recapture less year of release.",
        ),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.Column(
            "recaptured_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly recaptured_on was given, where not to the day. A month or a year is stored as its first day, with its last day in recaptured_until. One of: month, year.",
        ),
        sa.Column(
            "released_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly released_on was given, where not to the day. A month or a year is stored as its first day, with its last day in released_until. One of: month, year.",
        ),
        sa.CheckConstraint(
            "recaptured_precision = 'month' OR recaptured_precision = 'year'",
            name=op.f("ck_recapture_record_recaptured_precision_known"),
        ),
        sa.CheckConstraint(
            "released_precision = 'month' OR released_precision = 'year'",
            name=op.f("ck_recapture_record_released_precision_known"),
        ),
        sa.CheckConstraint(
            "sex = 'female' OR sex = 'male'", name=op.f("ck_recapture_record_sex_known")
        ),
        sa.CheckConstraint(
            "tag_origin = 'study' OR tag_origin = 'foreign' OR tag_origin = 'unpublished'",
            name=op.f("ck_recapture_record_tag_origin_known"),
        ),
        sa.CheckConstraint(
            "(n_recaptured IS NULL) <> (n_adjusted IS NULL)",
            name=op.f("ck_recapture_record_one_count"),
        ),
        sa.CheckConstraint(
            "latitude >= -90 AND latitude <= 90", name=op.f("ck_recapture_record_latitude_range")
        ),
        sa.CheckConstraint(
            "length_cm > 0 AND length_cm <= 2000", name=op.f("ck_recapture_record_length_cm_range")
        ),
        sa.CheckConstraint(
            "longitude >= -180 AND longitude <= 180",
            name=op.f("ck_recapture_record_longitude_range"),
        ),
        sa.CheckConstraint(
            "max_days_at_large >= 0", name=op.f("ck_recapture_record_max_days_at_large_range")
        ),
        sa.CheckConstraint(
            "max_days_at_large >= min_days_at_large", name=op.f("ck_recapture_record_days_in_order")
        ),
        sa.CheckConstraint(
            "min_days_at_large >= 0", name=op.f("ck_recapture_record_min_days_at_large_range")
        ),
        sa.CheckConstraint("n_adjusted >= 0", name=op.f("ck_recapture_record_n_adjusted_range")),
        sa.CheckConstraint(
            "n_recaptured >= 0", name=op.f("ck_recapture_record_n_recaptured_range")
        ),
        sa.CheckConstraint(
            "n_tags >= 1 AND n_tags <= 2", name=op.f("ck_recapture_record_n_tags_range")
        ),
        sa.CheckConstraint(
            "recaptured_until >= recaptured_on",
            name=op.f("ck_recapture_record_recaptured_in_order"),
        ),
        sa.CheckConstraint(
            "release_age >= 0 AND release_age <= 500",
            name=op.f("ck_recapture_record_release_age_range"),
        ),
        sa.CheckConstraint(
            "release_length_cm > 0 AND release_length_cm <= 2000",
            name=op.f("ck_recapture_record_release_length_cm_range"),
        ),
        sa.CheckConstraint(
            "released_until >= released_on", name=op.f("ck_recapture_record_released_in_order")
        ),
        sa.CheckConstraint(
            "tag_code IS NULL OR n_recaptured = 1",
            name=op.f("ck_recapture_record_one_fish_per_tag"),
        ),
        sa.CheckConstraint(
            "years_at_large >= 0 AND years_at_large <= 500",
            name=op.f("ck_recapture_record_years_at_large_range"),
        ),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_recapture_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_recapture_record_retired_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["study_id", "factory"],
            ["factory.study_id", "factory.name"],
            name=op.f("fk_recapture_record_study_id_factory"),
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_recapture_record")),
        comment="Tagged fish caught again: one fish or a counted batch.",
    )
    op.create_index(
        op.f("ix_recapture_record_batch_id"), "recapture_record", ["batch_id"], unique=False
    )
    op.create_index(
        op.f("ix_recapture_record_tag_code_study_id"),
        "recapture_record",
        ["tag_code", "study_id"],
        unique=False,
    )
    op.create_table(
        "release_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column(
            "released_on", sa.Date(), nullable=False, comment="Day, month or year of the release."
        ),
        sa.Column(
            "released_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the release, where it covers a period.",
        ),
        sa.Column(
            "n_released",
            sa.Integer(),
            nullable=False,
            comment="Fish released. A series counts its tags. Default: 1.",
        ),
        sa.Column(
            "tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Code of the tag, or the first code of a series.",
        ),
        sa.Column(
            "last_tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Last code of a series of consecutive tags.",
        ),
        sa.Column(
            "second_tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Code of the second tag of a double-tagged fish.",
        ),
        sa.Column(
            "n_tags",
            sa.Integer(),
            nullable=True,
            comment="Tags on each fish. When blank, it follows from the codes given.",
        ),
        sa.Column(
            "release_group",
            sa.Text(),
            nullable=True,
            comment="Name of a set of releases that are analysed together.",
        ),
        sa.Column(
            "sex", sa.Text(), nullable=True, comment="Sex of the fish. One of: female, male."
        ),
        sa.Column(
            "condition",
            sa.Text(),
            nullable=True,
            comment="State of the fish when tagged, such as good or fair.",
        ),
        sa.Column("age", sa.Integer(), nullable=True, comment="Age of the fish. Unit: years."),
        sa.Column("length_cm", sa.Double(), nullable=True, comment="Length of the fish. Unit: cm."),
        sa.Column("area", sa.Text(), nullable=True, comment="Name of the area."),
        sa.Column(
            "latitude", sa.Double(), nullable=True, comment="North is positive. Unit: degrees."
        ),
        sa.Column(
            "longitude", sa.Double(), nullable=True, comment="East is positive. Unit: degrees."
        ),
        sa.Column("vessel", sa.Text(), nullable=True, comment="Name of the vessel."),
        sa.Column("fleet", sa.Text(), nullable=True, comment="Name of the fleet."),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.Column(
            "released_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly released_on was given, where not to the day. A month or a year is stored as its first day, with its last day in released_until. One of: month, year.",
        ),
        sa.CheckConstraint(
            "released_precision = 'month' OR released_precision = 'year'",
            name=op.f("ck_release_record_released_precision_known"),
        ),
        sa.CheckConstraint(
            "sex = 'female' OR sex = 'male'", name=op.f("ck_release_record_sex_known")
        ),
        sa.CheckConstraint("age >= 0 AND age <= 500", name=op.f("ck_release_record_age_range")),
        sa.CheckConstraint(
            "last_tag_code IS NULL OR tag_code IS NOT NULL",
            name=op.f("ck_release_record_series_has_start"),
        ),
        sa.CheckConstraint(
            "latitude >= -90 AND latitude <= 90", name=op.f("ck_release_record_latitude_range")
        ),
        sa.CheckConstraint(
            "length_cm > 0 AND length_cm <= 2000", name=op.f("ck_release_record_length_cm_range")
        ),
        sa.CheckConstraint(
            "longitude >= -180 AND longitude <= 180", name=op.f("ck_release_record_longitude_range")
        ),
        sa.CheckConstraint("n_released >= 0", name=op.f("ck_release_record_n_released_range")),
        sa.CheckConstraint(
            "n_tags >= 1 AND n_tags <= 2", name=op.f("ck_release_record_n_tags_range")
        ),
        sa.CheckConstraint(
            "released_until >= released_on", name=op.f("ck_release_record_released_in_order")
        ),
        sa.CheckConstraint(
            "tag_code IS NULL OR last_tag_code IS NOT NULL OR n_released = 1",
            name=op.f("ck_release_record_one_fish_per_tag"),
        ),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_release_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_release_record_retired_load_id")
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_release_record")),
        comment="Fish tagged and released: one fish, a series of tags or a counted batch.",
    )
    op.create_index(
        op.f("ix_release_record_batch_id"), "release_record", ["batch_id"], unique=False
    )
    op.create_index(
        "ix_release_record_series",
        "release_record",
        ["study_id", "last_tag_code"],
        unique=False,
        sqlite_where=sa.text("last_tag_code IS NOT NULL"),
        postgresql_where=sa.text("last_tag_code IS NOT NULL"),
    )
    op.create_index(
        "uq_release_record_second_tag_code",
        "release_record",
        ["second_tag_code", "study_id"],
        unique=True,
        sqlite_where=sa.text("retired_load_id IS NULL AND second_tag_code IS NOT NULL"),
        postgresql_where=sa.text("retired_load_id IS NULL AND second_tag_code IS NOT NULL"),
    )
    op.create_index(
        "uq_release_record_tag_code",
        "release_record",
        ["tag_code", "study_id"],
        unique=True,
        sqlite_where=sa.text("retired_load_id IS NULL AND tag_code IS NOT NULL"),
        postgresql_where=sa.text("retired_load_id IS NULL AND tag_code IS NOT NULL"),
    )
    op.create_table(
        "result_catch_curves",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("stratum", sa.Text(), nullable=True, comment="The stratum, as in the estimates."),
        sa.Column("age", sa.Integer(), nullable=True, comment="Age, or years at large."),
        sa.Column("age_unit", sa.Text(), nullable=True, comment="Which of the two it is."),
        sa.Column("observed", sa.Double(), nullable=True, comment="Fish or returns."),
        sa.Column("fitted", sa.Double(), nullable=True, comment="The number on the fitted line."),
        sa.Column(
            "used", sa.Boolean(), nullable=True, comment="Whether the point counted in the fit."
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_catch_curves_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_catch_curves")),
        comment="The points of a catch curve, and its line.",
    )
    op.create_table(
        "result_displacements",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "min_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="Start of the class of time at large. NULL for all or unknown.",
        ),
        sa.Column(
            "max_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="End of that class. NULL when open, for all, or unknown.",
        ),
        sa.Column(
            "direction",
            sa.Text(),
            nullable=True,
            comment="Quarter of the compass. NULL for all directions.",
        ),
        sa.Column("n_recaptured", sa.Double(), nullable=True, comment="Fish recaptured."),
        sa.Column(
            "mean_distance_km", sa.Double(), nullable=True, comment="Mean great-circle distance."
        ),
        sa.Column(
            "sd_distance_km",
            sa.Double(),
            nullable=True,
            comment="Its standard deviation between fish.",
        ),
        sa.Column("mean_north_km", sa.Double(), nullable=True, comment="Mean northward part."),
        sa.Column("mean_east_km", sa.Double(), nullable=True, comment="Mean eastward part."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_displacements_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_displacements")),
        comment="Straight-line movement by time at large, from positions.",
    )
    op.create_table(
        "result_escapements",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("mesh_mm", sa.Double(), nullable=True, comment="Mesh size."),
        sa.Column("length_cm", sa.Double(), nullable=True, comment="Length class."),
        sa.Column("n_caught", sa.Double(), nullable=True, comment="Fish caught."),
        sa.Column(
            "selection",
            sa.Double(),
            nullable=True,
            comment="Share of the fish meeting the net that it keeps.",
        ),
        sa.Column("n_encountered", sa.Double(), nullable=True, comment="Fish that met the net."),
        sa.Column(
            "n_escaped", sa.Double(), nullable=True, comment="Fish that met it and got away."
        ),
        sa.Column(
            "used",
            sa.Boolean(),
            nullable=True,
            comment="Whether this length counts in the escapement rates.",
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_escapements_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_escapements")),
        comment="Fish that met each net, and those that got away.",
    )
    op.create_table(
        "result_factory_returns",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "release_group",
            sa.Text(),
            nullable=True,
            comment="Release group, where several are pooled.",
        ),
        sa.Column(
            "factory",
            sa.Text(),
            nullable=True,
            comment="The factory. NULL for catch and returns that name none.",
        ),
        sa.Column(
            "efficiency",
            sa.Double(),
            nullable=True,
            comment="Share of tags that its magnets find. NULL when untested.",
        ),
        sa.Column(
            "catch", sa.Double(), nullable=True, comment="Catch from the first release day on."
        ),
        sa.Column("corrected_catch", sa.Double(), nullable=True, comment="Catch times efficiency."),
        sa.Column("unit", sa.Text(), nullable=True, comment="Unit of the catches: t or fish."),
        sa.Column("tags_returned", sa.Double(), nullable=True, comment="Tags returned."),
        sa.Column(
            "expected_returns",
            sa.Double(),
            nullable=True,
            comment="Returns expected if tags were evenly mixed.",
        ),
        sa.Column(
            "used",
            sa.Boolean(),
            nullable=True,
            comment="Whether the factory counts in the estimate.",
        ),
        sa.Column("reason", sa.Text(), nullable=True, comment="Why it was left out."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_factory_returns_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_factory_returns")),
        comment="Catch and tag returns of each factory after a release.",
    )
    op.create_table(
        "result_fitted_returns",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "model", sa.Text(), nullable=True, comment="The model, where several are compared."
        ),
        sa.Column(
            "cohort", sa.Text(), nullable=True, comment="The releases that the returns came from."
        ),
        sa.Column(
            "area",
            sa.Text(),
            nullable=True,
            comment="Area of recapture. NULL where the model has none.",
        ),
        sa.Column(
            "period",
            sa.Integer(),
            nullable=True,
            comment="Period of recapture: a year, years at large or a numbered period.",
        ),
        sa.Column(
            "period_unit", sa.Text(), nullable=True, comment="What the period counts, in words."
        ),
        sa.Column(
            "observed",
            sa.Double(),
            nullable=True,
            comment="Returns observed. NULL where the model only predicts.",
        ),
        sa.Column("fitted", sa.Double(), nullable=True, comment="Returns under the model."),
        sa.Column(
            "fitted_share",
            sa.Double(),
            nullable=True,
            comment="Their share of the fitted returns of the cohort and area.",
        ),
        sa.Column("residual", sa.Double(), nullable=True, comment="Deviance residual."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_fitted_returns_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_fitted_returns")),
        comment="Observed returns beside those of a model.",
    )
    op.create_table(
        "result_growth_increments",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("stratum", sa.Text(), nullable=True, comment="The stratum, as in the estimates."),
        sa.Column(
            "min_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="Start of the class of time at large. NULL for all or unknown.",
        ),
        sa.Column(
            "max_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="End of that class. NULL when open, for all, or unknown.",
        ),
        sa.Column("n_recaptured", sa.Double(), nullable=True, comment="Fish with both lengths."),
        sa.Column(
            "mean_days_at_large", sa.Double(), nullable=True, comment="Their mean time at large."
        ),
        sa.Column(
            "increment_cm",
            sa.Double(),
            nullable=True,
            comment="Mean length at recapture less length at release.",
        ),
        sa.Column(
            "sd_increment_cm",
            sa.Double(),
            nullable=True,
            comment="Its standard deviation between fish.",
        ),
        sa.Column("standard_error", sa.Double(), nullable=True, comment="Its standard error."),
        sa.Column("lower", sa.Double(), nullable=True, comment="Lower limit of its 95% interval."),
        sa.Column("upper", sa.Double(), nullable=True, comment="Upper limit of its 95% interval."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_growth_increments_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_growth_increments")),
        comment="Change in length by time at large.",
    )
    op.create_table(
        "result_input",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that read the records."
        ),
        sa.Column(
            "position", sa.Integer(), nullable=False, comment="Order in which the inputs were read."
        ),
        sa.Column("kind", sa.Text(), nullable=False, comment="Kind of record."),
        sa.Column(
            "selection",
            sa.Text(),
            nullable=False,
            comment="Which records were read and how they were grouped, as JSON.",
        ),
        sa.Column("digest", sa.Text(), nullable=False, comment="Digest of those records."),
        sa.Column(
            "totals",
            sa.Text(),
            nullable=True,
            comment="The sums that the estimator was given, as JSON. NULL when large.",
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_input_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_input")),
        comment="Lineage: one selection of records that a result read.",
    )
    op.create_table(
        "result_loss_grid",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "exploitation_rate",
            sa.Double(),
            nullable=True,
            comment="Share of the stock that the distant fishery takes.",
        ),
        sa.Column(
            "growth",
            sa.Double(),
            nullable=True,
            comment="Gain in weight on the way home, as a share.",
        ),
        sa.Column(
            "home_exploitation_rate",
            sa.Double(),
            nullable=True,
            comment="Share of the returning fish that is caught at home.",
        ),
        sa.Column(
            "origin_share",
            sa.Double(),
            nullable=True,
            comment="Share of the stock that is bound for these home waters.",
        ),
        sa.Column(
            "n_escapees",
            sa.Double(),
            nullable=True,
            comment="Fish that escape the distant fishery.",
        ),
        sa.Column(
            "home_catch_t",
            sa.Double(),
            nullable=True,
            comment="Home catch if none were lost, in tonnes.",
        ),
        sa.Column(
            "least_loss",
            sa.Double(),
            nullable=True,
            comment="Least share that must be lost. NULL when none need be.",
        ),
        sa.Column("n_lost", sa.Double(), nullable=True, comment="That loss in fish."),
        sa.Column(
            "least_share_elsewhere",
            sa.Double(),
            nullable=True,
            comment="Least share of the home catch that comes from elsewhere.",
        ),
        sa.Column(
            "consistent",
            sa.Boolean(),
            nullable=True,
            comment="Whether it fits the stated range of natural mortality.",
        ),
        sa.Column("reason", sa.Text(), nullable=True, comment="Why it does or does not."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_loss_grid_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_loss_grid")),
        comment="The least natural loss between a distant fishery and home, for each set of assumptions.",
    )
    op.create_table(
        "result_model_fits",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("model", sa.Text(), nullable=True, comment="The model."),
        sa.Column("deviance", sa.Double(), nullable=True, comment="Its deviance."),
        sa.Column(
            "degrees_of_freedom",
            sa.Integer(),
            nullable=True,
            comment="Residual degrees of freedom.",
        ),
        sa.Column("n_parameters", sa.Integer(), nullable=True, comment="Parameters fitted."),
        sa.Column(
            "aic",
            sa.Double(),
            nullable=True,
            comment="Akaike's criterion, up to a constant that the models share.",
        ),
        sa.Column(
            "delta_aic", sa.Double(), nullable=True, comment="Its excess over the best model's."
        ),
        sa.Column("converged", sa.Boolean(), nullable=True, comment="Whether the fit converged."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_model_fits_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_model_fits")),
        comment="The models that one analysis compared.",
    )
    op.create_table(
        "result_movements",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "release_area", sa.Text(), nullable=True, comment="Area of release. NULL when unknown."
        ),
        sa.Column(
            "area", sa.Text(), nullable=True, comment="Area of recapture. NULL when unknown."
        ),
        sa.Column(
            "direction",
            sa.Text(),
            nullable=True,
            comment="Whether they stayed, or which way they went.",
        ),
        sa.Column("n_recaptured", sa.Double(), nullable=True, comment="Fish recaptured."),
        sa.Column(
            "share",
            sa.Double(),
            nullable=True,
            comment="Their share of the release area's recaptures of known area.",
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_movements_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_movements")),
        comment="Recaptures by area of release and area of recapture.",
    )
    op.create_table(
        "result_return_rates",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("stratum", sa.Text(), nullable=True, comment="The stratum, as in the estimates."),
        sa.Column("release_season", sa.Text(), nullable=True, comment="Season of release."),
        sa.Column("release_year", sa.Integer(), nullable=True, comment="Year of release."),
        sa.Column("release_group", sa.Text(), nullable=True, comment="Release group."),
        sa.Column("release_area", sa.Text(), nullable=True, comment="Area of release."),
        sa.Column("release_fleet", sa.Text(), nullable=True, comment="Fleet that tagged."),
        sa.Column("release_vessel", sa.Text(), nullable=True, comment="Vessel that tagged."),
        sa.Column("release_age", sa.Integer(), nullable=True, comment="Age at release, in years."),
        sa.Column("sex", sa.Text(), nullable=True, comment="Sex at release."),
        sa.Column("condition", sa.Text(), nullable=True, comment="Condition at release."),
        sa.Column("recapture_year", sa.Integer(), nullable=True, comment="Year of recapture."),
        sa.Column(
            "years_at_large",
            sa.Integer(),
            nullable=True,
            comment="Year of recapture less year of release.",
        ),
        sa.Column("area", sa.Text(), nullable=True, comment="Area of recapture."),
        sa.Column("fleet", sa.Text(), nullable=True, comment="Fleet that recaptured."),
        sa.Column("vessel", sa.Text(), nullable=True, comment="Vessel that recaptured."),
        sa.Column("gear", sa.Text(), nullable=True, comment="Gear of recapture."),
        sa.Column("factory", sa.Text(), nullable=True, comment="Factory that found the tag."),
        sa.Column(
            "min_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="Start of the class of time at large. NULL for all or unknown.",
        ),
        sa.Column(
            "max_days_at_large",
            sa.Integer(),
            nullable=True,
            comment="End of that class. NULL when open, for all, or unknown.",
        ),
        sa.Column("n_released", sa.Double(), nullable=True, comment="Fish released."),
        sa.Column("n_recaptured", sa.Double(), nullable=True, comment="Returns."),
        sa.Column(
            "n_corrected", sa.Double(), nullable=True, comment="Returns corrected for reporting."
        ),
        sa.Column("recapture_rate", sa.Double(), nullable=True, comment="Returns over releases."),
        sa.Column("standard_error", sa.Double(), nullable=True, comment="Its standard error."),
        sa.Column("lower", sa.Double(), nullable=True, comment="Lower limit of its 95% interval."),
        sa.Column("upper", sa.Double(), nullable=True, comment="Upper limit of its 95% interval."),
        sa.Column(
            "corrected_rate", sa.Double(), nullable=True, comment="Corrected returns over releases."
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_return_rates_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_return_rates")),
        comment="Returns over releases. An attribute is NULL where it is unknown or not grouped by.",
    )
    op.create_table(
        "result_selection_curves",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("curve", sa.Text(), nullable=True, comment="Shape of the curve."),
        sa.Column(
            "experiment",
            sa.Text(),
            nullable=True,
            comment="The experiment. NULL when there is only one.",
        ),
        sa.Column("mesh_mm", sa.Double(), nullable=True, comment="Mesh size."),
        sa.Column("length_cm", sa.Double(), nullable=True, comment="Length class."),
        sa.Column(
            "selection",
            sa.Double(),
            nullable=True,
            comment="Share of the fish meeting the net that it keeps, 1 at its best.",
        ),
        sa.Column(
            "observed",
            sa.Double(),
            nullable=True,
            comment="Fish caught. NULL where the mesh was not fished.",
        ),
        sa.Column("fitted", sa.Double(), nullable=True, comment="Catch that the model expects."),
        sa.Column("residual", sa.Double(), nullable=True, comment="Deviance residual."),
        sa.Column(
            "used", sa.Boolean(), nullable=True, comment="Whether this cell counted in the fit."
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_selection_curves_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_selection_curves")),
        comment="Each mesh's selection at each length, with the catches that it was fitted to.",
    )
    op.create_table(
        "result_source",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that read the records."
        ),
        sa.Column(
            "position",
            sa.Integer(),
            nullable=False,
            comment="The input, as numbered in result_input.",
        ),
        sa.Column(
            "batch_id", sa.Integer(), nullable=False, comment="Batch that the records came with."
        ),
        sa.Column("n_records", sa.Integer(), nullable=False, comment="Records read from it."),
        sa.Column(
            "first_line",
            sa.Integer(),
            nullable=False,
            comment="Line of the first, in that version of the file.",
        ),
        sa.Column(
            "last_line",
            sa.Integer(),
            nullable=False,
            comment="Line of the last, in that version of the file.",
        ),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["batch.batch_id"], name=op.f("fk_result_source_batch_id")
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_source_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", "batch_id", name=op.f("pk_result_source")),
        comment="Lineage: the files and lines behind an input.",
    )
    op.create_table(
        "result_stock_paths",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("cohort", sa.Text(), nullable=True, comment="The fish followed."),
        sa.Column("period", sa.Integer(), nullable=True, comment="The period, counted from 1."),
        sa.Column(
            "n_on_ground", sa.Double(), nullable=True, comment="Fish still on the fishing ground."
        ),
        sa.Column("n_caught", sa.Double(), nullable=True, comment="Fish caught in the period."),
        sa.Column(
            "n_emigrated",
            sa.Double(),
            nullable=True,
            comment="Fish alive on the way home, or at home.",
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_stock_paths_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_stock_paths")),
        comment="Where a model's fish are at the end of each period.",
    )
    op.create_table(
        "result_survival_scenarios",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("trial", sa.Text(), nullable=True, comment="The trial."),
        sa.Column(
            "fish",
            sa.Text(),
            nullable=True,
            comment="Sex or condition that the row covers. Empty for all fish.",
        ),
        sa.Column("scenario", sa.Text(), nullable=True, comment="A to F."),
        sa.Column("n_tagged", sa.Double(), nullable=True, comment="Tagged fish held."),
        sa.Column(
            "n_tagged_survived",
            sa.Double(),
            nullable=True,
            comment="Of those, survivors that kept the tag.",
        ),
        sa.Column(
            "n_controls",
            sa.Double(),
            nullable=True,
            comment="Untagged fish held. NULL without controls.",
        ),
        sa.Column(
            "n_controls_survived", sa.Double(), nullable=True, comment="Of those, survivors."
        ),
        sa.Column("survival", sa.Double(), nullable=True, comment="Tagging survival."),
        sa.Column("standard_error", sa.Double(), nullable=True, comment="Its standard error."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_survival_scenarios_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_survival_scenarios")),
        comment="Each cage trial under each assumption about the fish that went missing.",
    )
    op.create_table(
        "result_tag_densities",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column(
            "period", sa.Text(), nullable=True, comment="The period, by its first and last day."
        ),
        sa.Column("area", sa.Text(), nullable=True, comment="The area."),
        sa.Column("n_caught", sa.Double(), nullable=True, comment="Fish caught."),
        sa.Column(
            "n_recaptured", sa.Double(), nullable=True, comment="Tags reported from this area."
        ),
        sa.Column(
            "n_corrected",
            sa.Double(),
            nullable=True,
            comment="Tags after sharing out those of unknown area, and for reporting.",
        ),
        sa.Column(
            "tags_per_1000", sa.Double(), nullable=True, comment="Corrected tags per 1,000 fish."
        ),
        sa.Column("standard_error", sa.Double(), nullable=True, comment="Its standard error."),
        sa.Column("lower", sa.Double(), nullable=True, comment="Lower limit of its 95% interval."),
        sa.Column("upper", sa.Double(), nullable=True, comment="Upper limit of its 95% interval."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_tag_densities_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_tag_densities")),
        comment="Tags in the catch, by period and area.",
    )
    op.create_table(
        "result_upstream",
        sa.Column("result_id", sa.Integer(), nullable=False, comment="Result that used another."),
        sa.Column(
            "reference",
            sa.Text(),
            nullable=False,
            comment="How its options name the other analysis.",
        ),
        sa.Column(
            "upstream_result_id", sa.Integer(), nullable=False, comment="Result that it used."
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_upstream_result_id")
        ),
        sa.ForeignKeyConstraint(
            ["upstream_result_id"],
            ["result.result_id"],
            name=op.f("fk_result_upstream_upstream_result_id"),
        ),
        sa.PrimaryKeyConstraint("result_id", "reference", name=op.f("pk_result_upstream")),
        comment="Lineage: a result that fed this one.",
    )
    op.create_table(
        "result_variance_shares",
        sa.Column(
            "result_id", sa.Integer(), nullable=False, comment="Result that the row is part of."
        ),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("quantity", sa.Text(), nullable=True, comment="The estimate."),
        sa.Column("stratum", sa.Text(), nullable=True, comment="The stratum, as in the estimates."),
        sa.Column("source", sa.Text(), nullable=True, comment="The source of error."),
        sa.Column(
            "relative_variance",
            sa.Double(),
            nullable=True,
            comment="Its part of the squared CV. NULL where it is unknown.",
        ),
        sa.Column(
            "share",
            sa.Double(),
            nullable=True,
            comment="Its share of the variance. NULL where it is unknown and left out.",
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_variance_shares_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_variance_shares")),
        comment="How much each source of error adds to an estimate's variance, and so what to improve.",
    )
    op.create_table(
        "result_warning",
        sa.Column("result_id", sa.Integer(), nullable=False, comment="Result that it qualifies."),
        sa.Column("position", sa.Integer(), nullable=False, comment="Order within the result."),
        sa.Column("code", sa.Text(), nullable=False, comment="Short fixed name of the warning."),
        sa.Column("message", sa.Text(), nullable=False, comment="The warning in plain words."),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.result_id"], name=op.f("fk_result_warning_result_id")
        ),
        sa.PrimaryKeyConstraint("result_id", "position", name=op.f("pk_result_warning")),
        comment="Something that a reader of the result should know.",
    )
    op.create_table(
        "set_aside_row",
        sa.Column(
            "row_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the row.",
        ),
        sa.Column("batch_id", sa.Integer(), nullable=False, comment="Batch that it was read with."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Its tag code, if any.",
        ),
        sa.Column("release_group", sa.Text(), nullable=True, comment="Its release group, if any."),
        sa.Column(
            "cells",
            sa.Text(),
            nullable=False,
            comment="Its values by column, as a JSON object of text.",
        ),
        sa.Column(
            "rules", sa.Text(), nullable=False, comment="Rules that it broke, separated by commas."
        ),
        sa.Column("reason", sa.Text(), nullable=False, comment="What is wrong and what to do."),
        sa.Column(
            "waiting",
            sa.Boolean(),
            nullable=False,
            comment="Whether other records are the cause, so later loads retry it.",
        ),
        sa.Column(
            "added_load_id", sa.Integer(), nullable=False, comment="Load that added this row."
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.ForeignKeyConstraint(
            ["added_load_id"], ["load.load_id"], name=op.f("fk_set_aside_row_added_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["batch.batch_id"], name=op.f("fk_set_aside_row_batch_id")
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_set_aside_row_retired_load_id")
        ),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_set_aside_row")),
        comment="A row in quarantine: kept with its reasons, and read by no analysis.",
    )
    op.create_index(
        op.f("ix_set_aside_row_added_load_id_line"),
        "set_aside_row",
        ["added_load_id", "line"],
        unique=False,
    )
    op.create_index(op.f("ix_set_aside_row_batch_id"), "set_aside_row", ["batch_id"], unique=False)
    op.create_table(
        "survival_trial_record",
        sa.Column(
            "record_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the record.",
        ),
        sa.Column(
            "batch_id",
            sa.Integer(),
            nullable=False,
            comment="Batch that added it: its load, file and season.",
        ),
        sa.Column("study_id", sa.Integer(), nullable=False, comment="Study that it belongs to."),
        sa.Column(
            "line",
            sa.Integer(),
            nullable=False,
            comment="Line or spreadsheet row in the file, counted from 1.",
        ),
        sa.Column(
            "row_hash",
            sa.BigInteger(),
            nullable=False,
            comment="Digest of its values, to find what a correction alters.",
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.Column("trial", sa.Text(), nullable=False, comment="Name of the cage or trial."),
        sa.Column(
            "treatment",
            sa.Text(),
            nullable=False,
            comment="Whether the fish were tagged. One of: tagged, control. Default: tagged.",
        ),
        sa.Column("held_on", sa.Date(), nullable=True, comment="Day, month or year of the trial."),
        sa.Column(
            "held_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the trial, where it covers a period.",
        ),
        sa.Column(
            "sex", sa.Text(), nullable=True, comment="Sex of the fish. One of: female, male."
        ),
        sa.Column(
            "condition",
            sa.Text(),
            nullable=True,
            comment="State of the fish when tagged, such as good or fair.",
        ),
        sa.Column(
            "n_held",
            sa.Integer(),
            nullable=True,
            comment="Fish put in. Those neither dead nor survived were lost.",
        ),
        sa.Column("n_dead", sa.Integer(), nullable=True, comment="Fish found dead."),
        sa.Column(
            "n_survived", sa.Integer(), nullable=True, comment="Fish found alive at the end."
        ),
        sa.Column(
            "n_retained", sa.Integer(), nullable=True, comment="Survivors that still had their tag."
        ),
        sa.Column(
            "retention",
            sa.Double(),
            nullable=True,
            comment="Share of survivors that kept the tag, where the count is lost.",
        ),
        sa.Column(
            "note",
            sa.Text(),
            nullable=True,
            comment="Free text, such as the table that a published figure came from.",
        ),
        sa.Column(
            "extra",
            sa.Text(),
            nullable=True,
            comment="Other columns of the file that a mapping keeps, as a JSON object.",
        ),
        sa.Column(
            "held_precision",
            sa.Text(),
            nullable=True,
            comment="How exactly held_on was given, where not to the day. A month or a year is stored as its first day, with its last day in held_until. One of: month, year.",
        ),
        sa.CheckConstraint(
            "held_precision = 'month' OR held_precision = 'year'",
            name=op.f("ck_survival_trial_record_held_precision_known"),
        ),
        sa.CheckConstraint(
            "sex = 'female' OR sex = 'male'", name=op.f("ck_survival_trial_record_sex_known")
        ),
        sa.CheckConstraint(
            "treatment = 'tagged' OR treatment = 'control'",
            name=op.f("ck_survival_trial_record_treatment_known"),
        ),
        sa.CheckConstraint(
            "held_until >= held_on", name=op.f("ck_survival_trial_record_held_in_order")
        ),
        sa.CheckConstraint("n_dead >= 0", name=op.f("ck_survival_trial_record_n_dead_range")),
        sa.CheckConstraint("n_held >= 0", name=op.f("ck_survival_trial_record_n_held_range")),
        sa.CheckConstraint(
            "n_held IS NOT NULL OR n_dead IS NOT NULL OR n_survived IS NOT NULL",
            name=op.f("ck_survival_trial_record_has_count"),
        ),
        sa.CheckConstraint(
            "n_retained <= n_survived",
            name=op.f("ck_survival_trial_record_retained_within_survived"),
        ),
        sa.CheckConstraint(
            "n_retained >= 0", name=op.f("ck_survival_trial_record_n_retained_range")
        ),
        sa.CheckConstraint(
            "n_survived >= 0", name=op.f("ck_survival_trial_record_n_survived_range")
        ),
        sa.CheckConstraint(
            "retention >= 0 AND retention <= 1",
            name=op.f("ck_survival_trial_record_retention_range"),
        ),
        sa.ForeignKeyConstraint(
            ["batch_id", "study_id"],
            ["batch.batch_id", "batch.study_id"],
            name=op.f("fk_survival_trial_record_batch_id_study_id"),
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"],
            ["load.load_id"],
            name=op.f("fk_survival_trial_record_retired_load_id"),
        ),
        sa.PrimaryKeyConstraint("record_id", name=op.f("pk_survival_trial_record")),
        comment="Fish held in a cage or keep net. The rows of one trial and treatment add up, so the number held may stand on a row of its own when sex was only noted at the end.",
    )
    op.create_index(
        op.f("ix_survival_trial_record_batch_id"),
        "survival_trial_record",
        ["batch_id"],
        unique=False,
    )
    op.create_table(
        "release_link",
        sa.Column(
            "link_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
            comment="Number of the link.",
        ),
        sa.Column(
            "recapture_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            nullable=False,
            comment="The recapture.",
        ),
        sa.Column(
            "release_id",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            nullable=True,
            comment="Its release. NULL for a batch, which takes what all its possible releases share.",
        ),
        sa.Column("season_id", sa.Integer(), nullable=False, comment="Season of the release."),
        sa.Column(
            "first_tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="First tag of a double-tagged fish.",
        ),
        sa.Column(
            "second_tag_code",
            sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
            nullable=True,
            comment="Second tag of a double-tagged fish.",
        ),
        sa.Column(
            "released_on", sa.Date(), nullable=True, comment="Day, month or year of the release."
        ),
        sa.Column(
            "released_until",
            sa.Date(),
            nullable=True,
            comment="Last day of the release, where it covers a period.",
        ),
        sa.Column(
            "release_group",
            sa.Text(),
            nullable=True,
            comment="Name of a set of releases that are analysed together.",
        ),
        sa.Column(
            "sex", sa.Text(), nullable=True, comment="Sex of the fish. One of: female, male."
        ),
        sa.Column(
            "condition",
            sa.Text(),
            nullable=True,
            comment="State of the fish when tagged, such as good or fair.",
        ),
        sa.Column("age", sa.Integer(), nullable=True, comment="Age of the fish. Unit: years."),
        sa.Column("length_cm", sa.Double(), nullable=True, comment="Length of the fish. Unit: cm."),
        sa.Column("area", sa.Text(), nullable=True, comment="Name of the area."),
        sa.Column(
            "latitude", sa.Double(), nullable=True, comment="North is positive. Unit: degrees."
        ),
        sa.Column(
            "longitude", sa.Double(), nullable=True, comment="East is positive. Unit: degrees."
        ),
        sa.Column("vessel", sa.Text(), nullable=True, comment="Name of the vessel."),
        sa.Column("fleet", sa.Text(), nullable=True, comment="Name of the fleet."),
        sa.Column(
            "n_tags",
            sa.Integer(),
            nullable=True,
            comment="Tags on each fish. When blank, it follows from the codes given.",
        ),
        sa.Column(
            "added_load_id", sa.Integer(), nullable=False, comment="Load that added this row."
        ),
        sa.Column(
            "retired_load_id",
            sa.Integer(),
            nullable=True,
            comment="Load that retired this row. NULL while it is current.",
        ),
        sa.ForeignKeyConstraint(
            ["added_load_id"], ["load.load_id"], name=op.f("fk_release_link_added_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["recapture_id"],
            ["recapture_record.record_id"],
            name=op.f("fk_release_link_recapture_id"),
        ),
        sa.ForeignKeyConstraint(
            ["release_id"], ["release_record.record_id"], name=op.f("fk_release_link_release_id")
        ),
        sa.ForeignKeyConstraint(
            ["retired_load_id"], ["load.load_id"], name=op.f("fk_release_link_retired_load_id")
        ),
        sa.ForeignKeyConstraint(
            ["season_id"], ["season.season_id"], name=op.f("fk_release_link_season_id")
        ),
        sa.PrimaryKeyConstraint("link_id", name=op.f("pk_release_link")),
        comment="A recapture's release, with its attributes, so that analyses need not read releases.",
    )
    op.create_index(
        op.f("ix_release_link_recapture_id"), "release_link", ["recapture_id"], unique=False
    )
    op.create_index(
        op.f("ix_release_link_release_id"), "release_link", ["release_id"], unique=False
    )


VIEWS = {
    "releases": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "releases_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "recaptures": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "recaptures_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "magnet_tests": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "magnet_tests_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "catches": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "catches_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "mesh_catches": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "mesh_catches_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "survival_trials": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
    "survival_trials_history": """\
SELECT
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
JOIN study st ON st.study_id = se.study_id""",
    "estimates": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "estimate_history": """\
SELECT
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
JOIN estimate e ON e.result_id = r.result_id""",
    "labelled_estimates": """\
SELECT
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
JOIN label l ON l.label_id = m.label_id""",
    "results": """\
SELECT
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
JOIN run u ON u.run_id = r.run_id""",
    "warnings": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "lineage": """\
SELECT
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
JOIN source_file f ON f.file_id = b.file_id""",
    "factory_returns": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "survival_scenarios": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "return_rates": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "tag_densities": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "movements": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "displacements": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "growth_increments": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "fitted_returns": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "model_fits": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "stock_paths": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "loss_grid": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "selection_curves": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "escapements": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "catch_curves": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "variance_shares": """\
SELECT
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
    WHERE d.analysis_id = r.analysis_id AND d.retired_load_id IS NULL)""",
    "seasons": """\
SELECT
  st.name AS study,
  se.name AS season,
  g.species AS species,
  g.source AS source,
  g.simulated AS simulated
FROM season_setting g
JOIN season se ON se.season_id = g.season_id
JOIN study st ON st.study_id = se.study_id
WHERE g.retired_load_id IS NULL""",
    "outside_figures": """\
SELECT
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
WHERE g.retired_load_id IS NULL""",
    "loads": """\
SELECT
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
FROM load l""",
    "runs": """\
SELECT
  u.run_id AS run_id,
  u.load_id AS load_id,
  u.status AS status,
  u.started_at AS started_at,
  u.finished_at AS finished_at,
  u.user_name AS user_name,
  u.software AS software,
  u.flow_run_id AS flow_run_id,
  (SELECT COUNT(*) FROM result r WHERE r.run_id = u.run_id) AS n_results
FROM run u""",
    "findings": """\
SELECT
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
JOIN load l ON l.load_id = g.load_id""",
    "set_aside": """\
SELECT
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
WHERE r.retired_load_id IS NULL""",
}
