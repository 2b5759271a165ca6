"""The records of a long programme, each with its year class.

Only the distinct periods of the catch are spread over their days, and not each age within them.
"""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT, spread_over_days, year_of, year_start
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure import ExposureOptions, Matching, reading
from tagledger.pipeline.kit.tables.exposure.matching import is_outside_catch
from tagledger.pipeline.kit.tables.magnets import Magnets, read_magnets

_RELEASE = ("release_season", "release_year")


@dataclass(frozen=True, slots=True)
class AgedRecords:
    """`born` is a row's year class, or the youngest in its plus group if it `is_plus`.

    `cohorts` are releases by `day`. Each of the `catches` has its number as `row`, and a `period`
    whose days are `cells`: a cell holds a `part` of its period. A return that is `put_back` is not
    in the catch.
    """

    cohorts: Rows
    catches: Rows
    cells: Rows
    returns: Rows
    magnets: Magnets
    matching: Matching

    @property
    def years(self) -> Floats:
        """The years in which a tag could be in the catch, and at least the catch's last."""
        years = np.unique(self.cells["year"])
        return np.asarray(years[years >= min(self.cohorts["release_year"].min(), years[-1])])

    @property
    def has_magnets(self) -> bool:
        """Whether magnet tests correct any of the catch."""
        return not self.cells["by_hand"][self.cells.known("efficiency")].all()


def landed_within(returns: Rows, years: Floats) -> Rows:
    """The returns with their `first` and `last` day cut to a calendar year, unless that is NaN."""
    first, last = year_start(years), year_start(years + 1) - 1
    return returns.assign(
        first=np.fmax(returns["first"], first), last=np.fmin(returns["last"], last)
    )


def _with_birth(rows: Rows, year: str, age: str) -> Rows:
    is_plus = rows["plus_group"] & ~rows.known("year_class") & rows.known(year, age)
    born = np.where(is_plus, rows[year] - rows[age], rows["year_class"])
    return rows.assign(born=born, is_plus=is_plus)


def _cohorts(records: Records) -> Rows:
    keys = [*reading.RELEASE_KEYS, *reading.LOSS_KEYS, "release_year", "age", "plus_group"]
    rows = records.releases(keys)
    rows = _with_birth(rows, "release_year", "age")
    if not rows.known("born").any():
        raise NotEstimableError("No release has an age or a year_class. Give the releases either.")
    return reading.release_days(rows.assign(release_year=year_of(rows["released_on"])))


def _returns(records: Records, matching: Matching, cohorts: Rows) -> Rows:
    by = [*reading.RETURN_KEYS, *matching.places, "release_year", "recapture_year", "release_age"]
    by += ["year_class", "plus_group", "release_known"]
    rows = records.recaptures(by, adjusted=True, share_out=True)
    rows = _with_birth(rows, "release_year", "release_age")
    years = rows["release_year"].copy()
    for season, tagged in cohorts.split("release_season"):
        if len(own := tagged.distinct("release_year")) == 1:
            years[rows["release_season"] == season["release_season"]] = own[0]
    rows = rows.assign(release_year=years)
    rows = rows.keep(
        rows.positions_in(cohorts, *_RELEASE) >= 0,
        "release year unknown",
        warn="release_year_unknown",
        why="for want of a year of release",
    )
    return reading.with_landing_days(rows, matching.options.return_lag_days)


def _catches(records: Records, matching: Matching, cohorts: Rows) -> Rows:
    rows = reading.read_catches(records, [*matching.places, "catch_year", "age", "plus_group"])
    rows.count_in("n_caught")
    rows = _with_birth(
        rows.assign_sums(amount=np.nan_to_num(rows["n_caught"])), "catch_year", "age"
    )
    if not rows.known("born").any():
        raise NotEstimableError("No catch has an age or a year_class. Give n_caught by either.")
    return reading.of_the_tagged(records.result, rows, cohorts, "sex")


def read_aged_records(records: Records, options: ExposureOptions) -> AgedRecords:
    """The four kinds of record, of which `release_years` makes tables."""
    matching, cohorts = Matching(options, reading.search_places(records)), _cohorts(records)
    returns, catches = _returns(records, matching, cohorts), _catches(records, matching, cohorts)
    period = ["season", "factory", *matching.places, *CAUGHT, "release_season"]
    catches = catches.assign(
        row=np.arange(len(catches)),
        period=catches.group_numbers(*period),
        first_year=year_of(catches["caught_on"]),
        last_year=year_of(catches["caught_until"]),
    )
    cells = spread_over_days(catches.sum_by("period", *period).assign_sums(part=1.0), CAUGHT)
    magnets, cells = read_magnets(records, cells.assign(year=year_of(cells["day"])))

    # A return without a date may still have a year, from its years at large.
    stated = np.where(returns.known("recaptured_on"), np.nan, returns["recapture_year"])
    filed, by_year = reading.within_own_season(returns, cells), landed_within(returns, stated)
    days = {
        name: np.where(np.isnan(stated), filed[name], by_year[name]) for name in ("first", "last")
    }
    tested = cells.subset(cells.known("efficiency"))
    put_back = is_outside_catch(records.result, returns, tested, "fish", options.put_back_in_catch)
    returns = returns.assign(**days, put_back=put_back)
    return AgedRecords(cohorts, catches, cells, returns, magnets, matching)
