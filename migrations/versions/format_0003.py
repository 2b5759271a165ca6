"""Format 0003: results that a later version of their method gives again."""

import sqlalchemy as sa

from tagledger.migrations import operations

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    operations.add_column(
        "restatement",
        "method_version",
        sa.Integer,
        "Version of the method that recomputed it. NULL in format 0002.",
    )
