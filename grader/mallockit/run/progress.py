"""Progress and time left, on standard error."""

import math
import shutil
import sys
import threading
import time

# A log gets a line once a run proves to be long, and then only now and again.
_FIRST_LOG_SECONDS = 1
_LOG_SECONDS = 10
_BAR_WIDTH = 12


class Progress:
    """One line that a terminal redraws, or occasional lines in a log."""

    # Of several runs at once, one keeps the terminal's line until it ends.
    _line = threading.Lock()

    def __init__(self, title: str, shown: bool) -> None:
        self._title = title
        self._shown = shown
        self._terminal = shown and sys.stderr.isatty()
        self._drawn = 0
        self.restart()

    def part(self, name: str) -> "Progress":
        """The progress of a further run that belongs to the same row."""
        return Progress(f"{self._title} ({name})", self._shown)

    def restart(self) -> None:
        self._start = self._set_up = time.monotonic()
        self._next_log = self._start + _FIRST_LOG_SECONDS

    def update(self, done: float, planned: int, limit_seconds: float) -> None:
        """Shows that `done` of the planned iterations have run."""
        now = time.monotonic()
        if done == 0:
            self._set_up = now  # set-up says nothing about the pace
        filled = int(_BAR_WIDTH * done / planned)
        bar = f"[{'#' * filled:.<{_BAR_WIDTH}}] " if self._terminal else ""
        left = time_left(
            done / planned, now - self._set_up, limit_seconds - (now - self._start)
        )
        self.say(f"{bar}{int(done)}/{planned} iterations, {left}")

    def say(self, text: str) -> None:
        line = f"{self._title}: {text}"
        if self._terminal:
            if self._drawn or self._line.acquire(blocking=False):
                self._draw(line[: max(1, shutil.get_terminal_size().columns - 1)])
        elif self._shown and time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_SECONDS
            print(f"{line}\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            self._draw("")
            self._line.release()

    def _draw(self, line: str) -> None:
        print(line.ljust(self._drawn), end="\r", file=sys.stderr, flush=True)
        self._drawn = len(line)


def time_left(fraction: float, elapsed: float, to_limit: float) -> str:
    """An estimate from the pace so far, unless the limit comes first."""
    needed = elapsed / fraction - elapsed if fraction > 0 else math.inf
    if needed <= to_limit:
        return f"about {_duration(needed)} left"
    return f"{_duration(to_limit)} left until the limit"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(max(1, math.ceil(seconds)), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
