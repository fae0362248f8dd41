"""A page as HTML."""

from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from decomp.reports.composing import compose
from decomp.reports.page import Chart, Content

if TYPE_CHECKING:
    import pandas as pd


def render(content: Content, template: str = "page.html", **more: object) -> str:
    about = {key: content.get(key) or "" for key in ("model", "status")}
    html = _environment().get_template(template).render(page=compose(content), **about, **more)
    # A file name that is not valid UTF-8 leaves surrogates in the model's name.
    return html.encode(errors="replace").decode()


def render_for_notebook(content: Content, rows: "pd.DataFrame") -> str:
    """The head of the page, and the first and last rows of the result's table. It draws nothing."""
    table = (
        "" if rows.empty else rows.to_html(escape=True, max_rows=12, max_cols=12, show_dimensions="truncate")
    )
    return render(content, "notebook.html", rows=Markup(table))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("decomp.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["svg"] = _svg
    return environment


def _svg(chart: Chart) -> Markup:
    """Matplotlib escapes the text in it."""
    from decomp.reports.drawing import svg

    return Markup(svg(chart))
