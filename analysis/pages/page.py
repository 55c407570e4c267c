"""What a page is made of, and its HTML. All strings are plain text: the template escapes them."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import jinja2

from analysis.figures import Figure
from analysis.pages.sentences import Rows
from models.errors import InputError

MOST_ROWS = 120
MOST_UNFOLDED = 20
"""A table with a row for more points of a sweep than this is folded away."""
_BLANKS = {"-", "? to ?", ""}
GENERATOR = '<meta name="generator" content="Perilune">'
"""In the head of every report, where it tells an earlier report from any other page."""


class Code(NamedTuple):
    text: str


class Table(NamedTuple):
    rows: Rows
    """The heading first."""
    caption: str = ""
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers."""
    commands: bool = False
    """Whether the last column holds commands."""
    strong: Sequence[int] = ()
    """The rows that hold totals."""

    @property
    def columns(self) -> list[int]:
        """Those that say something."""
        heading, *rows = self.rows
        return [n for n in range(len(heading)) if not rows or {row[n] for row in rows} - _BLANKS]


class Folded(NamedTuple):
    title: str
    blocks: Sequence["Block"]


Block = str | Code | Table | Folded | Figure
"""A string is a paragraph."""


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


Tone = Literal["good", "bad", "open"]


class Banner(NamedTuple):
    text: str
    tone: Tone


@dataclass
class Page:
    kind: str
    verdict: str
    tone: Tone
    cautions: Sequence[str] = ()
    tiles: Sequence[Tile] = ()
    findings: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    banners: Sequence[Banner] = ()
    """Verdicts that come before the page's own."""
    flown: dict[str, list[str]] = field(default_factory=dict)
    """What was flown: a paragraph or some items under each heading. The page opens with it."""


def drawn(figure: Callable[..., Figure], *arguments: Any, **options: Any) -> Block:
    """The figure, or the reason why this store cannot give it."""
    try:
        return figure(*arguments, **options)
    except InputError as reason:
        return str(reason)


def capped(table: Table, where: str) -> Table:
    """The first rows of a long table, and where to find the rest."""
    count = len(table.rows) - 1
    if count <= MOST_ROWS:
        return table
    caption = f"{table.caption} The first {MOST_ROWS} of {count:,} rows; {where} gives them all."
    return table._replace(rows=table.rows[: MOST_ROWS + 1], caption=caption.strip())


def render(page: Page, name: str, warnings: Sequence[str]) -> str:
    """One HTML file that holds its own scripts, styles and pictures."""
    from analysis.figures import with_bokeh  # Slow to import, and a summary does not need it.

    figures = [b for section in page.sections for b in section.blocks if isinstance(b, Figure)]
    views: dict[int, dict[str, Any]] = {
        id(each): {
            "number": number,
            "plots": [] if each.is_picture else with_bokeh.plots(each),
            "picture": _picture(each) if each.is_picture else "",
        }
        for number, each in enumerate(figures, 1)
    }
    plots = [plot for view in views.values() for plot in view["plots"]]
    scripts, elements = with_bokeh.as_html(plots) if plots else ("", {})
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.loader = jinja2.PackageLoader("analysis", "pages")
    return environment.get_template("page.html").render(
        page=page,
        name=name,
        warnings=warnings,
        generator=GENERATOR,
        scripts=scripts,
        elements=elements,
        view_of=lambda block: views.get(id(block)),
        kind_of=lambda block: type(block).__name__,
    )


def _picture(figure: Figure) -> str:
    return base64.b64encode(figure._repr_png_(titled=False, dpi=150)).decode()
