"""Format ${up_revision}: ${message}."""

import sqlalchemy as sa
from alembic import op

from tagledger.migrations import operations
${imports if imports else ""}
revision = "${up_revision}"
down_revision = "${down_revision}"


def upgrade() -> None:
    ${upgrades if upgrades else "pass"}
% for step in context.get("further_steps", ()):
    ${step}
% endfor
