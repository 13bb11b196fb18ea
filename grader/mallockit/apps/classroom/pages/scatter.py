"""The class page's plot: time against fragmentation, one dot for each student."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from mallockit.apps.classroom.gradebook.rows import FinishedRun, Row, summarise
from mallockit.model.policies import POLICY_COLOURS, POLICY_NAMES, Policy
from mallockit.model.result import Result
from mallockit.render import plots

_MARKERS = {"reference": ("*", 130), "textbook list": ("D", 40)}


def scatter(
    policy: Policy,
    workloads: Sequence[str],
    rows: Sequence[Row],
    yardsticks: Sequence[Result],
) -> str:
    figure, panels = plots.new_figure(len(workloads))
    for workload, axes in zip(workloads, panels):
        _draw_students(axes, workload, policy, rows)
        for result in yardsticks:
            runs = _of(summarise(result).runs, workload, policy)
            marker, size = _MARKERS[result.name]
            axes.scatter(
                [run.fragmentation for run in runs],
                [run.seconds for run in runs],
                s=size,
                marker=marker,
                facecolors="none",
                edgecolors=plots.INK,
                label=result.name,
            )
        _label(axes, f"{workload}, {POLICY_NAMES[policy]}")
    panels[0].set_ylabel("seconds")
    handles, labels = panels[0].get_legend_handles_labels()
    panels[-1].legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
    return plots.svg(figure)


def _of(
    runs: Sequence[FinishedRun], workload: str, policy: Policy
) -> list[FinishedRun]:
    return [run for run in runs if (run.workload, run.policy) == (workload, policy)]


def _draw_students(
    axes: Axes, workload: str, policy: Policy, rows: Sequence[Row]
) -> None:
    dots = [
        (row, run) for row in rows for run in _of(row.summary.runs, workload, policy)
    ]
    axes.scatter(
        [run.fragmentation for _, run in dots],
        [run.seconds for _, run in dots],
        s=18,
        color=POLICY_COLOURS[policy],
        alpha=0.65,
        linewidths=0,
        label="a student",
        urls=[f"students/{row.student.folder}/feedback.html" for row, _ in dots],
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
