"""The links as arrows, across the tree and on the map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wast_gpu.models.contact.results.drawing import Arrow, TreeDrawing
from wast_gpu.models.contact.results.links import SURE
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.paint import Links, paint
from wast_gpu.report.drawing.scene import Scene

LOAN, BRANCH = "#b8430b", "#8793a0"
PALE = 0.35  # the opacity of a link that is not sure
KEY_HEIGHT = 22.0


def _key() -> list[Line2D]:
    return [
        Line2D([], [], lw=2, color=LOAN, marker=">", ms=6, mew=0, label="from donor to recipient"),
        Line2D([], [], lw=2, color=LOAN, label="direction not sure"),
        Line2D([], [], lw=2, color=LOAN, alpha=PALE, label=f"probability below {SURE}"),
    ]


def _draw_arrows(axes: Axes, arrows: Sequence[Arrow]) -> None:
    for each in arrows:
        colour = to_rgba(LOAN, 0.9 if each.sure else PALE)
        axes.add_collection(LineCollection([each.line], colors=[colour], linewidths=each.width, zorder=3))
        if len(each.head):
            axes.add_collection(PolyCollection([each.head], facecolors=[colour], linewidths=0, zorder=3))


def tree_figure(drawing: TreeDrawing, colours: Sequence[str]) -> Figure:
    """colours: one for each node."""
    width, height = drawing.canvas
    figure = Figure(figsize=(width / 72, (height + KEY_HEIGHT) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-KEY_HEIGHT, height))
    axes.set_axis_off()
    axes.add_collection(LineCollection(list(drawing.branches), color=BRANCH, lw=0.9, joinstyle="miter"))
    _draw_arrows(axes, drawing.arrows)
    tips = drawing.points[: len(colours)]
    axes.scatter(tips[:, 0], tips[:, 1], 30, colours, edgecolors=style.INK, lw=0.5, zorder=4)
    for label, (x, y) in zip(drawing.labels, tips, strict=True):
        axes.text(x + 7, y - 0.34 * drawing.font_size, label, size=drawing.font_size)
    axes.legend(handles=_key(), loc="lower center", ncols=3, borderaxespad=0.2, handlelength=2.6)
    return figure


def map_figure(scene: Scene, arrows: Sequence[Arrow], group: np.ndarray) -> Figure:
    none = np.zeros((len(group), len(group)))
    figure = paint(scene, Links(none > 0, none, none, none > 0), group, _key())
    _draw_arrows(figure.axes[0], arrows)
    return figure
