"""The share of found tags that is reported, from observed fleets, reward tags or seeded tags."""

import math

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Origins, ReleaseOptions
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, NotEstimableError
from tagledger.pipeline.estimators.common.poisson import poisson_count
from tagledger.pipeline.estimators.tagging.reporting import (
    at_least_seen,
    mean_efficiency,
    reporting_rate,
    seeded_rate,
)
from tagledger.pipeline.methods.shared.exposure.reading import ExposureOptions
from tagledger.pipeline.methods.shared.searched_fish import magnet_error
from tagledger.pipeline.methods.tagging.fleet_returns import Fleets, read_fleets
from tagledger.pipeline.methods.tagging.reward_tags import add_from_rewards
from tagledger.pipeline.results.result import Result, stratum_name

_ANY_ORIGIN = ("study", "foreign", "unpublished")
_OF_FLEETS = {"tag_origin", *ExposureOptions.model_fields} - set(Options.model_fields)
_NOT_OF_REWARDS = {"observed_fleets", "observed_vessels", *_OF_FLEETS} - {
    "year_class",
    *ReleaseOptions.model_fields,
}


class ReportingRateOptions(ExposureOptions):
    observed_fleets: Names = Field(
        [], description="Fleets that report every tag. With no observers, seeded tags are used."
    )
    observed_vessels: Names = Field([], description="Vessels that report every tag.")
    tag_origin: Origins | None = Field(
        None, description="Only tags of these origins, when fleets are compared. Default: all."
    )
    reward_tag_type: Names | None = Field(
        None, description="Kinds of tag that are always reported, to compare the others with."
    )


def _read_trials(context: Context) -> pd.DataFrame:
    """A row of magnet_tests is a trial. Rows of one name and date are one, as are single tags."""
    keys = ["season", "factory", "trial", "tested_on", "tested_until", "efficiency", "record_id"]
    tests = context.totals("magnet_tests", keys)
    if tests.empty:
        raise NotEstimableError(
            "There are no seeded tags (magnet_tests), and no observers are named. Add the tests, "
            "or set observed_fleets, observed_vessels or reward_tag_type."
        )
    is_part = (tests["trial"].notna() & tests["n_seeded"].notna()) | (tests["n_seeded"] == 1)
    trials = tests.assign(record_id=tests["record_id"].mask(is_part)).groupby(keys, dropna=False)
    return trials[["n_seeded", "n_recovered"]].sum(skipna=False).reset_index()


def _seeded(trials: pd.DataFrame) -> Estimate:
    if trials["n_seeded"].notna().all():
        return seeded_rate(n_seeded=trials["n_seeded"], n_recovered=trials["n_recovered"])
    shares = trials["n_recovered"] / trials["n_seeded"]
    return mean_efficiency(shares.fillna(trials["efficiency"]))


def _from_seeded_tags(context: Context) -> None:
    trials = _read_trials(context)
    rates = {"": _seeded(trials)}
    rates |= {stratum_name(factory): _seeded(rows) for factory, rows in trials.groupby("factory")}
    for stratum, rate in rates.items():
        context.result.add("reporting_rate", rate, stratum=stratum)
    if any(rate.standard_error is None for rate in rates.values()):
        context.result.warn(
            "error_left_out",
            "Some tests give an efficiency without counts. Where they take part, the rate is the "
            "plain mean of the tests, and it takes three that differ to give it an error.",
        )


def _tags(fleets: Fleets, chosen: Flags) -> Estimate:
    """The tags of some fleets, as a Poisson count with the error of any sharing out."""
    count = float(fleets.parts.sums()[chosen].sum())
    weight = 1 + fleets.parts.variance(chosen.astype(float)) / (count or 1)
    return poisson_count(count / weight).scaled(weight)


def _rate(context: Context, fleets: Fleets, chosen: Flags) -> Estimate:
    """The rate of some unobserved fleets, beside all the observed ones."""
    tags, watched = fleets.parts.sums(), fleets.watched
    n_own, n_seen = float(tags[chosen].sum()), float(tags[watched].sum())
    rate = reporting_rate(
        n_reported=n_own,
        catch=float(fleets.chances[chosen].sum()),
        observed_reported=n_seen,
        observed_catch=float(fleets.chances[watched].sum()),
    )
    if not n_own:
        return rate
    variance = fleets.parts.variance(chosen / n_own - watched / n_seen)
    # A magnet that both sides land at cancels, as far as it takes the same share of each.
    cells = fleets.cells.assign(factory=fleets.exposure.used["factory"])
    sign = chosen / fleets.chances[chosen].sum() - watched / fleets.chances[watched].sum()
    found = cells["weight"] * fleets.exposure.used["efficiency"] * sign[cells["fleet"]]
    for _, own in cells.groupby("factory") if fleets.exposure.magnets else ():
        error = magnet_error(context, fleets.exposure, own["weight"])
        variance += (error * found[own.index].sum()) ** 2
    return with_relative_error(rate, math.sqrt(variance), 0)


def _say_shared_out(result: Result, fleets: Fleets, columns: list[str]) -> None:
    """Observers seldom leave blanks, so all that were shared out to them are in doubt."""
    rows, watched = fleets.parts.rows, fleets.watched
    to_observers = fleets.parts.sums(rows["n_counted"] * ~rows["sure"])[watched].sum()
    doubt = float(to_observers / fleets.parts.sums()[watched].sum())
    if n_shared := fleets.parts.n_shared:
        result.warn(
            "returns_shared_out",
            f"{plural(round(n_shared), 'return')} without a {' or '.join(columns)} had to be "
            "shared out as the others are.",
            serious=doubt > 0.5,
            bias=doubt,
        )


def _from_fleets(context: Context, options: ReportingRateOptions) -> None:
    result = context.result
    named = {"fleet": options.observed_fleets, "vessel": options.observed_vessels}
    observers = {column: names for column, names in named.items() if names}
    fleets = read_fleets(context, options, observers, options.tag_origin or _ANY_ORIGIN)
    watched, fishing = fleets.watched, fleets.chances > 0
    if not (watched & fishing).any():
        raise NotEstimableError("The observed fleets have no catch from when tags were at large.")
    if watched[fishing].all():
        raise NotEstimableError("All the catch was observed, so there is no fleet to compare.")
    whole = _rate(context, fleets, ~watched)
    _say_shared_out(result, fleets, list(observers))
    seen_share = float(fleets.chances[watched].sum() / fleets.chances.sum())
    result.add("reporting_rate", whole)
    result.add("overall_reporting_rate", whole.scaled(1 - seen_share, seen_share))
    found, unit = _tags(fleets, watched), f"tags per 1000 {fleets.exposure.unit}"
    weights = np.bincount(fleets.cells["fleet"], fleets.cells["weight"])

    def add_counts(chosen: Flags, stratum: str = "") -> None:
        tags, raising = _tags(fleets, chosen), weights[chosen].sum() / fleets.chances[watched].sum()
        caught: Estimate | float = at_least_seen(found.scaled(raising), tags.value)
        if watched[chosen].all():
            caught = tags.value * (weights[chosen].sum() / fleets.chances[chosen].sum())
        result.add("tags_caught", caught, "tags", stratum)
        result.add("tags_per_1000", tags.scaled(1000 / fleets.catch[chosen].sum()), unit, stratum)
        result.add("tags_returned", tags.value, "tags", stratum)

    add_counts(fishing)
    for position in np.flatnonzero(fishing):
        name, chosen = fleets.names[position], np.arange(len(watched)) == position
        rate = 1.0 if watched[position] else _rate(context, fleets, chosen)
        result.add("reporting_rate", rate, stratum=name)
        add_counts(chosen, name)
    if whole.value > 1:
        result.warn(
            "rate_above_one",
            f"The rate is {whole.value:.3g}: the other fleets reported more tags for their catch "
            "than the observed ones. That is chance, or they did not fish the same mix of fish.",
        )


def run(context: Context, options: ReportingRateOptions) -> None:
    if options.reward_tag_type:
        if given := [name for name, value in options if value and name in _NOT_OF_REWARDS]:
            raise NotEstimableError(
                f"{listing(given)} can apply only when fleets are compared. Remove that, or "
                "reward_tag_type."
            )
        add_from_rewards(context, options, options.reward_tag_type)
    elif options.observed_fleets or options.observed_vessels:
        _from_fleets(context, options)
    elif given := [name for name, value in options if value and name in _OF_FLEETS]:
        raise NotEstimableError(
            f"{listing(given)} can apply only when fleets are compared. Set observed_fleets or "
            "observed_vessels, or remove that."
        )
    else:
        _from_seeded_tags(context)


METHOD = Method(
    version=2,
    options=ReportingRateOptions,
    run=run,
    question="What share of the tags that are caught gets reported?",
    formula="rate = (R / E) / (R_obs / E_obs), or seeded tags recovered / tags seeded\n"
    "with reward tags: rate = sum(R N_reward / T) / sum(R_reward N / T)    T = N + N_reward",
    details="""\
Fleets with observers report R_obs tags, and the others R. E is a fleet's catch, each day's weighted
by how common tags then were ([exposure](../exposure.md)). The paper uses the plain catch, which is
the same for its smolt tags: tags from elsewhere, or from seasons that are not read, are at large
throughout. With the study's own tags, the plain catch would favour the fleet that fished last.

Catches are in fish, or else all in tonnes. Where the observed catch goes to tested magnets, every
catch is corrected for its own, and the rate is what is lost besides. Otherwise it includes them.

The figure for the whole is the rate of the *unobserved* fleets, which is what a correction of
their returns needs. Strata are fleets, or vessels where vessels are named. A rate above 1 is kept
and flagged. The lower limit of `tags_caught` stops at the tags reported.

With `reward_tag_type`, N other tags are released and R come back. The sums run over releases of
one date, group and area, as in [`relative_survival`](relative_survival.md), so no catch is needed
and follow-up cancels. A release without both kinds is left out, and a fish counts once. The other
tags are all the rest, those with no `tag_type` included, unless `tag_type` chooses among them.

An analysis that names such a result as its `reporting_rate` does not correct the reward tags.
`recapture_rates`, `tag_density` and `tag_dynamics` tell them return by return. The others take
the mean rate of the tags that they chose, and warn if the mix differs between releases. The error
of the rate is carried as if it came from other fish, which errs wide where it came from the same.

With neither observers nor reward tags, the rate is the share of seeded tags in `magnet_tests` that
came back, by factory and pooled. Pooling weights each factory by its seeded tags, not by its catch.
Where trials scatter more than chance would make them, the error is that between trials. Each row
is a trial, except that rows with one `trial` name and date are added up.""",
    assumptions=(
        "Observed fleets report every tag.",
        "On any day, tags are equally common in all fleets' catch, and are caught independently.",
        "The catches are exact, and the study's tags die no faster than other fish.",
        "Seeded tags are found and reported as readily as others.",
        "Every reward tag is reported, and the reward changes neither fishing nor other reports.",
    ),
    quantities={
        "reporting_rate": "Rate of the unobserved fleets, or of the tags without a reward; and of "
        "each fleet or factory.",
        "overall_reporting_rate": "Tags reported over tags caught, observed fleets included.",
        "tags_caught": "Tags in the catch, reported or not.",
        "tags_per_1000": "Tags reported per 1,000 fish, or per 1,000 t.",
        "tags_returned": "Tags that were reported, reward tags apart.",
        "reward_tags_returned": "Reward tags that came back from the releases compared.",
        "n_comparisons": "The number of releases within which the two kinds were compared.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    example="""\
[[analysis]]
name = "reporting-rate"
method = "reporting_rate"
observed_fleets = ["tagging vessels"]
""",
    source="Møller Jensen (1974), section B.4.a and Tables 20 and 21; Henny and Burnham (1976).",
)
