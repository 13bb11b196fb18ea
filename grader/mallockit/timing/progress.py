"""Progress and time left, on standard error."""

import math
import shutil
import sys
import time

# A log gets a line once a run proves to be long, and then only now and again.
_FIRST_LOG_SECONDS = 1
_LOG_SECONDS = 10
_BAR_WIDTH = 12


class Progress:
    """One line that a terminal redraws, or occasional lines in a log."""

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
        self._start = time.monotonic()
        self._next_log = self._start + _FIRST_LOG_SECONDS

    def update(self, done: float, planned: int, limit_seconds: float) -> None:
        """Shows that `done` of the planned iterations have run."""
        elapsed = time.monotonic() - self._start
        filled = int(_BAR_WIDTH * done / planned)
        bar = f"[{'#' * filled:.<{_BAR_WIDTH}}] " if self._terminal else ""
        left = time_left(done / planned, elapsed, limit_seconds)
        self.say(f"{bar}{int(done)}/{planned} iterations, {left}")

    def say(self, text: str) -> None:
        line = f"{self._title}: {text}"
        if self._terminal:
            self._draw(line[: shutil.get_terminal_size().columns - 1])
        elif self._shown and time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_SECONDS
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(line.ljust(self._drawn), end="\r", file=sys.stderr, flush=True)
        self._drawn = len(line)


def time_left(fraction: float, elapsed: float, limit_seconds: float) -> str:
    """An estimate from the pace so far. It never runs past the limit."""
    if fraction > 0 and elapsed / fraction <= limit_seconds:
        return f"about {_duration(elapsed / fraction - elapsed)} left"
    return f"at most {_duration(limit_seconds - elapsed)} left"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(max(1, math.ceil(seconds)), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
