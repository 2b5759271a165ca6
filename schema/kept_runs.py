"""What a command prints when it finds nothing changed, kept for the next time."""

from sqlalchemy import LargeBinary, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import metadata, required

kept_run = Table(
    "kept_run",
    metadata,
    required("command", Text, "Digest of the command, with its folders and options."),
    required("seal", Text, "Digest of the printout, and of all that it depends on."),
    required("printout", LargeBinary, "The data files that were read, and what to print."),
    PrimaryKeyConstraint("command"),
    comment="A run that need not be made again. Its rows may be deleted at any time.",
)
