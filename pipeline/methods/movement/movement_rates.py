"""Natural mortality, fishing mortality and movement between areas, fitted together."""

import math

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.movement.area_fit import AreaFit, fit_areas
from tagledger.pipeline.estimators.movement.area_model import FIRST_FISHING, NATURAL, AreaModel
from tagledger.pipeline.methods.movement.area_options import AreaOptions
from tagledger.pipeline.methods.movement.area_returns import Tags, read_tags, tabulate
from tagledger.pipeline.methods.movement.area_search import Search, read_catches, read_search
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out, say_few_recaptures
from tagledger.pipeline.methods.shared.reporting import overall_rate
from tagledger.pipeline.methods.shared.survival_option import tagging_survival
from tagledger.pipeline.results.result import Result, stratum_name

_MOST_PERIODS, _MOST_PARAMETERS, _MOST_SLOPES = 600, 600, 30_000_000
_FEWER = "Use a longer period, fewer areas or releases, constant movement, or fishing by effort."
_LATE = 0.1


def _given(context: Context, options: AreaOptions) -> dict[str, Estimate]:
    given = {
        "survival": tagging_survival(context, options.survival, options.sex),
        "reporting_rate": overall_rate(context, options.reporting_rate, options),
        "shedding_rate": context.parameter(options.shedding_rate, "shedding_rate"),
    }
    if (natural := options.natural_mortality) is not None:
        given["natural_mortality"] = context.parameter(natural, "natural_mortality")
    if given["reporting_rate"].value <= 0 or min(each.value for each in given.values()) < 0:
        raise NotEstimableError("The reporting rate must be above zero, and no rate below it.")
    neutral = {"survival": 1, "reporting_rate": 1, "shedding_rate": 0}
    say_errors_left_out(
        context.result, {n: each for n, each in given.items() if each.value != neutral.get(n)}
    )
    return given


def _watched(
    context: Context, options: AreaOptions, tags: Tags, search: Search, fished: Flags, *sums: Floats
) -> Flags:
    """The cells that are fitted. The fish and records in the others are accounted for."""
    at_large = (np.arange(tags.n_periods) - tags.cohorts["period"].to_numpy()[:, None])[..., None]
    at_home = np.arange(len(tags.areas)) == tags.cohorts["place"].to_numpy()[:, None, None]
    has_moved = (at_large > 0) | ((at_large == 0) & at_home)
    watched = np.ones(sums[0].shape, bool)
    for reason, kept, is_chosen in (
        ("before the tags had mixed", (at_large < 0) | (at_large >= options.mixing_periods), True),
        (f"in another area in the {options.period} of release", has_moved, False),
        ("in a period and area without effort", fished, False),
        ("in a period and area without a magnet test above zero", search.efficiency > 0, False),
    ):
        count, n_records = (float(table[watched & ~kept].sum()) for table in sums)
        rows = pd.DataFrame({"n_recaptured": [count], "n_records": [n_records]})
        context.leave_out("recaptures", rows, reason)
        if count and not is_chosen:
            message = f"{plural(round(count, 1), 'return')} left out, found {reason}."
            context.result.warn("returns_not_expected", message, bias=count / sums[0].sum())
        watched &= kept
    return watched


def _model(
    options: AreaOptions, tags: Tags, search: Search, fished: Flags, watched: Flags
) -> AreaModel:
    cohorts, calendar, n = tags.cohorts, tags.calendar, len(tags.areas)
    if options.fishing == "effort":
        effort, fishing = search.effort, np.tile(np.arange(n), (tags.n_periods, 1))
    else:
        effort, fishing = (
            fished.astype(float),
            np.maximum(fished.cumsum() - 1, 0).reshape(fished.shape),
        )
    is_seasonal = options.movement == "seasonal" and n > 1
    left = cohorts[["time_left", "fishing_left"]].to_numpy().T
    left = left if options.release_timing == "dated" else np.ones_like(left)
    model = AreaModel(
        n_released=cohorts["n_released"].to_numpy(float),
        release_period=cohorts["period"].to_numpy(int),
        release_area=cohorts["place"].to_numpy(int),
        time_left=left[0],
        fishing_left=np.maximum(left[1], 0.01),
        effort=effort,
        efficiency=search.efficiency,
        fishing=fishing,
        season=(np.arange(tags.n_periods) + calendar.first) % calendar.a_year * is_seasonal,
        watched=watched,
        periods_a_year=calendar.a_year,
    )
    count = model.first_move - FIRST_FISHING + 1 + (int(model.season.max()) + 1) * n * (n - 1)
    most = min(_MOST_PARAMETERS, _MOST_SLOPES // max(int(watched.sum()), 1))
    require_few(count, most, "The model has {} parameters", _FEWER)
    return model


def _say_if_late(result: Result, options: AreaOptions, tags: Tags, found: AreaFit) -> None:
    """The returns that the model expects from before the fish were released are its bias."""
    cohort, period, _ = found.model.cells
    late = 1 - tags.cohorts[["time_left", "fishing_left"]].to_numpy().T
    mean_late = float(np.average(late[0], weights=found.model.n_released))
    if options.release_timing == "dated" or mean_late < _LATE:
        return
    is_first = period == found.model.release_period[cohort]
    unmet = (found.expected * is_first) @ late[1][cohort] / found.expected.sum()
    result.warn(
        "released_within_period",
        f"On average {mean_late:.0%} of the {options.period} had passed at release, and the model "
        "has the fish at large for all of it.",
        bias=max(unmet, mean_late * found.fit.values[NATURAL] / tags.calendar.a_year),
    )


def _add_rates(result: Result, options: AreaOptions, tags: Tags, found: AreaFit) -> list[str]:
    """Add the figures, and give the names of the parameters."""
    model, areas, calendar = found.model, tags.areas, tags.calendar
    names = ["M", "shedding", "survival", "reporting", *[""] * (model.first_move - FIRST_FISHING)]
    result.add("natural_mortality", found.rate(NATURAL), "per year")
    for (season, origin, target), share in found.movement().items() if len(areas) > 1 else ():
        when = [calendar.season_name(season)] * (options.movement == "seasonal")
        stratum = stratum_name(areas[origin], areas[target], *when)
        result.add("movement", share, f"per {calendar.unit}", stratum)
        names += [f"movement {stratum}"] * (origin != target)
    for place, area in enumerate(areas) if options.fishing == "effort" else ():
        names[FIRST_FISHING + place] = f"catchability {area}".strip()
        result.add("catchability", found.rate(FIRST_FISHING + place), "per unit of effort", area)
    for place, period in np.argwhere(model.effort.T > 0).tolist():
        stratum = stratum_name(*filter(None, [areas[place], calendar.name(period)]))
        position = FIRST_FISHING + model.fishing[period, place]
        names[position] = names[position] or f"F {stratum}"
        rate = found.rate(position, model.effort[period, place])
        result.add("fishing_mortality", rate, f"per {calendar.unit}", stratum)
        efficiency = model.efficiency[period, place]
        result.add("efficiency", efficiency, stratum=stratum)
    return names


def _add_returns(result: Result, tags: Tags, found: AreaFit, observed: Floats) -> None:
    cohort, period, area = found.model.cells
    cells = {
        "origin": found.model.release_area[cohort],
        "place": area,
        "at_large": period - found.model.release_period[cohort],
        "observed": observed[cohort, period, area],
        "fitted": found.expected,
    }
    sums = pd.DataFrame(cells).groupby(["origin", "place", "at_large"], as_index=False).sum()
    sums["share"] = sums["fitted"] / sums.groupby(["origin", "place"])["fitted"].transform("sum")
    sums["residual"] = deviance_residuals(sums["observed"].to_numpy(), sums["fitted"].to_numpy())
    for origin, place, at_large, seen, fitted, share, residual in sums.itertuples(index=False):
        result.add_row(
            "fitted_returns",
            cohort=tags.areas[origin] or "all releases",
            area=tags.areas[place] or None,
            period=at_large,
            period_unit=f"{tags.calendar.unit}s at large",
            observed=seen,
            fitted=fitted,
            fitted_share=share,
            residual=residual,
        )


def _judge(result: Result, options: AreaOptions, found: AreaFit, names: list[str]) -> None:
    fit = found.fit
    rates = [i for i in fit.on_bound if i < found.model.first_move and fit.is_identifiable(i)]
    wild = [i for i in rates if i == NATURAL or fit.values[i] > 0]
    report_fit(
        result,
        fit,
        names=names,
        quantities=("deviance", "degrees_of_freedom", "aic", "c_hat"),
        needs_all=not fit.is_identifiable(NATURAL),
        on_bound=lambda _: None,
        poor_fit="Look at the plot of returns by time at large."
        if options.overdispersion
        else "The intervals are too narrow: set overdispersion = true.",
        level=0.01,
    )
    for position in wild:
        message = f"The fit sits on a bound for {names[position]}, at {fit.values[position]:g}."
        advice = " Check the survival, reporting rate, shedding rate and efficiencies."
        result.warn("at_bound", message + advice, serious=True)
    if options.overdispersion:
        result.add("extra_variation", 1 / math.sqrt(found.size))


def run(context: Context, options: AreaOptions) -> None:
    result, given = context.result, _given(context, options)
    catches = read_catches(context, options)
    tags = read_tags(context, options, catches)
    require_few(tags.n_periods, _MOST_PERIODS, f"The records span {{}} {options.period}s", _FEWER)
    require_few(len(tags.areas), math.isqrt(_MOST_PARAMETERS), "There are {} areas", "Join some.")
    search = read_search(context, options, tags, catches)
    observed, n_records = tabulate(context, tags, search.returns)
    is_free = options.fishing == "free"
    fished = (search.landed + observed.sum(axis=0) if is_free else search.effort) > 0
    watched = _watched(context, options, tags, search, fished, observed, n_records)
    found = fit_areas(
        _model(options, tags, search, fished, watched),
        observed,
        **given,
        overdispersion=options.overdispersion,
        efficiency_errors=search.errors,
    )
    names = _add_rates(result, options, tags, found)
    _add_returns(result, tags, found, observed)
    _judge(result, options, found, names)
    _say_if_late(result, options, tags, found)
    say_few_recaptures(result, float(observed[watched].sum()))


METHOD = Method(
    version=1,
    options=AreaOptions,
    run=run,
    question="How fast do fish die, of fishing and otherwise, and how do they move between areas?",
    formula="""\
N       = survivors x movement + released x survival     at the start of each period
Z       = F + (M + shedding) / periods a year            F = catchability x effort, or free
returns = N (F / Z) (1 - exp(-Z)) x efficiency x reporting""",
    details="""\
A cohort is the fish released in one period and area. Its returns in each period and area are
Poisson counts, or with `overdispersion` negative binomial ones, which gives the large early counts
less weight. Fish first move at the start of the period after their release, so a tag found
elsewhere before then is left out. Releases without any area make one area.
[Atlantic menhaden](../atlantic-menhaden.md) is a worked example.

**Fishing.** A period and area with no catch and no returns has no fishing. Effort is summed over
the rows of catch, so give it once. The model runs to the
[end of complete returns](../follow-up.md),
and with `fishing = "effort"` no further than the effort. A fish that went back with its tag is
still at large, and that recapture is left out.

**Efficiency.** A factory has its [magnet tests](../exposure.md#magnets) by day, and an area has the
mean over its factories and days, weighted by catch, or by effort where that is all there is. The
catch of an untested factory counts as not searched. Where no catch names a factory, each weighs as
its returns over its efficiency. That takes every landing to have passed a magnet: put the share
that did into `reporting_rate`. Without any test, every fish counts as inspected.

**Late releases.** With `release_timing = "dated"`, a cohort meets only the part of its first period
that was left, on average. Fishing is even within a month or quarter, and within a year it follows
the [season that the records show](../follow-up.md#late-tagging). Returns within `mixing_periods`
are not fitted, but the fish still die at the F of the others.

**What the data can tell.** Returns give Z from their decline, and F from their level. So M is only
as good as the survival, reporting rate and efficiencies, and any shedding or emigration that is not
given is part of it. A free F needs cohorts of several periods. Movement into months without fishing
is seen only as a whole. Parameters that cannot be separated are named, and have no value.

**Intervals** are from the expected information. They carry the errors of the given rates and the
magnet tests where known, and the scatter between cohorts where that is beyond chance at 5%.""",
    assumptions=(
        "M is the same in all areas, periods and ages.",
        "Tagged fish mix at once with the others of their area, and move as they do.",
        "Where a fish goes depends only on where it is, and on the season if movement is seasonal.",
        "Survival, reporting and shedding are the same for all cohorts.",
        "A tag is found in the period and area in which its fish was caught.",
        'With `fishing = "effort"`, each area\'s catchability is constant.',
    ),
    quantities={
        "natural_mortality": "M, a year.",
        "movement": "Share that moves at the start of a period, by `from / to`, staying included. "
        "Seasonal shares add the month or quarter, as in `from / to / Q2`.",
        "catchability": "F for a unit of effort, by area.",
        "fishing_mortality": "F in each period with fishing, by `area / period`.",
        "efficiency": "Share of the tags in that catch which the magnets find.",
        "extra_variation": "CV of the returns beyond that of counting, with `overdispersion`.",
        "deviance": "Deviance of the fit.",
        "degrees_of_freedom": "Cells of returns, less the parameters that the data can tell.",
        "aic": "Akaike's criterion. It compares analyses that fit the same returns.",
        "c_hat": "Pearson's chi-square over its degrees of freedom, with small cells pooled.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    model_options=(
        "survival",
        "reporting_rate",
        "shedding_rate",
        "natural_mortality",
        "fishing",
        "movement",
        "overdispersion",
        "efficiency",
        "release_timing",
    ),
    tables=("fitted_returns",),
    example="""\
[[analysis]]
name = "movement"
method = "movement_rates"
period = "quarter"
fishing = "effort"
survival = { value = 0.8, standard_error = 0.03 }
overdispersion = true
""",
    source="The design of Liljestrand, Wilberg and Schueller (2019), Fisheries Research "
    "210:204-213, fitted by maximum likelihood.",
)
