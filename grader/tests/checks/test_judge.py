"""The judge on its own, fed runs that no process made."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mallockit.checks.design import Design, Rules
from mallockit.checks.infer import infer_design, probe
from mallockit.checks.judge import judge
from mallockit.model.trace import Call
from mallockit.run.observed import Run

HEADER = 16
DESIGN = Design((1 + HEADER,), first_offset=HEADER)
seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def calls(text):
    words = (line.split() for line in text.split(";"))
    return tuple(Call(op, *map(int, numbers)) for op, *numbers in words)


def simulate(trace, choose=min, merges=True, footprint=DESIGN.least):
    """A textbook list. `choose` picks among the (start, size) holes that fit."""
    holes, live, addresses, breaks, readings = [], {}, [], [0], [(0, 0, 0, 0)]
    for call in trace:
        end, address = breaks[-1], None
        if call.op == "f":
            holes = sorted([*holes, live.pop(call.id)])
            for at in range(len(holes) - 1, 0, -1):
                if merges and sum(holes[at - 1]) == holes[at][0]:
                    left, right = holes[at - 1 : at + 1]
                    holes[at - 1 : at + 1] = [(left[0], left[1] + right[1])]
        else:
            need = footprint(call.size)
            if fitting := [hole for hole in holes if hole[1] >= need]:
                start, size = choose(fitting)
                holes.remove((start, size))
                if size - need > HEADER:
                    holes.append((start + need, size - need))
                    size = need
            else:
                start, size, end = end, need, end + need
            live[call.id], address = (start, size), start + HEADER
        addresses.append(address)
        breaks.append(end)
        readings.append((end, sum(size for _, size in holes)) * 2)
    return Run(trace, addresses, breaks, readings)


def smallest(holes):
    return min(holes, key=lambda hole: hole[1])


def findings(run, policy="ff"):
    return [(f.check, f.index) for f in judge(run, DESIGN, Rules(policy)).findings]


@st.composite
def traces(draw):
    trace, live = [], []
    for number in range(draw(st.integers(1, 60))):
        if live and draw(st.booleans()):
            trace.append(Call("f", live.pop(draw(st.integers(0, len(live) - 1)))))
        else:
            live.append(number)
            trace.append(Call("a", number, draw(st.integers(1, 600))))
    return tuple(trace)


@seeded
@given(traces())
def test_a_correct_list_is_never_accused(trace):
    assert findings(simulate(trace, min)) == []
    assert findings(simulate(trace, max)) == []
    assert findings(simulate(trace, smallest), "bf") == []


@seeded
@given(traces(), st.data())
def test_any_observation_at_all_is_judged(trace, data):
    """Student code can forge what the runner reports."""
    numbers = st.integers(-100, 5000)
    count = data.draw(st.integers(0, len(trace)))

    def draw(elements, length):
        return data.draw(st.lists(elements, min_size=length, max_size=length))

    readings = draw(st.tuples(*[numbers] * 4), count + 1)
    run = Run(
        trace, draw(st.none() | numbers, count), draw(numbers, count + 1), readings
    )
    assert all(index < max(count, 1) for _, index in findings(run))


@seeded
@given(
    st.integers(1, 64), st.integers(0, 64), st.integers(1, 64), st.integers(1, 10**6)
)
def test_the_footprint_is_inferred_for_any_size(unit, metadata, least, size):
    def footprint(request):
        return -(-max(request, least) // unit) * unit + metadata + HEADER

    runs = [
        simulate(probe(from_hole=cut), footprint=footprint) for cut in (False, True)
    ]
    design = infer_design(*runs)
    assert design.least(size) == design.most(size) == footprint(size)


@pytest.mark.parametrize(
    "addresses, breaks, kind",
    [
        ([16, None], [0, 116, 116], "null"),
        ([16, 115], [0, 116, 300], "overlap"),
        ([16, 132], [0, 116, 231], "outside"),
        ([16, -4096], [0, 116, 116], "outside"),
        ([16, 132], [0, 116, 100], "cut off"),
    ],
)
def test_a_block_that_is_one_byte_wrong(addresses, breaks, kind):
    run = Run(calls("a 0 100; a 1 100"), addresses, breaks)
    (finding,) = judge(run, DESIGN, Rules("ff")).findings
    assert (finding.check, finding.kind, finding.index) == ("blocks", kind, 1)


def test_growth_beside_two_unmerged_holes_is_a_merge_fault():
    trace = calls("a 0 100; a 1 100; f 0; f 1; a 2 216")
    assert findings(simulate(trace, merges=False)) == [("merge", 4)]
    one_byte_more = calls("a 0 100; a 1 100; f 0; f 1; a 2 217")
    assert findings(simulate(one_byte_more, merges=False)) == []


def test_first_fit_fails_only_when_no_order_is_left():
    holes = "a 0 400; a 1 8; a 2 200; a 3 8; a 4 400; a 5 8"
    middle_in_both = calls(f"{holes}; f 0; f 2; f 4; a 6 100")
    assert findings(simulate(middle_in_both, smallest)) == [("placement", 9)]
    newest = calls(f"{holes}; f 0; f 4; f 2; a 6 100")
    assert findings(simulate(newest, smallest)) == []
    assert findings(simulate(newest, min), "bf") == [("placement", 9)]


@pytest.mark.parametrize("offset, expected", [(128, []), (129, [("accounting", -1)])])
def test_a_statistic_may_be_off_by_a_constant(offset, expected):
    run = simulate(calls("a 0 100; a 1 100; f 0"))
    run.statistics[:] = [tuple(n + offset for n in each) for each in run.statistics]
    assert findings(run) == expected


def test_holes_with_unknown_space_between_may_have_merged():
    """So a remainder that goes missing there is not a plain `split` fault."""
    trace = calls("a 0 100; a 1 1000; f 0; f 1; a 2 500; a 3 200")
    addresses = [16, 232, None, None, 232, 1248]
    run = Run(trace, addresses, [0, 116, 1232, 1232, 1232, 1232, 1448])
    (finding,) = judge(run, DESIGN, Rules("ff")).findings
    assert (finding.check, finding.leans_on) == ("split", {"split", "merge"})
