"""What a run that stopped early can already show: its settled edges, and settled ties for the others."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.network.settled import LARGEST_CLUSTER
from wast_gpu.report.drawing.paint import Links, key_line, paint
from wast_gpu.report.drawing.scene import Scene
from wast_gpu.report.network.edges import unsettled_matrix
from wast_gpu.report.page.listings import column, pick
from wast_gpu.report.page.section import Section
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH
from wast_gpu.words import one_line

BAND = "#ee9a2880"
SHOWN = 5  # ties in the terminal


def partly_settled(posterior: NetworkPosterior) -> bool:
    """Whether some edges wait, and something can be shown all the same."""
    if not len(posterior.unsettled) or posterior.sample.effort.in_warmup:
        return False
    return bool(posterior.diagnostics.settled.any() or len(posterior.settled_ties.table))


def sentence(posterior: NetworkPosterior) -> str:
    """How many of the unsettled edges the ties stand for."""
    waiting, covered = len(posterior.unsettled), int(posterior.settled_ties.covered.sum())
    if not covered:
        return ""
    edges = "the one edge that has" if waiting == 1 else f"{covered:,} of the {waiting:,} edges that have"
    return (
        f"For {edges} not settled, the wider tie has: the chains agree on how strongly the groups are "
        "joined there, though not yet on which nodes join them."
    )


def lines(posterior: NetworkPosterior) -> list[str]:
    """For the terminal."""
    if not partly_settled(posterior) or not len(ties := posterior.settled_ties.table):
        return []
    found = ["", "Settled ties, in place of edges that have not settled", "  strength  90% interval  tie"]
    for row in ties.take(slice(SHOWN)):
        interval = f"{row['strength_low']:.2f} to {row['strength_high']:.2f}"
        found.append(f"  {row['strength']:8.2f}  {interval}  {one_line(row['a'])} | {one_line(row['b'])}")
    return found


def section(posterior: NetworkPosterior) -> Section:
    ties = posterior.settled_ties.table
    bounds = {"low": ties["strength_low"], "high": ties["strength_high"]}
    columns = [
        *pick(ties, ("a", "Between", "text"), ("b", "And", "text")),
        column("Strength, with its 90% interval", "bar", ties["strength"], **bounds),
        column("Unsettled edges in it", "long", ties["edges"]),
    ]
    return Section(
        "What has settled",
        "What you can rely on so far",
        tables={"settled_ties": columns},
        context={"settled_sentence": sentence(posterior)},
    )


def figure(posterior: NetworkPosterior, scene: Scene) -> Figure:
    """A tie is a band that forks to each side's nodes, or in a large group to those that its edges meet."""
    strength, waiting, ties = (
        posterior.matrix("strength"),
        unsettled_matrix(posterior),
        posterior.settled_ties,
    )
    covered = posterior.problem.square(ties.covered)
    bands, spokes = np.zeros((len(ties.sides), 2, 2)), []
    for band, (one, other) in zip(bands, ties.sides, strict=True):
        held = strength * covered * np.outer(one, other)
        for end, side, weight in zip(band, (one, other), (held.sum(1), held.sum(0)), strict=True):
            small = side.sum() <= LARGEST_CLUSTER
            end[:] = np.average(scene.points, 0, side if small else weight)
            spokes += [np.array([end, point]) for point in scene.points[side if small else weight > 0]]
    shown = (strength >= JUDGED_STRENGTH) & ~covered
    key = [key_line("settled edge", 0.5, 1)]
    if len(bands):
        key.append(
            Line2D([], [], lw=6, color=BAND, solid_capstyle="round", label="settled tie between groups")
        )
    if (waiting & shown).any():
        key.append(key_line("not settled", 0.15, 0.35, dashed=True))
    links = Links(shown, np.where(waiting, 0.15, strength), np.where(waiting, 0.35, 1), waiting)
    drawn = paint(scene, links, posterior.groups.membership, key)
    for segments, widths in ((list(bands), 3 + 6 * ties.table["strength"]), (spokes, 2)):
        orange = LineCollection(segments, linewidths=widths, color=BAND, capstyle="round", zorder=0.5)
        drawn.axes[0].add_collection(orange)
    return drawn
