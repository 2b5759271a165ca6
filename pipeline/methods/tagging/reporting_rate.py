"""The share of found tags that is reported, from observed fleets or from seeded tags."""

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Origins
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.poisson import poisson_count
from tagledger.pipeline.estimators.tagging.reporting import (
    at_least_seen,
    mean_efficiency,
    reporting_rate,
    seeded_rate,
)
from tagledger.pipeline.methods.shared.input_warnings import say_years_pooled
from tagledger.pipeline.methods.shared.periods import CAUGHT
from tagledger.pipeline.result import stratum_name
from tagledger.pipeline.text import listing, name_key, plural
from tagledger.pipeline.toml_types import Names


class ReportingRateOptions(Options):
    observed_fleets: Names = Field(
        [], description="Fleets that report every tag. With no observers, seeded tags are used."
    )
    observed_vessels: Names = Field([], description="Vessels that report every tag.")
    tag_origin: Origins | None = Field(
        None, description="Only tags of these origins, when fleets are compared. Default: all."
    )
    release_group: Names | None = Field(
        None, description="Only tags of these release groups, when fleets are compared."
    )


def _read_trials(context: Context) -> pd.DataFrame:
    """A row of magnet_tests is a trial. Rows of one name and date are one, as are single tags."""
    keys = ["season", "factory", "trial", "tested_on", "tested_until", "efficiency", "record_id"]
    tests = context.totals("magnet_tests", keys)
    if tests.empty:
        raise NotEstimableError(
            "There are no seeded tags (magnet_tests), and no observers are named. Add the tests, "
            "or set observed_fleets or observed_vessels."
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


def _tags_and_catch(
    context: Context, options: ReportingRateOptions, columns: list[str]
) -> tuple[pd.DataFrame, bool]:
    """`catch` and `tags` of each fleet that has a catch, and whether the catch is in fish."""
    catches = context.totals("catches", [*columns, *CAUGHT])
    if catches.empty:
        raise NotEstimableError("There are no catches to set the tags against.")
    in_fish = bool(catches["n_caught"].notna().all())
    catches["catch"] = catches["n_caught" if in_fish else "weight_t"]
    if catches["catch"].isna().any():
        raise NotEstimableError("Give every catch in numbers, or every catch by weight.")
    say_years_pooled(context.result, catches)
    catches = catches.groupby(columns, dropna=False)[["catch"]].sum().reset_index()
    # Any tag shows how well a fleet reports, whoever released it and whenever.
    chosen = {"tag_origin": options.tag_origin, "release_group": options.release_group}
    returns = context.totals("recaptures", columns, chosen)
    if returns["n_adjusted"].any():
        raise NotEstimableError(
            "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
        )
    returns = returns[columns].assign(tags=returns["n_recaptured"])
    fleets = catches[[*columns, "catch"]].merge(returns, on=columns, how="outer")
    fleets = fleets.fillna({"catch": 0.0, "tags": 0.0})
    fleets["name"] = [stratum_name(*key) for key in fleets[columns].itertuples(index=False)]
    stray = fleets[(fleets["catch"] == 0) & (fleets["tags"] > 0)]
    if len(stray):
        context.result.warn(
            "returns_without_catch",
            f"{plural(stray['tags'].sum(), 'return')} left out, from a {' and '.join(columns)} "
            f"with no catch ({listing(stray['name'])}).",
        )
    return fleets[fleets["catch"] > 0], in_fish


def _from_fleets(context: Context, options: ReportingRateOptions) -> None:
    result = context.result
    named = {"fleet": options.observed_fleets, "vessel": options.observed_vessels}
    columns = [column for column, names in named.items() if names]
    fleets, in_fish = _tags_and_catch(context, options, columns)
    watched = pd.Series(False, index=fleets.index)
    for column in columns:
        keys = fleets[column].fillna("").map(name_key)
        if absent := [name for name in named[column] if name_key(name) not in set(keys)]:
            raise NotEstimableError(
                f"The observed {column} {listing(absent)} has no catch. Catches name "
                f"{listing(fleets[column].dropna().unique()) or f'no {column}'}."
            )
        watched |= keys.isin([name_key(name) for name in named[column]])
    if watched.all():
        raise NotEstimableError("All the catch was observed, so there is no fleet to compare.")
    seen, others = fleets[watched], fleets[~watched]
    seen_tags, seen_catch = float(seen["tags"].sum()), float(seen["catch"].sum())
    other_catch = float(others["catch"].sum())

    def rate(tags: float, catch: float) -> Estimate:
        return reporting_rate(
            n_reported=tags, catch=catch, observed_reported=seen_tags, observed_catch=seen_catch
        )

    def add_density(tags: float, catch: float, stratum: str = "") -> None:
        unit = "tags per 1000 fish" if in_fish else "tags per 1000 t"
        result.add("tags_per_1000", poisson_count(tags).scaled(1000 / catch), unit, stratum)
        result.add("tags_returned", tags, "tags", stratum)

    whole = rate(float(others["tags"].sum()), other_catch)
    all_catch = seen_catch + other_catch
    found = poisson_count(seen_tags)
    result.add("reporting_rate", whole)
    result.add(
        "overall_reporting_rate", whole.scaled(other_catch / all_catch, seen_catch / all_catch)
    )
    reported = float(fleets["tags"].sum())
    result.add("tags_caught", at_least_seen(found.scaled(all_catch / seen_catch), reported), "tags")
    add_density(reported, all_catch)
    for name, tags, catch, is_watched in zip(
        fleets["name"], fleets["tags"], fleets["catch"], watched, strict=True
    ):
        result.add("reporting_rate", 1.0 if is_watched else rate(tags, catch), stratum=name)
        caught = tags if is_watched else at_least_seen(found.scaled(catch / seen_catch), tags)
        result.add("tags_caught", caught, "tags", name)
        add_density(tags, catch, name)
    if whole.value > 1:
        result.warn(
            "rate_above_one",
            f"The rate is {whole.value:.3g}: the other fleets reported more tags for their catch "
            "than the observed ones. That is chance, or they did not fish the same mix of fish.",
        )


def run(context: Context, options: ReportingRateOptions) -> None:
    if options.observed_fleets or options.observed_vessels:
        _from_fleets(context, options)
    elif options.tag_origin or options.release_group:
        raise NotEstimableError(
            "tag_origin and release_group apply only when fleets are compared. Set "
            "observed_fleets or observed_vessels, or remove them."
        )
    else:
        _from_seeded_tags(context)


METHOD = Method(
    version=2,
    options=ReportingRateOptions,
    run=run,
    question="What share of the tags that are caught gets reported?",
    formula="rate = (R / C) / (R_obs / C_obs), or seeded tags recovered / tags seeded",
    details="""\
Fleets with observers report R_obs tags from a catch C_obs, and the others R from C. Catches are
in fish, or else all in tonnes. The figure for the whole is the rate of the *unobserved* fleets,
which is what a correction of their returns needs. Strata are fleets, or vessels where vessels
are named. A rate above 1 is kept and flagged. The lower limit of `tags_caught` stops at the tags
reported.

With no observers named, the rate is the share of seeded tags in `magnet_tests` that came back,
by factory and pooled. Pooling weights each factory by its seeded tags, not by its catch. Where
trials scatter more than chance would make them, the error is that between trials. Each row is a
trial, except that rows with one `trial` name and date are added up.""",
    assumptions=(
        "Observed fleets report every tag.",
        "Tags are equally common in the catch of all fleets, and are caught independently.",
        "The catches are exact, and cover the same time as the recaptures.",
        "Seeded tags are found and reported as readily as others.",
    ),
    quantities={
        "reporting_rate": "Rate of the unobserved fleets together, and of each fleet or factory.",
        "overall_reporting_rate": "Tags reported over tags caught, observed fleets included.",
        "tags_caught": "Tags in the catch, reported or not.",
        "tags_per_1000": "Tags reported per 1,000 fish, or per 1,000 t.",
        "tags_returned": "Tags that were reported.",
    },
    reads=("recaptures", "catches", "magnet_tests"),
    example="""\
[[analysis]]
name = "reporting-rate"
method = "reporting_rate"
observed_fleets = ["tagging vessels"]
""",
    source="Møller Jensen (1974), section B.4.a and Tables 20 and 21.",
)
