"""Seeded draws of designs and faults. MALLOCKIT_EXAMPLES sets how many."""

import os
import random

import pytest
from allocator_suite import CHOICES, FAULTS, UNIVERSAL_FAULTS
from kit_testing import write_hand_in

from mallockit.grading.pipeline import grade
from mallockit.model.rubric import Rubric

OUTSIDE = Rubric(second_build=False)  # which is quicker, and gives the same verdicts

EXAMPLES = int(os.environ.get("MALLOCKIT_EXAMPLES", 16))
draws = pytest.mark.parametrize("seed", range(EXAMPLES))

# Each pair of groups is independent: neither needs the step that the other breaks.
GROUPS = (
    ("assertion", "sbrk-sign-test"),
    ("skips-exact-fit",),
    ("never-splits", "splits-at-twice"),
    ("no-merge", "no-merge-left", "no-merge-right"),
    ("bf-is-ff",),
    ("crash-on-empty-heap", "sum-not-reset", "segment-without-headers"),
)


def design(dice, **fixed):
    drawn = {name: dice.choice(values) for name, values in CHOICES.items()}
    return " ".join(f"{name}={value}" for name, value in {**drawn, **fixed}.items())


def failed(result):
    return {check.id for check in result.checks if check.status == "fail"}


@draws
def test_any_legal_design_shows_that_every_check_works(seed, tmp_path, rubric_of):
    dice = random.Random(seed)
    policy = ("ff", "bf", "wf", "nf")[seed % 4]
    extras = "realloc = ff_realloc\ncalloc = ff_calloc\ninit = start_up\n"
    rubric = rubric_of(
        f"[assignment]\npolicies = {policy}\n[checks]\nseed = {dice.getrandbits(64)}\n"
        f"[functions]\n{extras * (policy == 'ff')}"
    )
    options = design(dice)
    result = grade(write_hand_in(tmp_path / "legal", options), rubric)
    scored = [check for check in result.checks if check.max_points]
    assert [
        (c.id, c.message, c.trace) for c in scored if c.status != "pass"
    ] == [], options
    assert len(scored) >= 6


@draws
def test_a_fault_in_any_design_fails_exactly_its_check(seed, tmp_path):
    dice = random.Random(seed)
    name = UNIVERSAL_FAULTS[seed % len(UNIVERSAL_FAULTS)]
    # Extending a top hole that the search has missed is a second fault.
    options = design(dice, EXTEND_TOP=0)
    policy = dice.choice(FAULTS[name].policies.split())
    result = grade(write_hand_in(tmp_path, name, options), OUTSIDE, policies=[policy])
    assert failed(result) == {FAULTS[name].check}, f"{name} {options}:{policy}"


@draws
def test_two_independent_faults_are_both_reported(seed, tmp_path):
    dice = random.Random(seed)
    names = [dice.choice(group) for group in dice.sample(GROUPS, 2)]
    options = design(dice, EXTEND_TOP=0, CHUNK=0, TRIM=0, LARGEST_FREE=0)
    result = grade(write_hand_in(tmp_path, *names, options), OUTSIDE, policies=["bf"])
    assert failed(result) == {
        FAULTS[name].check for name in names
    }, f"{' '.join(names)} {options}:bf"
