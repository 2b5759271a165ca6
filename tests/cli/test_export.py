import openpyxl
import pandas as pd
import pytest

from support.site import Site, analysis
from tagledger.schema.kinds import KINDS

AWKWARD = {
    "releases": """
        released_on,released_until,tag_code,last_tag_code,second_tag_code,area,latitude,longitude,length_cm,note
        2020-03,,00417,,12E3,NA,64°10'N,-52.123,1.234,=1+1
        2019,2020,S001,S100,,@home,,,,"two
        lines, and ""quotes"" too"
        2020-03-01,2020-03-05,900123456789012,,,Båtsfjord,,,,''=kept
        """,
    "recaptures": "tag_code,recaptured_on,released_again,n_adjusted,tag_origin\n"
    "00417,2020,yes,,\n,,,1.125,foreign",
    "magnet_tests": "factory,efficiency\n-1,0.955",
    "catches": "caught_on,weight_t,factory\n2020-04,1234.567,+A",
    "mesh_catches": "mesh_mm,length_cm,n_caught\n127,60.5,0",
    "survival_trials": "trial,n_held,n_survived\n1,10,9",
}


def records(site):
    return {
        kind.name: site.sql(
            f"SELECT {', '.join(f.name for f in kind.stored)} FROM {kind.name} ORDER BY line"
        )
        for kind in KINDS.values()
    }


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_exported_records_load_again_unchanged(site, tmp_path, ending):
    site.run(site.season(analysis("cage_survival"), **AWKWARD))
    site.cli("export", "records", "--out", tmp_path / "out", "--format", ending)
    again = Site(tmp_path, tmp_path / "again.db")
    again.run(tmp_path / "out")
    assert records(again) == records(site)
    assert again.value("cage_survival") == 0.9


def test_formulae_stay_text_in_a_spreadsheet(lite, tmp_path):
    lite.run(lite.season(analysis("cage_survival", "=SUM(A1)"), **AWKWARD))
    for what in ("estimates", "records"):
        lite.cli("export", what, "--out", tmp_path / f"{what}.xlsx")
        book = openpyxl.load_workbook(tmp_path / f"{what}.xlsx")
        cells = [cell for sheet in book for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if str(cell.value).startswith(("=", "@"))} == {"s"}
    lite.cli("export", "--out", tmp_path / "estimates.csv")
    assert set(pd.read_csv(tmp_path / "estimates.csv")["analysis"]) == {"'=SUM(A1)"}


def test_results_export_with_their_types_and_all_digits(demo, tmp_path):
    demo.cli(
        "export", "--out", tmp_path / "e.parquet", "--study", "barents-capelin", "--season", "1973"
    )
    first = pd.read_parquet(tmp_path / "e.parquet").iloc[0]
    assert first["value"] == demo.value("stock-group-1", season="1973")
    demo.cli("export", "loads", "--out", tmp_path / "loads.xlsx")
    assert "'estimates'?" in demo.cli("export", "estimate", "--out", tmp_path / "e.csv", code=2).err
