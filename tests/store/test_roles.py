"""The PostgreSQL roles of the manual."""

import pytest

from support.site import ROOT


def test_the_documented_role_can_read_and_not_write(on_postgres):
    grants = (ROOT / "docs/postgresql.md").read_text().split("```postgresql")[1].split("```")[0]
    with on_postgres.database.locked() as connection:
        connection.exec_driver_sql(grants + "SET ROLE tagledger_reader")
        assert connection.exec_driver_sql("SELECT COUNT(*) FROM estimates").scalar() == 0
        with pytest.raises(Exception, match="permission denied"):
            connection.exec_driver_sql("DELETE FROM finding")
        connection.rollback()
