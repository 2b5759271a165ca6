"""The plots. Each draws one typed result table, so a method gets those of the tables it fills."""

from collections.abc import Callable, Iterator

import pandas as pd

from tagledger.report.content import Entry, Study
from tagledger.report.plots import (
    distribution,
    growth,
    intervals,
    loss,
    movement,
    nets,
    places,
    returns,
    stock,
    tagging,
)
from tagledger.report.plots.canvas import Plot

BY_TABLE: dict[str, Callable[[pd.DataFrame], Iterator[Plot]]] = {
    draw.__name__: draw
    for draw in (
        stock.factory_returns,
        stock.variance_shares,
        stock.survival_scenarios,
        returns.catch_curves,
        returns.fitted_returns,
        returns.stock_paths,
        distribution.movements,
        distribution.displacements,
        distribution.tag_densities,
        distribution.growth_increments,
        growth.fitted_growth,
        loss.loss_grid,
        nets.selection_curves,
        nets.escapements,
    )
}
# Where a method fills a table in a shape that needs a plot of its own.
_BY_METHOD = {
    ("movement_rates", "fitted_returns"): movement.returns_by_area,
    ("tag_shedding", "fitted_returns"): tagging.tags_kept,
}


def of_result(entry: Entry) -> Iterator[Plot]:
    for name, draw in BY_TABLE.items():
        if rows := entry.result.tables.get(name):
            yield from _BY_METHOD.get((entry.version.method, name), draw)(pd.DataFrame(rows))
    yield from intervals.across_strata(entry)


def of_study(study: Study, first: Entry) -> tuple[list[Plot], list[Plot]]:
    """Its series over seasons with its map, and then the plots that are folded away."""
    drawn = list(intervals.across_study(study, first))
    series = [plot for is_series, plot in drawn if is_series][:1]
    others = [plot for _, plot in drawn if plot not in series]
    return [*series, *places.positions(study.positions)], others
