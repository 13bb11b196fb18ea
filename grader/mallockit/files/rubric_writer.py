"""Writes a rubric file."""

from mallockit.model.rubric import FORMAT, Rubric


def full_text(rubric: Rubric) -> str:
    """A rubric file that gives this rubric again. It holds the private seed."""
    return _text(_sections(rubric))


def public_text(rubric: Rubric) -> str:
    """A rubric file for students: no seed, and no points for time."""
    sections = _sections(rubric)
    del sections["checks"]["seed"], sections["time"]
    return _text(sections)


def _sections(rubric: Rubric) -> dict[str, dict[str, object]]:
    return {
        "rubric": {"format": FORMAT},
        "points": {
            **rubric.points,
            "finish": rubric.finish_points,
            "report": rubric.report_points,
        },
        "fragmentation": dict(vars(rubric.fragmentation)),
        "time": dict(vars(rubric.time)),
        "checks": {"split_threshold": rubric.split_threshold, "seed": rubric.seed},
        "limits": {
            "workload_seconds": rubric.workload_seconds,
            "build_seconds": rubric.build_seconds,
            "memory_mb": rubric.memory_mb,
        },
    }


def _text(sections: dict[str, dict[str, object]]) -> str:
    return "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
