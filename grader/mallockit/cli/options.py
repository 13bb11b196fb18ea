"""Options that several commands share, so that they mean the same everywhere."""

from pathlib import Path

import click

from mallockit.files.rubric_reader import load_rubric
from mallockit.model.policies import POLICIES, Policy
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOADS

FORMATS = ("text", "json", "markdown", "csv", "html")


def _policies(_: click.Context, __: click.Parameter, only: str) -> tuple[Policy, ...]:
    return tuple(policy for policy in POLICIES if only in (None, policy))


def _workloads(
    _: click.Context, __: click.Parameter, only: tuple[str, ...]
) -> tuple[str, ...]:
    return tuple(name for name in WORKLOADS if name in only or not only)


def _rubric(_: click.Context, __: click.Parameter, path: Path | None) -> Rubric:
    return load_rubric(path)


hand_in = click.argument("path", type=click.Path(path_type=Path))
policies = click.option(
    "--policy",
    "policies",
    type=click.Choice(POLICIES, case_sensitive=False),
    callback=_policies,
    help="Only first fit (ff) or only best fit (bf).",
)
workloads = click.option(
    "--workload",
    "workloads",
    type=click.Choice(WORKLOADS, case_sensitive=False),
    multiple=True,
    callback=_workloads,
    help="Only this workload. May be repeated.",
)
rubric = click.option(
    "--rubric",
    type=click.Path(path_type=Path),
    metavar="FILE",
    callback=_rubric,
    help="Points, limits and seed, in place of the default ones.",
)
output_format = click.option(
    "--format",
    "output_format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="text",
    help="How to print the result (default: text).",
)
quick = click.option("--quick", is_flag=True, help="Run fewer iterations.")
failures_folder = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Save each failure's trace and C program here.",
)
