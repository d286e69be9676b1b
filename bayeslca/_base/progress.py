"""Progress goes to the ``bayeslca`` logger at level INFO; the command line shows it live.

A search is a sequence of *steps*, each of which scores some candidates. That work is done in
*pieces*, which may end in any order and on any thread.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

log = logging.getLogger("bayeslca")

LONG_SECONDS = 240  # a search that is forecast to take longer warns of it
_SECONDS_BEFORE_WARNING = 3  # an earlier forecast is too uncertain to warn by
_SECONDS_BETWEEN_LINES = 0.1

# The forecast rests on heuristics. `python -m benchmarks.speed hard` sets it beside real times.
_RECENT_STEPS = 15  # with the current one, these are four rounds of the paper's four moves
_COLD_STEPS = 2  # the first steps are slow, having few earlier optima and regressions to start from
_LATER_STEP_COST = 0.6  # as a share of a recent step's, since the set of variables shrinks


class WorkClock:
    """A clock in seconds that stands still during compiles, which say nothing of the work left."""

    def __init__(self) -> None:
        self._open_pauses = 0  # one compile can start others
        self._paused_at = 0.0
        self._skipped_seconds = 0.0

    def __call__(self) -> float:
        now = self._paused_at if self._open_pauses else time.monotonic()
        return now - self._skipped_seconds

    def pause(self) -> None:
        if not self._open_pauses:
            self._paused_at = time.monotonic()
        self._open_pauses += 1

    def resume(self) -> None:
        if self._open_pauses == 1:
            self._skipped_seconds += time.monotonic() - self._paused_at
        self._open_pauses = max(self._open_pauses - 1, 0)


work_clock = WorkClock()


class Progress:
    """A reporter that says nothing. It serves a search that is one piece of a larger run."""

    def step(self, title: str, candidates: int, size: int, steps_left: int) -> None:
        """Note that a step begins on ``size`` variables, and that about ``steps_left`` follow."""

    def expect(self, pieces: int) -> Callable[[], None]:
        """Note that some pieces of work begin. Return a function to call as each one ends."""
        return lambda: None


class SearchProgress(Progress):
    """A reporter that logs each step, and forecasts the time left from the last few.

    Parameters
    ----------
    quicker
        Advice on a quicker way, which ends the warning that a search will be long.
    clock
        A function that returns the time in seconds.
    first_step_slowdown
        How many times longer one of the first steps takes than a similar step later.
    """

    def __init__(
        self,
        quicker: str,
        clock: Callable[[], float] = work_clock,
        first_step_slowdown: float = 1.0,
    ) -> None:
        self._advice = quicker
        self._clock = clock
        self._cold_step_factor = first_step_slowdown
        self._lock = threading.Lock()
        self._search_began = self._step_began = self._last_shown = clock()
        self._steps_begun = 0
        self._recent_durations: deque[float] = deque(maxlen=_RECENT_STEPS)
        self._has_warned = False

        # These describe the current step.
        self._title = ""
        self._candidates = 0
        self._candidates_done = 0
        self._size = 0
        self._steps_left = 0

    def step(self, title: str, candidates: int, size: int, steps_left: int) -> None:
        self._title = title
        self._candidates = candidates
        self._candidates_done = 0
        self._size = size
        self._steps_left = steps_left
        if self._steps_begun:
            self._recent_durations.append(self._as_if_warm(self._clock() - self._step_began))
        self._steps_begun += 1
        self._step_began = self._clock()
        self._show(seconds_left_in_step=0.0)

    def expect(self, pieces: int) -> Callable[[], None]:
        # The pace is taken from the end of the first piece, which may wait for workers to start.
        first_ended_at = 0.0
        ended = 0

        def finished() -> None:
            nonlocal ended, first_ended_at
            with self._lock:
                ended += 1
                if ended == 1:
                    first_ended_at = self._clock()
                if pieces >= self._candidates:  # a smaller batch does not cover all of them
                    done = self._candidates * ended // pieces
                    self._candidates_done = max(self._candidates_done, done)
                is_due = self._clock() - self._last_shown >= _SECONDS_BETWEEN_LINES
                if self._steps_begun and is_due:
                    seconds_each = (self._clock() - first_ended_at) / max(ended - 1, 1)
                    self._show(seconds_each * (pieces - ended))

        return finished

    def _as_if_warm(self, seconds: float) -> float:
        """Return the length of the current step, less the extra that only the first ones take."""
        if self._steps_begun <= _COLD_STEPS:
            return seconds / self._cold_step_factor
        return seconds

    def _show(self, seconds_left_in_step: float) -> None:
        """Log the current step with a forecast, and warn once if the search will be long."""
        now = self._last_shown = self._clock()
        current = self._as_if_warm(now + seconds_left_in_step - self._step_began)
        durations = [*self._recent_durations, current]
        seconds_per_step = sum(durations) / len(durations)
        left = seconds_left_in_step + seconds_per_step * _LATER_STEP_COST * self._steps_left

        is_trusted = now - self._search_began > _SECONDS_BEFORE_WARNING
        if left > LONG_SECONDS and is_trusted and not self._has_warned:
            self._has_warned = True
            log.warning("This search may take about %s. %s", _roughly(left), self._advice)
        forecast = f", about {_roughly(left)} left" if left >= 1 else ""
        log.info(
            "%s, %d of %d candidates, %d variables in%s",
            self._title,
            self._candidates_done,
            self._candidates,
            self._size,
            forecast,
        )


def _roughly(seconds: float) -> str:
    """Return a duration in the smallest unit of which it is fewer than 100."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.0f} hours"
