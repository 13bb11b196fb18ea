"""Options that several commands share, so that they mean the same everywhere."""

from pathlib import Path

import click

from mallockit.files.rubric_reader import load_rubric
from mallockit.model.policies import POLICIES, POLICY_NAMES, Policy
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOADS
from mallockit.render.formats import FORMATS

_POLICY_CHOICES = [f"{name} ({id_})" for id_, name in POLICY_NAMES.items()]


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
    help=f"Only {' or only '.join(_POLICY_CHOICES)}.",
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
    type=click.Choice(list(FORMATS), case_sensitive=False),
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
