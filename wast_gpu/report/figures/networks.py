"""The network by strength, on a map, and cut by probability as the paper cuts it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.sparse.csgraph import minimum_spanning_tree

from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.fonts import LONGEST_LABEL
from wast_gpu.report.drawing.labels import overlaps
from wast_gpu.report.drawing.layout import along
from wast_gpu.report.drawing.paint import Links, key_line, paint, paint_band
from wast_gpu.report.drawing.scene import FAINTEST, RADIUS, Scene, map_scene, network_scene
from wast_gpu.report.network.edges import unsettled_matrix
from wast_gpu.report.network.sure import Band, sure_edges
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH

PAPER_CUT = 0.3
NUMBER_PLACES = np.array(
    [0.4, 0.6, 0.3, 0.7, 0.5, 0.2, 0.8]
)  # along a link; lines tend to cross in the middle
NUMBER_ROOM = np.array([10, 6])


def lay_out(posterior: NetworkPosterior) -> dict[str, Scene]:
    """The scene "network" and, with coordinates, "map"."""
    table, strength = posterior.table, posterior.matrix("strength")
    names, sure = [style.label(node) for node in table.nodes], sure_edges(posterior)
    scenes = {"network": network_scene(names, strength, posterior.groups.membership, sure)}
    if mapped := map_scene(names, strength, table.latitude, table.longitude, sure):
        scenes["map"] = mapped
    return scenes


def by_strength(posterior: NetworkPosterior, scene: Scene, bands: Sequence[Band] = ()) -> Figure:
    """An edge shows its 90% interval: a dark core for the low end, inside a pale line for the high end.

    What is sure is drawn however weak it is, unless the user has set a cut.
    """
    strength, low, high = (posterior.matrix(f"strength{end}") for end in ("", "_low", "_high"))
    cut = style.look().cut or 0
    shown = (strength >= scene.threshold) | (sure_edges(posterior) & (strength >= cut))
    bands = [band for band in bands if band.tie.strength >= cut and len(band.curves(scene))]
    dashed = unsettled_matrix(posterior) & shown
    key = [key_line(f"dark: strength surely {value} or more", value, 1) for value in (0.1, 0.6)]
    key.append(key_line("pale: strength could be up to 0.9", 0.9, 0))
    if bands:
        key.append(Line2D([], [], lw=1.2, color=style.BAND, label="a sure tie, but by no sure edge"))
    if dashed.any():
        key.append(key_line("not settled", 0.3, 0.5, dashed=True))
    figure = paint(scene, Links(shown, high, strength, dashed, low), posterior.groups.membership, key)
    for band in bands:
        paint_band(figure.axes[0], band.curves(scene), band.tie.strength)
    return figure


def by_probability(posterior: NetworkPosterior, scene: Scene) -> Figure:
    probability = posterior.matrix("probability")
    shown = probability >= PAPER_CUT

    def look(value: np.ndarray | float) -> np.ndarray | float:
        return np.interp(value, (PAPER_CUT, 1), (0.12, 1))

    shade = np.asarray(look(probability))
    key = [key_line(f"probability {p:g}", 0.6 * float(look(p)), float(look(p))) for p in (PAPER_CUT, 0.6, 1)]
    return paint(
        scene, Links(shown, 0.6 * shade, shade, np.zeros_like(shown)), posterior.groups.membership, key
    )


def between_groups(posterior: NetworkPosterior) -> Figure:
    """The network with each group drawn as one node, and each link's strength written on it."""
    groups = posterior.groups
    count = len(groups.names)
    strength = np.zeros((count, count))
    sure = np.zeros((count, count), bool)
    for link in groups.links:
        a, b = groups.names.index(link["a"]), groups.names.index(link["b"])
        strength[a, b] = strength[b, a] = link["strength"]
        sure[a, b] = sure[b, a] = link["strength_low"] >= FAINTEST and not style.look().cut
    names = []
    for group in range(count):
        inside = np.flatnonzero(groups.membership == group)
        members = [style.label(posterior.nodes[node], 22) for node in inside]
        whole = ", ".join(filter(None, members))
        names.append(whole if len(whole) <= LONGEST_LABEL else f"{members[0]} and {len(members) - 1} more")
    scene = network_scene(names, strength, sure=sure)
    # However crowded the rest, the links that hold the outlying groups on are the ones to see.
    backbone = minimum_spanning_tree(-strength).toarray() <= -JUDGED_STRENGTH
    shown = (strength >= scene.threshold) | sure | backbone | backbone.T
    extra = ", and those that are sure or join the rest" * bool((strength[shown] < scene.threshold).any())
    key = [key_line(f"links of strength {scene.threshold} or more{extra}", 0.5, 0.5)]
    figure = paint(scene, Links(shown, strength, strength, np.zeros_like(shown)), np.arange(count), key)
    plate = {"fc": "white", "lw": 0, "pad": 1}
    taken = np.vstack([scene.boxes, np.hstack([scene.points - RADIUS, scene.points + RADIUS])])
    for a, b in sorted(np.argwhere(np.triu(shown)).tolist(), key=lambda ends: -strength[*ends]):
        spots = along(scene.points[a], scene.control(a, b), scene.points[b], NUMBER_PLACES)
        boxes = np.hstack([spots - NUMBER_ROOM, spots + NUMBER_ROOM])
        # A number that has no free spot is left to the table.
        for spot in np.flatnonzero(~overlaps(boxes, taken).any(1))[:1]:
            x, y = spots[spot]
            figure.axes[0].text(x, y, f"{strength[a, b]:.2f}", size=7, ha="center", va="center", bbox=plate)
            taken = np.vstack([taken, boxes[spot]])
    return figure
