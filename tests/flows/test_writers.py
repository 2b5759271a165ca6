import os
import subprocess
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

from support.processes import wait_for
from tagledger.flows.writers import watching_writers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells of writes")


@contextmanager
def watching(inbox):
    """Yields a function that names the open files, once all earlier events have been seen."""
    seen, numbers = [], count()

    def open_files():
        with (marker := inbox / f"marker{next(numbers)}.csv").open("wb", buffering=0) as stream:
            stream.write(b"x")
            wait_for(lambda: str(marker) in seen[-1])
            return [Path(path).name for path in seen[-1] if path != str(marker)]

    with watching_writers(inbox, seen.append):
        yield open_files


def test_setting_the_time_of_a_closed_file_does_not_open_it(tmp_path):
    (old := tmp_path / "old.csv").write_text("a\n")
    with watching(tmp_path) as open_files:
        (new := tmp_path / "new.csv").write_text("a\n")
        with old.open():
            for path in (old, new):
                subprocess.run(["touch", "-c", "-m", path], check=True)
        os.truncate(new, 1)
        assert open_files() == []


def test_a_file_is_open_until_its_writer_closes_it(tmp_path):
    (same := tmp_path / "same.csv").write_text("a\n")
    with (
        (tmp_path / "early.csv").open("wb", buffering=0) as early,
        watching(tmp_path) as open_files,
    ):
        with same.open("r+b", buffering=0) as in_place:
            for stream in (early, in_place):
                stream.write(b"b")
                Path(stream.name).read_bytes()
            assert open_files() == ["early.csv", "same.csv"]
        assert open_files() == ["early.csv"]
