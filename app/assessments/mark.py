"""Program MARK's encounter histories, with states and deaths if asked for, as an .inp file."""

import contextlib
import re
import string
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from tagledger.assessments.account import Document, number_names, numbered, plain_number
from tagledger.assessments.study import Choice
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import listing, name_key, plural, suggestion
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.estimators.open_population.history_checks import UNKNOWN_STATE
from tagledger.pipeline.kit.choice import FISH_KINDS, Column, find_column
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.capture_histories import Histories, read_encounters
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.read.drafting.toml_text import toml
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
    "or choose some with where": "or choose a --season",
    " The view record_use says why.": " Check their dates, areas and covariates.",
}


def _options(choice: Choice) -> OccasionOptions:
    for name in choice.covariates:
        if name not in _COVARIATES:
            raise UsageError(f"--covariate cannot be '{name}'. {suggestion(name, _COVARIATES)}")
    if choice.areas and choice.occasions:
        raise UsageError("Occasions are times or areas. Give --occasions or --area, not both.")
    if choice.areas and choice.live_dead:
        raise UsageError("Deaths fall between times, not areas. Give --live-dead or --area.")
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
        return read_encounters(
            chosen,
            options,
            choice.by,
            choice.covariates,
            follow_up=False,
            with_deaths=choice.live_dead,
            states="area" if choice.states else "",
        )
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


def _digits(histories: Histories) -> tuple[list[str], dict[str, str]]:
    """Each history as text, and the area of each state's code. A name that is a code stays one."""
    digits, codes = np.where(histories.seen, "1", "0"), []
    if states := histories.states:
        if n_unknown := histories.n_fish @ (states.at == UNKNOWN_STATE).any(axis=1):
            raise NotEstimableError(
                f"{n_unknown:,.0f} fish were seen without an area, or in two on one occasion, and "
                "MARK needs one state. Give each recapture its area, or use shorter --occasions."
            )
        are_codes = all(re.fullmatch("[A-Za-z1-9]", name) for name in states.names)
        codes = states.names if are_codes else list(string.ascii_uppercase)
        for position, code in enumerate(codes):
            digits[states.at == position] = code
    names = states.names if states else []
    return list(map("".join, digits.tolist())), dict(zip(codes, names, strict=False))


def _encounters(
    histories: Histories,
    digits: Sequence[str],
    labels: Sequence[str],
    groups: dict[str, int],
    covariates: Sequence[str],
) -> list[str]:
    """The fish that were lost have lines of their own, with negative frequencies."""
    found: dict[tuple[str, bool, tuple[float, ...]], Counter[str]] = {}
    values = histories.covariates(covariates).tolist()
    for marks, lost, own, label, n_fish in zip(
        digits, histories.lost.tolist(), values, labels, histories.n_fish, strict=True
    ):
        key = marks, not lost, tuple(own)
        found.setdefault(key, Counter())[label] += round(n_fish)
    encounters = []
    for (history, went_back, own), counts in sorted(found.items(), reverse=True):
        frequencies = (str(counts[name] if went_back else -counts[name]) for name in groups)
        encounters.append(" ".join([history, *frequencies, *map(plain_number, own)]) + ";")
    return encounters


def _settings(
    occasions: Occasions, n_groups: int, covariates: Sequence[str], *, live_dead: bool
) -> list[str]:
    """What MARK asks for when it opens the file."""
    form = (
        "Joint live and dead encounters, Burnham (LDLD)" if live_dead else "Live recaptures (LLLL)"
    )
    lines = [
        f"{form}. Occasions: {len(occasions.names)}. Groups: {n_groups}. "
        f"Individual covariates: {', '.join(covariates) or 'none'}."
    ]
    if (occasions.intervals != 1).any():
        intervals = [*occasions.intervals, *([1] if live_dead else [])]
        lengths = " ".join(f"{length:.6g}" for length in intervals)
        lines.append(f"Set the time intervals, in units of {occasions.step}, to {lengths}.")
    if live_dead:
        lines.append(
            f"The intervals of dead recoveries begin on {', '.join(occasions.cuts.days)}. The "
            f"last ends on {occasions.cuts.last_day}, and is taken as complete."
        )
    return lines


def _mapping(
    occasions: Occasions, groups: list[str], states: dict[str, str], *, live_dead: bool
) -> str:
    """The settings that read the file. A death is dated in the middle of its interval."""
    days = occasions.cuts.days
    lines = ['kind = "captures"', f"occasions = [{', '.join(days)}]"]
    if live_dead:
        edges = np.array([*days, occasions.cuts.last_day], "datetime64[D]")
        lines.append(f"deaths = [{', '.join(map(str, edges[:-1] + np.diff(edges) // 2))}]")
    lines += [
        f"{key} = {toml(own)}" for key, own in (("states", states), ("groups", groups)) if own
    ]
    return "\n".join(lines)


def _warn_of_gaps_and_losses(result: Result, histories: Histories, *, live_dead: bool) -> None:
    seen, n_fish = histories.seen[:, :: 1 + live_dead], histories.n_fish
    if empty := [i for i, n_seen in enumerate(n_fish @ seen, 1) if not n_seen]:
        result.warn(
            "empty_occasions",
            f"No fish was handled{' alive' * live_dead} on occasion {listing(empty, 40)}. Fix p "
            "at 0 there, unless the stock was sampled.",
        )
    n_lost, n_again = n_fish @ histories.lost, n_fish @ (histories.n_recaptures > 0)
    if live_dead:
        n_dead = (n_fish @ histories.seen[:, 1::2]).sum()
        result.warn(
            "kept_as_dead",
            f"{n_dead:,.0f} fish did not go back, and are dead recoveries. Check released_again: "
            "a blank means kept. If returns are still coming in, give --complete-until.",
        )
    elif n_lost > n_again / 2:
        result.warn(
            "mostly_kept",
            f"{n_lost:,.0f} fish did not go back, and are losses on capture. Check released_again: "
            "a blank means kept. Returns from a fishery need a model of dead recoveries: "
            "add --live-dead.",
        )


def _as_lines(result: Result, encounters: list[str], *, no_wrap: bool) -> list[str]:
    """MARK needs a long record wrapped, and RMark needs it whole."""
    if n_long := sum(len(line) > _LONGEST_LINE for line in encounters):
        advice = (
            "RMark reads them, but MARK itself only without --no-wrap."
            if no_wrap
            else "They are wrapped for MARK, and so RMark cannot read the file. For RMark, add "
            "--no-wrap."
        )
        message = f"Over {_LONGEST_LINE} characters long: {plural(n_long, 'record')}. {advice}"
        result.warn("long_records", message)
    if no_wrap or not n_long:
        return encounters
    wrapper = textwrap.TextWrapper(_LONGEST_LINE, break_on_hyphens=False)
    return [part for line in encounters for part in wrapper.wrap(line)]


def encounter_histories(records: Records, choice: Choice) -> Document:
    histories = _read(records, choice)
    occasions, by = histories.occasions, list(dict.fromkeys(choice.by))
    if len(occasions.names) < 2:
        raise NotEstimableError(
            f"All the records lie in {occasions.names[0]}, and a history needs two occasions. Add "
            "--occasions month or --occasions recorded, or give each --area."
        )
    if histories.seen.shape[1] > _LONGEST_LINE and not choice.no_wrap:
        raise NotEstimableError(
            f"A history has {histories.seen.shape[1]} digits, and a line for MARK holds "
            f"{_LONGEST_LINE}. Use --occasions year, or choose a --season."
        )
    labels = [
        stratum_name(with_dates({name: row[name] for name in by}))
        for row in histories.attributes.dicts()
    ]
    groups, covariates = number_names(sorted(set(labels))), list(dict.fromkeys(choice.covariates))
    numbers = {"Occasion": {name: i for i, name in enumerate(occasions.names, 1)}}
    numbers |= {f"Group ({' / '.join(by)})": groups} if by else {}
    settings = _settings(occasions, len(groups), covariates, live_dead=choice.live_dead)
    digits, states = _digits(histories)
    if states:
        named = ", ".join(f"{code} = {name}" for code, name in states.items())
        settings.append(f"Choose the multistate model, with the states {named}.")
    records.result.warn("model_settings", " ".join(settings))
    _warn_of_gaps_and_losses(records.result, histories, live_dead=choice.live_dead)
    if occasions.cuts.days:
        block = _mapping(occasions, list(groups) if by else [], states, live_dead=choice.live_dead)
        records.result.warn("mapping", f"To load it again, give its [[file]] block:\n{block}")

    encounters = _encounters(histories, digits, labels, groups, covariates)
    lines = [line for text in (*settings, *numbered(numbers)) for line in _comment(text)]
    lines += _as_lines(records.result, encounters, no_wrap=choice.no_wrap)
    return Document(lines, len(encounters), numbers)
