"""Interruption, resumption, and work on other processes."""

import json
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from support import COMMAND, latent_frame, run, run_json

import bayeslca as bl
from bayeslca._base.journal import FileJournal
from bayeslca._base.threads import stop_flag, thread_map

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")


@pytest.fixture
def interrupt(monkeypatch):
    """Stop a run when it has recorded some pieces; count the pieces it records."""
    put, state = FileJournal.put, {"after": None, "recorded": 0}

    def counting(self, key, piece):
        if state["recorded"] == state["after"]:
            raise KeyboardInterrupt
        state["recorded"] += 1
        put(self, key, piece)

    monkeypatch.setattr(FileJournal, "put", counting)
    return state


@pytest.mark.parametrize("search", ["swap", "beam", "headlong"])
@pytest.mark.parametrize("share", [0.2, 0.7])
def test_a_search_resumes_to_the_same_answer(tmp_path, scenario, interrupt, search, share):
    options = {"classes": "1-4", "search": search, "jobs": 1}
    options |= {"width": 2} if search == "beam" else {}
    whole = bl.select(scenario, out=tmp_path / "whole", **options)
    pieces = interrupt["recorded"]
    interrupt.update(after=int(share * pieces), recorded=0)
    with pytest.raises(KeyboardInterrupt):
        bl.select(scenario, out=tmp_path / "cut", **options)
    with (tmp_path / "cut" / "checkpoint-search.jsonl").open("a") as file:
        file.write('[["torn"')
    interrupt["after"] = None
    resumed = bl.select(scenario, out=tmp_path / "cut", **options)
    assert resumed.to_dict() == whole.to_dict()
    assert resumed.candidates.equals(whole.candidates)
    assert interrupt["recorded"] == pieces
    assert not list((tmp_path / "cut").glob("checkpoint*"))


def test_other_data_or_settings_do_not_resume(tmp_path, scenario, interrupt):
    interrupt["after"] = 5
    with pytest.raises(KeyboardInterrupt):
        bl.select(scenario, out=tmp_path, jobs=1)
    with pytest.raises(bl.InputError, match="it had other data"):
        bl.select(scenario.head(700), out=tmp_path)
    with pytest.raises(bl.InputError, match="it had other seed, independence"):
        bl.select(scenario, out=tmp_path, seed=1, independence=True)
    assert (tmp_path / "checkpoint-search.jsonl").exists()


def test_an_audit_resumes(tmp_path, interrupt):
    selection = bl.select("carcinoma", 2, independence=True)
    whole = selection.audit(method="smc", jobs=1, out=tmp_path / "whole").to_dict()
    pieces = interrupt["recorded"]
    interrupt.update(after=pieces - 2, recorded=0)
    with pytest.raises(KeyboardInterrupt):
        selection.audit(method="smc", jobs=1, out=tmp_path)
    interrupt["after"] = None
    assert selection.audit(method="smc", jobs=1, out=tmp_path).to_dict() == whole
    assert (interrupt["recorded"], bl.load(tmp_path).last_audit.to_dict()) == (pieces, whole)


def start(arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background ignores Ctrl-C, and its children would too.
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )


def start_and_wait(arguments, checkpoint, lines):
    process = start(arguments)
    while not (checkpoint.exists() and checkpoint.read_text().count("\n") >= lines):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    return process


def test_interrupted_work_has_wound_down_when_the_caller_goes_on():
    wound_down = []

    def work(_):
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while not stop_flag()[0]:
            time.sleep(0.01)
        time.sleep(0.1)
        wound_down.append(True)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            thread_map(work, [None], jobs=1)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert wound_down


def test_a_killed_study_resumes(tmp_path):
    arguments = [
        "simulate",
        "scenario-1",
        "--replicates",
        16,
        "--rows",
        300,
        "--jobs",
        2,
        "--out",
        tmp_path,
    ]
    process = start_and_wait(arguments, tmp_path / "checkpoint-study.jsonl", 3)
    process.kill()
    process.communicate()  # ends only when the workers, which share its pipes, have gone too
    resumed = run(*arguments, "--json")
    assert "Resuming" in resumed.stderr
    assert json.loads(resumed.stdout) == run_json(*arguments[:-4], "--jobs", 1)


def test_ctrl_c_gives_a_message(tmp_path):
    latent_frame(3000, [3] * 60, classes=4).to_csv(tmp_path / "big.csv", index=False)
    arguments = ["select", tmp_path / "big.csv", "--out", tmp_path / "out"]
    process = start_and_wait(arguments, tmp_path / "out" / "checkpoint-search.jsonl", 3)
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate()
    assert (process.returncode, output) == (130, "")
    assert errors.endswith("Interrupted. The same command resumes from here.\n")


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_dask_gives_the_local_results_even_if_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    arguments = {"scenario": "scenario-1", "rows": 300, "replicates": 16, "classes": "2-3"}
    local = bl.study(**arguments, jobs=1).to_dict()
    with ThreadPoolExecutor(2) as threads:
        assert bl.study(**arguments, executor=threads).to_dict() == local

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster) as client:
        victim, checkpoint = (
            min(client.run(os.getpid).values()),
            tmp_path / "checkpoint-study.jsonl",
        )

        def kill_part_way():
            while not (checkpoint.exists() and checkpoint.read_text().count("\n") > 2):
                time.sleep(0.01)
            os.kill(victim, signal.SIGKILL)

        threading.Thread(target=kill_part_way, daemon=True).start()
        assert bl.study(**arguments, executor=client, out=tmp_path).to_dict() == local
        assert victim not in client.run(os.getpid).values()
        by_address = ["simulate", "scenario-1", "--rows", 300, "--replicates", 16]
        by_address += ["--classes", "2-3"]
        assert run_json(*by_address, "--scheduler", cluster.scheduler_address) == local


def test_a_bad_executor_is_refused():
    with pytest.raises(bl.InputError, match="executor must be"):
        bl.study("scenario-1", executor=3)
