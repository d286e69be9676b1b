"""Independent pieces of work, on this machine's cores or on a Dask cluster."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from bayeslca._base.errors import InputError, require
from bayeslca._base.journal import Journal
from bayeslca._base.progress import Progress, log
from bayeslca._base.threads import count_jobs, thread_map

Key = TypeVar("Key", bound=Hashable)
Piece = TypeVar("Piece")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    """Where work runs.

    ``executor`` is a ``concurrent.futures.Executor``, a Dask client, or the address of a Dask
    scheduler. Without one, the work runs in ``jobs`` local processes.
    """

    jobs: int | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        count_jobs(self.jobs)
        given = self.executor
        if not (given is None or isinstance(given, str | Executor) or _is_dask_client(given)):
            raise InputError(
                "executor must be a concurrent.futures.Executor, a Dask client or the address of "
                f"a Dask scheduler; got {type(given).__name__}."
            )

    def run(
        self,
        tasks: Mapping[Key, Callable[[], Piece]],
        kind: type[Piece],
        journal: Journal,
        what: str,
        progress: Progress | None = None,
    ) -> dict[Key, Piece]:
        """The outcome of each task, in order. Those in the journal are not run again."""
        done = {key: piece for key in tasks if (piece := journal.get(key, kind)) is not None}
        waiting = [key for key in tasks if key not in done]

        finished = (progress or Progress()).expect(len(waiting))

        def record(key: Key, piece: Piece) -> None:
            journal.put(key, piece)
            done[key] = piece
            log.info("%s: %d of %d", what, len(done), len(tasks))
            finished()

        log.info("%s: %d of %d", what, len(done), len(tasks))
        if self.executor is None and min(count_jobs(self.jobs), len(waiting)) <= 1:
            thread_map(lambda key: record(key, _alone(tasks[key])), waiting, jobs=1)
        elif waiting:
            with self._open() as executor:
                futures = {executor.submit(_alone, tasks[key]): key for key in waiting}
                try:
                    for future in as_completed(futures):
                        record(futures[future], future.result())
                finally:
                    if self.executor is not None:
                        for future in futures:
                            future.cancel()
        return {key: done[key] for key in tasks}

    @contextmanager
    def _open(self) -> Iterator[Executor]:
        if isinstance(self.executor, str):
            with _connect(self.executor) as client:
                yield client.get_executor(pure=False)
        elif _is_dask_client(self.executor):
            yield self.executor.get_executor(pure=False)
        elif self.executor is not None:
            yield self.executor
        else:
            from loky import get_reusable_executor

            pool = get_reusable_executor(
                count_jobs(self.jobs), timeout=60, initializer=_attend, env=_ONE_THREAD
            )
            try:
                yield pool
            except BaseException:
                pool.shutdown(wait=True, kill_workers=True)
                raise


def _alone(task: Callable[[], Piece]) -> Piece:
    """Run with BLAS on one thread: the same sums everywhere, and no fight over cores."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return task()


def _attend() -> None:
    """Set up a local worker: its parent handles Ctrl-C, and it does not outlive its parent."""
    import signal
    import threading
    import time

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor")


def _connect(address: str) -> Any:
    distributed = require("distributed", extra="dask", purpose="A scheduler address")
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and "
            "workers with 'dask worker ADDRESS'."
        ) from error
