"""A figure: panels of marks, for a file, a notebook or a page.

The plotting libraries are slow to import, so each is imported only when it is to draw.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from analysis.figures.marks import Mark, holoviews
from analysis.figures.marks import Panel as Panel
from analysis.formats import destination as output
from analysis.store.location import Location


@dataclass(frozen=True, repr=False)
class Figure:
    """A figure, which shows itself in a notebook and can be saved or made interactive."""

    title: str
    panels: Sequence[Panel]
    columns: int = 1
    note: str = ""
    """What a reader must know, such as which cases are left out."""
    square: bool = False
    is_picture: ClassVar[bool] = False
    """Whether a page shows it as an image, with no pan or zoom."""

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"

    def save(self, path: output.Destination, dpi: int = 150) -> Location:
        """Write the figure as PNG, SVG or PDF, by the ending of `path`. It needs no screen."""
        place = output.checked(path, (".png", ".svg", ".pdf"), is_ours=lambda _: True)
        with output.replacing(place) as draft:
            self._write(draft, output.suffix(place)[1:], dpi)
        return place

    def interactive(self) -> Any:
        """Return a HoloViews layout with pan and zoom, which composes with other hvPlot plots."""
        size = {"frame_width": 280, "frame_height": 280} if self.square else {}
        size = size or {"width": 900 // self._columns, "height": self.height_px}
        plots = [panel.overlay().opts(**size, backend="bokeh") for panel in self.panels]
        layout = holoviews().Layout(plots).cols(self._columns)
        return layout.opts(title=self.title, shared_axes=False, backend="bokeh")

    def _repr_png_(self, titled: bool = True, dpi: int = 110) -> bytes:
        buffer = io.BytesIO()
        self._write(buffer, "png", dpi, titled)
        return buffer.getvalue()

    @property
    def _columns(self) -> int:
        return min(self.columns, len(self.panels))

    @property
    def is_stacked(self) -> bool:
        """Whether the panels stand one above another on the same x axis."""
        return self.columns == 1 and len(self.panels) > 1

    @property
    def height_px(self) -> int:
        """The height of each panel, unless they are square."""
        return 215 if self.is_stacked else 320 if len(self.panels) == 1 else 280

    @property
    def _legend(self) -> list[Mark]:
        marks = (mark for panel in self.panels for mark in panel.drawn)
        return list({mark.label: mark for mark in marks if mark.label}.values())

    def _write(self, file: Any, file_format: str, dpi: int, titled: bool = True) -> None:
        from analysis.figures import with_matplotlib

        with with_matplotlib.style():
            canvas = self._canvas(titled)
            if titled:
                with_matplotlib.annotate(canvas, self.title, self.note, self._legend)
            canvas.savefig(file, format=file_format, dpi=dpi)

    def _canvas(self, titled: bool) -> Any:
        from analysis.figures import with_matplotlib

        height_px = None if self.square else self.height_px
        return with_matplotlib.grid(self.panels, self._columns, height_px, self.is_stacked)
