"""Run kernels on several cores of this process, and stop them promptly on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from bayeslca._base.arrays import Bools
from bayeslca._base.errors import check_whole

Item = TypeVar("Item")
Out = TypeVar("Out")

_NEVER = np.zeros(1, dtype=bool)
_local = threading.local()


def count_jobs(jobs: int | None) -> int:
    """The number of cores to use: all that this process may, for ``None`` or -1."""
    if jobs is not None and jobs != -1:
        return check_whole("jobs", jobs, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def stop_flag() -> Bools:
    """A one-element array that long kernels poll. It turns true when their work is abandoned."""
    return getattr(_local, "stop", _NEVER)


def thread_map(work: Callable[[Item], Out], items: Sequence[Item], jobs: int) -> list[Out]:
    """``[work(item) for item in items]`` on ``jobs`` threads.

    The caller only waits, even for one job: Python handles Ctrl-C in the main thread, and
    cannot while that thread is inside a kernel.
    """
    queue = enumerate(items)
    results: dict[int, Out] = {}
    failures: list[BaseException] = []
    stop = np.zeros(1, dtype=bool)

    def serve() -> None:
        _local.stop = stop
        try:
            for position, item in queue:
                if stop[0]:
                    return
                results[position] = work(item)
        except BaseException as failure:
            failures.append(failure)
            stop[0] = True

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(min(jobs, len(items)))]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)
    finally:
        stop[0] = True
    if failures:
        raise failures[0]
    return [results[position] for position in range(len(items))]
