"""A page as one HTML file that holds its own scripts, styles and pictures."""

import base64
from importlib import resources
from typing import Any

import jinja2
from bokeh.embed import components
from bokeh.resources import Resources

from analysis.figures import Figure
from analysis.pages import GENERATOR
from analysis.pages.blocks import Page


def render(page: Page, name: str) -> str:
    figures = [b for section in page.sections for b in section.blocks if isinstance(b, Figure)]
    plots = [figure._bokeh_plots() for figure in figures]
    flat = [plot for panels in plots for plot in panels]
    script, divs = components(flat) if flat else ("", [])
    unused = iter(divs)
    views = {
        id(figure): _view(figure, number, [next(unused) for _ in panels])
        for number, (figure, panels) in enumerate(zip(figures, plots, strict=True), 1)
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # Not `render_js`, which also links to the files of Panel, a library that HoloViews imports.
    sources = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)
    return environment.from_string(_resource("page.html")).render(
        page=page,
        name=name,
        generator=GENERATOR,
        style=_resource("page.css"),
        scripts=library + script if flat else "",
        view_of=lambda block: views.get(id(block)),
        kind_of=lambda block: type(block).__name__,
    )


def _view(figure: Figure, number: int, divs: list[str]) -> dict[str, Any]:
    picture = b"" if divs else figure._repr_png_(titled=False, dpi=150)
    return {
        "number": number,
        "divs": divs,
        "picture": base64.b64encode(picture).decode(),
        "legend": figure._legend,
        "columns": figure._columns,
    }


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
