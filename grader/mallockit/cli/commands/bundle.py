"""`mallockit bundle`: an autograder for a grading platform."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import click

from mallockit.apps.bundle.platforms import PLATFORMS, autolab_problem
from mallockit.apps.bundle.settings import Settings
from mallockit.base.errors import UsageError
from mallockit.base.text import printable
from mallockit.cli import options
from mallockit.model.policies import Policy
from mallockit.model.rubric import Rubric


@click.command("bundle")
@click.argument("platform", type=click.Choice(list(PLATFORMS), case_sensitive=False))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The archive to write.",
)
@options.rubric
@options.policies
@options.workloads
@click.option(
    "--quick/--full", default=True, help="The workloads' sizes (default: quick)."
)
@click.option("--checks-only", is_flag=True, help="Run no workloads.")
@click.option(
    "--time-limit",
    type=click.IntRange(min=10),
    metavar="SECONDS",
    help="The limit that you set on the platform (default: its own).",
)
def command(
    platform: str,
    out: Path,
    rubric: Rubric,
    policies: tuple[Policy, ...],
    workloads: tuple[str, ...],
    quick: bool,
    checks_only: bool,
    time_limit: int | None,
) -> int:
    """Write an autograder for Gradescope, Autolab or PrairieLearn."""
    from mallockit.apps.bundle.writer import fitted, write_bundle

    site = PLATFORMS[platform]
    time_limit = time_limit or site.default_time_limit
    if time_limit > site.longest_time_limit:
        raise UsageError(
            f"{site.title} allows a --time-limit of {site.longest_time_limit} at most"
        )
    runs = [] if checks_only else list(workloads)
    settings = Settings(platform, list(policies), runs, quick, time_limit)
    in_force = fitted(rubric, settings)
    for path in write_bundle(out, settings, in_force):
        click.echo(f"Wrote {printable(str(path))}")
    for step in (*_steps(settings, in_force), *_remarks(settings, rubric, in_force)):
        click.echo(textwrap.fill(step, 79, initial_indent="- ", subsequent_indent="  "))
    return 0


def _steps(settings: Settings, rubric: Rubric) -> Iterator[str]:
    """What the instructor now does on the platform."""
    each = sum(rubric.points.values()) + rubric.run_points * len(settings.workloads)
    total = each * len(settings.policies)
    if settings.platform == "gradescope":
        yield f"Upload it as the assignment's autograder, worth {total} points."
    elif settings.platform == "prairielearn":
        yield (
            "Unpack it into a new folder under your course's questions/. "
            f"It reports the score as a fraction of {total} points."
        )
    else:
        problems = ", ".join(f'"{autolab_problem(one)}"' for one in settings.policies)
        yield "Upload autograde.tar and autograde-Makefile in the autograder settings."
        yield f"Add these problems, of {each} points each: {problems}."
        yield "The grading image needs g++, make and python3 (3.10 or newer)."
    yield f"The platform's time limit must be {settings.time_limit} s or more."


def _remarks(settings: Settings, asked: Rubric, in_force: Rubric) -> Iterator[str]:
    if settings.workloads:
        sizes = "quick" if settings.quick else "full"
        seconds = in_force.workload_seconds
        yield f"Workloads run at their {sizes} sizes, for at most {seconds:g} s each."
    if asked.scores_time:
        yield (
            "The rubric's points for time are left out, as they need the textbook "
            "list, which is a solution. `mallockit class` gives them."
        )
    if asked.assignment.may_be_32_bit and settings.platform != "gradescope":
        yield (
            "For 32-bit hand-ins, the grading image needs g++-multilib, and the time "
            "limit a further minute in which to compile the grader for them."
        )
    if asked.seed:
        yield "It holds the rubric's private seed: keep it from students."
