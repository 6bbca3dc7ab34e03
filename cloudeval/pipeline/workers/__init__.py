"""Running tasks here, on local processes, or on a Dask cluster."""

import logging
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

from cloudeval.errors import CloudevalError, OutputError
from cloudeval.pipeline.findings import Attempt, Findings, Task, Value, attempt, log
from cloudeval.process import tune_for_arrays
from cloudeval.progress import tracked

# One new day also redoes the end of the day before.
_FEWEST_FOR_A_CLUSTER = 3
# Starting a worker costs about as much as this many days.
_DAYS_PER_WORKER = 8
# Consecutive days share files, so they go to one worker, but enough batches must be left for all.
_LONGEST_BATCH = 4
_FEWEST_BATCHES = 32


class Workers:
    """Does tasks in any order. A cluster is started at the first batch that is worth one.

    Args:
        count: Local processes; None takes as many as the cores and the work can use.
        scheduler: Address of a running Dask scheduler, to use instead.
    """

    def __init__(self, count: int | None = 1, scheduler: str | None = None) -> None:
        self._count, self._scheduler = count, scheduler
        self._client: Any = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def running(self) -> bool:
        """Whether a cluster has been started or joined."""
        return self._client is not None

    def map(
        self,
        work: Callable[[Task], Value],
        tasks: Sequence[Task],
        label: str,
        *,
        per_day: int = 1,
    ) -> Iterator[tuple[Task, Attempt[Value]]]:
        """Each task with its attempt, as they finish. `per_day` tasks cost as much as a day."""
        days = len(tasks) // per_day
        if self._client is None and days:
            self._connect(days)
        if self._client is None or not days:
            results = ((task, attempt(work, task)) for task in tasks)
            return tracked(results, len(tasks), label)
        per_batch = per_day * min(_LONGEST_BATCH, 1 + days // _FEWEST_BATCHES)
        return tracked(self._on_cluster(work, tasks, per_batch), len(tasks), label)

    def _connect(self, days: int) -> None:
        count = self._count or min(_cores(), days // _DAYS_PER_WORKER)
        if not self._scheduler and (count < 2 or days < _FEWEST_FOR_A_CLUSTER):
            return
        import dask.config
        from distributed import Client, LocalCluster

        address: Any = self._scheduler
        if not address:
            log.info("Starting %d workers", count)
            # With no dashboard, nobody would see what Dask's profiler spends its time on.
            self._stack.enter_context(
                dask.config.set({"distributed.worker.profile.enabled": False})
            )
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=None,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            address = self._stack.enter_context(cluster)
        try:
            self._client = self._stack.enter_context(Client(address, set_as_default=False))
        except (OSError, ValueError) as error:
            raise CloudevalError(
                f"{self._scheduler}: no Dask scheduler answers there. Check the address, "
                "or leave it out to work on this machine."
            ) from error

    def _on_cluster(
        self, work: Callable[[Task], Value], tasks: Sequence[Task], per_batch: int
    ) -> Iterator[tuple[Task, Attempt[Value]]]:
        from distributed import as_completed

        # Only the queue holds the futures, so each result is freed as soon as it has been used.
        queue = as_completed(loop=self._client.loop)
        batches = {_new_key(): tasks[at : at + per_batch] for at in range(0, len(tasks), per_batch)}
        for key, batch in batches.items():
            queue.add(self._client.submit(_Batch(work, batch), key=key))
        suspects: list[Task] = []
        for future in queue:
            if attempts := _outcome(future):
                yield from zip(batches[future.key], attempts, strict=True)
            else:
                suspects += batches[future.key]
        # Dask blames all that a dying worker held. Alone, only the guilty task fails again.
        for task in suspects:
            attempts = _outcome(self._client.submit(_Batch(work, [task]), key=_new_key()))
            reason = f"{task}: every worker that took it died. Check its files and the memory."
            yield task, attempts[0] if attempts else Attempt(None, Findings(failures=[reason]))


def _new_key() -> str:
    return f"cloudeval-{uuid.uuid4().hex}"


def _outcome(future: Any) -> list[Attempt[Any]]:
    """The attempts of a batch; none if its workers kept dying."""
    from distributed import KilledWorker

    try:
        return list(future.result())
    except KilledWorker:
        return []
    except OutputError:
        raise
    except Exception as error:
        raise CloudevalError(
            f"The Dask cluster failed ({type(error).__name__}: {error}). Its workers need "
            "this version of cloudeval. Finished days are kept; run again."
        ) from error


class _Batch:
    """Tasks that Dask cannot look into: it would take dataclasses and lists apart."""

    def __init__(self, work: Callable[[Any], Any], tasks: Sequence[object]) -> None:
        self.work, self.tasks = work, tasks

    def __call__(self) -> list[Attempt[Any]]:
        tune_for_arrays()
        return [attempt(self.work, task) for task in self.tasks]


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
