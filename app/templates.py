"""A new season folder, with templates made from the column declarations."""

import json
from pathlib import Path

import tomli_w

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.toml_files import study_file
from tagledger.schema.fields import Field, Kind
from tagledger.schema.kinds import KINDS

UNNAMED_STUDY = "my-study"
_SETTINGS = """\
# This file names the season and lists its analyses. Lines that start with # are comments.
# Fill in the tables that you have records for, leave the others empty, and then:
#
#     tagledger check FOLDER     lists every fault and stores nothing
#     tagledger run FOLDER       loads the records and prints the estimates
#
# Columns that you do not use may stay blank or be deleted. These are always needed:
{required}

study = {study}
season = {season}
# species = "Mallotus villosus"

# Load the good rows and set the bad ones aside, instead of refusing the folder.
# quarantine = true

# Stock size from the tags found in the catch. `tagledger methods` lists the other methods.
[[analysis]]
name = "stock"
method = "petersen"
# release_group = "1"
# survival = 0.89          # Share that survives tagging, or the name of another analysis.
# min_efficiency = 0.5     # Leave out factories whose magnets find this share or less.

# Only needed when a message asks for it.
# [reading]
# date_order = "dmy"
# decimal = ","
"""
# Columns for archives and mappings. They can be added by hand; the manual lists them all.
_RARE = {"extra", "n_adjusted", "n_tags", "retention", "tested_until", "held_until"}
_RARE |= {"released_time", "recaptured_time", "caught_time"}
_RARE |= {"release_season", "new_tag_code", "tag_removed", "log_cells", "plus_group"}
_FORMATS = {"date": "yyyy-mm-dd", "count": "0", "number": "General"}


def _columns(kind: Kind) -> list[Field]:
    names = list(kind.by_name)
    if kind.name == "recaptures":
        del names[names.index("release_season") : names.index("note")]
    return [kind.by_name[name] for name in names if name not in _RARE]


def _write_workbook(path: Path) -> None:
    from tagledger.table_files import replacing, workbook

    with replacing(path) as scratch, workbook(scratch) as book:
        bold = book.add_format({"bold": True, "num_format": "@"})
        plain = book.add_format({"num_format": "@"})
        for kind in KINDS.values():
            sheet = book.add_worksheet(kind.name)
            sheet.freeze_panes(1, 0)
            for position, field in enumerate(_columns(kind)):
                # Text format keeps 00417 from becoming 417, and 12E3 from becoming 12000.
                form = book.add_format({"num_format": _FORMATS.get(field.type, "@")})
                sheet.set_column(position, position, max(len(field.name), 14) + 3, form)
                sheet.write_string(0, position, field.name, bold if field.required else plain)
                sheet.write_comment(0, position, field.description, {"x_scale": 2})
                if choices := list(field.choices or ("yes", "no") * (field.type == "boolean")):
                    rule = {"validate": "list", "source": choices, "error_type": "warning"}
                    sheet.data_validation(1, position, 1_048_575, position, rule)


def names_under_study(study: str, season: str) -> str:
    """All that a season's file needs where there is a study.toml."""
    names = {"study": study} if study != UNNAMED_STUDY else {}
    text = "# The other settings are in study.toml. Any that are given here win.\n"
    return text + tomli_w.dumps(names | {"season": season})


def prepare_folder(folder: Path, names: list[str], files: list[str]) -> None:
    """Make a folder for a new season with these names. Nothing is overwritten."""
    if any("/" in name or not name.strip() or not name.isprintable() for name in names):
        raise UsageError("The names of the study and the season must be text without a slash.")
    if taken := [name for name in files if (folder / name).exists()]:
        raise TagledgerError(f"{folder} already has {', '.join(taken)}. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)


def new_season(folder: Path, study: str, season: str, *, excel: bool) -> list[str]:
    """Write the folder, and return the names of its files."""
    tables = ["records.xlsx"] if excel else [f"{kind}.csv" for kind in KINDS]
    prepare_folder(folder, [study, season], [SEASON_TOML, *tables])
    needed = {k.name: ", ".join(f.name for f in k.fields if f.required) for k in KINDS.values()}
    text = _SETTINGS.format(
        study=json.dumps(study, ensure_ascii=False),
        season=json.dumps(season, ensure_ascii=False),
        required="\n".join(
            f"#     {k}: {v or 'tag_code or release_group'}" for k, v in needed.items()
        ),
    )
    if study_file(folder):
        # The example's study and analysis would replace those that the study shares.
        text = names_under_study(study, season)
    if excel:
        _write_workbook(folder / tables[0])
    else:
        for name, kind in zip(tables, KINDS.values(), strict=True):
            (folder / name).write_text(",".join(f.name for f in _columns(kind)) + "\n", "utf-8")
    (folder / SEASON_TOML).write_text(text, "utf-8")
    return [SEASON_TOML, *tables]
