"""No legal design is accused, and each is described as it is."""

import os

import pytest
from allocator_suite import CHOICES, LEGAL
from hypothesis import given, settings
from hypothesis import strategies as st
from kit_testing import POLICIES, ROOT, SCORED_CHECKS, write_hand_in

from mallockit.grading.pipeline import grade
from mallockit.model.rubric import Rubric

DESCRIBED = {
    "plain": "32-byte header, rounds to 16, address order, splits from the front",
    "newest-in-place": "newest first, splits from the back",
    "oldest-in-place": "56-byte header, oldest first",
    "falling": "falling address order",
    "odd-rounding": "rounds to 48, smallest payload 96",
    "pages": "grows by 4096 bytes",
    "extends-top": "extends a free top block",
    "trims-with-sbrk": "gives the top back",
}



def accusations(result):
    return [
        (check.policy, check.id, check.message, check.trace)
        for check in result.checks
        if check.id in SCORED_CHECKS and check.status != "pass"
    ]


@pytest.mark.parametrize("name", LEGAL)
def test_a_legal_design_passes(name, tmp_path):
    result = grade(write_hand_in(tmp_path, LEGAL[name]), Rubric())
    assert accusations(result) == []
    assert DESCRIBED.get(name, "splits from the") in result.designs["ff"]


@pytest.mark.parametrize("name", ["boundary_tags", "side_table", "wilderness"])
def test_a_legal_allocator_in_another_style_passes(name):
    hand_in = ROOT / "grader" / "tests" / "allocators" / name
    assert accusations(grade(hand_in, Rubric())) == []


@settings(
    max_examples=int(os.environ.get("MALLOCKIT_EXAMPLES", 15)),
    derandomize=True,
    deadline=None,
    database=None,
)
@given(
    design=st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}),
    seed=st.integers(0, 2**64),
    policy=st.sampled_from(POLICIES),
)
def test_no_combination_is_accused(design, seed, policy, tmp_path_factory):
    options = [f"{name}={value}" for name, value in design.items()]
    hand_in = write_hand_in(tmp_path_factory.mktemp("legal"), *options)
    assert accusations(grade(hand_in, Rubric(seed=seed), policies=[policy])) == []
