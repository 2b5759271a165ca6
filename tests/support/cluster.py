"""A Dask scheduler and single-threaded workers on 127.0.0.1, each a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

from support.processes import wait_for

DASK = [sys.executable, "-m", "dask"]
PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Use it in a `with` block. Logs and scratch files go to `folder`."""

    def __init__(self, folder, n_workers=2, **environment):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.processes, self.workers = [], []
        try:
            file = self.folder / "scheduler.json"
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
            wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.add_workers(n_workers, **environment)
        except BaseException:
            self.close()
            raise

    def _start(self, *arguments, **environment):
        own = {
            "PREFECT_HOME": str(self.folder / "prefect"),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*DASK, *map(str, arguments), *PRIVATE],
                env=os.environ | own | environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        process.log = log
        self.processes.append(process)
        return process

    def add_workers(self, number=1, **environment):
        """Workers without a nanny, so that one that is killed stays dead."""
        arguments = ("worker", self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
        new = [self._start(*arguments, **environment) for _ in range(number)]
        self.workers += new
        wait_for(lambda: all("Registered to" in worker.log.read_text() for worker in new))
        return new

    def logs(self):
        return "".join(process.log.read_text() for process in self.processes)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
