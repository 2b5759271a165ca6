"""Program MARK's encounter histories of live recaptures, as an .inp file."""

import contextlib
import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from tagledger.assessments.account import Document, number_names, numbered, plain_number
from tagledger.assessments.study import Choice
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import listing, name_key, suggestion
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.kit.choice import FISH_KINDS, Column, find_column
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.capture_histories import Histories, read_histories
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.columns import OF_FISH

_COVARIATES = ("release_length_cm", "release_age")
# MARK reads no more of a line. A character of a name may take four bytes.
_LONGEST_LINE, _LONGEST_COMMENT = 240, 58
_AS_FLAGS = {
    'occasions = "year"': "--occasions year",
    "or read fewer seasons": "or choose a --season",
    "out of occasions": "out of --area",
    "areas as occasions": "each --area",
    "occasions and complete_until": "--occasions and --complete-until",
    " The view record_use says why.": " Check their dates, areas and covariates.",
}


def _options(choice: Choice) -> OccasionOptions:
    for name in choice.covariates:
        if name not in _COVARIATES:
            raise UsageError(f"--covariate cannot be '{name}'. {suggestion(name, _COVARIATES)}")
    if choice.areas and choice.occasions:
        raise UsageError("Occasions are times or areas. Give --occasions or --area, not both.")
    if choice.areas and len(set(map(name_key, choice.areas)) - {""}) < max(len(choice.areas), 2):
        raise UsageError("Give --area for two areas or more, each once, as fish pass them.")
    if choice.year_start_month != 1 and (choice.areas or choice.occasions not in (None, "year")):
        raise UsageError("--year-start-month goes with yearly occasions only.")
    return OccasionOptions.model_validate(
        {
            "occasions": list(choice.areas) or choice.occasions or "year",
            "year_start_month": choice.year_start_month,
            "complete_until": choice.complete_until,
            "release_season": choice.season,
        }
    )


def _of_release(records: Records, name: str) -> Column:
    with contextlib.suppress(NotEstimableError):
        if (column := find_column(records.scope, name, FISH_KINDS)).of_fish:
            return column
    raise UsageError(f"--by cannot be '{name}'. {suggestion(name, OF_FISH)}")


def _read(records: Records, choice: Choice) -> Histories:
    options = _options(choice)
    chosen = records.with_options(options)
    chosen.by = [_of_release(records, name) for name in choice.by]
    try:
        return read_histories(chosen, options, choice.by, choice.covariates, follow_up=False)
    except NotEstimableError as reason:
        advice = str(reason)
        for option, flag in _AS_FLAGS.items():
            advice = advice.replace(option, flag)
        raise NotEstimableError(advice) from None


def _comment(text: str) -> Iterator[str]:
    """A name must not end its comment, or seem to end a history."""
    safe = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)", " ", text).replace(";", ",")
    printable = "".join(letter if letter.isprintable() else " " for letter in safe)
    for line in textwrap.wrap(printable, _LONGEST_COMMENT, break_on_hyphens=False):
        yield f"/* {line} */"


def _encounters(
    histories: Histories, labels: Sequence[str], groups: dict[str, int], covariates: Sequence[str]
) -> list[str]:
    """The fish that were lost have lines of their own, with negative frequencies."""
    found: dict[tuple[str, bool, tuple[float, ...]], Counter[str]] = {}
    values = histories.covariates(covariates).tolist()
    digits = (histories.seen + ord("0")).astype("uint8")
    for marks, lost, own, label, n_fish in zip(
        digits, histories.lost.tolist(), values, labels, histories.n_fish, strict=True
    ):
        key = marks.tobytes().decode(), not lost, tuple(own)
        found.setdefault(key, Counter())[label] += round(n_fish)
    encounters = []
    for (history, went_back, own), counts in sorted(found.items(), reverse=True):
        frequencies = (str(counts[name] if went_back else -counts[name]) for name in groups)
        encounters.append(" ".join([history, *frequencies, *map(plain_number, own)]) + ";")
    return encounters


def _settings(occasions: Occasions, n_groups: int, covariates: Sequence[str]) -> list[str]:
    """What MARK asks for when it opens the file."""
    lines = [
        f"Live recaptures (LLLL). Occasions: {len(occasions.names)}. Groups: {n_groups}. "
        f"Individual covariates: {', '.join(covariates) or 'none'}."
    ]
    if (occasions.intervals != 1).any():
        lengths = " ".join(f"{length:.6g}" for length in occasions.intervals)
        lines.append(f"Set the time intervals, in units of {occasions.step}, to {lengths}.")
    return lines


def _warn_of_gaps_and_losses(result: Result, histories: Histories) -> None:
    seen, n_fish = histories.seen, histories.n_fish
    if empty := [i for i, n_seen in enumerate(n_fish @ seen, 1) if not n_seen]:
        result.warn(
            "empty_occasions",
            f"No fish was handled on occasion {listing(empty, 40)}. Fix p at 0 there, unless the "
            "stock was sampled.",
        )
    n_lost, n_again = n_fish @ histories.lost, n_fish @ (histories.n_recaptures > 0)
    if n_lost > n_again / 2:
        result.warn(
            "mostly_kept",
            f"{n_lost:,.0f} fish did not go back, and are losses on capture. Check released_again: "
            "a blank means kept. Returns from a fishery need a model of dead recoveries.",
        )


def encounter_histories(records: Records, choice: Choice) -> Document:
    histories = _read(records, choice)
    occasions, by = histories.occasions, list(dict.fromkeys(choice.by))
    if len(occasions.names) < 2:
        raise NotEstimableError(
            f"All the records lie in {occasions.names[0]}, and a history needs two occasions. Add "
            "--occasions month or --occasions recorded, or give each --area."
        )
    labels = [
        stratum_name(with_dates({name: row[name] for name in by}))
        for row in histories.attributes.dicts()
    ]
    groups, covariates = number_names(sorted(set(labels))), list(dict.fromkeys(choice.covariates))
    numbers = {"Occasion": {name: i for i, name in enumerate(occasions.names, 1)}}
    numbers |= {f"Group ({' / '.join(by)})": groups} if by else {}
    settings = _settings(occasions, len(groups), covariates)
    records.result.warn("model_settings", " ".join(settings))
    _warn_of_gaps_and_losses(records.result, histories)
    if days := occasions.cuts.days:
        names = f"\ngroups = {json.dumps(list(groups), ensure_ascii=False)}" if by else ""
        records.result.warn(
            "mapping",
            'To load it again, give its [[file]] block:\nkind = "captures"\n'
            f"occasions = [{', '.join(days)}]{names}",
        )

    encounters = _encounters(histories, labels, groups, covariates)
    lines = [line for text in (*settings, *numbered(numbers)) for line in _comment(text)]
    for line in encounters:
        is_short = len(line) <= _LONGEST_LINE
        lines += [line] if is_short else textwrap.wrap(line, _LONGEST_LINE, break_on_hyphens=False)
    return Document(lines, len(encounters), numbers)
