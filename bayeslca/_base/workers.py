"""Run independent pieces of work in other processes: on this machine, or on a Dask cluster.

Bootstraps and simulation studies use this. ``threads.py`` shares the work inside one process.
"""

import atexit
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from bayeslca._base.errors import InputError, require
from bayeslca._base.journal import Journal
from bayeslca._base.progress import Progress, log
from bayeslca._base.threads import count_jobs, thread_map

Key = TypeVar("Key", bound=Hashable)
Piece = TypeVar("Piece")

_ONE_BLAS_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_IDLE_SECONDS = 60  # after which a local worker that has no work exits
_CONNECT_SECONDS = 10  # for a Dask scheduler to answer


@dataclass(frozen=True)
class Workers:
    """Where work runs.

    ``executor`` is a ``concurrent.futures.Executor``, a Dask client, or the address of a Dask
    scheduler. Without one, the work runs in ``jobs`` local processes.
    """

    jobs: int | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        count_jobs(self.jobs)  # refuses a bad value now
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
        """Return the result of each task, in order. Those in the journal are not run again.

        ``kind`` is the type of a result, and ``what`` names the tasks in lines of progress.
        """
        done: dict[Key, Piece] = {}
        waiting: list[Key] = []
        for key in tasks:
            recorded = journal.get(key, kind)
            if recorded is None:
                waiting.append(key)
            else:
                done[key] = recorded
        finished = (progress or Progress()).expect(len(waiting))

        def record(key: Key, piece: Piece) -> None:
            journal.put(key, piece)
            done[key] = piece
            log.info("%s: %d of %d", what, len(done), len(tasks))
            finished()

        log.info("%s: %d of %d", what, len(done), len(tasks))
        if self._stays_in_this_process(len(waiting)):
            # Even one job gets a thread of its own, so that Ctrl-C can stop its kernels.
            thread_map(lambda key: record(key, _with_one_blas_thread(tasks[key])), waiting, jobs=1)
        elif waiting:
            self._run_on_executor({key: tasks[key] for key in waiting}, record)
        return {key: done[key] for key in tasks}

    def _stays_in_this_process(self, n_tasks: int) -> bool:
        if self.executor is not None:
            return False
        return min(count_jobs(self.jobs), n_tasks) <= 1 or _is_child_process()

    def _run_on_executor(
        self, tasks: Mapping[Key, Callable[[], Piece]], record: Callable[[Key, Piece], None]
    ) -> None:
        """Submit all the tasks, and ``record`` each result as it arrives."""
        with _explaining_killed_workers(), self._open_executor() as executor:
            keys = {executor.submit(_with_one_blas_thread, tasks[key]): key for key in tasks}
            try:
                for future in as_completed(keys):
                    record(keys[future], future.result())
            finally:
                # After a failure our own pool is shut down. The user's must be rid of our tasks.
                if self.executor is not None:
                    for future in keys:
                        future.cancel()

    @contextmanager
    def _open_executor(self) -> Iterator[Executor]:
        if isinstance(self.executor, str):
            with _connect(self.executor) as client:
                yield client.get_executor(pure=False)
        elif _is_dask_client(self.executor):
            yield self.executor.get_executor(pure=False)
        elif self.executor is not None:
            yield self.executor
        else:
            with _local_pool(count_jobs(self.jobs)) as pool:
                yield pool


class Portable:
    """A user's function, in a form that any worker can load without importing the user's module."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function

    def __call__(self, *arguments: Any) -> Any:
        return self.__wrapped__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        function = getattr(self.__wrapped__, "func", self.__wrapped__)  # that of a partial
        module = sys.modules.get(getattr(function, "__module__", ""))
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return cloudpickle.loads, (cloudpickle.dumps(self.__wrapped__),)
        with _process.lock:
            cloudpickle.register_pickle_by_value(module)
            try:
                return cloudpickle.loads, (cloudpickle.dumps(self.__wrapped__),)
            finally:
                cloudpickle.unregister_pickle_by_value(module)

    @property
    def can_travel(self) -> bool:
        """Whether it can be sent to another process, as one that holds an open file cannot."""
        try:
            self.__reduce__()
        except (pickle.PicklingError, TypeError):
            return False
        return True


class _ProcessState:
    """What the runs of one process share."""

    def __init__(self) -> None:
        self.reset(forked=False)

    def reset(self, forked: bool) -> None:
        """Start afresh. A forked child must, since none of its parent's threads survive in it."""
        self.forked = forked
        self.lock = threading.Lock()
        self.idle_pools: dict[int, Any] = {}  # by their number of workers
        self.running_tasks = 0
        self.blas_limit: Any = None  # in force while any task is running
        self._pipe: tuple[Any, Any] | None = None

    def lifeline(self) -> Any:
        """Return the reading end of a pipe that closes when this process ends, however it ends."""
        with self.lock:
            if self._pipe is None:
                self._pipe = multiprocessing.Pipe(duplex=False)
            reading_end, _ = self._pipe
        return reading_end


_process = _ProcessState()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _process.reset(forked=True))


@atexit.register
def _close_idle_pools() -> None:
    """Close the pools before Python takes its modules apart, which makes them print an error."""
    while _process.idle_pools:
        _, pool = _process.idle_pools.popitem()
        pool.shutdown()


def _is_child_process() -> bool:
    """Return whether this is itself a worker, which has its share of the cores and starts none."""
    return _process.forked or multiprocessing.parent_process() is not None


@contextmanager
def _local_pool(size: int) -> Iterator[Executor]:
    """Lend a pool of ``size`` processes, and keep it for the next run unless this one fails.

    The pool is our own, so it does not disturb the one that joblib shares among its callers.
    """
    from loky import ProcessPoolExecutor

    pool = _process.idle_pools.pop(size, None)
    if pool is None:
        pool = ProcessPoolExecutor(
            size,
            timeout=_IDLE_SECONDS,
            initializer=_set_up_worker,
            initargs=(_process.lifeline(),),
            env=_ONE_BLAS_THREAD,
        )
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=True, kill_workers=True)
        raise
    kept = _process.idle_pools.setdefault(size, pool)
    if kept is not pool:  # another thread has left one of this size in the meantime
        pool.shutdown()


def _with_one_blas_thread(task: Callable[[], Piece]) -> Piece:
    """Run a task with linear algebra on one thread, so that its sums are the same everywhere.

    That also keeps workers from competing for cores. The limit holds for a whole process, so the
    first of its tasks sets it, and the last one to finish lifts it.
    """
    with _process.lock:
        if not _process.running_tasks:
            _process.blas_limit = _thread_pools(len(sys.modules)).limit(limits=1)
        _process.running_tasks += 1
    try:
        return task()
    finally:
        with _process.lock:
            _process.running_tasks -= 1
            if not _process.running_tasks:
                _process.blas_limit.restore_original_limits()


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> Any:
    """Return the libraries' thread pools. Finding them is slow, and only an import adds one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _explaining_killed_workers() -> Iterator[None]:
    """Turn the death of a worker process into an ``InputError`` that says what to do."""
    try:
        yield
    except Exception as error:
        killed_in_dask = type(error).__name__ == "KilledWorker"  # Dask may not be installed
        if not (isinstance(error, BrokenExecutor) or killed_in_dask):
            raise
        raise InputError(
            "A worker process was killed, most often for want of memory. Use fewer jobs. With an "
            "output folder, the finished pieces are kept, and the same call resumes from them."
        ) from error


def _set_up_worker(lifeline: Any) -> None:
    """Set up a local worker: its parent handles Ctrl-C, and it does not outlive its parent."""
    import signal

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is ever sent
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor")


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at this address."""
    distributed = require("distributed", extra="dask", purpose="A scheduler address")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and "
            "workers with 'dask worker ADDRESS'."
        ) from error
