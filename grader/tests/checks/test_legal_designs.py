"""No legal design is accused, and each is described as it is."""

import os

import pytest
from allocator_suite import LEGAL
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

CHOICES = {
    "ORDER": ["RISING", "FALLING", "NEWEST", "OLDEST"],
    "HEADER": [8, 16, 20, 24, 32, 40],
    "FOOTER": [0, 0, 8, 24],
    "ROUND": [1, 4, 8, 16, 24, 40, 64],
    "ROUND_WHOLE": [0, 1],
    "SMALLEST": [1, 16, 64],
    "SPLIT_AT": [0, 64, 128],
    "FROM_BACK": [0, 1],
    "KEEP_PLACE": [0, 1],
    "LAST_TIE": [0, 1],
    "MERGE_LATE": [0, 0, 1],
    "CHUNK": [0, 0, 0, 4096, 5000, 65536, 1 << 20],
    "TWO_SBRK": [0, 1],
    "EXTEND_TOP": [0, 1],
    "TRIM": [0, 0, 1, 2],
    "START_UP": [0, 0, 16, 100, 4096],
    "SEGMENT_OFFSET": [0, -128, 128],
    "FREE_OFFSET": [0, -128, 128],
    "LARGEST_FREE": [0, 0, 0, 1, 2],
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
