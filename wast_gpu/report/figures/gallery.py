"""Bringing figures to the size that was asked for, and saving them."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.artist import getp
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from wast_gpu.report.drawing.style import DPI, greyed, in_grey
from wast_gpu.report.files import replacing
from wast_gpu.report.look import current

LONGEST_SIDE = 2400  # pixels; the PDF has the detail
SQUEEZE = 0.8
# A date would make two reports of one run differ, and tighter packing takes far longer.
OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 2}},
}
PAINTS = {
    Text: ("color",),
    Line2D: ("color", "markerfacecolor", "markeredgecolor"),
    Patch: ("facecolor", "edgecolor"),
    Collection: ("facecolor", "edgecolor"),
}
Drawers = dict[str, Callable[[], Figure]]


def finish(figure: Figure) -> Figure:
    """The figure at the user's size, and laid out for good: with a layout engine, each save draws twice."""
    wanted, own = (current().width, current().height), figure.get_size_inches()
    if engine := figure.get_layout_engine():
        # Panels can be squeezed only so far before their titles meet. Beyond that the type shrinks too.
        factor = min([1, *(size / usual / SQUEEZE for size, usual in zip(wanted, own, strict=True) if size)])
        width, height = (size / factor if size else usual for size, usual in zip(wanted, own, strict=True))
        figure.set_size_inches(width, height)
        engine.execute(figure)
        figure.set_layout_engine(None)
        if factor < 1:
            _scale(figure, factor)
    elif any(wanted):
        _scale(figure, min(size / usual for size, usual in zip(wanted, own, strict=True) if size))
    if in_grey():
        _grey(figure)
    return figure


def _grey(figure: Figure) -> None:
    for artist in set(figure.findobj()):
        if isinstance(artist, ScalarMappable) and artist.get_array() is not None:
            artist.set_cmap(ListedColormap(greyed(artist.get_cmap()(np.linspace(0, 1, 256)))))
    # A colour bar has been drawn anew, so the artists are found again.
    for artist in set(figure.findobj()):
        for name in next((names for sort, names in PAINTS.items() if isinstance(artist, sort)), ()):
            greys = greyed(getp(artist, name))
            if len(greys) and greys[:, 3].any():
                artist.update({name: greys if isinstance(artist, Collection) else tuple(greys[0])})


def _scale(figure: Figure, factor: float) -> None:
    """As a photocopier would, type and lines included."""
    figure.set_size_inches(figure.get_size_inches() * factor)
    for artist in set(figure.findobj()):
        if isinstance(artist, Text):
            artist.set_fontsize(float(artist.get_fontsize()) * factor)
        elif isinstance(artist, Line2D | Patch):
            artist.set_linewidth(artist.get_linewidth() * factor)
        elif isinstance(artist, Collection):
            widths: Any = artist.get_linewidth()
            artist.set_linewidth([width * factor for width in widths])
        if isinstance(artist, PathCollection):
            artist.set_sizes(artist.get_sizes() * factor**2)


def _write(figure: Figure, target: Path | IO[bytes], suffix: str, dpi: float) -> None:
    dpi = min(dpi, LONGEST_SIDE / max(figure.get_size_inches()))
    figure.savefig(target, format=suffix, dpi=dpi, **OPTIONS.get(suffix, {}))


def save_figure(figure: Figure, path: Path) -> Path:
    """In the format that the path's ending names. A figure of a chosen size gets the 600 dpi of print."""
    with replacing(path) as draft:
        _write(figure, draft, path.suffix[1:].lower(), 600 if current().width or current().height else DPI)
    return path


def png(figure: Figure) -> bytes:
    """For a screen."""
    content = io.BytesIO()
    _write(figure, content, "png", 110)
    return content.getvalue()


def save_figures(drawers: Mapping[str, Callable[[], Figure]], folder: Path) -> list[Path]:
    """Draws one figure at a time, and saves it in each format."""
    folder.mkdir(exist_ok=True)
    written = []
    for name, draw in drawers.items():
        figure = finish(draw())
        written += [save_figure(figure, folder / f"{name}.{suffix}") for suffix in current().formats]
    return written
