"""Each platform's limits, and a result in the form that it reads."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mallockit.apps.bundle import feedback
from mallockit.apps.bundle.feedback import Ungraded
from mallockit.grading.score import exact
from mallockit.model.policies import POLICY_NAMES, Policy
from mallockit.model.result import Result

ResultOrUngraded = Result | Ungraded


@dataclass(frozen=True)
class Platform:
    title: str
    default_time_limit: int
    longest_time_limit: int
    results: Callable[[ResultOrUngraded, Sequence[Policy]], str]


def _gradescope(outcome: ResultOrUngraded, _: Sequence[Policy]) -> str:
    common = {"output_format": "text", "test_output_format": "text"}
    if isinstance(outcome, Ungraded):
        # The format cannot withhold a score, so the text and the flag say it.
        flag = {"graded": False}
        return json.dumps(
            {"score": 0, "output": outcome.text, "extra_data": flag, **common}
        )
    tests = [
        {
            "name": item.name,
            "status": "passed" if item.passed else "failed",
            "score": item.points,
            "max_score": item.max_points,
            "output": item.text,
        }
        for item in feedback.items(outcome)
    ]
    return json.dumps(
        {
            "score": outcome.score,
            "output": feedback.overview(outcome),
            "tests": tests,
            "extra_data": {"graded": True},
            **common,
        }
    )


def _prairielearn(outcome: ResultOrUngraded, _: Sequence[Policy]) -> str:
    if isinstance(outcome, Ungraded):
        return json.dumps({"gradable": False, "format_errors": outcome.text})
    builds = [check for check in outcome.checks if check.id == "build"]
    if all(check.status == "fail" for check in builds):
        # As is the custom there, what does not build costs no attempt.
        words = feedback.items(outcome)[0].text
        errors = "The hand-in does not build."
        return json.dumps(
            {"gradable": False, "score": 0, "format_errors": errors, "output": words}
        )
    tests = [
        {
            "name": item.name,
            "points": item.points,
            "max_points": item.max_points,
            "output": item.text,
        }
        for item in feedback.items(outcome)
    ]
    share = (outcome.score or 0) / (outcome.max_score or 1)
    overview = feedback.overview(outcome)
    return json.dumps(
        {"gradable": True, "score": share, "output": overview, "tests": tests}
    )


def autolab_problem(policy: Policy) -> str:
    """The name that the assessment's problem must have."""
    return POLICY_NAMES[policy].capitalize()


def _autolab(outcome: ResultOrUngraded, policies: Sequence[Policy]) -> str:
    """Text for the student, then the line of scores that Autolab reads."""
    if isinstance(outcome, Ungraded):
        items, text = [], outcome.text
    else:
        items, text = feedback.items(outcome), feedback.whole(outcome)
    scores = {
        autolab_problem(policy): float(
            sum(exact(item.points) for item in items if item.policy == policy)
        )
        for policy in policies
    }
    return f"{text}\n\n{json.dumps({'scores': scores})}"


PLATFORMS = {
    "gradescope": Platform("Gradescope", 600, 2400, _gradescope),
    "autolab": Platform("Autolab", 180, 900, _autolab),
    "prairielearn": Platform("PrairieLearn", 30, 600, _prairielearn),
}
