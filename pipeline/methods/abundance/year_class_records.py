"""The records of a long programme, each with its year class.

Only the distinct periods of the catch are spread over their days, and not each age within them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.methods.abundance.marking import Marking, MarkingOptions, read_marking
from tagledger.pipeline.methods.shared.exposure import reading
from tagledger.pipeline.methods.shared.exposure.catches import of_the_tagged
from tagledger.pipeline.methods.shared.exposure.days import by_day, day_numbers
from tagledger.pipeline.methods.shared.exposure.magnets import Magnets, read_magnets
from tagledger.pipeline.methods.shared.exposure.reading import GROUP, Exposure, Wanted
from tagledger.pipeline.methods.shared.periods import CAUGHT, RELEASED
from tagledger.pipeline.methods.shared.searched_fish import names_factories, share_areas

_CLASS = ["year_class", "plus_group"]


@dataclass(frozen=True, slots=True)
class Records:
    """`born` is a row's year class, or the youngest in its plus group if it `is_plus`.

    `cohorts` are releases by day, with `n_marked`. Each of the `catches` has a `period`, whose days
    are `cells`: a cell holds a `part` of its period. A return that is `apart` cannot count.
    """

    cohorts: pd.DataFrame
    catches: pd.DataFrame
    cells: pd.DataFrame
    returns: pd.DataFrame
    magnets: Magnets
    marking: Marking
    wanted: Wanted


def _with_birth(rows: pd.DataFrame, year: str, age: str) -> pd.DataFrame:
    is_plus = rows["plus_group"].eq(True) & rows["year_class"].isna()
    born = rows["year_class"].mask(is_plus, rows[year] - rows[age]).astype(float)
    return rows.assign(born=born, is_plus=is_plus & born.notna())


def _releases(context: Context, options: MarkingOptions) -> pd.DataFrame:
    by = [*GROUP, *RELEASED, "released_precision", "release_year", "age", *_CLASS, "sex", "n_tags"]
    rows = _with_birth(context.releases(options, by), "release_year", "age")
    if rows["born"].isna().all():
        raise NotEstimableError("No release has an age or a year_class. Give the releases either.")
    return rows.assign(release_year=rows["released_on"].dt.year)[rows["n_released"] > 0]


def _catches(context: Context, releases: pd.DataFrame, places: list[str]) -> pd.DataFrame:
    period = ["season", "factory", *places, *CAUGHT, "release_season"]
    rows = context.totals("catches", [*period, "catch_year", "age", *_CLASS, "sex", "has_amount"])
    context.use.measures["catches"] = "n_caught"
    rows = context.keep("catches", rows, rows["has_amount"].astype(bool), "effort alone")
    if rows.empty:
        raise NotEstimableError("There are no catches, so nothing was searched for tags.")
    rows = _with_birth(rows.assign(amount=rows["n_caught"].fillna(0)), "catch_year", "age")
    if rows["born"].isna().all():
        raise NotEstimableError("No catch has an age or a year_class. Give n_caught by either.")
    rows = of_the_tagged(context, rows, releases, "sex").reset_index(drop=True)
    return rows.assign(period=rows.groupby(period, dropna=False).ngroup())


def _cells(catches: pd.DataFrame) -> pd.DataFrame:
    sums = catches.groupby("period")[["amount", "n_records"]].sum()
    periods = catches.drop_duplicates("period").set_index("period").sort_index()
    kept = periods.columns.intersection(["season", "factory", "area", *CAUGHT, "release_season"])
    periods = periods[kept].assign(**sums, part=1.0).reset_index()
    cells = by_day(periods, CAUGHT, [*sums, "part"])
    return cells.assign(year=cells["day"].dt.year)


def _returns(
    context: Context, options: MarkingOptions, wanted: Wanted, releases: pd.DataFrame
) -> pd.DataFrame:
    rows = _with_birth(
        reading.read_returns(context, options, wanted), "release_year", "release_age"
    )
    years = releases.groupby("release_season")["release_year"]
    only_year = rows["release_season"].map(years.min()[years.nunique() == 1]).astype(float)
    rows["release_year"] = only_year.fillna(rows["release_year"])
    keys = ["release_season", "release_year"]
    known = pd.MultiIndex.from_frame(rows[keys]).isin(list(releases[keys].itertuples(index=False)))
    if count := rows["n_recaptured"][~known].sum():
        context.result.warn(
            "release_year_unknown",
            f"{plural(count, 'return')} left out, for want of a year of release.",
            bias=count / rows["n_recaptured"].sum(),
        )
    return context.keep("recaptures", rows, pd.Series(known, rows.index), "release year unknown")


def _within_stated_year(returns: pd.DataFrame) -> pd.DataFrame:
    """A return without a date may still have a year, from its years at large."""
    told = returns["recaptured_on"].isna() & returns["recapture_year"].notna()
    years = (returns["recapture_year"].fillna(1970).to_numpy(int) - 1970).astype("datetime64[Y]")
    return returns.assign(
        first=returns["first"].mask(told, day_numbers(years)),
        last=returns["last"].mask(told, day_numbers(years + 1) - 1),
    )


def read_records(context: Context, options: MarkingOptions) -> Records:
    # Where no catch names its factory, the area is the place in which a tag was looked for.
    places = ["area"] * (not names_factories(context) and share_areas(context))
    by = ["release_year", "recapture_year", "release_age", *_CLASS, "release_known"]
    wanted = Wanted(places=places, returns_by=by, adjusted=True)
    releases = _releases(context, options)
    returns = _returns(context, options, wanted, releases)
    catches = _catches(context, releases, places)
    magnets, cells = read_magnets(context, _cells(catches))
    cells = cells.assign(used=cells["efficiency"].notna())
    returns = _within_stated_year(reading.within_own_season(returns, cells))
    put_back = reading.is_outside_catch(context, returns, cells, options.put_back_in_catch, "fish")
    apart = np.where(put_back, reading.PUT_BACK, "")
    cohorts = reading.release_days(releases, wanted)
    marking = read_marking(context, options, Exposure(cohorts, cells, returns, "fish", magnets))
    return Records(
        cohorts.assign(n_marked=marking.n_marked),
        catches,
        cells,
        returns.assign(apart=pd.Series(apart, returns.index, "str")),
        magnets,
        marking,
        wanted,
    )
