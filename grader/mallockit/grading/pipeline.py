"""The one way through: find, build, run and judge, time, score."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError, HandInError
from mallockit.build import BuildError, Library, build
from mallockit.find import name_of
from mallockit.grading import timing
from mallockit.grading.own_allocators import resolved, submission_at
from mallockit.grading.score import score
from mallockit.grading.verdicts import Verdicts, check_policy, skipped
from mallockit.model.design import Terms
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult, CheckStatus, Result, WorkloadResult
from mallockit.model.rubric import Rubric


@contextmanager
def built(path: Path, rubric: Rubric) -> Iterator[Library]:
    kit.prepare("trace_runner", "warden")
    with confine.scratch_folder() as scratch:
        path = resolved(path, rubric.assignment)
        yield build(submission_at(path, scratch, rubric.assignment), scratch, rubric)


def grade(
    path: Path,
    rubric: Rubric,
    *,
    policies: Sequence[Policy] = (),
    workloads: Sequence[str] = (),
    quick: bool = False,
    name: str | None = None,
    progress: bool = False,
    checked: Callable[[Result], None] | None = None,
) -> Result:
    """The scored result. `checked` gets it as it stands before the workloads.

    With no `policies`, it has all of the assignment's.
    """
    policies = policies or rubric.assignment.policies
    kit.prepare("trace_runner", "warden", *(["workload_runner"] if workloads else []))
    path = resolved(path, rubric.assignment)
    result = Result(name or name_of(path), quick=quick and bool(workloads))
    result.machine, result.assignment = timing.machine(), rubric.assignment
    with confine.scratch_folder() as scratch:
        library, terms = _check(result, path, scratch, rubric, policies)
        result.workloads = [
            WorkloadResult(id_, policy, "skip", 0, message="Not run.")
            for id_ in workloads
            for policy in policies
        ]
        if checked:
            checked(score(result, rubric))
        if library and workloads:
            kit.prepare("workload_runner", bits=library.bits)
            result.workloads = timing.run_workloads(
                library,
                policies,
                workloads,
                rubric,
                quick=quick,
                progress=progress,
                terms=terms,
                checks=result.checks,
            )
    return score(result, rubric)


def _check(
    result: Result,
    path: Path,
    scratch: Path,
    rubric: Rubric,
    policies: Sequence[Policy],
) -> tuple[Library | None, dict[Policy, Terms | None]]:
    """Fills in the build and the checks, and gives what the workloads need."""
    try:
        submission = submission_at(path, scratch, rubric.assignment)
        result.notes += submission.notes
        result.confinement = confine.describe()
        library = build(submission, scratch, rubric)
    except (HandInError, GraderError) as error:
        status: CheckStatus = "fail" if isinstance(error, HandInError) else "error"
        log = ""
        if isinstance(error, BuildError):
            result.build, log = error.info, error.log
        for policy in policies:
            result.checks.append(
                CheckResult("build", policy, status, str(error), log=log)
            )
            result.checks += skipped(rubric.assignment, policy, "Needs `build` first.")
        return None, {}
    result.build, result.edition = library.info, library.edition
    with ThreadPoolExecutor() as pool:
        verdicts = list(pool.map(lambda p: _verdicts(library, p, rubric), policies))
    for policy, found in zip(policies, verdicts):
        result.checks += [_build_check(library, policy), *found.checks]
        if found.design:
            result.designs[policy] = found.design
    return library, {p: found.terms for p, found in zip(policies, verdicts)}


def _build_check(library: Library, policy: Policy) -> CheckResult:
    absent = library.missing(policy) + library.missing_statistics(policy)
    if not absent:
        return CheckResult("build", policy, "pass", log=library.log)
    message = (
        f"The library should export {' and '.join(absent)}, but does not; define "
        f"each with the name and type that {library.assignment.header} gives it, "
        "and not as static."
    )
    return CheckResult("build", policy, "fail", message, log=library.log)


def _verdicts(library: Library, policy: Policy, rubric: Rubric) -> Verdicts:
    if absent := library.missing(policy):
        return Verdicts(
            skipped(rubric.assignment, policy, f"Needs {' and '.join(absent)}.")
        )
    try:
        return check_policy(library, policy, rubric)
    except GraderError as error:
        checks = skipped(rubric.assignment, policy, f"The grader failed: {error}")
        for check in checks:
            check.status = "error"
        return Verdicts(checks)
