"""Declare benchmarks, share their work among the cores, and run them by name."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any

from loky import get_reusable_executor

import bayeslca as bl
from benchmarks.data import MissingDataError
from benchmarks.tables import publish

Rows = Iterator[list[object]]
Benchmark = Callable[[], None]


def table(
    name: str, *header: object, timed: bool = False
) -> Callable[[Callable[[], Rows]], Benchmark]:
    """Turn a function that yields the rows of one table into a benchmark that publishes it."""

    def decorate(rows: Callable[[], Rows]) -> Benchmark:
        return wraps(rows)(lambda: publish(name, header, rows(), timed=timed))

    return decorate


def each(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """On all cores."""
    pool = get_reusable_executor(initializer=warnings.simplefilter, initargs=("ignore", bl.Notice))
    return list(pool.map(work, items))


def run(*benchmarks: Benchmark) -> None:
    """Run those that the command line names, or all. One that lacks its data is passed over."""
    known = {benchmark.__name__: benchmark for benchmark in benchmarks}
    parser = argparse.ArgumentParser(description="Rewrite tables of the manual.")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    warnings.simplefilter("ignore", bl.Notice)
    passed_over = []
    for name in names or known:
        try:
            known[name]()
        except MissingDataError as error:
            passed_over.append(f"{name} was not rerun: {error}")
    if passed_over:
        sys.exit("\n".join(passed_over))
