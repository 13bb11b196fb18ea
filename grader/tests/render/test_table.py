"""The table of time and fragmentation."""

from dataclasses import replace

from kit_testing import POLICIES
from markdown_it import MarkdownIt

from mallockit.model.result import Result, WorkloadResult
from mallockit.model.workloads import WORKLOADS
from mallockit.render import plots, table
from mallockit.render.writers import markdown, text


def run(workload="large", policy="ff", **changes):
    row = WorkloadResult(workload, policy, "ok", 50, 50, 86.25, 359496096, 33586992)
    figures = {"fragmentation": 0.093428, "measured_fragmentation": 0.093875}
    return replace(row, **{**figures, **changes})


def result(*runs, **fields):
    return Result("fixture", workloads=list(runs), **fields)


def as_text(graded):
    return text.write(table.screen(graded))


def as_markdown(graded):
    return markdown.write(table.document(graded))


def test_a_row_has_every_figure_under_its_title():
    graded = result(run())
    assert dict(zip(table.header(graded), *table.rows(graded))) == {
        "Workload": "large",
        "Policy": "ff",
        "Iterations": "50",
        "Seconds": "86.25",
        "Fragmentation": "0.093428",
        "Measured": "0.093875",
        "Segment bytes": "359496096",
        "Free bytes": "33586992",
        "Status": "ok",
    }


def test_text_fits_80_columns_even_with_absurd_statistics():
    absurd = run(
        segment_bytes=9999999999, free_bytes=2**64 - 1, fragmentation=-1.8e19
    )
    stopped = run(status="timeout", message="Stopped. " * 30)
    for edition in ("classic", "largest-free"):
        shown = as_text(result(absurd, stopped, edition=edition, quick=True))
        assert max(map(len, shown.splitlines())) <= 80


def test_an_unfinished_run_shows_its_status_and_its_reason():
    crashed = WorkloadResult("small", "bf", "crash", 3, 100, message="It exited.")
    lines = as_text(result(crashed)).splitlines()
    assert lines[2].split() == ["small", "bf", "3", "crash", "-", "-", "-", "-"]
    assert "- small bf: It exited." in lines


def test_quick_runs_and_the_other_edition_are_labelled():
    other = result(run(largest_free_bytes=77), edition="largest-free", quick=True)
    assert "Fragmentation" not in table.header(other)
    assert "77" in table.rows(other)[0]
    for label in ("Quick run", "do not compare"):
        assert label in " ".join(table.notes(other))
        assert label not in " ".join(table.notes(result(run())))


def test_identical_policies_are_noted_only_on_both_random_workloads():
    def noted(*runs):
        return any("identical" in note for note in table.notes(result(*runs)))

    same = [run(workload, policy) for workload in WORKLOADS for policy in POLICIES]
    assert noted(*same)
    assert not noted(*same[:-1], run("large", "bf", free_bytes=1))
    assert not noted(*same[:4])
    assert not noted(*[replace(row, status="crash") for row in same])


def test_a_message_stays_text():
    graded = result(run(message="ff_malloc \x1b[2J<b>*x*</b> [a](b)\n# _c_"))
    assert "\x1b" not in as_text(graded)
    html = MarkdownIt().enable("table").render(as_markdown(graded))
    assert "ff_malloc ?[2J&lt;b&gt;*x*&lt;/b&gt; [a](b) # _c_" in html
    assert html.count("<td") == len(table.header(graded))


def test_checks_alone_have_no_table():
    assert as_text(result()) == as_markdown(result()) == ""


def test_plots_repeat_exactly_and_can_share_a_page():
    def draw(title):
        figure, (axes,) = plots.new_figure()
        axes.set_title(title)
        return plots.svg(figure)

    def ids(svg):
        return {part.split('"')[0] for part in svg.split(' id="')[1:]}

    first = draw("$ab^$")
    assert first.startswith("<svg") and first == draw("$ab^$")
    assert ids(first) and not ids(first) & ids(draw("other"))
