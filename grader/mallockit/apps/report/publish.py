"""Turns report.md into a self-contained page, and that page into a PDF."""

import base64
import contextlib
import html
import logging
import mimetypes
import re
import sys
from pathlib import Path
from typing import Any, Sequence
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token

from mallockit.apps.report.keep import without_trailer
from mallockit.render.pages import page

_LONE_IMAGE = re.compile(r'<p>(<img src="[^"]*" alt="([^"]*)">)</p>')


def as_html(markdown: str, folder: Path, title: str, notes: list[str]) -> str:
    """Comments vanish, and other HTML is shown as text, as in vector<int>."""

    def show_html(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
        text = tokens[index].content
        return "" if text.startswith("<!--") else html.escape(text)

    def show_image(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
        source = unquote(str(tokens[index].attrs["src"]))
        caption = html.escape(tokens[index].content)
        if embedded := _embedded(source, folder):
            return f'<img src="{embedded}" alt="{caption}">'
        notes.append(f"The picture {source} is left out: it is not a file in {folder}.")
        return f"[{caption}: {html.escape(source)}]"

    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    parser.disable("html_block")
    parser.add_render_rule("html_inline", show_html)
    parser.add_render_rule("image", show_image)
    body = parser.render(without_trailer(markdown)).replace("<p></p>", "")
    body = _LONE_IMAGE.sub(r"<figure>\1<figcaption>\2</figcaption></figure>", body)
    return page("report.html", title=title, body=body)


def as_pdf(page_html: str) -> bytes | None:
    """None where WeasyPrint, or a system library that it needs, is missing."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            import weasyprint
    except (ImportError, OSError):
        return None
    logging.getLogger("weasyprint").setLevel(logging.CRITICAL)
    pdf: bytes = weasyprint.HTML(string=page_html).write_pdf()
    return pdf


def _embedded(source: str, folder: Path) -> str | None:
    if source.startswith("data:image/"):
        return html.escape(source)
    kind = mimetypes.guess_type(source)[0] or ""
    try:
        path = (folder / source).resolve()
        if not (kind.startswith("image/") and path.is_relative_to(folder.resolve())):
            return None
        return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
    except (OSError, ValueError, RuntimeError):
        return None
