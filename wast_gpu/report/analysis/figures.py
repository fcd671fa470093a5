"""The network and the tree in the same colours, and the lead by node and by trait."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wast_gpu.report.drawing import style
from wast_gpu.report.figures.gallery import save_figures
from wast_gpu.stats.heldout.analysis import Analysis
from wast_gpu.stats.heldout.lead import ERRORS_APART

WAVE, TREE = style.BLUE, "#b5651d"
ROWS = 36  # nodes in one panel


def draw(analysis: Analysis, folder: Path) -> list[Path]:
    """Saves the figures, and gives their paths. A further model's is the main one of its own page."""
    views = {name: fit.model.view(fit) for name, fit in analysis.posteriors.items()}
    waves, tree = views.pop("finished"), views.pop("tree")
    with style.house_style(tree.fonts):
        drawers = {
            "network": waves.figures()["network"],
            "tree": partial(_tree, tree, waves.node_axis().membership),
            **{name: next(iter(view.figures().values())) for name, view in views.items()},
        }
        if not np.isnan(analysis.lead):
            drawers["lead_by_node"] = partial(by_node, analysis, tree.posterior.consensus.leaf_order())
            drawers["lead_by_trait"] = partial(by_trait, analysis)
        return save_figures(drawers, folder)


def _tree(view: Any, group: np.ndarray) -> Figure:
    """Each leaf has the colour of its group in the network."""
    figure = Figure(figsize=(max(5.6, 0.9 * view.height), max(view.height, 3.6)), layout="constrained")
    view.draw(figure.add_subplot(), [style.group_colour(each) for each in group] if group.any() else None)
    return figure


def _sides(axes: Axes) -> None:
    axes.set_title("← favours the tree", color=TREE)
    axes.set_title("favours waves →", color=WAVE, loc="right")


def by_node(analysis: Analysis, order: np.ndarray) -> Figure:
    """order: the nodes from top to bottom, so that a branch's stand together."""
    nodes = analysis.nodes
    panels = np.array_split(np.asarray(order), min(-(-len(order) // ROWS), 3))
    rows, reach = len(panels[0]), 1.05 * (np.abs(nodes["lead"]) + ERRORS_APART * nodes["error"]).max()
    figure = Figure(figsize=(max(style.WIDTH, 3 * len(panels)), 0.8 + 0.15 * rows), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        lead, margin, row = nodes["lead"][panel], ERRORS_APART * nodes["error"][panel], np.arange(len(panel))
        colours = [
            (WAVE if x > 0 else TREE, 1 if abs(x) > least else 0.35)
            for x, least in zip(lead, margin, strict=True)
        ]
        axes.barh(row, lead, 0.72, color=colours)
        axes.hlines(row, lead - margin, lead + margin, color=style.INK, lw=0.6)
        axes.axvline(0, color=style.MUTED, lw=0.6)
        axes.set_yticks(row, [style.label(name) for name in nodes["node"][panel]])
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set(
            xlim=(-reach - 1e-9, reach + 1e-9), ylim=(rows - 0.3, -0.7), xlabel="part of the lead, in nats"
        )
        _sides(axes)
    return figure


def by_trait(analysis: Analysis) -> Figure:
    """Each trait's lead, and their sum, by the number of nodes that have the trait."""
    ones, lead = analysis.traits["ones"], analysis.traits["lead"]
    figure = Figure(figsize=(style.WIDTH, 2.9), layout="constrained")
    each, summed = figure.subplots(1, 2, sharex=True)
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(ones))
    each.scatter(ones + jitter, lead, 7, np.where(lead > 0, WAVE, TREE), alpha=0.55, lw=0, rasterized=True)
    each.set(title="Each trait", ylabel="lead of waves, in nats")
    sums = np.bincount(ones, lead)[1:]
    summed.bar(np.arange(len(sums)) + 1, sums, color=np.where(sums > 0, WAVE, TREE))
    summed.set(title="All traits of one size together")
    for axes in (each, summed):
        axes.axhline(0, color=style.MUTED, lw=0.6)
        axes.set_xlabel("nodes that have the trait")
        axes.locator_params("x", integer=True)
    return figure
