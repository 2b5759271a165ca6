"""The plots. Each draws one typed result table, so a method gets those of the tables it fills."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from matplotlib.font_manager import FontProperties

from tagledger.pipeline.results.result import Result, Row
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
    variants,
)
from tagledger.report.plots.canvas import Plot, label

_MOST_GROUPS = 12

BY_TABLE: dict[str, Callable[[pd.DataFrame], Iterator[Plot]]] = {
    draw.__name__: draw
    for draw in (
        stock.factory_returns,
        stock.variance_shares,
        stock.survival_scenarios,
        returns.catch_curves,
        returns.fitted_catches,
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
_BY_METHOD: dict[tuple[str, str], Callable[[pd.DataFrame], Iterator[Plot]]] = {
    ("closed_captures", "fitted_returns"): partial(returns.fitted_returns, what="captures"),
    ("robust_design", "fitted_returns"): partial(returns.fitted_returns, what="captures"),
    ("movement_rates", "fitted_returns"): movement.returns_by_area,
    ("tag_shedding", "fitted_returns"): tagging.tags_kept,
}


def _of_groups(draw: Callable[[pd.DataFrame], Iterator[Plot]], rows: list[Row]) -> Iterator[Plot]:
    """The plots of a table, apart for each group of `by`."""
    groups = list(dict.fromkeys(row.get("by_group") for row in rows))
    for group in groups[:_MOST_GROUPS]:
        for plot in draw(pd.DataFrame([row for row in rows if row.get("by_group") == group])):
            if group is None:
                yield plot
                continue
            # A legend stands where the title would.
            title, font = label(group, width=60), FontProperties(weight="bold", size=10)
            if plot.figure.legends:
                plot.figure.legends[0].set_title(title, font)
            else:
                plot.figure.suptitle(title, fontproperties=font)
            caption = f"{group}: {plot.caption}"
            if len(groups) > _MOST_GROUPS:
                caption += f" Only the first {_MOST_GROUPS} of {len(groups)} groups are drawn."
            yield Plot(f"{group} {plot.name}", caption, plot.figure)


def of_tables(method: str, result: Result) -> Iterator[Plot]:
    for name, draw in BY_TABLE.items():
        if rows := result.tables.get(name):
            yield from _of_groups(_BY_METHOD.get((method, name), draw), rows)
    yield from variants.overlays(method, result)


def of_result(entry: Entry) -> Iterator[Plot]:
    yield from of_tables(entry.version.method, entry.result)
    yield from intervals.across_strata(entry)


def of_study(study: Study, first: Entry) -> tuple[list[Plot], list[Plot]]:
    """Its series over seasons with its map, and then the plots that are folded away."""
    drawn = list(intervals.across_study(study, first))
    series = [plot for is_series, plot in drawn if is_series][:1]
    others = [plot for _, plot in drawn if plot not in series]
    return [*series, *places.positions(study.positions)], others
