"""Plots of tags that are lost or go unreported."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.estimators.common.estimate import proportion
from tagledger.report.plots import canvas, returns
from tagledger.report.plots.canvas import BLUE, Plot, key


def tags_kept(frame: pd.DataFrame) -> Iterator[Plot]:
    if (frame["model"] != "over-time").any():
        yield from returns.fitted_returns(frame)
        return
    counts = ["observed", "fitted"]
    totals = frame.groupby("period")[counts].sum()
    both = frame[frame["cohort"] == "both tags"].groupby("period")[counts].sum()
    limits = list(map(proportion, both["observed"], totals["observed"]))
    shares, days = both / totals, both.index
    figure, (ax,) = canvas.panels()
    ax.vlines(days, [s.lower or 0 for s in limits], [s.upper or 0 for s in limits], color=BLUE)
    ax.plot(shares["observed"], **canvas.points(0), label=key("observed, with its 95% interval"))
    ax.plot(shares["fitted"], marker="_", **canvas.line(1), label=key("model"))
    ax.set(xlabel="Mean time at large (days)", ylabel="Share of returns with both tags")
    ax.set(xlim=(0, None), ylim=(0, 1.03))
    canvas.legend(figure)
    yield Plot("shedding", "Double-tagged fish that kept both tags, by time at large.", figure)
