"""Writes a report's folder, and never replaces what a student put there."""

import hashlib
import itertools
from pathlib import Path

from mallockit.apps.report import keep, publish
from mallockit.apps.report.document import fill
from mallockit.base.atomic import write_atomically
from mallockit.base.text import decode, encoding_of
from mallockit.model.result import Result

_DIGESTS = ".made"  # of the report.html and report.pdf that the kit last wrote


def write_report(result: Result, folder: Path, template: Path) -> list[str]:
    """Writes report.md, .html and .pdf. Gives what the user should be told."""
    notes: list[str] = []
    markdown = _write_markdown(
        fill(template, result, _plots(result, folder)), folder, notes
    )
    page = publish.as_html(markdown, folder, f"Report on {result.name}", notes)
    pdf = publish.as_pdf(page)
    made = {"report.html": page.encode(errors="replace"), "report.pdf": pdf}
    _write_products(made, folder, notes)
    if pdf is None:
        notes.append(
            "WeasyPrint is missing, so the PDF is skipped. Install it, or print "
            "report.html to PDF from a browser."
        )
    names = ["report.md", *(name for name in made if made[name])]
    notes.append(f"Wrote {', '.join(names)} in {folder}.")
    if unanswered := markdown.split("\n").count(keep.PLACEHOLDER):
        notes.append(f"Questions still to answer in report.md: {unanswered}.")
    return notes


def _plots(result: Result, folder: Path) -> list[str]:
    from mallockit.apps.report.figures import draw_plots

    images = []
    for plot in draw_plots(result):
        (folder / "figures").mkdir(exist_ok=True)
        write_atomically(folder / "figures" / f"{plot.name}.svg", plot.svg.encode())
        images.append(f"![{plot.caption}](figures/{plot.name}.svg)")
    return images


def _write_markdown(fresh: str, folder: Path, notes: list[str]) -> str:
    path = folder / "report.md"
    data = path.read_bytes() if path.exists() else b""
    existing = decode(data)
    if encoding_of(data) == "cp1252":  # a guess, so keep the original
        copy = _unused_name(path)
        write_atomically(copy, data)
        notes.append(f"report.md is now in UTF-8; the original is {copy.name}.")
    if existing.strip() and not keep.has_trailer(existing):
        notes.append(
            "report.md lacked the kit's last line, so all of it was kept as yours. "
            "Delete any old figures from it."
        )
    markdown = keep.refreshed(fresh, existing)
    write_atomically(path, markdown.encode(errors="replace"))
    return markdown


def _write_products(
    made: dict[str, bytes | None], folder: Path, notes: list[str]
) -> None:
    record = folder / _DIGESTS
    ours = decode(record.read_bytes()).split() if record.exists() else []
    for name, data in made.items():
        path = folder / name
        if path.exists() and _digest(path.read_bytes()) in ours:
            path.unlink()  # also when there is no new one: it would be stale
        elif path.exists() and data:
            kept = path.rename(_unused_name(path))
            notes.append(f"{name} was not the kit's own; it is now {kept.name}.")
    digests = [_digest(data) for data in made.values() if data]
    write_atomically(record, "\n".join(digests).encode())
    for name, data in made.items():
        if data:
            write_atomically(folder / name, data)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _unused_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{n}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())
