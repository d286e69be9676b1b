"""Run kernels on several cores of this process, and stop them promptly on Ctrl-C."""

import threading
import time
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import TypeVar

import numpy as np

from bayeslca._base.arrays import Bools
from bayeslca._base.errors import check_whole

Item = TypeVar("Item")
Out = TypeVar("Out")

_NEVER = np.zeros(1, dtype=bool)
_local = threading.local()


def count_jobs(jobs: int | None) -> int:
    """The number of cores to use. None and -1 are all that this process may, -2 one fewer."""
    jobs = -1 if jobs is None else jobs
    if not (isinstance(jobs, Integral) and jobs < 0):
        return check_whole("jobs", jobs, 1, 1024)
    from loky import cpu_count  # it knows of affinity and of a container's quota

    return max(int(cpu_count()) + 1 + int(jobs), 1)


def stop_flag() -> Bools:
    """A one-element array that long kernels poll. It turns true when their work is abandoned."""
    return getattr(_local, "stop", _NEVER)


def thread_map(work: Callable[[Item], Out], items: Sequence[Item], jobs: int) -> list[Out]:
    """``[work(item) for item in items]``, with at most ``jobs`` threads at work.

    The first caller only waits, even for one job: Python handles Ctrl-C in the main thread, and
    cannot while that thread is inside a kernel. Work may call this again; it then shares the
    same cores, and the same flag.
    """
    if not hasattr(_local, "stop"):
        return _spread(work, items, jobs, np.zeros(1, dtype=bool), threading.Semaphore(jobs))
    if _local.stop[0]:
        raise KeyboardInterrupt
    if min(jobs, len(items)) <= 1:
        return [work(item) for item in items]
    _local.cores.release()
    try:
        return _spread(work, items, jobs, _local.stop, _local.cores)
    finally:
        _local.cores.acquire()


def _spread(
    work: Callable[[Item], Out],
    items: Sequence[Item],
    jobs: int,
    stop: Bools,
    cores: threading.Semaphore,
) -> list[Out]:
    queue = enumerate(items)
    results: dict[int, Out] = {}
    failures: list[BaseException] = []

    def serve(finished: threading.Event) -> None:
        _local.stop, _local.cores = stop, cores
        try:
            with cores:
                for position, item in queue:
                    if stop[0]:
                        return
                    results[position] = work(item)
        except BaseException as failure:
            failures.append(failure)
            stop[0] = True
        finally:
            finished.set()

    # Events, not `join`: a join that Ctrl-C breaks into takes its thread for finished.
    ends = [threading.Event() for _ in range(min(jobs, len(items)))]
    try:
        for end in ends:
            threading.Thread(target=serve, args=(end,), daemon=True).start()
        for end in ends:
            while not end.wait(0.2):
                pass
    except BaseException:
        stop[0] = True
        deadline = time.monotonic() + 3  # for samplers to wind down before Python does
        for end in ends:
            end.wait(max(deadline - time.monotonic(), 0))
        raise
    if stop[0]:  # the first failure is the cause; others were merely told to stop
        raise next(
            (f for f in failures if not isinstance(f, KeyboardInterrupt)), KeyboardInterrupt()
        )
    return [results[position] for position in range(len(items))]
