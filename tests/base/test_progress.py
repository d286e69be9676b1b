import logging
import re

import bayeslca as bl
from bayeslca._base.progress import SearchProgress


def run_step(caplog, seconds_a_candidate, seconds_to_start=0):
    now = 0.0
    progress = SearchProgress("Try another.", clock=lambda: now)
    with caplog.at_level(logging.INFO, "bayeslca"):
        progress.step("Step 1: remove", candidates=20, size=20, steps_left=40)
        finished = progress.expect(40)
        now += seconds_to_start
        for _ in range(40):
            now += seconds_a_candidate / 2
            finished()
    return [r.getMessage() for r in caplog.records if r.levelno > logging.INFO]


def test_a_long_search_says_so_once_within_its_first_step(caplog):
    assert run_step(caplog, 2) == ["This search may take about 17 minutes. Try another."]
    assert "Step 1: remove, 10 of 20 candidates, 20 variables in, about 16 minutes left" in (
        caplog.messages
    )
    assert caplog.records[4].levelno == logging.WARNING


def test_a_short_search_does_not(caplog):
    assert run_step(caplog, 0.2) == []


def test_the_wait_for_workers_to_start_is_not_taken_for_the_pace(caplog):
    assert run_step(caplog, 0.2, seconds_to_start=4) == []


def test_a_search_reports_each_step(caplog):
    with caplog.at_level(logging.INFO, "bayeslca"):
        steps = bl.select("carcinoma").steps
    pattern = r"Step (\d+): [a-z ]+, \d+ of \d+ candidates, \d+ variables in"
    shown = {int(found[1]) for line in caplog.messages if (found := re.match(pattern, line))}
    assert shown >= set(steps.index)
