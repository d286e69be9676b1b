"""``make bench``: the timings of docs/performance.md. Run it on a quiet machine.

Each measurement is made in a process of its own, so that its peak memory is its own, and after
a small warm-up. Name tables to run only those: ``python -m benchmarks.speed hard size``. The
public questionnaires are read from the folder that BAYESLCA_DATA names.
"""

import json
import logging
import os
import pickle
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import bayeslca as bl
from benchmarks import peers, roofline
from benchmarks.data import (
    back_pain,
    criteria,
    diagnoses,
    planted,
    public,
    questionnaire,
    ratings,
    with_missing_values,
)
from benchmarks.running import Rows, run, table

Maker = Callable[[], Any]

HEADER = ("work", "seconds", "peak MB", "comparison")
_RSS_UNIT = 2**20 if sys.platform == "darwin" else 2**10


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    value: Any

    def row(self, work: str, comparison: str = "") -> list[object]:
        return [work, f"{self.seconds:.2f}", f"{self.megabytes:.0f}", comparison]


def measure(work: Callable[[Any], Any], data: Maker, repeats: int = 1) -> Timing:
    """The least time of ``repeats``."""
    code = (  # not a multiprocessing child, in which the package would start no workers
        "import pickle, sys; from benchmarks.speed import _measure_here; "
        "pickle.dump(_measure_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    task = pickle.dumps((work, data, repeats))
    return pickle.loads(subprocess.check_output([sys.executable, "-c", code], input=task))


def _measure_here(work: Callable[[Any], Any], data: Maker, repeats: int) -> Timing:
    warnings.simplefilter("ignore")
    if getattr(work, "__module__", None) != peers.__name__:
        bl.select("carcinoma", cautious=True)
        bl.select("votes", 2, missing="mar")
    rows, seconds = data(), []
    for _ in range(repeats):
        begun = time.perf_counter()
        value = work(rows)
        seconds.append(time.perf_counter() - begun)
    return Timing(
        min(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_UNIT, value
    )


def _criteria() -> Any:
    return back_pain().drop(columns="group").astype(int)


def _fit(rows: Any, classes: str = "1-7") -> list[float]:
    return bl.fit(rows, classes).table["log_likelihood"].tolist()


def _select(rows: Any, jobs: int = 2, **options: Any) -> list[str]:
    return bl.select(rows, jobs=jobs, **options).selected


def _study(replicates: int, jobs: int = 2) -> None:
    bl.study("scenario-1", 750, replicates, jobs=jobs)


def _unadvised(rows: Any) -> list[str]:
    """The default search, with no second opinion."""
    with mock.patch("bayeslca._questions.select.run.may_have_lost_classes", return_value=False):
        return _select(rows)


def _shorten(rows: Any) -> list[str]:
    return bl.fit(rows, 3).shorten(0.93).chosen


def _audit(selection: bl.Selection) -> None:
    selection.audit()


def _selection(classes: str) -> bl.Selection:
    return bl.select(_criteria(), classes)


@table("speed-binary", *HEADER, timed=True)
def binary() -> Rows:
    stepmix = measure(peers.stepmix, _criteria, 3)
    rivals = {"StepMix": stepmix}
    if peers.has_polca():
        rivals["polca"] = measure(peers.polca, _criteria)
    for name, timing in rivals.items():
        yield timing.row(f"{name}: 36 criteria, 1 to 7 classes, 20 starts")
    fit = measure(_fit, _criteria, 3)
    ratio = min(timing.seconds for timing in rivals.values()) / fit.seconds
    gains = [
        a - b for rival in rivals.values() for a, b in zip(fit.value, rival.value, strict=True)
    ]
    yield fit.row(
        "`fit` of the same",
        f"{ratio:.0f} times as fast as the faster; log-likelihoods {min(gains):+.2f} to "
        f"{max(gains):+.2f}",
    )

    def in_fits(timing: Timing, work: str) -> list[object]:
        return timing.row(work, f"{timing.seconds / stepmix.seconds:.1f} StepMix fits")

    def on_one_core(both: Timing, work: Callable[..., Any], data: Maker) -> list[object]:
        one = measure(partial(work, jobs=1), data)
        gain = f"two cores are {one.seconds / both.seconds:.1f} times as fast"
        return one.row("the same on one core", gain)

    search = measure(_select, _criteria, 3)
    yield in_fits(search, "the default search, with its second opinion")
    yield on_one_core(search, _select, _criteria)
    for name, work in {
        "the search with no second opinion": _unadvised,
        "the cautious search": partial(_select, cautious=True),
        "a short form, with its fit": _shorten,
    }.items():
        timing = measure(work, _criteria, 3)
        yield timing.row(name, f"{timing.seconds / search.seconds:.2f} default searches")
    for classes in ("2-5", "1-7"):
        timing = measure(_audit, partial(_selection, classes))
        yield in_fits(timing, f"audit of the 36 decisions, {classes.replace('-', ' to ')} classes")
    study = measure(_study, partial(int, 100), 2)
    yield in_fits(study, "scenario 1, N = 750, 100 data sets")
    yield on_one_core(study, _study, partial(int, 100))


def _inclusion(rows: Any) -> None:
    bl.inclusion(rows)


@table("speed-long", *HEADER, timed=True)
def long_runs() -> Rows:
    by_evidence = partial(_select, classes="1-3", criterion="evidence")
    timing = measure(by_evidence, public("alzheimer").copy)
    yield timing.row("search by evidence, Alzheimer data", f"kept {len(timing.value)} of 6")
    yield measure(_inclusion, _criteria).row("posterior over sets, 36 back pain criteria")


def command(rows: Any, *options: str) -> Timing:
    """The whole of ``bayeslca select`` on a file of these rows; the better of two runs."""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := f"{folder}/rows.csv", index=False)
        line = [sys.executable, "-m", "bayeslca", "select", path, "--json", *options]
        return min(_run(line) for _ in range(2))


def _run(line: list[str]) -> Timing:
    begun = time.perf_counter()
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        selected = json.load(process.stdout)["selected"]
        usage = os.wait4(process.pid, 0)[2]
    return Timing(time.perf_counter() - begun, usage.ru_maxrss / _RSS_UNIT, selected)


@table("speed-questionnaires", *HEADER, timed=True)
def questionnaires() -> Rows:
    data = {name: questionnaire(name).dropna() for name in ("bfi", "cytology", "diet", "election")}
    for name, rows in (data | {"simulated signs": diagnoses(), "back pain": _criteria()}).items():
        unit = measure(peers.stepmix_categorical, rows.copy).seconds
        ways: dict[str, tuple[str, ...]] = {f"{name}, {len(rows):,} x {rows.shape[1]}": ()}
        if name in ("bfi", "cytology"):
            ways["the same with `--ordinal all`"] = ("--ordinal", "all")
        for work, options in ways.items():
            ours = command(rows, *options)
            yield ours.row(work, f"{ours.seconds / unit:.2f} StepMix fits of {unit:.1f} s")


@table("speed-missing", *HEADER, timed=True)
def missing_values() -> Rows:
    scenarios = {
        f"scenario {k}": bl.simulate(f"scenario-{k}", 750 * k).iloc[:, :-1] for k in (1, 2)
    }
    for name, rows in (
        scenarios | {"back pain": _criteria(), "ratings": ratings(2000, 20, 5)}
    ).items():
        whole = command(rows)
        incomplete = command(with_missing_values(rows, rows.columns[0]), "--missing", "mar")
        yield incomplete.row(
            f"{name}, {len(rows):,} x {rows.shape[1]}",
            f"{incomplete.seconds / whole.seconds:.1f} times as long as on complete data",
        )


class _Forecasts(logging.Handler):
    """Keeps the total time that each line of progress foretells, after the first seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.begun, self.totals = time.perf_counter(), list[float]()

    def emit(self, record: logging.LogRecord) -> None:
        found = re.search(r"about (\d+) (s|minutes) left", record.getMessage())
        if found and (spent := time.perf_counter() - self.begun) > 3:
            self.totals.append(spent + int(found[1]) * (1 if found[2] == "s" else 60))


def _watched(rows: Any, **options: Any) -> tuple[list[str], list[float]]:
    """The selection, and each forecast of the time as a multiple of the real one."""
    log, forecasts = logging.getLogger("bayeslca"), _Forecasts()
    log.setLevel(logging.INFO)
    log.addHandler(forecasts)
    selected = bl.select(rows, **options).selected
    log.removeHandler(forecasts)
    seconds = time.perf_counter() - forecasts.begun
    return selected, [total / seconds for total in forecasts.totals]


@table("speed-hard", *HEADER, timed=True)
def hard() -> Rows:
    earlier = None
    for name, missing in [("splice", "drop"), ("soybean", "drop"), ("soybean", "mar")]:
        timing = measure(partial(_watched, missing=missing, truth="Class"), public(name).copy)
        selected, forecasts = timing.value
        remarks = (
            f"kept {len(selected)}; forecasts {min(forecasts):.1f} to {max(forecasts):.1f} times"
        )
        if earlier and missing == "mar":
            remarks += f"; {timing.seconds / earlier.seconds:.1f} times as long as on complete rows"
        yield timing.row(f"search, {name}, `missing={missing!r}`", remarks)
        earlier = timing


@table("speed-size", *HEADER, timed=True)
def size() -> Rows:
    fewer, more = (measure(_fit, partial(planted, n, 12, 8)) for n in (100_000, 1_000_000))
    yield fewer.row("`fit`, 100,000 rows x 20, 1 to 7 classes")
    yield more.row(
        "`fit`, 1,000,000 rows x 20", f"{more.seconds / fewer.seconds:.1f} times as long"
    )
    earlier = None
    for count in (25, 50, 100):
        timing = measure(_select, partial(planted, 2000, 10, count - 10))
        found = sum(name.startswith("signal") for name in timing.value)
        growth = f"; {timing.seconds / earlier.seconds:.1f} times as long" if earlier else ""
        kept = f"kept {found} of 10 informative and {len(timing.value) - found} noise"
        yield timing.row(f"search, {count} variables x 2,000 rows", kept + growth)
        earlier = timing
    headlong = measure(partial(_select, search="headlong"), partial(planted, 500, 15, 485))
    yield headlong.row("headlong search, 500 variables x 500 rows")


@table("speed-start", "work", "seconds", timed=True)
def start_up() -> Rows:
    def seconds(*arguments: str) -> float:
        begun, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "bayeslca", *arguments]
        subprocess.run(command, env=environment, capture_output=True, check=True)
        return time.perf_counter() - begun

    with tempfile.TemporaryDirectory() as cache:
        yield [
            "the first search ever, with its compile",
            f"{seconds('select', 'carcinoma'):.1f}",
        ]
        first = seconds("posterior", "carcinoma", "--classes", "3")
        yield ["the first posterior after that, with its compile", f"{first:.1f}"]
        for arguments in (["select", "carcinoma"], ["--help"]):
            least = min(seconds(*arguments) for _ in range(5))
            yield [f"`bayeslca {' '.join(arguments)}`", f"{least:.2f}"]


@table("speed-kernel", "on one core", "GFLOP/s", "share of the peak", timed=True)
def arithmetic() -> Rows:
    peak, (done, dense) = roofline.peak_gflops(), roofline.em_gflops(_criteria())
    rates = {"the measured peak": peak, "the EM kernel": done, "dense EM, to keep up": dense}
    for name, rate in rates.items():
        yield [name, f"{rate:.1f}", f"{rate / peak:.0%}"]


def _timed(work: Callable[..., Any], spent: list[float], *arguments: Any) -> Any:
    begun = time.process_time()
    value = work(*arguments)
    spent.append(time.process_time() - begun)
    return value


@table("gap-cost", "evidence, 1 to 5 classes", "seconds", "added by the gap's parts", timed=True)
def gap_cost() -> Rows:
    """The time of the counting and of Laplace's approximation, over that of all the rest."""
    # Imported here, since its libraries would add to the peak memory of every other measurement.
    from bayeslca._bayes.evidence import marginal_likelihood, occupancy

    cases = {
        "carcinoma": bl.read("carcinoma"),
        "the paper's 11 criteria": back_pain()[criteria()],
        "scenario 1, N = 2,000": bl.simulate("scenario-1", 2000).drop(columns="class"),
    }
    bl.evidence("values", [2], jobs=1)

    def row(name: str, rows: Any) -> list[object]:
        added: list[float] = []
        whole: list[float] = []
        counting = partial(_timed, occupancy.occupancy_of, added)
        laplace = partial(_timed, marginal_likelihood._laplace, added)  # noqa: SLF001
        with (
            mock.patch.object(occupancy, "occupancy_of", counting),
            mock.patch.object(marginal_likelihood, "_laplace", laplace),
        ):
            _timed(partial(bl.evidence, rows, "1-5", jobs=1), whole)
        return [name, f"{whole[0]:.1f}", f"{sum(added) / (whole[0] - sum(added)):.0%}"]

    yield from map(row, cases, cases.values())


if __name__ == "__main__":
    from benchmarks import speed  # so that other processes can import what they run

    run(
        *(speed.questionnaires, speed.missing_values, speed.binary, speed.size, speed.hard),
        *(speed.long_runs, speed.gap_cost, speed.start_up, speed.arithmetic),
    )
