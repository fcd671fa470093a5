"""A scene as a Matplotlib figure."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from wast_gpu.data.text import count
from wast_gpu.report.drawing import fonts, layout, style
from wast_gpu.report.drawing.atlas import Backdrop
from wast_gpu.report.drawing.scene import FAINTEST, RADIUS, Scene
from wast_gpu.words import series

KEY_LINE, KEY_MARGIN = 12.0, 10.0
DASHES = np.array([2.2, 1.4])


@dataclass(frozen=True)
class Links:
    """(node, node) arrays. weight, from 0 to 1, sets a line's width; shade, also 0 to 1, its darkness.

    With `sure`, a line is pale, and only a core of that weight is dark.
    """

    shown: np.ndarray
    weight: np.ndarray
    shade: np.ndarray
    dashed: np.ndarray
    sure: np.ndarray | None = None


def _width(weight: np.ndarray | float) -> np.ndarray | float:
    return 0.4 + 3.8 * weight


def _colour(shade: float) -> tuple[float, float, float, float]:
    return to_rgba(style.EDGE, 0.2 + 0.72 * shade)


def key_line(label: str, weight: float, shade: float, dashed: bool = False) -> Line2D:
    dashes = (0, tuple(DASHES)) if dashed else "-"
    return Line2D([], [], lw=_width(weight), color=_colour(shade), ls=dashes, label=label)


def paint_band(axes: Axes, curves: np.ndarray, strength: float) -> None:
    """curves: (curve, 3, 2) each one's start, control and end. The band lies under the edges."""
    start, control, end = curves.swapaxes(0, 1)
    lines = list(layout.along(start, control, end, np.linspace(0, 1, 24)))
    axes.add_collection(LineCollection(lines, lw=_width(strength), color=style.BAND, zorder=0.5))


def paint_backdrop(axes: Axes, backdrop: Backdrop, canvas: np.ndarray) -> None:
    frame = Rectangle((0, 0), *canvas, facecolor=style.SEA, edgecolor=style.RULE, lw=1, zorder=0)
    axes.add_patch(frame)
    fills = [style.LAND if land else style.SEA for _, land in backdrop.rings]
    # An outline in the fill's colour closes the seam where the shorelines are cut at 180°.
    land = PolyCollection([ring for ring, _ in backdrop.rings], color=fills, lw=0.4, zorder=0.1)
    axes.add_collection(land)
    land.set_clip_path(frame)
    for x, text in backdrop.meridians:
        axes.plot([x, x], [0, canvas[1]], color="white", lw=0.6, zorder=0.2)
        axes.text(x + 2, canvas[1] - 3, text, size=6.5, color=style.MUTED, va="top")
    for y, text in backdrop.parallels:
        axes.plot([0, canvas[0]], [y, y], color="white", lw=0.6, zorder=0.2)
        axes.text(3, y + 2, text, size=6.5, color=style.MUTED)
    length, text = backdrop.bar
    axes.plot([10, 10, 10 + length, 10 + length], [11, 8, 8, 11], color=style.INK, lw=0.8)
    axes.text(10 + length / 2, 11, text, size=7, ha="center")


def _left_off(missing: Sequence[str]) -> str:
    if not missing:
        return ""
    names = series([fonts.short(name) for name in missing if name], 5)
    return f"Not on the map, for want of coordinates: {names or count(len(missing), 'node')}."


def paint(scene: Scene, links: Links, group: np.ndarray, key: list[Line2D]) -> Figure:
    """group: (node,) each node's group, counted from 0. key: lines for the legend under the drawing."""
    width, height = scene.canvas
    entry = fonts.widths([str(line.get_label()) for line in key], 7.5).max() + 42
    columns = int(np.clip(width // entry, 1, len(key)))
    note = textwrap.wrap(_left_off(scene.missing), int(width / 4.6))
    below = KEY_MARGIN + KEY_LINE * (len(note) - (-len(key) // columns))
    figure = Figure(figsize=(width / 72, (height + below) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-below, height))
    axes.set_axis_off()
    for line, text in enumerate(note, 1):
        axes.text(width / 2, -KEY_LINE * line, text, size=7.5, ha="center")
    if scene.backdrop and scene.places is not None:
        paint_backdrop(axes, scene.backdrop, scene.canvas)
        moves = list(np.stack([scene.places, scene.points], 1))
        axes.add_collection(LineCollection(moves, color=style.MUTED, lw=0.4, zorder=1))
        axes.scatter(scene.places[:, 0], scene.places[:, 1], s=3, color=style.INK, lw=0, zorder=1)

    drawn = np.ix_(scene.nodes, scene.nodes)
    weight, shade, dashed = links.weight[drawn], links.shade[drawn], links.dashed[drawn]
    pairs = sorted(zip(*np.nonzero(np.triu(links.shown[drawn], 1)), strict=True), key=lambda ab: shade[ab])
    steps = np.linspace(0, 1, 24)
    curves = {
        (a, b): layout.along(scene.points[a], scene.control(a, b), scene.points[b], steps) for a, b in pairs
    }
    layers = [(weight, shade)]
    if links.sure is not None:
        sure = links.sure[drawn]
        layers = [(weight, 0 * shade), (np.where(sure >= FAINTEST, sure, np.nan), np.where(dashed, 0.5, 1))]
    for thick, dark in layers:
        if kept := [pair for pair in pairs if not np.isnan(thick[pair])]:
            # Dashes are counted in line widths, and those of a core must meet those of its line.
            dashes = [(0, tuple(DASHES * _width(weight[pair]) / _width(thick[pair]))) for pair in kept]
            lines = LineCollection(
                [curves[pair] for pair in kept],
                linewidths=[_width(thick[pair]) for pair in kept],
                colors=[_colour(dark[pair]) for pair in kept],
                linestyles=[dash if dashed[pair] else "-" for pair, dash in zip(kept, dashes, strict=True)],
            )
            axes.add_collection(lines)

    axes.add_collection(LineCollection(list(scene.leaders()), color=style.INK, lw=0.6, ls=":", zorder=3))
    colours = [style.group_colour(number) for number in group[scene.nodes]]
    across, up = scene.points.T
    axes.scatter(across, up, s=(2 * RADIUS) ** 2, c=colours, edgecolors=style.INK, lw=0.6, zorder=5)
    numbered = zip(scene.points, group[scene.nodes], colours, strict=True) if group.any() else ()
    for (x, y), number, colour in numbered:
        axes.text(x, y - 2.2, str(number + 1), size=6.2, ha="center", color=style.ink_on(colour), zorder=6)
    # A pale box, not an outline, keeps lines from striking through a label: the PDF's text stays text.
    plate = {"boxstyle": "round,pad=0.08,rounding_size=0.3", "fc": "white", "lw": 0, "alpha": 0.65}
    for text, (x, y, side) in zip(scene.labels, scene.anchors(), strict=True):
        align = ("left", "center", "right")[side + 1]
        axes.text(x, y - 0.34 * scene.font_size, text, size=scene.font_size, ha=align, bbox=plate, zorder=4)
    axes.legend(handles=key, loc="lower center", ncols=columns, borderaxespad=0.2, handlelength=2.6)
    return figure
