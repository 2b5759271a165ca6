"""Work that is kept so that a later command need not do it again."""

from sqlalchemy import Index, Integer, LargeBinary, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import metadata, optional, required

kept_work = Table(
    "kept_work",
    metadata,
    required("kind", Text, "What is kept: plots, sums, or the printout of a run."),
    required("subject", Text, "Digest of what it is of."),
    optional("analysis_id", Integer, "Analysis whose next result ends it, if there is one."),
    required("seal", Text, "Digest of the content, and of all that it was made from."),
    required("content", LargeBinary, "The work, in a form that any release may change."),
    PrimaryKeyConstraint("kind", "subject"),
    Index(None, "analysis_id"),
    comment="Work that need not be done again. Its rows may be deleted at any time.",
)
