"""The plot of the natural-loss grid."""

from collections.abc import Iterator

import pandas as pd

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import Plot


def loss_grid(frame: pd.DataFrame) -> Iterator[Plot]:
    pairs = zip(frame["exploitation_rate"], frame["growth"], strict=True)
    titles = [f"taken {taken:.0%}, growth {growth:.0%}" for taken, growth in pairs]
    figure, facets, cut = canvas.facets(frame.assign(title=titles), ["title"], height=1.2)
    for ax, rows in facets:
        loss = 100 * rows["least_loss"].astype(float)
        marks = rows["consistent"].map({True: "*"}).fillna("")
        cells = rows.assign(
            loss=loss.fillna(0),
            text=[
                f"{'none' if pd.isna(v) else f'{v:.0f}'}{m}"
                for v, m in zip(loss, marks, strict=True)
            ],
            home=rows["home_exploitation_rate"].map("{:.0%}".format),
            origin=rows["origin_share"].map("{:.0%}".format),
        ).groupby(["home", "origin"], sort=False)
        canvas.heat_map(
            ax,
            cells["loss"].first().unstack(sort=False),
            cells["text"].first().unstack(sort=False),
            100,
        )
    canvas.name_axes(figure, "Share bound for these home waters", "Exploitation rate at home")
    caption = (
        "The least natural loss (%), by the share that the distant fishery takes and the growth on "
        f"the way. A star marks what is consistent with the stated natural mortality.{cut}"
    )
    yield Plot("loss-grid", caption, figure)
