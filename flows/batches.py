"""Handing analyses to a cluster's workers in batches, and again if a worker is lost."""

import math
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from tagledger.flows.usable_workers import UsableWorkers
from tagledger.flows.worker import compute_batch
from tagledger.pipeline.analyses.job import Job
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.store.results import Computed

_POLL_SECONDS = 0.5
_FETCH_SECONDS = 30
_WORKERLESS_SECONDS = 15
_MOST_LOSSES = 3
# A batch is this share of a thread's remaining work. Batches shrink, so all threads end together.
_SHARE = 1 / 3
_SMALLEST_SHARE = 1 / 32

_as_task = task(name="compute-analyses", cache_policy=NO_CACHE, persist_result=False)(compute_batch)


@dataclass(frozen=True, slots=True)
class _Batch:
    places: list[int]
    worker: str
    future: Any


class Dispatch:
    """One set of independent jobs on its way through the cluster."""

    def __init__(self, workers: UsableWorkers, jobs: Sequence[Job]) -> None:
        self._workers, self._jobs = workers, jobs
        self._waiting = deque(range(len(jobs)))
        self._running: list[_Batch] = []
        self._computed: dict[int, Computed] = {}
        self._losses: Counter[int] = Counter()
        self._news = threading.Event()

    def _name(self, places: list[int]) -> str:
        first = f"analysis {self._jobs[places[0]].name}"
        return f"{first} and {len(places) - 1} more" if places[1:] else first

    def _submit(self, places: list[int], worker: str) -> None:
        function: Any = compute_batch
        if self._workers.members[worker].reaches_prefect:
            template = self._name(places).replace("{", "{{").replace("}", "}}")
            function = _as_task.with_options(task_run_name=template)
        jobs = pickle.dumps([self._jobs[place] for place in places])
        future = self._workers.client.submit(function, jobs, workers=[worker], pure=False)
        future.add_done_callback(lambda _: self._news.set())
        self._running.append(_Batch(places, worker, future))

    def _fill_idle_threads(self) -> None:
        members = self._workers.members
        n_threads = sum(member.n_threads for member in members.values())
        busy = Counter(batch.worker for batch in self._running)
        idle = [(i, name) for name, it in members.items() for i in range(busy[name], it.n_threads)]
        for _, worker in sorted(idle):
            share = max(len(self._waiting) * _SHARE, len(self._jobs) * _SMALLEST_SHARE)
            if size := min(math.ceil(share / n_threads), len(self._waiting)):
                self._submit([self._waiting.popleft() for _ in range(size)], worker)

    def _take_back(self, batch: _Batch) -> None:
        self._running.remove(batch)
        self._losses.update(batch.places)
        if fatal := [place for place in batch.places if self._losses[place] >= _MOST_LOSSES]:
            raise TagledgerError(
                f"{_MOST_LOSSES} Dask workers were lost while computing {self._name(fatal)}. "
                "Look at their logs: they may have too little memory."
            )
        self._waiting.extendleft(reversed(batch.places))

    def _collect(self, batch: _Batch) -> None:
        try:
            computed = pickle.loads(batch.future.result(timeout=_FETCH_SECONDS))
        except CancelledError:
            self._take_back(batch)
        except TagledgerError as error:
            error.add_note(f"It happened on the Dask worker {batch.worker}.")
            raise
        except Exception as error:
            # A result that was lost with its worker is computed again in the next round.
            if isinstance(error, TimeoutError) and batch.future.status != "error":
                return
            raise TagledgerError(
                f"The Dask worker {batch.worker} could not compute {self._name(batch.places)} "
                f"({type(error).__name__}: {error}). Look at its log."
            ) from None
        else:
            self._running.remove(batch)
            self._computed.update(zip(batch.places, computed, strict=True))

    def _await_a_worker(self) -> None:
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while not self._workers.members:
            if time.monotonic() > deadline:
                raise TagledgerError(
                    f"The Dask cluster at {self._workers.address} lost all its workers, and no fit "
                    f"one came within {_WORKERLESS_SECONDS} s. Start them again, or leave out "
                    f"--dask.{self._workers.faults()}"
                )
            time.sleep(_POLL_SECONDS)
            self._workers.refresh()

    def results(self) -> list[Computed]:
        """In the order of the jobs, whichever worker computed them."""
        while self._waiting or self._running:
            progress.report(
                f"Estimating on {plural(len(self._workers.members), 'worker')}: "
                f"{len(self._computed)} of {len(self._jobs)} done"
            )
            self._await_a_worker()
            self._fill_idle_threads()
            self._news.wait(_POLL_SECONDS)
            self._news.clear()
            self._workers.refresh()
            for batch in list(self._running):
                if batch.worker not in self._workers.members:
                    batch.future.cancel()
                    self._take_back(batch)
                elif batch.future.done():
                    self._collect(batch)
        return [self._computed[place] for place in range(len(self._jobs))]
