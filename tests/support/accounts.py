"""Running a program under an ordinary account. The accounts are bare numbers, with no home."""

import os
import shutil

import pytest

OWNER, COLLEAGUE = 61001, 61002
needs_accounts = pytest.mark.skipif(
    not (shutil.which("setpriv") and os.geteuid() == 0), reason="Only root can change accounts."
)


def as_account(account, command):
    """The command for that account, which may read a checkout wherever it lies, and no more."""
    ids = [f"--reuid={account}", f"--regid={account}", "--clear-groups"]
    rights = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return ["setpriv", *ids, *rights, *map(str, command)]
