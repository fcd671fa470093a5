"""The figure of the consensus tree."""

from collections.abc import Sequence

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wast_gpu.report.drawing import fonts, style
from wast_gpu.trees.consensus import Consensus

SURE = 0.95
ALL_NUMBERED = 30  # leaves; on larger trees a filled dot stands for a sure clade's number


def _font_size(leaves: int) -> float:
    return 8.0 if leaves <= 40 else 6.5


def height(leaves: int) -> float:
    """The inches that a tree's axes need, with their labels."""
    return leaves * max(1.45 * _font_size(leaves) / 72, min(0.3, 3 / leaves)) + 0.6


def _places(tree: Consensus) -> tuple[np.ndarray, np.ndarray]:
    """(vertex,) distances from the root, and rows."""
    x, y = np.zeros((2, len(tree.support)))
    for vertex in reversed(range(len(tree.parent))):
        x[vertex] = x[tree.parent[vertex]] + tree.length[vertex]
    y[tree.leaf_order()] = range(tree.nodes)
    for vertex in range(tree.nodes, len(y)):
        rows = y[:-1][tree.parent == vertex]
        y[vertex] = (rows.min() + rows.max()) / 2
    return x, y


def draw_tree(
    axes: Axes, tree: Consensus, names: Sequence[str], colours: Sequence[str] | None = None
) -> None:
    """Draws the tree from left to right. The names are tick labels, for which a layout makes room."""
    (x, y), leaves, size = _places(tree), tree.nodes, _font_size(tree.nodes)
    right, above = 1.04 * x.max(), tree.parent
    branches = np.stack([np.c_[x[above], y[above]], np.c_[x[above], y[:-1]], np.c_[x[:-1], y[:-1]]], 1)
    axes.add_collection(LineCollection(list(branches), color=style.EDGE, lw=0.9, joinstyle="miter"))
    axes.hlines(y[:leaves], x[:leaves], right, color=style.MUTED, lw=0.4, linestyles=(0, (1, 3)))
    if colours is not None:
        tips = np.full(leaves, right), y[:leaves]
        axes.scatter(*tips, 0.5 * size**2, colours, marker="s", ec=style.INK, lw=0.4, clip_on=False, zorder=3)

    support, clades = tree.support[leaves:-1], slice(leaves, -1)
    fill = [style.EDGE if share >= SURE else "white" for share in support]
    axes.scatter(x[clades], y[clades], 0.22 * size**2, fill or None, ec=style.EDGE, lw=0.7, zorder=3)
    halo = [patheffects.withStroke(linewidth=1.8, foreground="white")]
    for vertex, share in enumerate(support, leaves):
        if share < SURE or leaves <= ALL_NUMBERED:
            # A number goes inside its fork, unless a branch is there and there is room before the fork.
            crossed = np.abs(y[:-1][above == vertex] - y[vertex]).min() < 0.45
            before = crossed and tree.length[vertex] > 0.04 * right
            axes.annotate(
                f"{100 * share if share >= SURE else min(100 * share, 100 * SURE - 1):.0f}",
                (x[vertex], y[vertex]),
                (-2.2, 0.45 * size) if before else (2.8, -0.3),
                ha="right" if before else "left",
                textcoords="offset points",
                va="center",
                size=size - 1.5,
                color=style.MUTED if share >= SURE else style.WARNING,
                path_effects=halo,
            )

    axes.set(xlim=(-0.015 * right, right), ylim=(leaves - 0.3, -0.7))
    axes.set_xlabel("expected losses per trait since the root")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.yaxis.tick_right()
    axes.set_yticks(y[:leaves], [style.label(name) for name in names], size=size)
    axes.tick_params(axis="y", length=0, pad=3 if colours is None else 6)


def tree_figure(tree: Consensus, names: Sequence[str], groups: Sequence[str] | None) -> Figure:
    """groups: each node's, as the user gave them. They are shown if each can have a colour of its own."""
    figure = Figure(figsize=(style.WIDTH, height(tree.nodes) + 0.3), layout="constrained")
    named = (
        [group for group in dict.fromkeys(groups[leaf] for leaf in tree.leaf_order()) if group]
        if groups
        else []
    )
    colour = {group: style.group_colour(index) for index, group in enumerate(named)}
    shown = groups is not None and 1 < len(named) == len(set(colour.values()))
    colours = [colour.get(group, "white") for group in groups or ()]
    draw_tree(figure.add_subplot(), tree, names, colours if shown else None)

    def mark(label: str, marker: str, fill: str, size: float) -> tuple[Line2D, str]:
        return Line2D([], [], ls="", marker=marker, ms=size, mfc=fill, mec=style.EDGE, mew=0.6), label

    key = [mark(f"support ≥ {SURE:.0%}", "o", style.EDGE, 4), mark("less support", "o", "white", 4)]
    key += [mark(fonts.short(group), "s", fill, 5.5) for group, fill in colour.items() if shown]
    handles, labels = zip(*key, strict=True)
    columns = min(len(key), int(72 * figure.get_figwidth() / (fonts.widths(labels, 7.5).max() + 26)))
    figure.legend(
        handles, labels, loc="outside upper left", ncols=max(columns, 1), handletextpad=0.1, columnspacing=1
    )
    return figure
