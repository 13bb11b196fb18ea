"""Fills the HTML templates in report_template/pages/."""

import functools

import jinja2

from mallockit.base import kit
from mallockit.base.text import printable


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(kit.ROOT / "report_template" / "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def page(template: str, **values: object) -> str:
    return printable(_environment().get_template(template).render(values))
