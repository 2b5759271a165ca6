"""The share of found tags that is reported, from observed fleets, reward tags or seeded tags."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, NotEstimableError
from tagledger.pipeline.estimators.common.poisson import poisson_count
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum
from tagledger.pipeline.estimators.tagging import reporting
from tagledger.pipeline.estimators.tagging.survival import common_return_ratio
from tagledger.pipeline.kit.checks import exceeds_one, warn_of_pooled_years
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import FishOptions, Options, TagOrigin
from tagledger.pipeline.kit.quantities import (
    N_COMPARISONS,
    OVERALL_REPORTING_RATE,
    REPORTING_RATE,
    TAGS_PER_1000,
    TAGS_RETURNED,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Shares
from tagledger.pipeline.kit.tables.exposure import (
    NO_CATCH,
    RETURN_KEYS,
    Exposure,
    ExposureOptions,
    Matching,
    read_tags_in_catch,
)
from tagledger.pipeline.kit.tables.exposure.reading import RELEASE_KEYS
from tagledger.pipeline.kit.tables.exposure.table import returns_of_any_release
from tagledger.pipeline.kit.tables.release_pairs import read_pairs
from tagledger.pipeline.kit.tag_fate import ObservedFleets, ObservedVessels
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

TAGS_CAUGHT = Quantity("tags_caught", "Tags in the catch, reported or not.", "tags")
REWARD_TAGS_RETURNED = Quantity(
    "reward_tags_returned", "Reward tags that came back from the releases compared.", "tags"
)
_FEW_RETURNS = 10
_OF_FLEETS = {"tag_origin", *ExposureOptions.model_fields} - set(Options.model_fields)
_OF_REWARDS = {"year_class", *FishOptions.model_fields}
_NOT_OF_REWARDS = {"observed_fleets", "observed_vessels", *_OF_FLEETS} - _OF_REWARDS

# The names that are observed, in the column `fleet`, `vessel` or both.
Observers = Mapping[str, Sequence[str]]


class ReportingRateOptions(ExposureOptions):
    observed_fleets: ObservedFleets = Field([])
    observed_vessels: ObservedVessels = Field([])
    tag_origin: TagOrigin = None
    reward_tag_type: Names | None = Field(
        None, description="Kinds of tag that are always reported, to compare the others with."
    )


def _seeded_rate(trials: Rows) -> Estimate:
    seeded, recovered = trials["n_seeded"], trials["n_recovered"]
    if trials.known("n_seeded").all():
        return reporting.seeded_rate(n_seeded=seeded, n_recovered=recovered)
    is_counted = trials.known("n_seeded", "n_recovered")
    return reporting.mean_efficiency(np.where(is_counted, recovered / seeded, trials["efficiency"]))


def _from_seeded_tags(records: Records, result: Result) -> None:
    """A row of magnet_tests is a trial. Rows of one name and date are one, as are single tags."""
    keys = ["season", "factory", "trial", "tested_on", "tested_until", "efficiency", "record_id"]
    tests = records.read("magnet_tests", keys)
    if not len(tests):
        raise NotEstimableError(
            "There are no seeded tags (magnet_tests), and no observers are named. Add the tests, "
            "or set observed_fleets, observed_vessels or reward_tag_type."
        )
    is_part = tests.known("trial", "n_seeded") | (tests["n_seeded"] == 1)
    trials = tests.assign(record_id=np.where(is_part, np.nan, tests["record_id"])).sum_by(*keys)
    rates = {REPORTING_RATE.at(): _seeded_rate(trials)}
    for factory, own in trials.subset(trials.known("factory")).split("factory"):
        rates[REPORTING_RATE.at(factory)] = _seeded_rate(own)
    result.add_all(rates)
    if any(rate.standard_error is None for rate in rates.values()):
        result.warn(
            "error_left_out",
            "Some tests give an efficiency without counts. Where they take part, the rate is the "
            "plain mean of the tests, and it takes three that differ to give it an error.",
        )


def _from_reward_tags(records: Records, rewards: Sequence[str], result: Result) -> None:
    released, returned = read_pairs(records, "tag_type", (None, rewards))
    n_others, n_rewards = returned.sum(axis=0)
    if not n_rewards:
        raise NotEstimableError(
            f"No tag of type {listing(rewards)} came back from a release that also had other "
            "tags, so there is nothing to compare."
        )
    rate = common_return_ratio(n_released=released, n_recaptured=returned)
    result.add(REPORTING_RATE, rate)
    result.add(TAGS_RETURNED, n_others)
    result.add(REWARD_TAGS_RETURNED, n_rewards)
    result.add(N_COMPARISONS, len(released))
    if min(n_others, n_rewards) < _FEW_RETURNS:
        result.warn(
            "few_recaptures",
            f"The rate rests on {plural(round(n_rewards), 'reward tag')} and "
            f"{plural(round(n_others), 'other tag')} that came back.",
        )
    if exceeds_one(result, rate, "reporting rate"):
        result.warn(
            "rate_above_one",
            f"The rate is {rate.value:.3g}: the other tags came back more often than the reward "
            "tags. The two may not have been put on like fish.",
        )


def _is_observed(rows: Rows, observers: Observers) -> Flags:
    return np.asarray(np.any([rows.among(*each) for each in observers.items()], axis=0))


def _through_magnets(records: Records, observers: Observers) -> bool:
    """Observers who search the catch on board are a standard for magnets and people together."""
    catches = records.peek("catches", ["factory", *observers])
    for column, names in observers.items():
        absent = [name for name in names if not catches.among(column, [name]).any()]
        if absent and len(catches):
            raise NotEstimableError(
                f"The observed {column} {listing(absent)} has no catch. Catches name "
                f"{listing(catches.distinct(column)) or f'no {column}'}."
            )
    is_tested = catches.among("factory", records.peek("magnet_tests", ["factory"])["factory"])
    is_through = bool(is_tested[_is_observed(catches, observers)].any())
    if not is_through and is_tested.any():
        message = (
            "The observers' catch passed no tested magnet, so the rate includes the tags that "
        )
        records.result.warn("includes_magnets", f"{message}the others' magnets miss.")
    return is_through


class _Fleets:
    """The `tags` that each fleet reported, beside those that its catch could have held.

    A fleet is a value of each column of the observers. `weights` is its catch, weighted by how
    common tags were when it was taken, and `chances` is that times the magnets' efficiency.
    """

    def __init__(self, exposure: Exposure, observers: Observers, result: Result) -> None:
        self.exposure, self.observers, self.result = exposure, observers, result
        cells = exposure.used
        fleet, sums = cells.group_numbers(*observers), cells.sum_by(*observers)
        self.strata, self.catch = sums.dicts(*observers), sums["amount"]
        self.observed, self.is_named = _is_observed(sums, observers), sums.known(*observers)
        self.tags = self._without_strays(exposure.returns_by(fleet, list(observers)))
        parts = self.tags.parts
        seen = parts["n_counted"] * self.observed[parts["stratum"]]
        density = exposure.relative_density(parts, seen, cells.subset(self.observed[fleet]))
        self.cells = cells.assign(stratum=fleet, weight=cells["amount"] * density)
        self.weights = np.bincount(fleet, self.cells["weight"])
        self.chances = np.bincount(fleet, self.cells["weight"] * cells["efficiency"])

    def _without_strays(self, tags: Shares) -> Shares:
        """An observer's tag is not from the catch that names no fleet, though another's may be."""
        parts = tags.parts
        stray = _is_observed(parts, self.observers) & ~self.observed[parts["stratum"]]
        if not stray.any():
            return tags
        parts.leave_out(NO_CATCH, stray * parts["counted_share"])
        n_stray = parts["n_counted"][stray].sum()
        self.result.warn(
            "returns_unassigned",
            f"{plural(round(n_stray), 'return')} of observers left out: the only catch of those "
            f"days names no {' or '.join(self.observers)}, and counts as unobserved.",
            bias=n_stray / tags.sums()[~self.observed].sum(),
        )
        return replace(tags, parts=parts.subset(~stray))

    def warn_of_unnamed_catch(self) -> None:
        """A blank may stand for all the unobserved, but not where some of those are named."""
        others = self.chances * ~self.observed
        if (unnamed := others[~self.is_named].sum()) and others[self.is_named].any():
            share = float(unnamed / others.sum())
            self.result.warn(
                "catch_without_fleet",
                f"{share:.0%} of the catch that counts as unobserved names no "
                f"{' or '.join(self.observers)}.",
                bias=share,
            )

    def warn_of_sharing(self) -> None:
        """Observers seldom leave blanks, so all that were shared out to them are in doubt."""
        if n_shared := self.tags.n_shared:
            shared = self.tags.sums(self.tags.parts["n_counted"] * ~self.tags.parts["sure"])
            bias = float(shared[self.observed].sum() / self.tags.sums()[self.observed].sum())
            self.result.warn(
                "returns_shared_out",
                f"{plural(round(n_shared), 'return')} without a {' or '.join(self.observers)} had "
                "to be shared out as the others are.",
                serious=bias > 0.5,
                bias=bias,
            )

    def rate(self, chosen: Flags) -> Estimate:
        """The rate of some unobserved fleets, beside all the observed ones."""
        sides = chosen, self.observed
        n_own, n_seen = (float(self.tags.sums()[side].sum()) for side in sides)
        own_catch, seen_catch = (float(self.chances[side].sum()) for side in sides)
        rate = reporting.reporting_rate(
            n_reported=n_own, catch=own_catch, observed_reported=n_seen, observed_catch=seen_catch
        )
        if not n_own:
            return rate
        variance = self.tags.variance(chosen / n_own - self.observed / n_seen)
        # A magnet that both sides land at cancels, as far as it takes the same share of each.
        effect = chosen / own_catch - self.observed / seen_catch
        for _, cells in self.cells.split("factory") if self.exposure.has_magnets else ():
            error = self.exposure.magnets.relative_error(cells, cells["weight"])
            found = cells["weight"] * cells["efficiency"]
            variance += (error * (found @ effect[cells["stratum"]])) ** 2
        return with_relative_error(rate, math.sqrt(variance), 0)

    def _returned(self, chosen: Flags) -> Estimate:
        """The tags of some fleets, as a Poisson count with the error of any sharing out."""
        count = float(self.tags.sums()[chosen].sum())
        weight = 1 + self.tags.variance(chosen.astype(float)) / (count or 1)
        return poisson_count(count / weight).scaled(weight)

    def add_counts(self, chosen: Flags, stratum: Stratum) -> None:
        tags, weight = self._returned(chosen), self.weights[chosen].sum()
        caught: Estimate | float
        if self.observed[chosen].all():
            caught = tags.value * weight / self.chances[chosen].sum()
        else:
            raising = weight / self.chances[self.observed].sum()
            raised = self._returned(self.observed).scaled(raising)
            caught = reporting.at_least_seen(raised, tags.value)
        density = tags.scaled(1000 / self.catch[chosen].sum())
        self.result.add(TAGS_CAUGHT, caught, stratum)
        self.result.add(TAGS_PER_1000, density, stratum, unit=f"tags per 1000 {self.exposure.unit}")
        self.result.add(TAGS_RETURNED, tags.value, stratum)


def _from_fleets(records: Records, options: ReportingRateOptions, result: Result) -> None:
    named = {"fleet": options.observed_fleets, "vessel": options.observed_vessels}
    observers = {column: names for column, names in named.items() if names}
    magnets = _through_magnets(records, observers)
    origins = options.tag_origin or ("study", "foreign", "unpublished")
    # Read first, so that they are accounted for even if the returns are refused.
    records.read("releases", RELEASE_KEYS)
    returns = returns_of_any_release(records, [*RETURN_KEYS, *observers], origins)
    matching = Matching(options, list(observers))
    exposure = read_tags_in_catch(records, matching, returns, magnets=magnets)
    warn_of_pooled_years(result, exposure.used)

    fleets = _Fleets(exposure, observers, result)
    observed, fishing = fleets.observed, fleets.chances > 0
    if not (observed & fishing).any():
        raise NotEstimableError("The observed fleets have no catch from when tags were at large.")
    if observed[fishing].all():
        raise NotEstimableError("All the catch was observed, so there is no fleet to compare.")
    whole = fleets.rate(~observed)
    fleets.warn_of_sharing()
    fleets.warn_of_unnamed_catch()
    observed_share = float(fleets.chances[observed].sum() / fleets.chances.sum())
    result.add(REPORTING_RATE, whole)
    result.add(OVERALL_REPORTING_RATE, whole.scaled(1 - observed_share, observed_share))
    fleets.add_counts(fishing, {})
    for position in np.flatnonzero(fishing):
        stratum, chosen = fleets.strata[position], np.arange(len(observed)) == position
        result.add(REPORTING_RATE, 1.0 if observed[position] else fleets.rate(chosen), stratum)
        fleets.add_counts(chosen, stratum)
    if exceeds_one(result, whole, "reporting rate"):
        result.warn(
            "rate_above_one",
            f"The rate is {whole.value:.3g}: the other fleets reported more tags for their catch "
            "than the observed ones. They may not have fished the same mix of fish.",
        )


def _refuse(options: ReportingRateOptions, names: set[str], advice: str) -> None:
    if given := [name for name, value in options if value and name in names]:
        raise NotEstimableError(
            f"{listing(given)} can apply only when fleets are compared. {advice}"
        )


@method(
    version=3,
    gives=[
        REPORTING_RATE,
        OVERALL_REPORTING_RATE,
        TAGS_CAUGHT,
        TAGS_PER_1000,
        TAGS_RETURNED,
        REWARD_TAGS_RETURNED,
        N_COMPARISONS,
    ],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    warnings={
        "includes_magnets": WarningCode(
            "note",
            "The reporting rate includes the magnets' efficiency.",
            "Do not use it where magnet tests correct the catch.",
        ),
        "catch_without_fleet": WarningCode(
            "by size",
            "Catch that names no fleet or vessel counts as unobserved, though it may not be.",
            "Name the fleet or vessel of those catches.",
        ),
    },
)
def reporting_rate(records: Records, options: ReportingRateOptions, result: Result) -> None:
    """What share of the tags that are caught gets reported?"""
    if options.reward_tag_type:
        _refuse(options, _NOT_OF_REWARDS, "Remove that, or reward_tag_type.")
        _from_reward_tags(records, options.reward_tag_type, result)
    elif options.observed_fleets or options.observed_vessels:
        _from_fleets(records, options, result)
    else:
        _refuse(options, _OF_FLEETS, "Set observed_fleets or observed_vessels, or remove that.")
        _from_seeded_tags(records, result)
