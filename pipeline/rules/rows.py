"""Rules that one row can break on its own. Blanks have not been given their defaults yet."""

import json
from collections.abc import Callable, Collection, Iterator

import pandas as pd

from tagledger.pipeline.common.findings import as_text, breaches
from tagledger.pipeline.read.records import series_sizes
from tagledger.schema.fields import LARGEST_COUNT, Kind

Found = Iterator[pd.DataFrame]
_CLUES_TO_RELEASE = (
    "tag_code",
    "release_group",
    "release_season",
    "released_on",
    "condition",
    "year_class",
    "tag_type",
    "release_age",
    "release_area",
    "release_vessel",
    "release_fleet",
    "min_days_at_large",
    "max_days_at_large",
    "years_at_large",
)


def breaches_where(
    rows: pd.DataFrame, mask: "pd.Series[bool]", rule: str, column: str, message: str
) -> Found:
    """A finding for each masked row. `{name}` in the message is that column's value."""
    if mask.any():
        bad = rows[mask]
        names = [name for name in rows if f"{{{name}}}" in message]
        values = pd.DataFrame({name: as_text(bad[name]) for name in names}).to_dict("records")
        texts = [message.format_map(row) for row in values] if names else message
        yield breaches(rule, bad, texts, column)


def _needs(rows: pd.DataFrame, given: str, needed: str) -> Found:
    lacking = rows[given].notna() & rows[needed].isna()
    yield from breaches_where(
        rows, lacking, "missing_value", needed, f"{given} needs {needed}. Fill it in."
    )


def _one_of(rows: pd.DataFrame, *columns: str) -> Found:
    message = f"The row needs {' or '.join(columns)}. Fill one in, or remove the row."
    blank = rows[list(columns)].isna().all(axis=1)
    yield from breaches_where(rows, blank, "missing_value", columns[0], message)


def _at_most(rows: pd.DataFrame, part: str, whole: str) -> Found:
    word = "after" if part.endswith("_on") else "above"
    message = f"{part} ({{{part}}}) is {word} {whole} ({{{whole}}}). Check both."
    yield from breaches_where(rows, rows[part] > rows[whole], "conflicting_values", part, message)


def _tags_of_one_fish(rows: pd.DataFrame, count: str, single: "pd.Series[bool]") -> Found:
    yield from breaches_where(
        rows,
        single & rows[count].notna() & (rows[count] != 1),
        "conflicting_values",
        count,
        f"Tag {{tag_code}} is one fish, but {count} is {{{count}}}. If a whole batch "
        "carries that code, give it as release_group, in releases and recaptures alike.",
    )
    if not rows["second_tag_code"].count():
        return
    double = rows[rows["second_tag_code"].notna()]
    yield from _needs(double, "second_tag_code", "tag_code")
    yield from breaches_where(
        double,
        (as_text(double["second_tag_code"]) == as_text(double["tag_code"]))
        | (double["n_tags"] == 1),
        "conflicting_values",
        "second_tag_code",
        "A second tag needs a code of its own, and n_tags blank or 2. Correct the row.",
    )


def _year_class_fits(rows: pd.DataFrame, stem: str, age: str) -> Found:
    """`age` is the column of the fish's age on the date `stem`."""
    if not rows["year_class"].count():
        return
    rows = rows[rows["year_class"].notna()]
    first, last = (rows[f"{stem}_{end}"].dt.year - rows["year_class"] for end in ("on", "until"))
    last = last.fillna(first)
    message = f"year_class ({{year_class}}) is after {stem}_on ({{{stem}_on}}). Check both."
    yield from breaches_where(rows, last < 0, "conflicting_values", "year_class", message)
    is_exact = rows["plus_group"] != 1 if "plus_group" in rows else True
    yield from breaches_where(
        rows,
        (last >= 0) & (((rows[age] < first) & is_exact) | (rows[age] > last)),
        "year_class_differs",
        "year_class",
        f"A fish of year_class {{year_class}} is not of {age} {{{age}}} on {{{stem}_on}}. "
        "Correct one of them, or give only one.",
    )


def _releases(rows: pd.DataFrame) -> Found:
    yield from _year_class_fits(rows, "released", "age")
    is_series = rows["last_tag_code"].notna()
    yield from _tags_of_one_fish(rows, "n_released", rows["tag_code"].notna() & ~is_series)
    if not is_series.any():
        return
    series = rows[is_series].assign(size=series_sizes)
    yield from breaches_where(
        series,
        ~series["size"].between(1, LARGEST_COUNT),
        "bad_series",
        "last_tag_code",
        "{tag_code} to {last_tag_code} is not a series. Give both codes in full, with the same "
        "prefix and the lower number first.",
    )
    yield from breaches_where(
        series,
        (series["size"] > 0) & (series["n_released"] > series["size"]),
        "bad_series",
        "n_released",
        "The series holds {size} tags, fewer than n_released ({n_released}). Check both codes.",
    )
    yield from breaches_where(
        series,
        series["second_tag_code"].notna(),
        "bad_series",
        "second_tag_code",
        "A series cannot have one second tag. Give each fish a row, or set n_tags to 2.",
    )


def _recaptures(rows: pd.DataFrame) -> Found:
    yield from _tags_of_one_fish(rows, "n_recaptured", rows["tag_code"].notna())
    yield from _at_most(rows, "min_days_at_large", "max_days_at_large")
    yield from _year_class_fits(rows, "released", "release_age")
    yield from _retagging(rows)
    yield from breaches_where(
        rows,
        rows["n_adjusted"].notna() & (rows["n_recaptured"].notna() | rows["tag_code"].notna()),
        "conflicting_values",
        "n_adjusted",
        "n_adjusted stands in the place of n_recaptured and tag_code. Keep one or the other.",
    )


def _captures(rows: pd.DataFrame) -> Found:
    yield from _one_of(rows, "tag_code")
    yield from _tags_of_one_fish(rows.assign(n_fish=1), "n_fish", rows["tag_code"].notna())
    yield from _year_class_fits(rows, "caught", "age")
    yield from _retagging(rows)


def _retagging(rows: pd.DataFrame) -> Found:
    if not rows["new_tag_code"].count():
        return
    retagged = rows[rows["new_tag_code"].notna()]
    yield from _needs(retagged, "new_tag_code", "tag_code")
    yield from breaches_where(
        retagged,
        (retagged["released_again"] == 0) | (retagged["tag_removed"] == 1),
        "conflicting_values",
        "new_tag_code",
        "A fish with a new tag went back alive and tagged. Leave released_again and tag_removed "
        "blank, or remove new_tag_code.",
    )


def _magnet_tests(rows: pd.DataFrame) -> Found:
    yield from _one_of(rows, "n_seeded", "efficiency")
    yield from _needs(rows, "n_seeded", "n_recovered")
    yield from _needs(rows, "n_recovered", "n_seeded")
    yield from _at_most(rows, "n_recovered", "n_seeded")
    yield from breaches_where(
        rows,
        # Allows for an efficiency that was rounded to two places.
        (rows["n_recovered"] / rows["n_seeded"] - rows["efficiency"]).abs() > 0.00501,
        "conflicting_values",
        "efficiency",
        "The efficiency {efficiency} is not {n_recovered} of {n_seeded}. Keep the counts alone.",
    )


def _catches(rows: pd.DataFrame) -> Found:
    yield from _one_of(rows, "weight_t", "n_caught", "effort")
    yield from _year_class_fits(rows, "caught", "age")


def _mesh_catches(rows: pd.DataFrame) -> Found:
    yield from breaches_where(
        rows,
        (rows["effort"] == 0) & (rows["n_caught"] != 0),
        "conflicting_values",
        "effort",
        "A mesh with no effort cannot have a catch. Set n_caught to 0, or remove the row.",
    )


def _survival_trials(rows: pd.DataFrame) -> Found:
    yield from _one_of(rows, "n_held", "n_dead", "n_survived")
    yield from _needs(rows, "n_retained", "n_survived")
    yield from _at_most(rows, "n_retained", "n_survived")


_BY_KIND: dict[str, Callable[[pd.DataFrame], Found]] = {
    "releases": _releases,
    "recaptures": _recaptures,
    "magnet_tests": _magnet_tests,
    "captures": _captures,
    "catches": _catches,
    "mesh_catches": _mesh_catches,
    "survival_trials": _survival_trials,
}


def _blank_counts(kind: Kind, rows: pd.DataFrame, given: Collection[str]) -> Found:
    for field in kind.fields:
        if field.type == "count" and field.default and field.name in given:
            instead = [name for name in (field.name, "tag_code", "n_adjusted") if name in rows]
            message = f"{field.name} is blank, and counts as one fish. Write 0 for none."
            blank = rows[instead].isna().all(axis=1)
            if kind.name == "mesh_catches" and (rows[field.name].dropna() != 1).any():
                message = (
                    "n_caught is blank among counts. Write 0 for none, or 1 for one fish. If this "
                    "mesh was not fished, remove the row, and name each set of nets in experiment."
                )
                yield from breaches_where(rows, blank, "blank_mesh_count", field.name, message)
                continue
            yield from breaches_where(rows, blank, "blank_count", field.name, message)


def _is_json_object(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False


def check_rows(kind: Kind, rows: pd.DataFrame, given: Collection[str]) -> Found:
    """Every finding on the rows. `given` names the columns that the file has."""
    for field in kind.fields:
        if field.required:
            message = f"{field.name} is blank. Fill it in, or remove the row."
            yield from breaches_where(
                rows, rows[field.name].isna(), "missing_value", field.name, message
            )
    for span in kind.spans:
        if not kind.by_name[span.first].required:
            yield from _needs(rows, span.last, span.first)
        yield from _at_most(rows, span.first, span.last)
    if "plus_group" in given:
        yield from _needs(rows[rows["plus_group"] == 1], "plus_group", "age")
    yield from _BY_KIND[kind.name](rows)
    if "log_cells" in given:
        texts = rows["log_cells"].dropna().unique()
        message = "log_cells is for tagledger's own exports. Rename the column, or ignore it."
        foreign = rows["log_cells"].isin([text for text in texts if not _is_json_object(text)])
        yield from breaches_where(rows, foreign, "bad_value", "log_cells", message)
    yield from _blank_counts(kind, rows, given)
    if kind.name == "recaptures" and ("tag_code" in given or "release_group" in given):
        own = rows["tag_origin"].isna() | (rows["tag_origin"] == "study")
        yield from breaches_where(
            rows,
            own & rows[list(_CLUES_TO_RELEASE)].isna().all(axis=1),
            "unidentified_recapture",
            "tag_code" if "tag_code" in given else "release_group",
            "The row has no tag_code and no release_group. Fill one in.",
        )
