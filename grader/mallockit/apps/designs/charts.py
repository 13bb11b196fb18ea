"""The plots of the HTML page: an <svg> for each section that has one."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from mallockit.apps.designs.comparison import Comparison, DesignRun, Entry, Stretch
from mallockit.apps.designs.experiments import TIMED
from mallockit.model.policies import POLICY_COLOURS, POLICY_NAMES
from mallockit.render.plots import INK, MUTED, bar_offset, new_figure, svg

_GROUP = 0.76  # the thickness of one design's bars together; designs are 1 apart
_ORDER_COLOURS = ("#009e73", "#cc79a7")
_KIND_COLOURS = {"head": MUTED, "block": "#9ecae1", "hole": "#d55e00"}
_ZOOM_STRETCHES = 5
_USUAL_FRAGMENTATION = 0.5


def charts(comparison: Comparison) -> dict[str, str]:
    entries = comparison.designs
    workloads = {run.id for entry in entries for run in entry.workloads}
    return {
        **{name: svg(_workload(comparison, name)) for name in workloads},
        **{name: svg(_experiment(entries, name)) for name in TIMED},
        "external_fragmentation": svg(_heap(comparison.heap_map)),
    }


def _by_design(entries: Sequence[Entry], columns: int) -> tuple[Figure, list[Axes]]:
    """Plots with a row for each design."""
    figure, plots = new_figure(columns, height=1 + 0.3 * len(entries))
    for axes in plots:
        axes.set_yticks(range(len(entries)), [entry.name for entry in entries])
        axes.set_ylim(len(entries) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0, labelleft=axes is plots[0])
        axes.grid(axis="y", visible=False)
    return figure, plots


def _workload(comparison: Comparison, workload: str) -> Figure:
    entries, policies = comparison.designs, comparison.policies
    figure, (time, waste) = _by_design(entries, 2)
    published: list[tuple[float, float]] = []
    thickness = _GROUP / len(policies)
    for side, policy in enumerate(policies):
        offset = bar_offset(side, len(policies), thickness)
        runs: dict[float, DesignRun] = {}
        for row, entry in enumerate(entries):
            for run in entry.workloads:
                if (run.id, run.policy, run.status) == (workload, policy, "ok"):
                    runs.setdefault(row + offset, run)
        if not runs:
            continue
        colour = POLICY_COLOURS[policy]
        # Dots, because a bar on a logarithmic scale has no honest length.
        time.plot([run.seconds for run in runs.values()], list(runs), "o", color=colour)
        ratios = [run.fragmentation or 0 for run in runs.values()]
        waste.barh(
            list(runs), ratios, thickness, color=colour, label=POLICY_NAMES[policy]
        )
        published += [(run.published, y) for y, run in runs.items() if run.published]
    if published:
        waste.plot(*zip(*published), "|", color=INK, mew=1.5, label="published")
    _logarithmic(time)
    time.set_xlabel("seconds (logarithmic)")
    waste.set_xlabel("fragmentation")
    _cut_long_bars(waste)
    if waste.patches:
        waste.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(policies) + 1)
    return figure


def _logarithmic(axes: Axes) -> None:
    if axes.lines:
        low, high = axes.dataLim.intervalx
        axes.set_xscale("log")
        axes.set_xlim(low / 4, high * 4)  # wide enough to hold a power of ten
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _cut_long_bars(axes: Axes) -> None:
    """A nearly empty fixed segment would flatten every other design's bar."""
    lengths = [bar.get_width() for bar in axes.patches]
    usual = [length for length in lengths if 0 < length < _USUAL_FRAGMENTATION]
    if not usual:
        return
    edge = 1.25 * max(usual)
    axes.set_xlim(0, edge)
    for bar, length in zip(axes.patches, lengths):
        if length > edge:
            middle = bar.get_y() + bar.get_height() / 2
            style = {"ha": "right", "va": "center", "color": "white", "size": 7}
            axes.text(edge, middle, f"{length:.3f} → ", **style)


def _experiment(entries: Sequence[Entry], name: str) -> Figure:
    figure, (axes,) = _by_design(entries, 1)
    orders = entries[0].experiments[name]
    thickness = _GROUP / len(orders)
    for side, order in enumerate(orders):
        offset = bar_offset(side, len(orders), thickness)
        rows = [row + offset for row in range(len(entries))]
        times = [entry.experiments[name][order] for entry in entries]
        bars = axes.barh(
            rows, times, thickness, color=_ORDER_COLOURS[side], label=order
        )
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7)
    axes.set_xlabel("microseconds for one round")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    return figure


def _heap(heap_map: list[Stretch]) -> Figure:
    """The top of the segment; at full width the hole would be invisible."""
    figure, (axes,) = new_figure(height=1.2)
    shown = heap_map[-_ZOOM_STRETCHES:]
    for stretch in shown:
        colour = _KIND_COLOURS[stretch.kind]
        axes.barh(0, stretch.size, left=stretch.start, color=colour, edgecolor="white")
        middle = stretch.start + stretch.size / 2
        label = f"{stretch.kind}, {stretch.size}"
        turned = 90 if stretch.kind == "hole" else 0
        axes.text(middle, 0, label, ha="center", va="center", rotation=turned, size=8)
    axes.set_xlim(shown[0].start, shown[-1].end)
    axes.set_xticks([stretch.start for stretch in shown])
    axes.set_xlabel("the top of the segment, in bytes from its start")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.grid(visible=False)
    return figure
