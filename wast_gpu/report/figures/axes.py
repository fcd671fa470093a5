"""Axes that several figures share: rows of nodes, and squares of nodes by nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from wast_gpu.report.drawing import fonts, style

MOST_NAMED = 200  # more names could not be read, and take minutes to draw


class NodeAxis:
    """The nodes in the order that every figure uses: by group, and within a group as in the table."""

    def __init__(self, nodes: Sequence[str], membership: np.ndarray) -> None:
        self.membership = membership
        self.order = np.argsort(self.membership, kind="stable")
        self.count = len(self.order)
        self.named = self.count <= MOST_NAMED
        self.labels = [
            style.label(nodes[node]) or fonts.short(nodes[node]) for node in self.order if self.named
        ]
        self.font_size = 8.0 if self.count <= 20 else 6.5
        # The inches that a node takes along the axis.
        self.pitch = 1.35 * self.font_size / 72 if self.named else 6 / self.count
        self.margin = float(fonts.widths(self.labels, self.font_size).max(initial=0) + 8) / 72

    def label(self, axis: Axis) -> None:
        axis.set_ticks(range(len(self.labels)), self.labels, size=self.font_size)
        axis.set_tick_params(length=0)
        if axis.axis_name == "x" and self.margin > 0.3:  # type: ignore[attr-defined]
            axis.set_tick_params(labelrotation=90)

    def rows(self, width: float, panels: int) -> tuple[Figure, list[Axes]]:
        """Panels side by side with a row for each node, named at the left."""
        height = self.count * max(1.15 * self.pitch, min(0.2, 3 / self.count)) + 0.75
        figure = Figure(figsize=(max(width, self.margin + 4), height), layout="constrained")
        row = list(figure.subplots(1, panels, squeeze=False)[0])
        for axes in row:
            axes.set(ylim=(self.count - 0.4, -0.6), yticks=[], axisbelow=True)
            axes.spines["left"].set_visible(False)
            axes.grid(axis="x", color=style.RULE, lw=0.5)
        self.label(row[0].yaxis)
        return figure, row

    def bars(self, axes: Axes, values: np.ndarray) -> None:
        colours = [style.group_colour(group) for group in self.membership[self.order]]
        if self.named:
            axes.barh(range(self.count), values[self.order], 0.72, color=colours, ec=style.INK, lw=0.4)
        else:
            axes.hlines(range(self.count), 0, values[self.order], colours, lw=72 * self.pitch)
        axes.set_xlim(left=0)

    def square(self) -> tuple[Figure, Axes]:
        """Nodes by nodes, with room at the right for colour bars."""
        side = max(self.count * self.pitch, min(0.36 * self.count + 0.6, 5.0), 2.6)
        below = self.margin if self.margin > 0.3 else 0.2
        left, bottom = self.margin + 0.3, below + 0.3
        width, height = left + side + 1.0, bottom + side + 0.1
        figure = Figure(figsize=(width, height))
        axes = figure.add_axes((left / width, bottom / height, side / width, side / height))
        axes.spines[:].set_visible(False)
        self.label(axes.xaxis)
        self.label(axes.yaxis)
        return figure, axes

    def sorted(self, matrix: np.ndarray) -> np.ndarray:
        return matrix[np.ix_(self.order, self.order)].astype(float)

    def outline_groups(self, axes: Axes) -> None:
        _, starts, sizes = np.unique(self.membership[self.order], return_index=True, return_counts=True)
        for start, size in zip(starts - 0.5, sizes, strict=True):
            axes.add_patch(
                Rectangle((start, start), size, size, fill=False, ec=style.INK, lw=0.8, clip_on=False)
            )


def heat(axes: Axes, values: np.ndarray, **look: Any) -> ScalarMappable:
    """A grid of cells with the first row at the top. NaN is left blank."""
    rows, columns = values.shape
    known = np.ma.masked_invalid(values)
    mesh: ScalarMappable
    if values.size > 1600:  # as shapes, so many cells make a slow file of megabytes
        mesh = axes.imshow(known, interpolation="none", aspect="auto", **look)
    else:
        corners = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
        mesh = axes.pcolormesh(*corners, known, ec="white", lw=0.3, **look)
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    return mesh


def colour_bar(axes: Axes, cells: ScalarMappable, label: str, upper: bool = True) -> Colorbar:
    """A bar beside the upper or the lower half of a square."""
    side = axes.bbox.width / axes.figure.dpi
    height = min(0.44, 2.4 / side)
    place = axes.inset_axes((1 + 0.15 / side, 1 - height if upper else 0, 0.11 / side, height))
    bar = axes.figure.colorbar(cells, cax=place, label=label)
    bar.outline.set_visible(False)
    return bar
