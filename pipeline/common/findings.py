"""Findings: the rules by name, and the frames in which their breaches are collected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

Level = Literal["error", "warning", "off"]


@dataclass(frozen=True, slots=True)
class Rule:
    """A check. A fixed rule guards what could not be stored, so no season can relax it.

    A result names the findings on its records, if their rule `doubts_record`. A rule that
    `spares_loaded` is newer than some stored files, and only warns of one whose bytes are loaded.
    """

    level: Level
    meaning: str
    fixed: bool = False
    doubts_record: bool = True
    spares_loaded: bool = False


def _fixed(meaning: str) -> Rule:
    return Rule("error", meaning, fixed=True)


def _remark(meaning: str) -> Rule:
    """It says how a file was read, or what the methods account for themselves."""
    return Rule("warning", meaning, doubts_record=False)


RULES: dict[str, Rule] = {
    "bad_settings": _fixed(
        "season.toml or study.toml cannot be read, or has a wrong key or value."
    ),
    "rival_folders": _fixed("Several folders in an inbox hold the same study and season."),
    "analysis_cycle": _fixed("Analyses feed each other in a circle."),
    "unknown_analysis": _remark("An option names an analysis that is not loaded."),
    "unknown_file": _remark("A file, subfolder or sheet is not read."),
    "unreadable_file": _fixed("A file is damaged, too large, or changed while it was read."),
    "copied_file": _remark("A file has the same bytes as another, and is not read again."),
    "absent_file": _remark("A loaded file has left the folder. Its records stay."),
    "bad_header": _fixed("A needed column is missing, or a header is repeated or misspelt."),
    "unused_column": _remark("A column is not one of its kind's, and is not stored."),
    "unclear_unit": Rule(
        "error",
        "A measure's header or title has a unit or scale that is not understood.",
        spares_loaded=True,
    ),
    "unit_differs": _remark("A header states another unit than its mapping, which is used."),
    "blanked_value": _remark("A file's `missing` blanks what could be a value of its column."),
    "bad_weight": Rule(
        "error", "A fish's weight, found by its header, cannot be read.", spares_loaded=True
    ),
    "ambiguous": _fixed("A date, number, code page or choice of sheet could be read in two ways."),
    "assumed_form": _remark("A code page, month or percentage was told from the contents."),
    "doubtful_dates": Rule(
        "error",
        "A column's dates may be swapped, in another order, or day numbers.",
        doubts_record=False,
        spares_loaded=True,
    ),
    "unread_time": _remark("A cell is not a time of day. Its row is stored without one."),
    "unconfirmed_guess": _remark("A drafted mapping still lists a guess."),
    "skipped_row": _remark("A title, a total or a row that a mapping skips is not read."),
    "unwatched_fish": Rule(
        "error",
        "A dot in a MARK history would count as a fish that was missed.",
        spares_loaded=True,
    ),
    "hidden_row": _remark("A hidden row or sheet of a workbook is read."),
    "unclear_total": Rule("error", "A row is labelled as a total, but is not the sum of others."),
    "possible_total": Rule(
        "error", "A row or column is the sum of three or more others.", spares_loaded=True
    ),
    "second_table": Rule("error", "A header comes again with other columns, or beside itself."),
    "possible_table": Rule(
        "error", "A row looks like the header of another table.", spares_loaded=True
    ),
    "numbered_nets": Rule("warning", "Mesh sizes run 1, 2, 3, as the numbers of nets do."),
    "ragged_row": _fixed("A row has more cells than the header, or stops before its count."),
    "short_row": _remark("A row has fewer cells than the header. The rest are blank."),
    "unmapped_row": _fixed("No mapping of the file takes a row."),
    "unused_mapping": _remark("A block gets no row, or a value in `where` matches none."),
    "shared_column": _remark("A column that two blocks could use is given to the release."),
    "untagged_row": _remark("A row of single fish has no tag, and is passed over."),
    "repeated_batch": Rule("error", "Rows of returns repeat their release, which is not merged."),
    "maybe_not_recaptured": Rule("error", "A mapped row has a tag, but nothing of a recapture."),
    "undated_recapture": _remark("A recapture has a tag, and a blank for its date."),
    "same_day_capture": _remark("A tag has two rows on one day that no times order. Both count."),
    "conflicting_repeat": _fixed("Rows that are to be merged disagree, as on a release date."),
    "ruined_tag": _fixed("A spreadsheet has turned a tag code into a number or a date."),
    "stand_in_tag": Rule(
        "error", "A code unlike the others is on several rows, as 'no tag' is.", spares_loaded=True
    ),
    "odd_tag": Rule("warning", "A code is unlike the others, or is handled far more often."),
    "tag_variant": Rule("warning", "Two fish's codes differ only in case, zeros or punctuation."),
    "numeric_tag": _remark("A workbook holds tag codes as numbers."),
    "name_variant": _remark("A name differs from a known one only in case or spaces."),
    "near_name": _remark("A name is nearly that of another species, area or the like."),
    "unlisted_code": Rule("error", "A value is not in its column's list under `[codes]`."),
    "other_scale": Rule("warning", "A measure is on another scale than in the other seasons."),
    "bad_value": _fixed("A cell is not a number, date or choice that its column takes."),
    "out_of_range": _fixed("A number is outside what its column allows."),
    "missing_value": _fixed("A needed cell is blank."),
    "conflicting_values": _fixed("The cells of a row contradict each other."),
    "year_class_differs": Rule("error", "The age is not the year less the year class."),
    "blank_count": _remark("A blank count on a row without a tag was taken as 1."),
    "blank_mesh_count": Rule("error", "A blank among mesh counts may be 0, 1 or a net not fished."),
    "bad_series": _fixed("The first and last codes of a tag series do not make a range."),
    "duplicate_tag": _fixed("A tag code is released twice in a study."),
    "overlapping_series": _fixed("A series includes tags that another release has."),
    "future_date": Rule("error", "A date has not come yet."),
    "implausible_date": Rule("error", "A date is outside `earliest_date` and `latest_date`."),
    "impossible_position": Rule("error", "A position is half given, or is exactly 0, 0."),
    "position_in_minutes": Rule("warning", "The decimals of many positions all stay below .60."),
    "implausible_length": Rule("warning", "A length is above `max_length_cm`, as one in mm is."),
    "repeated_file": Rule("error", "Every row of a new file is in another file of the season."),
    "copied_rows": Rule("error", "A file shares most rows with another, or is like one that left."),
    "repeated_row": Rule("warning", "Some batches are, or may be, in another file. Both count."),
    "succeeded_file": _remark("A file takes the place of one that has left its folder."),
    "overwritten_file": Rule("error", "A changed file drops its period for the rows of another."),
    "dropped_rows": _remark("Half of a changed file's rows are gone, not corrected."),
    "other_folder": Rule("error", "Another folder claims a loaded season, with other records."),
    "renamed_folder": Rule("error", "The folder's records are stored as another study or season."),
    "lapsed_fix": _remark("A fix no longer holds, as its cell has changed or its row has gone."),
    "added_row_differs": _remark(
        "A sheet's row takes the place of an added one, with other values."
    ),
    "unidentified_recapture": Rule("error", "A recapture says nothing of its release."),
    "unknown_tag": Rule("error", "A recaptured tag has no release in the study."),
    "never_released": _remark("A tag's first row in a log is of a fish that was kept."),
    "repeated_capture": Rule(
        "error", "A row of a log has the tag, day and time of a row in another file."
    ),
    "unclear_release": Rule(
        "error", "A code was used again, and a recapture could be of either fish."
    ),
    "other_release": Rule(
        "error", "A return states a release that is not that of its code.", spares_loaded=True
    ),
    "unknown_group": Rule("error", "A batch of recaptures matches no release, or several seasons."),
    "renamed_season": Rule("error", "A catch's release_season is a name that `rename` replaced."),
    "recapture_before_release": Rule("error", "A fish is recaptured before it was released."),
    "too_many_returns": Rule("error", "More fish come back from a group than were released."),
    "recovered_twice": Rule("error", "A tag is recovered again, but was not released again."),
    "sex_differs": Rule("warning", "The sex at recapture is not that at release, which is used."),
    "release_differs": Rule(
        "warning", "The day, species, year class or tag type is not the release's, which is used."
    ),
    "group_differs": Rule("warning", "A recapture's group is not its tag's, which is used."),
    "impossible_speed": Rule("warning", "A fish moved faster than `max_speed_km_per_day`."),
    "impossible_shrinkage": Rule("warning", "A fish shrank by more than `max_shrinkage`."),
    "too_long_at_large": Rule("warning", "A fish was at large beyond `max_years_at_large`."),
    "late_return": _remark("Returns belong to a season whose analyses do not read them."),
    "duplicate_catch": Rule("error", "Two catch rows are the same, in their kept columns too."),
    "overlapping_catch": Rule(
        "warning", "Two catch periods of one factory, fleet and area overlap."
    ),
    "factory_without_catch": _remark("A factory has returns, but no catch that season."),
    "factory_without_test": _remark("A factory has returns, but no magnet test that season."),
    "seeded_tag_repeated": _remark("A seeded tag is listed twice in a trial. It counts once."),
    "seeded_tag_date": _remark("The date on which a seeded tag was found is not a date."),
    "seeded_tag_early": Rule("warning", "A seeded tag was found before its test."),
}

COLUMNS = ["severity", "rule", "file", "sheet", "line", "column_name", "value", "message"]
_TYPES = dict.fromkeys(COLUMNS, "str") | {"line": "Int64"}


def level_of(rule: str, levels: Mapping[str, Level]) -> Level:
    return levels.get(rule, RULES[rule].level)


def sparing(levels: Mapping[str, Level]) -> dict[str, Level]:
    """The levels for what is loaded already."""
    spared: dict[str, Level] = {n: "warning" for n, rule in RULES.items() if rule.spares_loaded}
    return spared | dict(levels)


def breaches(
    rule: str, rows: pd.DataFrame, message: Any, column: str | None = None, value: Any = None
) -> pd.DataFrame:
    """One finding for each of the rows, which are known by `line` or by `record_id`.

    The message is one text or one for each row. The value is the column's, unless it is given.
    """
    if rows.empty:
        return rows
    if value is None and column in rows:
        value = as_text(rows[column])
    keys = rows[[name for name in ("line", "record_id") if name in rows]]
    return keys.assign(rule=rule, column_name=column, value=value, message=message)


def remark(
    rule: str,
    file: str,
    message: str,
    *,
    sheet: str = "",
    line: int | None = None,
    column: str | None = None,
    value: str | None = None,
) -> pd.DataFrame:
    """One finding on a file as a whole."""
    row = (None, rule, file, sheet, line, column, value, message)
    return pd.DataFrame([row], columns=COLUMNS)


def as_text(values: "pd.Series[Any]") -> "pd.Series[str]":
    """Values as a message shows them."""
    if pd.api.types.is_datetime64_any_dtype(values):
        values = values.dt.strftime("%Y-%m-%d")
    elif pd.api.types.is_float_dtype(values):
        values = values.map("{:.10g}".format, na_action="ignore")
    return values.astype("str")


_NONE = pd.DataFrame(columns=COLUMNS).astype(_TYPES)


def joined(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Findings in one frame, with every column and any extra ones that they carry."""
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        return _NONE.copy(deep=False)
    frame = pd.concat(filled, ignore_index=True)
    names = [*COLUMNS, *sorted(set(frame.columns) - set(COLUMNS))]
    if names != list(frame.columns):
        frame = frame.reindex(columns=names)
    has = dict(zip(names, frame.dtypes, strict=True))
    if other := {name: kind for name, kind in _NONE.dtypes.items() if has[str(name)] != kind}:
        frame = frame.astype(other)
    return frame.fillna({"sheet": ""}) if frame["sheet"].hasnans else frame


def graded(findings: pd.DataFrame, levels: Mapping[str, Level]) -> pd.DataFrame:
    """Give each finding its severity, and drop those whose rule is off."""
    if findings.empty:
        return findings
    severity = findings["rule"].map({rule: level_of(rule, levels) for rule in RULES})
    return findings.assign(severity=severity.astype("str"))[severity != "off"]


def place_of(finding: Mapping[Any, Any]) -> str:
    sheet = f", sheet {finding['sheet']}" if finding["sheet"] else ""
    line = "" if pd.isna(finding["line"]) else f", line {finding['line']}"
    return f"{finding['file']}{sheet}{line}"


def errors_in(findings: pd.DataFrame) -> pd.DataFrame:
    return findings[findings["severity"] == "error"] if len(findings) else findings


class UnreadableError(Exception):
    """A file or sheet cannot be read any further."""

    def __init__(
        self, message: str, line: int | None = None, rule: str = "unreadable_file"
    ) -> None:
        super().__init__(message)
        self.line, self.rule = line, rule
