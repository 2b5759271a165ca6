"""A folder in which files are made before they take their places."""

import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, which is removed afterwards.

    On Windows a file keeps the permissions of the folder that it was made in, and those of
    `tempfile` shut out everyone but their maker. So there it inherits from `parent`.
    """
    folder = parent / f".tagledger-{secrets.token_hex(6)}"
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
