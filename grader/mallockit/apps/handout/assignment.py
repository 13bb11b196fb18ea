"""The handout's texts: the kit's assignment or the instructor's own, and the README."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import jinja2

from mallockit.apps.handout.diagrams import diagrams
from mallockit.apps.handout.templates import environment
from mallockit.apps.handout.worked_trace import worked_trace
from mallockit.apps.report import publish
from mallockit.apps.report.document import rendered
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.base.text import decode
from mallockit.model.rubric import Rubric

_PICTURE = re.compile(r"!\[[^\]]*\]\(\s*(?:<([^>]+)>|([^)\s]+))")
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp")
_TEMPLATE_SUFFIXES = (".jinja", ".j2")
_PDF = "ASSIGNMENT.pdf"


def write_texts(
    folder: Path, rubric: Rubric, source: str, own: Path | None
) -> list[str]:
    """`own` is the instructor's own text. Gives what the user should be told."""
    notes: list[str] = []
    templates = environment(rubric, source)
    if own and own.read_bytes().startswith(b"%PDF"):
        printable = shutil.copyfile(own, folder / _PDF).name
        text = f"The assignment is in [{_PDF}]({_PDF}).\n"
    else:
        text = _markdown(own, templates)
        for name, svg in diagrams(worked_trace(rubric.assignment)).items():
            if f"figures/{name}.svg" in text:
                write_atomically(folder / "figures" / f"{name}.svg", svg)
        if own:
            _copy_pictures(text, own.parent, folder)
        printable = _publish(text, folder, notes)
    write_atomically(folder / "ASSIGNMENT.md", text)
    readme = templates.get_template("README.md.jinja").render(printable=printable)
    write_atomically(folder / "README.md", readme)
    return notes


def _markdown(own: Path | None, templates: jinja2.Environment) -> str:
    if not own:
        return templates.get_template("ASSIGNMENT.md.jinja").render()
    text = decode(own.read_bytes())
    if "\0" in text or not text.strip():
        raise UsageError(f"{own} holds no text; give --text Markdown, or a PDF")
    # Plain Markdown may hold {{, as in a formula or a C initialiser.
    is_template = own.suffix.lower() in _TEMPLATE_SUFFIXES
    return rendered(own, templates, {}) if is_template else text


def _copy_pictures(text: str, home: Path, folder: Path) -> None:
    """Those that lie in the text's own folder, or below it."""
    for bracketed, plain in _PICTURE.findall(text):
        name = Path(unquote(bracketed or plain))
        is_below = not name.is_absolute() and ".." not in name.parts
        is_picture = name.suffix.lower() in _PICTURE_SUFFIXES
        if is_below and is_picture and (home / name).is_file():
            write_atomically(folder / name, (home / name).read_bytes())


def _publish(text: str, folder: Path, notes: list[str]) -> str:
    """Writes the printable copy, and gives its name."""
    heading = re.search(r"(?m)^# +(.*)", text)
    title = heading[1].strip("# ") if heading else "Assignment"
    page = publish.as_html(text, folder, title, notes, layout="assignment.html")
    pdf = publish.as_pdf(page, notes)
    printable = _PDF if pdf else "ASSIGNMENT.html"
    write_atomically(folder / printable, pdf or page)
    if not pdf:
        notes.append("WeasyPrint is missing, so ASSIGNMENT.html stands in for the PDF.")
    return printable
