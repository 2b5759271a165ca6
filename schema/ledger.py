"""Where records belong and how they arrived: studies, seasons, loads, files and findings."""

from sqlalchemy import (
    Boolean,
    CheckConstraint,
    DateTime,
    Double,
    Index,
    Integer,
    PrimaryKeyConstraint,
    Table,
    Text,
    UniqueConstraint,
)

from tagledger.schema.base import (
    BIG_ID,
    key,
    lifetime,
    metadata,
    one_of,
    optional,
    refers,
    required,
)
from tagledger.schema.kinds import KINDS

study = Table(
    "study",
    metadata,
    key("study_id", "Number of the study."),
    required("name", Text, "Name of the study, from season.toml."),
    UniqueConstraint("name"),
    comment="A tagging programme. Tag codes are unique within it.",
)

season = Table(
    "season",
    metadata,
    key("season_id", "Number of the season."),
    refers("study.study_id", "Study that it belongs to."),
    required("name", Text, "Name of the season, from season.toml."),
    UniqueConstraint("study_id", "name"),
    comment="What one season folder holds.",
)

load = Table(
    "load",
    metadata,
    key("load_id", "Number of the load. Later loads have higher numbers."),
    required("action", Text, "ingest, retract or rename."),
    required("status", Text, "running, loaded, refused or interrupted. Only loaded ones count."),
    optional("study", Text, "Study named by the folder, if that could be read."),
    optional("season", Text, "Season named by the folder, if that could be read."),
    optional("folder", Text, "Folder that was read."),
    optional("fingerprint", Text, "Digest of its findings, so that a repeat is not logged again."),
    optional("folder_digest", Text, "Digest of a refused folder, and of what it was set against."),
    optional("reason", Text, "What was retracted and why, or what was renamed."),
    required("started_at", DateTime(timezone=True), "When it began, in UTC."),
    optional("finished_at", DateTime(timezone=True), "When it ended, in UTC."),
    required("user_name", Text, "Operating-system account that ran it."),
    required("software", Text, "Versions of tagledger and its libraries, as JSON."),
    one_of("action", ("ingest", "retract", "rename")),
    one_of("status", ("running", "loaded", "refused", "interrupted")),
    comment="One attempt to change the records of a season.",
)

renaming = Table(
    "renaming",
    metadata,
    refers("load.load_id", "The load that renamed."),
    refers("study.study_id", "The study that was renamed, or whose season was."),
    refers("season.season_id", "The season. NULL if it was the study.", nullable=True),
    required("old_name", Text, "The name before."),
    required("new_name", Text, "The name after."),
    PrimaryKeyConstraint("load_id"),
    comment="A change of name. Earlier results are verified under the names of their time.",
)

load_change = Table(
    "load_change",
    metadata,
    refers("load.load_id", "The load."),
    refers("study.study_id", "Study that it changed."),
    required("kind", Text, "Kind of record."),
    required("n_added", Integer, "Records added."),
    required("n_retired", Integer, "Records retired."),
    required("n_set_aside", Integer, "Rows set aside."),
    PrimaryKeyConstraint("load_id", "kind"),
    one_of("kind", tuple(KINDS)),
    comment="What a load did to one kind of record.",
)

season_setting = Table(
    "season_setting",
    metadata,
    key("setting_id", "Number of this version of the settings."),
    refers("season.season_id", "The season.", index=True),
    optional("species", Text, "Species studied."),
    optional("source", Text, "Where the records came from, such as a publication."),
    required("simulated", Boolean, "Whether the records were made by simulation."),
    required("settings", Text, "The whole of season.toml, as JSON."),
    *lifetime(),
    comment="One version of a season.toml.",
)

outside_figure = Table(
    "outside_figure",
    metadata,
    refers("season_setting.setting_id", "Settings that gave the figure."),
    required("name", Text, "What the figure is, such as an acoustic survey."),
    required("quantity", Text, "Quantity that it can be compared with."),
    required("value", Double, "The figure."),
    required("unit", Text, "Its unit."),
    optional("source", Text, "Where it was published."),
    PrimaryKeyConstraint("setting_id", "name", "quantity"),
    comment="A figure from elsewhere, shown beside the estimates. No estimator reads it.",
)

source_file = Table(
    "source_file",
    metadata,
    key("file_id", "Number of this version of the file."),
    refers("source_file.file_id", "Its first version.", name="first_file_id", index=True),
    refers("season.season_id", "Season that it belongs to.", index=True),
    required("name", Text, "Name of the file in the season folder."),
    required("sha256", Text, "Digest of its bytes."),
    required("mapping_digest", Text, "Digest of the settings that say how to read it."),
    required("rules_digest", Text, "Digest of the settings that say how to check it."),
    optional("reader_digest", Text, "Digest of the code that read it. NULL in format 0001."),
    *lifetime(),
    comment="One version of a data file. The file is the unit of correction.",
)

batch = Table(
    "batch",
    metadata,
    key("batch_id", "Number of the batch."),
    refers("load.load_id", "Load that added its records."),
    refers("source_file.file_id", "Version of the file that they were read from.", index=True),
    refers("study.study_id", "Study of the file."),
    required("sheet", Text, "Sheet of the workbook. Empty for a text file."),
    required("kind", Text, "Kind of record."),
    required("n_read", Integer, "Rows read as this kind, changed or not."),
    required("n_merged", Integer, "Rows that a mapping merged into another row's record."),
    UniqueConstraint("batch_id", "study_id"),
    one_of("kind", tuple(KINDS)),
    CheckConstraint("n_merged BETWEEN 0 AND n_read", name="merged_within_read"),
    comment="The records of one kind that one load took from one file or sheet.",
)

line_shift = Table(
    "line_shift",
    metadata,
    refers("batch.batch_id", "Batch whose rows have moved."),
    required("first_line", Integer, "The shift holds from this stored line to the next entry."),
    required("shift", Integer, "Lines by which they have moved down the file."),
    PrimaryKeyConstraint("batch_id", "first_line"),
    comment="Keeps line numbers true when rows move in a corrected file, without rewriting them.",
)

spelling = Table(
    "spelling",
    metadata,
    refers("study.study_id", "Study that uses the name."),
    required("domain", Text, "What is named: area, factory, fleet and so on."),
    required("name", Text, "The first spelling that was loaded, which all records use."),
    PrimaryKeyConstraint("study_id", "domain", "name"),
    comment="Names in use. Those that differ only in case or spaces are one.",
)

factory = Table(
    "factory",
    metadata,
    refers("study.study_id", "Study that names the factory."),
    required("name", Text, "Its name. A magnet test holds for its own season only."),
    PrimaryKeyConstraint("study_id", "name"),
    comment="A plant where catches are processed and tags are found.",
)

finding = Table(
    "finding",
    metadata,
    key("finding_id", "Number of the finding.", BIG_ID),
    refers("load.load_id", "Load that found it."),
    required("severity", Text, "error or warning."),
    required("rule", Text, "Name of the rule."),
    required("file", Text, "File in which it was found."),
    required("sheet", Text, "Sheet of the workbook. Empty for a text file."),
    optional("line", Integer, "Line or spreadsheet row, counted from 1."),
    optional("column_name", Text, "Column at fault."),
    optional("value", Text, "Value at fault."),
    required("message", Text, "What is wrong and what to do."),
    one_of("severity", ("error", "warning")),
    Index(None, "load_id"),
    comment="A fault or doubt in a season folder. Kept for refused loads too.",
)

recipient = Table(
    "recipient",
    metadata,
    required("inbox", Text, "Inbox that the messages are about."),
    required("digest", Text, "Digest of one recipient. Empty for the inbox's own record."),
    required("last_result_id", Integer, "Newest result that has been announced."),
    required("troubles", Text, "Troubles that have been announced and are not over, as JSON."),
    required("unsent", Text, "Messages that wait for the recipient to answer, as JSON."),
    optional("report_digest", Text, "Digest of what the report was last written from."),
    PrimaryKeyConstraint("inbox", "digest"),
    comment="What one recipient has been told. It holds no address, and its rows are updated.",
)
