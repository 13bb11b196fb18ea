"""What the exit status of a confined runner means."""

_SIGNALLED = 128  # bubblewrap adds this to a signal's number


def fatal_signal(status: int) -> int:
    """The signal that ended the runner, or 0 if it exited by itself."""
    return 0 if 0 <= status <= _SIGNALLED else abs(status) % _SIGNALLED
