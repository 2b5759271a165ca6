"""Two fits in this process, on the public data sets that the tests use."""

import timeit

import pandas as pd
from measuring import Sheet, needing_public_data

from support.site import public_data
from tagledger import estimators

CURVES = ("normal-location", "normal-scale", "gamma", "lognormal")


def milliseconds(work):
    work()
    return 1000 * sorted(timeit.repeat(work, number=1, repeat=101))[50]


def main():
    sheet = Sheet("fits")
    nets = pd.read_csv(public_data("gillnet_holt1963_sockeye.csv"))
    table = nets.pivot(index="length", columns="mesh", values="catch")
    sockeye = {
        "lengths_cm": table.index.to_numpy(),
        "meshes_mm": 10 * table.columns.to_numpy(),
        "n_caught": table.to_numpy(),
    }
    took = milliseconds(lambda: [estimators.select(curve=c, **sockeye) for c in CURVES]) / 4
    sheet.add(
        "SELECT on Holt's sockeye, four curves", f"{took:.2f} ms a curve", "under 3 ms", took < 3
    )

    ducks = pd.read_csv(public_data("brownie_mallard_san_luis.csv")).query("age == 'Adult'")
    returns = ducks.pivot(index="release_year", columns="recovery_year", values="recovered")
    mallards = {
        "n_released": ducks.groupby("release_year")["released"].first().to_numpy(),
        "n_recaptured": returns.fillna(0).to_numpy(),
    }
    took = milliseconds(lambda: estimators.brownie(**mallards))
    sheet.add("Brownie on the mallards, by year", f"{took:.1f} ms", "under 25 ms", took < 25)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        main()
