"""Published fits with their standard errors, and a million simulated fish from the database."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from fits import milliseconds
from measuring import TAGLEDGER, Sheet, needing_public_data, timed, typical

from support.resighted_fish import follow, records, summers
from support.site import Site, analysis, public_data
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.mortality.instantaneous_rates import fit_instantaneous_rates
from tagledger.pipeline.estimators.mortality.recovery_fit import RecoveryTable
from tagledger.pipeline.estimators.mortality.recovery_losses import Losses
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import Varies, fit_survival
from tagledger.pipeline.estimators.open_population.popan import fit_popan
from tagledger.pipeline.estimators.open_population.samples import count_samples
from tagledger.pipeline.estimators.open_population.survival_formulas import FormulaSurvival


def by_formula(seen, lost, n_fish, survival, capture, **data):
    occasions = np.arange(seen.shape[1] - 1)
    survival, capture = (
        Design(
            parse_formula(text),
            data | {"occasion": occasions},
            {"occasion": occasions},
            means={"length": 30},
        )
        for text in (survival, capture)
    )
    return FormulaSurvival(seen, lost, n_fish, survival=survival, capture=capture).fit()


def published_fits():
    """Each fit, with the most milliseconds that it should take."""
    birds = pd.read_csv(public_data("cjs_dipper.csv"), dtype={"history": str})
    seen = np.array([list(history) for history in birds["history"]]) == "1"
    dippers, steps = (seen, np.zeros(len(seen), bool), birds["birds"].to_numpy(float)), np.ones(6)
    one, each = Varies("constant", {}), Varies("occasion", {})
    *many, length = follow(np.random.default_rng(1), [11_112] * 9 + [0], 0.7, 0.3).values()
    many.append(np.ones(len(length)))
    bass = pd.read_csv(public_data("tagreturn_striped_bass_maryland.csv"))
    fates = ["harvested", "released_without_tag"]
    returns = bass.pivot(index="release_year", columns="recovery_year", values=fates).fillna(0)
    released = bass.groupby("release_year")["released"].first()

    def striped_bass():
        losses = Losses(reporting_rates=[Estimate(0.43)])
        table = RecoveryTable(released, returns, n_fates=2, losses=losses)
        return fit_instantaneous_rates(table, "year", [9], False, hooking=Estimate(0.09))

    return {
        "Dippers, CJS with constant rates": (
            lambda: fit_survival(*dippers, steps, survival=one, capture=one),
            30,
        ),
        "Dippers, CJS with rates by occasion": (
            lambda: fit_survival(*dippers, steps, survival=each, capture=each),
            30,
        ),
        "Dippers, CJS by formula, with flood years": (
            lambda: by_formula(*dippers, "~ flood", "~ 1", flood=[0, 1, 1, 0, 0, 0]),
            1000,
        ),
        "100,000 fish, CJS by formula, with length to the millimetre and rates by occasion": (
            lambda: by_formula(*many, "~ length + occasion", "~ occasion", length=length[:, None]),
            3000,
        ),
        "Dippers, POPAN with constant rates": (
            lambda: fit_popan(
                count_samples(*dippers), steps, constant_survival=True, constant_capture=True
            ),
            170,
        ),
        "Maryland striped bass, catch and release": (striped_bass, 600),
    }


def write_million(folder):
    fish = follow(np.random.default_rng(1), [111_112] * 9 + [0], 0.7, 0.3, kept=0.05)
    return Site(folder, folder / "fish.db").season("simulated = true", **records(fish, summers(10)))


def million_fish(folder):
    """A process of its own writes the files, since a child starts with its parent's memory."""
    season, database = folder / "trial-2020", folder / "fish.db"
    timed(TAGLEDGER[0], __file__, folder)
    settings, costs = (season / "season.toml").read_text("utf-8"), []
    for turn in range(3):
        toml = settings + analysis("cormack_jolly_seber", f"survival-{turn}")
        (season / "season.toml").write_text(toml, "utf-8")
        timed(*TAGLEDGER, "ingest", season, "--db", database)
        costs.append(timed(*TAGLEDGER, "estimate", "--db", database))
        assert abs(Site(folder, database).value(f"survival-{turn}", stratum="2017") - 0.7) < 0.02
    return typical(costs)


def main():
    sheet = Sheet("open_populations")
    for name, (work, most) in published_fits().items():
        took = milliseconds(work)
        sheet.add(
            f"{name}, with standard errors", f"{took:.1f} ms", f"under {most} ms", took < most
        )
    with tempfile.TemporaryDirectory() as folder:
        cost = million_fish(Path(folder))
    work = "`estimate`: CJS by occasion of 1M fish over 10 occasions, from SQLite"
    sheet.add(work, f"{cost.seconds:.1f} s", "under 10 s", cost.seconds < 10)
    sheet.add("Its peak memory", f"{cost.megabytes:.0f} MB", "under 500 MB", cost.megabytes < 500)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        write_million(Path(sys.argv[1])) if sys.argv[1:] else main()
