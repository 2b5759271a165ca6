"""200 resampling-heavy analyses on one Dask worker and on two, with PostgreSQL and Prefect."""

import os
import tempfile
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np
from measuring import TAGLEDGER, Sheet, timed
from scale import REPEATS, ask

from support.cluster import Cluster
from support.postgres import Postgres, new_database
from support.site import analysis

FIGURES = "SELECT analysis, quantity, stratum, value, lower, upper FROM estimates ORDER BY 1, 2, 3"


def simulated_nets(folder, n_analyses):
    folder.mkdir()
    rng, lengths = np.random.default_rng(1), np.arange(55, 78)
    rows = [
        f"{mesh},{length},{rng.poisson(300 * np.exp(-((length - 0.47 * mesh) ** 2) / 150))}\n"
        for mesh in (127, 155)
        for length in lengths
    ]
    (folder / "mesh_catches.csv").write_text("mesh_mm,length_cm,n_caught\n" + "".join(rows))
    blocks = [analysis("holt", f"h{i}", seed=i, n_simulations=1_000_000) for i in range(n_analyses)]
    head = 'study = "nets"\nseason = "2020"\nsimulated = true\n'
    (folder / "season.toml").write_text(head + "".join(blocks))
    return folder


def main(scratch):
    from tagledger.flows.server import free_port, own_server

    sheet, seconds, figures = Sheet("cluster"), [], []
    warm_up, season = simulated_nets(scratch / "few", 8), simulated_nets(scratch / "many", 200)
    with closing(Postgres(durable=True)) as server, own_server(free_port(), ui=False) as api:
        for turn, n_workers in enumerate((1, 2) * REPEATS):
            with Cluster(scratch / f"cluster-{turn}", n_workers) as cluster:
                # Workers import tagledger once in their life, which the first run pays for.
                for folder in (warm_up, season):
                    with new_database(server.url) as database:
                        timed(*TAGLEDGER, "ingest", folder, TAGLEDGER_DB=database)
                        command = [*TAGLEDGER, "estimate", "--dask", cluster.address]
                        cost = timed(*command, TAGLEDGER_DB=database, PREFECT_API_URL=api)
                        found = ask(database, FIGURES)[0]
            seconds.append(cost.seconds)
            figures.append(found)
    assert all(found == figures[0] for found in figures)
    one, two = median(seconds[::2]), median(seconds[1::2])
    sheet.add(
        "200 `holt` analyses of a million draws, two Dask workers against one",
        f"{one / two:.2f} times faster: {two:.0f} s against {one:.0f} s",
        "at least 1.6 times",
        one / two >= 1.6,
    )
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as folder:
        os.environ["PREFECT_HOME"] = folder
        main(Path(folder))
