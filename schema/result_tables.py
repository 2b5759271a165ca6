"""Typed tables for results whose rows have a shape of their own.

Each is stored as `result_<name>` and read through the view `<name>`, which holds the rows of
current results.
"""

from sqlalchemy import Boolean, Double, Integer, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import SqlType, metadata, optional, refers, required

RESULT_TABLES: dict[str, Table] = {}


def _declare(name: str, comment: str, /, **columns: tuple[SqlType, str]) -> None:
    if name != "record_use":
        columns["by_group"] = (Text, "The group of `by` that the row is of. NULL without `by`.")
    RESULT_TABLES[name] = Table(
        f"result_{name}",
        metadata,
        refers("result.result_id", "Result that the row is part of."),
        required("position", Integer, "Order within the result."),
        *(optional(column, *declaration) for column, declaration in columns.items()),
        PrimaryKeyConstraint("result_id", "position"),
        comment=comment,
    )


_declare(
    "record_use",
    "What became of the records that an analysis chose. For each kind, the parts add up to them.",
    kind=(Text, "Kind of record."),
    use=(Text, "`used`, or why not."),
    n_rows=(Double, "Records. One that is split or shared out counts in part."),
    amount=(Double, "The fish, tags or tonnes in them. NULL where they give none."),
    unit=(Text, "Unit of the amount."),
)

_declare(
    "factory_returns",
    "Catch and tag returns of each factory after a release.",
    release_group=(Text, "Release group, where several are pooled."),
    factory=(Text, "The factory. NULL for catch and returns that name none."),
    efficiency=(Double, "Share of tags that its magnets find. NULL when untested."),
    catch=(Double, "Catch from the first release day on."),
    corrected_catch=(Double, "Catch times efficiency."),
    unit=(Text, "Unit of the catches: t or fish."),
    tags_returned=(Double, "Tags returned."),
    expected_returns=(Double, "Returns expected if tags were evenly mixed."),
    used=(Boolean, "Whether the factory counts in the estimate."),
    reason=(Text, "Why it was left out."),
)

_declare(
    "survival_scenarios",
    "Each cage trial under each assumption about the fish that went missing.",
    trial=(Text, "The trial."),
    fish=(Text, "Sex or condition that the row covers. Empty for all fish."),
    scenario=(Text, "A to F."),
    n_tagged=(Double, "Tagged fish held."),
    n_tagged_survived=(Double, "Of those, survivors that kept the tag."),
    n_controls=(Double, "Untagged fish held. NULL without controls."),
    n_controls_survived=(Double, "Of those, survivors."),
    survival=(Double, "Tagging survival."),
    standard_error=(Double, "Its standard error."),
)

_SPAN = {
    "min_days_at_large": (Integer, "Start of the class of time at large. NULL for all or unknown."),
    "max_days_at_large": (Integer, "End of that class. NULL when open, for all, or unknown."),
}
_STRATUM = (Text, "The stratum, as in the estimates.")
_LIMITS = {
    "standard_error": (Double, "Its standard error."),
    "lower": (Double, "Lower limit of its 95% interval."),
    "upper": (Double, "Upper limit of its 95% interval."),
}

_declare(
    "return_rates",
    "Returns over releases. An attribute is NULL where it is unknown or not grouped by.",
    stratum=_STRATUM,
    release_season=(Text, "Season of release."),
    release_year=(Integer, "Year of release."),
    release_group=(Text, "Release group."),
    release_area=(Text, "Area of release."),
    release_fleet=(Text, "Fleet that tagged."),
    release_vessel=(Text, "Vessel that tagged."),
    release_age=(Integer, "Age at release, in years."),
    sex=(Text, "Sex at release."),
    condition=(Text, "Condition at release."),
    recapture_year=(Integer, "Year of recapture."),
    years_at_large=(Integer, "Year of recapture less year of release."),
    area=(Text, "Area of recapture."),
    fleet=(Text, "Fleet that recaptured."),
    vessel=(Text, "Vessel that recaptured."),
    gear=(Text, "Gear of recapture."),
    factory=(Text, "Factory that found the tag."),
    **_SPAN,
    n_released=(Double, "Fish released."),
    n_recaptured=(Double, "Returns."),
    n_corrected=(Double, "Returns corrected for reporting."),
    recapture_rate=(Double, "Returns over releases."),
    **_LIMITS,
    corrected_rate=(Double, "Corrected returns over releases."),
)

_declare(
    "tag_densities",
    "Tags in the catch, by period and area.",
    period=(Text, "The period, by its first and last day."),
    area=(Text, "The area."),
    n_caught=(Double, "Fish caught."),
    n_recaptured=(Double, "Tags reported from this area."),
    n_corrected=(Double, "Tags after sharing out those of unknown area, and for reporting."),
    tags_per_1000=(Double, "Corrected tags per 1,000 fish."),
    **_LIMITS,
)

_declare(
    "movements",
    "Recaptures by area of release and area of recapture.",
    release_area=(Text, "Area of release. NULL when unknown."),
    area=(Text, "Area of recapture. NULL when unknown."),
    direction=(Text, "Whether they stayed, or which way they went."),
    n_recaptured=(Double, "Fish recaptured."),
    share=(Double, "Their share of the release area's recaptures of known area."),
)

_declare(
    "displacements",
    "Straight-line movement by time at large, from positions.",
    **_SPAN,
    direction=(Text, "Quarter of the compass. NULL for all directions."),
    n_recaptured=(Double, "Fish recaptured."),
    mean_distance_km=(Double, "Mean great-circle distance."),
    sd_distance_km=(Double, "Its standard deviation between fish."),
    mean_north_km=(Double, "Mean northward part."),
    mean_east_km=(Double, "Mean eastward part."),
)

_declare(
    "growth_increments",
    "Change in length by time at large.",
    stratum=_STRATUM,
    **_SPAN,
    n_recaptured=(Double, "Fish with both lengths."),
    mean_days_at_large=(Double, "Their mean time at large."),
    increment_cm=(Double, "Mean length at recapture less length at release."),
    sd_increment_cm=(Double, "Its standard deviation between fish."),
    **_LIMITS,
)

_declare(
    "fitted_growth",
    "Each recapture that a growth curve was fitted to, beside the curve.",
    stratum=_STRATUM,
    tag_code=(Text, "The fish's first tag. NULL for a batch."),
    n_recaptured=(Double, "Recaptures that the row stands for."),
    release_length_cm=(Double, "Length at release, or when the fish was first measured."),
    days_at_large=(Double, "Days since then."),
    increment_cm=(Double, "Change in length."),
    fitted_cm=(Double, "Change under the model, with any mean error of measurement."),
    yearly_growth_cm=(Double, "Growth in a year from the first length, under the model."),
    residual=(Double, "Change less fitted change, in standard deviations."),
    outlier_chance=(Double, "Chance that the row is an outlier. NULL if none are fitted."),
)

_declare(
    "fitted_returns",
    "Observed returns beside those of a model.",
    model=(Text, "The model, where several are compared."),
    cohort=(Text, "The releases that the returns came from."),
    area=(Text, "Area of recapture. NULL where the model has none."),
    period=(Integer, "Period of recapture: a year, years at large or a numbered period."),
    period_unit=(Text, "What the period counts, in words."),
    observed=(Double, "Returns observed. NULL where the model only predicts."),
    fitted=(Double, "Returns under the model."),
    fitted_share=(Double, "Their share of the fitted returns of the cohort and area."),
    residual=(Double, "Deviance residual."),
)

_declare(
    "fitted_catches",
    "The catch of each pass beside that of a removal model.",
    period=(Integer, "The pass, counted from 1."),
    name=(Text, "Its date, and its number on that date."),
    effort=(Double, "Its effort. 1 where passes count as equal."),
    observed=(Double, "Its catch."),
    fitted=(Double, "The catch under the model."),
    unit=(Text, "Unit of the catches: t or fish."),
)

_declare(
    "model_fits",
    "The models that one analysis compared.",
    model=(Text, "The model."),
    deviance=(Double, "Its deviance."),
    degrees_of_freedom=(Integer, "Residual degrees of freedom."),
    n_parameters=(Integer, "Parameters fitted."),
    aic=(Double, "Akaike's criterion, up to a constant that the models share."),
    delta_aic=(Double, "Its excess over the best model's."),
    converged=(Boolean, "Whether the fit converged."),
)

_declare(
    "stock_paths",
    "Where a model's fish are at the end of each period.",
    cohort=(Text, "The fish followed."),
    period=(Integer, "The period, counted from 1."),
    n_on_ground=(Double, "Fish still on the fishing ground."),
    n_caught=(Double, "Fish caught in the period."),
    n_emigrated=(Double, "Fish alive on the way home, or at home."),
)

_declare(
    "loss_grid",
    "The least natural loss between a distant fishery and home, for each set of assumptions.",
    exploitation_rate=(Double, "Share of the stock that the distant fishery takes."),
    growth=(Double, "Gain in weight on the way home, as a share."),
    home_exploitation_rate=(Double, "Share of the returning fish that is caught at home."),
    origin_share=(Double, "Share of the stock that is bound for these home waters."),
    n_escapees=(Double, "Fish that escape the distant fishery."),
    home_catch_t=(Double, "Home catch if none were lost, in tonnes."),
    least_loss=(Double, "Least share that must be lost. NULL when none need be."),
    n_lost=(Double, "That loss in fish."),
    least_share_elsewhere=(Double, "Least share of the home catch that comes from elsewhere."),
    consistent=(Boolean, "Whether it fits the stated range of natural mortality."),
    reason=(Text, "Why it does or does not."),
)

_declare(
    "selection_curves",
    "Each mesh's selection at each length, with the catches that it was fitted to.",
    curve=(Text, "Shape of the curve."),
    experiment=(Text, "The experiment. NULL when there is only one."),
    mesh_mm=(Double, "Mesh size."),
    length_cm=(Double, "Length class."),
    selection=(Double, "Share of the fish meeting the net that it keeps, 1 at its best."),
    observed=(Double, "Fish caught. NULL where the mesh was not fished."),
    fitted=(Double, "Catch that the model expects."),
    residual=(Double, "Deviance residual."),
    used=(Boolean, "Whether this cell counted in the fit."),
)

_declare(
    "escapements",
    "Fish that met each net, and those that got away.",
    mesh_mm=(Double, "Mesh size."),
    length_cm=(Double, "Length class."),
    n_caught=(Double, "Fish caught."),
    selection=(Double, "Share of the fish meeting the net that it keeps."),
    n_encountered=(Double, "Fish that met the net."),
    n_escaped=(Double, "Fish that met it and got away."),
    used=(Boolean, "Whether this length counts in the escapement rates."),
)

_declare(
    "catch_curves",
    "The points of a catch curve, and its line.",
    stratum=_STRATUM,
    age=(Integer, "Age, or years at large."),
    age_unit=(Text, "Which of the two it is."),
    observed=(Double, "Fish or returns."),
    fitted=(Double, "The number on the fitted line."),
    used=(Boolean, "Whether the point counted in the fit."),
)

_declare(
    "variance_shares",
    "How much each source of error adds to an estimate's variance, and so what to improve.",
    quantity=(Text, "The estimate."),
    stratum=_STRATUM,
    source=(Text, "The source of error."),
    relative_variance=(Double, "Its part of the squared CV. NULL where it is unknown."),
    share=(Double, "Its share of the variance. NULL where it is unknown and left out."),
)
