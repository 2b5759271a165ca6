"""Plots of what a stock estimate rests on."""

from collections.abc import Iterator

import pandas as pd

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import BLUE, GREY, Plot, key, label


def factory_returns(frame: pd.DataFrame) -> Iterator[Plot]:
    tested = frame.dropna(subset=["factory", "corrected_catch"])
    used, unused = tested[tested["used"]], tested[~tested["used"]]
    if used.empty:
        return
    figure, (ax,) = canvas.panels()
    ax.plot(used["corrected_catch"], used["tags_returned"], **canvas.points(0), label=key("used"))
    if len(unused):
        place = unused["corrected_catch"], unused["tags_returned"]
        ax.plot(*place, "x", color=GREY, clip_on=False, label=key("left out"))
    even = used.sort_values("corrected_catch")
    expected = [0, *even["corrected_catch"]], [0, *even["expected_returns"]]
    ax.plot(*expected, "--", color=GREY, label=key("even mixing"))
    for row in used.nlargest(20, "corrected_catch").to_dict("records"):
        at = row["corrected_catch"], row["tags_returned"]
        name = label(row["factory"], width=14)
        ax.annotate(name, at, (-4, 4), textcoords="offset points", ha="right", size=9)
    ax.set(xlabel=f"Corrected catch ({frame['unit'].iloc[0]})", ylabel="Tags returned")
    ax.margins(0.08)
    ax.set(xlim=(0, None), ylim=(0, None))
    canvas.legend(figure)
    caption = "Returns against corrected catch. Evenly mixed tags put every factory near the line."
    yield Plot("factories", caption, figure)


def variance_shares(frame: pd.DataFrame) -> Iterator[Plot]:
    (quantity, stratum), frame = next(iter(frame.groupby(["quantity", "stratum"], sort=False)))
    if len(frame) < 2:
        return
    figure, ax = canvas.category_rows([label(source) for source in frame["source"]])
    shares = 100 * frame["share"].astype(float)
    bars = ax.barh(range(len(frame)), shares.fillna(0), height=0.6, color=BLUE)
    texts = ["unknown, left out" if pd.isna(share) else f"{share:.0f}%" for share in shares]
    ax.bar_label(bars, texts, padding=3, size=9)
    ax.set(xlabel="Share of the variance (%)", xlim=(0, 115))
    what = label(str(quantity).replace("_", " "), stratum, width=80)
    caption = f"Where the uncertainty of the {what} comes from. The longest bar is what to improve."
    yield Plot("variance", caption, figure)


def survival_scenarios(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame.dropna(subset="survival")
    if frame.empty:
        return
    scenarios = sorted(set(frame["scenario"]))
    trials = frame.groupby(["trial", "fish"], dropna=False, sort=False)
    error = frame["standard_error"].astype(float)
    if len(scenarios) == 1:
        figure, ax = canvas.category_rows([label(*name) for name, _ in trials])
        ax.errorbar(frame["survival"], range(len(frame)), xerr=error, **canvas.points(0))
        ax.set(xlabel="Survival (share of tagged fish)", ylabel="Trial", xlim=(0, None))
        yield Plot("trials", "Survival in each trial, with one standard error.", figure)
        return
    figure, (ax,) = canvas.panels()
    for position, (name, rows) in enumerate(trials):
        shift = 0.4 * ((position + 0.5) / len(trials) - 0.5)
        x = [scenarios.index(scenario) + shift for scenario in rows["scenario"]]
        trial = key(f"trial {label(*name)}")
        ax.errorbar(x, rows["survival"], error[rows.index], label=trial, **canvas.points(position))
    ax.set_xticks(range(len(scenarios)), scenarios)
    ax.set(xlabel="Scenario for the missing fish", ylabel="Survival (share of tagged fish)")
    canvas.legend(figure)
    yield Plot("scenarios", "Cage survival under each scenario, with one standard error.", figure)
