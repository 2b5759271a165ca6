import pandas as pd
import pytest

from tagledger.pipeline.read.unfinished import hold_on, sign_of_cut

ROWS = "caught_on;factory;n_caught\r\n" + "".join(f"2020-04-0{n};Vardø;42{n}\r\n" for n in (1, 2))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_every_cut_within_a_row_shows(tmp_path, encoding):
    path = tmp_path / "catches.csv"
    for length in range(len(ROWS) + 1):
        path.write_bytes(ROWS[:length].encode(encoding))
        assert (sign_of_cut(path) is None) == ROWS[:length].endswith(("\r", "\n"))


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_a_cut_workbook_or_parquet_file_shows(tmp_path, ending):
    path, rows = tmp_path / f"catches.{ending}", pd.DataFrame({"n_caught": [1]})
    rows.to_excel(path) if ending == "xlsx" else rows.to_parquet(path)
    assert sign_of_cut(path) is None
    path.write_bytes(path.read_bytes()[:-30])
    assert sign_of_cut(path)


@pytest.mark.parametrize(
    ("content", "taken_at_last"),
    [(ROWS[:-2], True), (ROWS[:-8], False), (ROWS + "\0" * 50, False)],
)
def test_only_a_file_that_may_be_whole_is_taken_after_its_rest(lite, content, taken_at_last):
    folder = lite.season()
    (folder / "catches.csv").write_bytes(content.encode())
    assert not hold_on(folder, set(), 3600).is_overdue
    rested = hold_on(folder, set(), -1)
    assert rested is None if taken_at_last else rested.is_overdue
