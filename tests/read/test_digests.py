import hashlib
import os

import pytest

from tagledger.pipeline.read.digests import hashing_ahead, sha256_of, stamp_of

LARGE = b"2020-05-01\n" * 2_000_000


@pytest.fixture
def table(tmp_path):
    path = tmp_path.resolve() / "releases.csv"
    path.write_bytes(LARGE)
    return path


def test_a_file_hashed_ahead_has_its_plain_digest(table):
    with hashing_ahead([table.parent, table.parent / "absent"]):
        assert sha256_of(table, stamp_of(table)) == hashlib.sha256(LARGE).hexdigest()


def test_a_file_that_is_replaced_meanwhile_is_hashed_again(table):
    with hashing_ahead([table.parent]):
        table.with_suffix(".new").write_bytes(b"other")
        table.with_suffix(".new").replace(table)
        assert sha256_of(table, stamp_of(table)) == hashlib.sha256(b"other").hexdigest()


def test_no_digest_outlives_its_command(table):
    _, changed_at = stamp_of(table)
    with hashing_ahead([table.parent]):
        pass
    edited = LARGE.replace(b"05", b"06", 1)
    table.with_suffix(".new").write_bytes(edited)
    table.with_suffix(".new").replace(table)
    os.utime(table, ns=(changed_at, changed_at))
    assert sha256_of(table, stamp_of(table)) == hashlib.sha256(edited).hexdigest()
