"""A network laid out on a canvas, in points from the bottom left, with room for every label."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wast_gpu.report.drawing import fonts, labels, layout, style
from wast_gpu.report.drawing.atlas import Backdrop, Projection, unwrap

RADIUS = 5.5
FAINTEST = 0.02  # weaker edges are never drawn by strength
THRESHOLDS = np.arange(10, 51, 5) / 100
EDGES_PER_NODE = 2  # more make a tangle


@dataclass(frozen=True)
class Scene:
    """nodes: (shown,) the table's nodes that are drawn. The other arrays follow them.

    points: (shown, 2). boxes: (shown, 4) of the labels.
    controls: the control point of each curved edge, by its (lower, higher) positions in `nodes`.
    threshold: the least strength that is drawn at first. Labels keep off those edges, and off sure ones.
    places: (shown, 2) on a map, where the nodes really are: crowded ones are drawn a little apart.
    missing: the names of the nodes that a map leaves off.
    """

    canvas: np.ndarray
    nodes: np.ndarray
    points: np.ndarray
    labels: list[str]
    boxes: np.ndarray
    font_size: float
    controls: dict[tuple[int, int], np.ndarray]
    threshold: float
    places: np.ndarray | None = None
    backdrop: Backdrop | None = None
    missing: tuple[str, ...] = ()

    def control(self, a: int, b: int) -> np.ndarray:
        return self.controls.get((min(a, b), max(a, b)), (self.points[a] + self.points[b]) / 2)

    def leaders(self) -> np.ndarray:
        """(line, 2, 2) from a node to its label, where that stands off."""
        tips = labels.nearest(self.boxes, self.points)
        far = np.linalg.norm(tips - self.points, axis=1) > RADIUS + 4
        far &= [bool(text) for text in self.labels]
        return np.stack([self.points[far], tips[far]], 1)

    def anchors(self) -> list[tuple[float, float, int]]:
        """Each label's (x, middle y, side): it starts (-1), is centred (0) or ends (1) at x.

        A label is tied to the end nearest its node, so that it stays there in a narrower font.
        """
        anchors = []
        for (left, bottom, right, top), (x, _) in zip(self.boxes, self.points, strict=True):
            side = -1 if left >= x else 1 if right <= x else 0
            anchors.append(((left + right + side * (right - left)) / 2, (bottom + top) / 2, side))
        return anchors


def threshold(strength: np.ndarray) -> float:
    """The user's cut, or else 0.1 unless that would draw a tangle. strength: (node, node)."""
    if cut := style.look().cut:
        return cut
    edges = (np.triu(strength, 1) >= THRESHOLDS[:, None, None]).sum((1, 2))
    return float(THRESHOLDS[min((edges > EDGES_PER_NODE * len(strength) + 4).sum(), len(THRESHOLDS) - 1)])


# Given a width and a margin: the canvas, and the (shown, 2) points on it.
Placer = Callable[[float, np.ndarray], tuple[np.ndarray, np.ndarray]]
Sure = np.ndarray | None  # (node, node) the edges that are drawn however weak they are


def _compose(
    names: Sequence[str], nodes: np.ndarray, strength: np.ndarray, sure: Sure, place: Placer, gap: float
) -> Scene:
    """Widens the canvas until the labels fit."""
    least = threshold(strength)
    strength = strength[np.ix_(nodes, nodes)]
    texts = [fonts.short(names[node]) for node in nodes]
    font_size = 9.0 if len(nodes) <= 20 else 8.0 if len(nodes) <= 40 else 7.0
    sizes = np.stack([fonts.widths(texts, font_size) + 1, np.full(len(nodes), 1.5 * font_size)], 1)
    margin = np.array([min(sizes[:, 0].max(), 70) + 20, 34])
    width = max(72 * (style.look().width or style.WIDTH), np.sqrt(6 * (sizes + 2 * RADIUS).prod(1).sum()))
    ends = np.array(np.nonzero(np.triu(strength >= min(FAINTEST, least), 1)))
    marked = strength[*ends] >= least
    if sure is not None:
        marked |= sure[*nodes[ends]]
    steps = np.linspace(0, 1, 100)
    for _ in range(6):
        canvas, points = place(width, margin)
        points = layout.separate(points, np.full(2, gap), margin / 2, canvas - margin / 2)
        controls = layout.bend(points, ends, RADIUS + 5)
        a, b = ends[:, marked]
        ink = layout.along(points[a], controls[marked], points[b], steps).reshape(-1, 2)
        weight = np.repeat(strength[a, b] * np.linalg.norm(points[a] - points[b], axis=1), len(steps))
        boxes, clear = labels.place_labels(points, sizes, RADIUS, canvas, ink, 1.5 * weight / len(steps))
        if clear:
            break
        width, gap = 1.2 * width, 1.25 * gap
    curves = {(int(a), int(b)): control for (a, b), control in zip(ends.T, controls, strict=True)}
    return Scene(canvas, nodes, points, texts, boxes, font_size, curves, least)


def network_scene(
    names: Sequence[str], strength: np.ndarray, group: np.ndarray | None = None, sure: Sure = None
) -> Scene:
    """strength: (node, node). group: (node,) groups to be kept together."""
    points = layout.arrange(strength, group)
    points -= (points.min(0) + points.max(0)) / 2
    span = np.ptp(points, axis=0).clip(1e-3)

    def place(width: float, margin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        flattest, tallest = np.clip(np.sqrt(len(names)) * np.array([0.11, 0.2]), 0, [0.7, 0.8])
        canvas = np.array([width, width * np.clip(span[1] / span[0], flattest, tallest)])
        scale = (canvas - 2 * margin) / span
        return canvas, points * np.minimum(scale, 1.6 * scale.min()) + canvas / 2

    gap = 36 * min(max((style.look().width or style.WIDTH) / style.WIDTH, 0.55), 1)
    return _compose(names, np.arange(len(names)), strength, sure, place, gap)


def map_scene(
    names: Sequence[str],
    strength: np.ndarray,
    latitude: np.ndarray | None,
    longitude: np.ndarray | None,
    sure: Sure = None,
) -> Scene | None:
    """The nodes that have coordinates, if two or more do."""
    if latitude is None or longitude is None:
        return None
    nodes = np.flatnonzero(np.isfinite(latitude) & np.isfinite(longitude))
    if len(nodes) < 2:
        return None
    places = np.stack([unwrap(longitude[nodes]), latitude[nodes]], 1)
    tried = []

    def place(width: float, margin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tried.append(Projection.fitting(places, width, margin))
        return tried[-1].canvas, tried[-1](places)

    scene = _compose(names, nodes, strength, sure, place, gap=20)
    missing = tuple(np.delete(np.array(list(names), object), nodes))
    return replace(scene, places=tried[-1](places), backdrop=tried[-1].backdrop(), missing=missing)
