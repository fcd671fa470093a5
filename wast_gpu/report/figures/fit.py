"""The table as observed, beside tables simulated from the posterior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wast_gpu.report.drawing import style
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.stats.columns import Columns
from wast_gpu.stats.posterior import Posterior

BAND = "#b5d1e8"


def _row_ones(axes: Axes, ones: Columns) -> None:
    height = ones["high"] - ones["low"]
    axes.bar(ones["ones"], height, 0.8, ones["low"], color=BAND, label="simulated, 90% range")
    axes.plot(
        ones["ones"], ones["observed"], "o", ms=3 if len(ones) < 40 else 1.8, c=style.INK, label="observed"
    )
    axes.lines[0].set_clip_on(False)  # many counts are 0
    axes.set(title="How widespread the traits are", xlabel="nodes that have the trait", ylabel="traits")
    axes.set_ylim(0, 1.25 * max(ones["high"].max(), ones["observed"].max()))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper center", ncols=2, columnspacing=1, handletextpad=0.4)


def _jaccard(axes: Axes, pairs: Columns) -> None:
    many = len(pairs) > 300
    axes.axline((0, 0), slope=1, color=style.MUTED, lw=0.6)
    axes.vlines(pairs["observed"], pairs["low"], pairs["high"], color=BAND, lw=0.8, rasterized=many)
    axes.plot(
        pairs["observed"], pairs["mean"], "o", ms=1 if many else 2.2, mew=0, c=style.INK, rasterized=many
    )
    axes.set(title="Jaccard similarity of each pair of nodes", xlabel="observed", ylabel="simulated")
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))


def fit(posterior: Posterior) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 3.0), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1.25, 1))
    _row_ones(left, posterior.check.row_ones)
    _jaccard(right, posterior.check.jaccard)
    return figure


def fit_by_node(posterior: Posterior, nodes: NodeAxis) -> Figure:
    figure, (axes,) = nodes.rows(0.75 * style.WIDTH, 1)
    observed, low, high = (posterior.check.node_ones[key][nodes.order] for key in ("observed", "low", "high"))
    rows = np.arange(nodes.count)
    axes.barh(rows, high - low, 0.65, low, color=BAND, label="simulated, 90% range")
    axes.plot(observed, rows, "o", ms=3 if nodes.named else 1, color=style.INK, label="observed")
    axes.use_sticky_edges = False
    axes.set_xlabel("traits that the node has")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
