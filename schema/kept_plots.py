"""The plots that the report has drawn, kept for the next one."""

from sqlalchemy import LargeBinary, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import metadata, required

kept_plots = Table(
    "kept_plots",
    metadata,
    required("subject", Text, "Digest of the names of the study or analysis, and of the label."),
    required("plots", LargeBinary, "The plots, sealed with all that they were drawn from."),
    PrimaryKeyConstraint("subject"),
    comment="Plots that the report need not draw again. Its rows may be deleted at any time.",
)
