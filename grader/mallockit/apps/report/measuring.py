"""Where a new run's result goes, so that no draft replaces full figures."""

from pathlib import Path

from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.files.result_file import read_result, to_json
from mallockit.model.result import Result
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOAD_TABLE

DRAFT = "draft"  # a folder within the report's
_RESULT = "result.json"
_PREVIOUS = "result.previous.json"

Run = tuple[str, str]  # a workload and a policy


def save(result: Result, folder: Path) -> bool:
    """Saves the result. True if it is a draft, kept apart from the full figures."""
    old = _saved(folder)
    full = _finished(old) if old and not old.quick else set()
    tried = {(run.id, run.policy) for run in result.workloads if run.status != "skip"}
    if full and (result.quick or not full <= tried):
        write_atomically(folder / DRAFT / _RESULT, to_json(result))
        return True
    if full or (old is None and (folder / _RESULT).is_file()):
        write_atomically(folder / _PREVIOUS, (folder / _RESULT).read_bytes())
    write_atomically(folder / _RESULT, to_json(result))
    return False


def forecast(folder: Path, runs: list[Run], rubric: Rubric) -> str:
    """How long full runs should take, going by the latest ones in the folder."""
    limit = rubric.workload_seconds
    places = [place for place in (folder, folder / DRAFT) if _saved(place)]
    seconds = {}
    for place in sorted(places, key=lambda place: (place / _RESULT).stat().st_mtime):
        for run in read_result(place / _RESULT).workloads:
            if run.id in WORKLOAD_TABLE and run.seconds is not None and run.iterations:
                scale = WORKLOAD_TABLE[run.id].full_iterations / run.iterations
                seconds[run.id, run.policy] = min(run.seconds * scale, limit)
            elif run.status == "timeout":
                seconds[run.id, run.policy] = limit
    if all(run in seconds for run in runs):
        total = _duration(sum(seconds[run] for run in runs))
        return f"Going by your last run, a full run takes about {total}."
    return (
        "With a plain list, a full run takes 3 to 5 minutes; the time limits end it "
        f"within {_duration(limit * len(runs))}. A quick run takes seconds."
    )


def _saved(folder: Path) -> Result | None:
    try:
        return read_result(folder / _RESULT)
    except (UsageError, OSError):
        return None


def _finished(result: Result) -> set[Run]:
    return {(run.id, run.policy) for run in result.workloads if run.status == "ok"}


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(round(seconds / 5), 1) * 5} seconds"
    return f"{round(seconds / 60)} minutes"
