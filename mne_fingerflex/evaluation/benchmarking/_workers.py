"""Running jobs here, in other processes or on a Dask cluster."""

from collections.abc import Generator, Hashable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import islice
from pickle import PicklingError
from typing import Any, TypeVar
from uuid import uuid4

from joblib import Parallel, delayed

from .._utils.checks import import_extra
from ._jobs import Failure, Job, Outcome

Key = TypeVar("Key", bound=Hashable)

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_POOL_FAULTS = (BrokenExecutor, PicklingError)


def run_with_joblib(
    jobs: Iterable[tuple[Key, Job]], n_jobs: int | None
) -> Generator[tuple[Key, Outcome | Failure], None, None]:
    """Yield results as they come. Jobs hold data, so few are drawn ahead."""
    waiting = iter(jobs)
    running: dict[Key, Job] = {}

    def calls() -> Iterator[Any]:
        for key, job in waiting:
            running[key] = job
            yield delayed(_run)(key, job)

    while True:
        try:
            for key, result in _pool(n_jobs)(calls()):
                del running[key]
                yield key, result
            return
        except _POOL_FAULTS:
            # One crash ends the whole pool, and only a job run alone can be blamed.
            while running:
                yield _run_alone(*running.popitem(), n_jobs)


def run_with_dask(
    jobs: Iterable[tuple[Key, Job]], scheduler: str
) -> Generator[tuple[Key, Outcome | Failure], None, None]:
    """Yield results as the workers of a cluster finish them.

    This goes round joblib's Dask backend, which waits for ever on a job that has killed
    its workers, and which keeps the jobs in the client if the cluster has one thread.
    """
    distributed = import_extra("distributed", extra="dask", purpose="A Dask scheduler")
    waiting = iter(jobs)
    running: dict[Any, tuple[Key, Job]] = {}
    suspects = []
    with _connect(distributed, scheduler) as client:
        finished = distributed.as_completed(loop=client.loop)
        while True:
            room = len(client.nthreads()) + 1 - len(running)
            for key, job in islice(waiting, max(room, 0)):
                future = _submit(client, job)
                running[future] = key, job
                finished.add(future)
            if not running:
                break
            future = next(finished)
            key, job = running.pop(future)
            if future.status == "error":
                suspects.append((key, job))
            else:
                yield key, _collect(future)
        # Dask blames a worker's death on every job that was assigned to it.
        for key, job in suspects:
            yield key, _collect(_submit(client, job))


def _submit(client: Any, job: Job) -> Any:
    return client.submit(job, key=f"benchmark-{uuid4().hex}")


def _collect(future: Any) -> Outcome | Failure:
    try:
        return future.result()
    except Exception as error:
        return _lost(error)


def _pool(n_jobs: int | None) -> Parallel:
    return Parallel(
        n_jobs,
        return_as="generator_unordered",
        pre_dispatch="n_jobs",
        batch_size=1,
        max_nbytes=None,
    )


def _run(key: Key, job: Job) -> tuple[Key, Outcome | Failure]:
    return key, job()


def _run_alone(key: Key, job: Job, n_jobs: int | None) -> tuple[Key, Outcome | Failure]:
    try:
        (finished,) = _pool(n_jobs)([delayed(_run)(key, job)])
    except _POOL_FAULTS as error:
        return key, _lost(error)
    return finished


def _lost(error: Exception) -> Failure:
    return Failure(
        f"The job was lost in its worker ({type(error).__name__}). The decoder may "
        "have crashed, run out of memory, or not be installed there. Try it alone, "
        "without workers.",
        Failure.of(error).traceback,
    )


@contextmanager
def _connect(distributed: Any, scheduler: str) -> Iterator[Any]:
    import dask

    try:
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Give the address "
            "that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from error
    # Recordings travel inside their jobs, as scattered data would die with a worker.
    large_jobs = {"distributed.admin.large-graph-warning-threshold": "1TB"}
    with client, dask.config.set(large_jobs):
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise TimeoutError(
                f"The Dask scheduler has had no worker for {_FIRST_WORKER_SECONDS} s. "
                f"Start one with: dask worker {scheduler}"
            ) from error
        yield client
