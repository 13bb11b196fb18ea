"""The LaTeX writer, and what the table of one hand-in says in it."""

from mallockit.model.result import Result, WorkloadResult
from mallockit.render.document import Bullets, Preformatted, Table
from mallockit.render.formats import render
from mallockit.render.writers import latex


def test_users_text_stays_text():
    name = "[a]_b & 50% \\input{x} $~#"
    text = latex.write([Table(["Name"], [[name]]), Bullets([name])])
    safe = r"{[}a{]}\_b \& 50\% \textbackslash{}input\{x\} \$\textasciitilde{}\#"
    assert text.count(safe) == 2
    source = latex.write([Preformatted("\\end{verbatim}\\input{x}")])
    assert source.count("\\end{verbatim}") == 1


def test_a_table_of_several_pages_repeats_its_heading():
    short, long = (latex.write([Table(["A", "B"], [["x", "1"]] * n)]) for n in (3, 300))
    assert "\\begin{tabular}{lr}" in short and "longtable" not in short
    assert "\\endhead" in long and long.count("x & 1 \\\\") == 300


def test_a_run_that_did_not_finish_has_no_ratio_and_its_points_are_shown():
    runs = [
        WorkloadResult("small", "ff", "ok", 9, seconds=4.0, points=1, max_points=2),
        WorkloadResult("small", "bf", "timeout", 0, seconds=1.0, max_points=2),
    ]
    for run in runs:
        run.textbook_seconds = 2.0
    text = render(Result("ada", workloads=runs), "latex")
    assert "small & ff & 9 & 4.00 &" in text and "Checks" not in text
    assert "textbook list's: small ff 2." in text
    assert "Points for the runs: small ff 1/2, small bf 0/2." in text
