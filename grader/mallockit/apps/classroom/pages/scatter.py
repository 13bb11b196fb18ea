"""The class page's plot: time against fragmentation, one dot for each student."""

from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from mallockit.apps.classroom.gradebook.rows import Summary, summarise
from mallockit.apps.classroom.graded import REFERENCE, TEXTBOOK, GradedClass
from mallockit.model.policies import ANY, POLICY_COLOURS, POLICY_NAMES, Policy
from mallockit.render import plots

_MARKERS = {REFERENCE: ("*", 130), TEXTBOOK: ("D", 40)}


def scatter(policy: Policy, graded: GradedClass, linked: bool) -> str:
    """`linked` makes each dot a link to its student's feedback."""
    workloads = graded.settings.workloads
    figure, panels = plots.new_figure(len(workloads))
    for workload, axes in zip(workloads, panels):
        _draw_students(axes, workload, policy, graded, linked)
        for result in graded.yardsticks:
            dots = _dots(summarise(result), workload, policy)
            marker, size = _MARKERS[result.name]
            axes.scatter(
                [x for x, _ in dots],
                [y for _, y in dots],
                s=size,
                marker=marker,
                facecolors="none",
                edgecolors=plots.INK,
                label=result.name,
            )
        _label(axes, workload + f", {POLICY_NAMES[policy]}" * (policy != ANY))
    for axes in panels[:: plots.MOST_COLUMNS]:
        axes.set_ylabel("seconds")
    handles, labels = panels[0].get_legend_handles_labels()
    top_right = panels[: plots.MOST_COLUMNS][-1]
    top_right.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
    return plots.svg(figure)


def _dots(summary: Summary, workload: str, policy: Policy) -> list[tuple[float, float]]:
    """One if the run finished. The grader's own figure is the one that compares."""
    run = summary.run(workload, policy)
    if not run or run.status != "ok":
        return []
    x, y = run.measured_fragmentation, run.seconds
    return [] if x is None or y is None else [(x, y)]


def _draw_students(
    axes: Axes, workload: str, policy: Policy, graded: GradedClass, linked: bool
) -> None:
    dots = sorted(  # so that their order gives no name away
        (x, y, f"students/{row.student.folder}/feedback.html")
        for row in graded.rows
        for x, y in _dots(row.summary, workload, policy)
    )
    axes.scatter(
        [x for x, _, _ in dots],
        [y for _, y, _ in dots],
        s=18,
        color=POLICY_COLOURS[policy],
        alpha=0.65,
        linewidths=0,
        label="a student",
        urls=[link for _, _, link in dots] if linked and dots else None,
    )


def _label(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="fragmentation")
    least, most = axes.dataLim.intervaly
    if 0 < least <= most:
        axes.set(yscale="log", ylim=(least / 3, most * 3))
        steps = (1, 3) if most / least < 100 else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        left, right = axes.dataLim.intervalx
        margin = max(0.02, (right - left) / 8)
        axes.set_xlim(left - margin, right + margin)
        axes.locator_params(axis="x", nbins=4)
