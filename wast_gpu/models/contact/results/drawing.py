"""Where the tree, the map and their arrows lie, in points from the bottom left. The page shares this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.results.links import SURE
from wast_gpu.models.contact.results.posterior import Carried
from wast_gpu.report.drawing import fonts, layout, style
from wast_gpu.report.drawing.scene import RADIUS, Scene
from wast_gpu.trees.shape import leaf_order

MARGIN = 10.0
THINNEST, THICKEST = 0.7, 3.6


@dataclass(frozen=True, eq=False)
class Arrow:
    """link: its row of `links`. line: (point, 2). head: (3, 2), or (0, 2) if the direction is not sure."""

    link: int
    line: np.ndarray
    head: np.ndarray
    width: float
    sure: bool


def arrow(
    number: int, each: Carried, most: float, ends: np.ndarray, bow: np.ndarray, gaps: np.ndarray
) -> Arrow:
    """most: the traits of the thickest. bow: how far the control point stands off. gaps: left at each end."""
    width = THINNEST + (THICKEST - THINNEST) * np.sqrt(each.traits / most)
    line = layout.along(ends[0], ends.mean(0) + bow, ends[1], np.linspace(0, 1, 200))
    run = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    start, end = min(gaps[0], 0.2 * run[-1]), run[-1] - min(gaps[1], 0.2 * run[-1])
    neck = end - min(3.5 + 1.3 * width, 0.6 * (end - start)) * each.link.directed
    *shaft, tip = np.transpose(
        [np.interp([*np.linspace(start, neck, 16), end], run, axis) for axis in line.T]
    )
    ahead = tip - shaft[-1]
    aside = ahead[::-1] * [1, -1] / (np.linalg.norm(ahead) or 1) * (1.6 + 0.8 * width)
    head = np.array([tip, shaft[-1] + aside, shaft[-1] - aside]) if each.link.directed else np.empty((0, 2))
    return Arrow(number, np.array(shaft), head, float(width), each.link.probability >= SURE)


@dataclass(frozen=True, eq=False)
class TreeDrawing:
    """points: (vertex, 2), with the nodes in a line. branches: (branch, 3, 2) from parent to child."""

    canvas: np.ndarray
    points: np.ndarray
    branches: np.ndarray
    labels: list[str]
    font_size: float
    arrows: list[Arrow]


def tree_drawing(problem: Problem, nodes: Sequence[str], shown: dict[int, Carried]) -> TreeDrawing:
    """A vertex stands by its height above the nodes, which leaves long branches for the arrows to meet."""
    labels, parent = [style.label(node) for node in nodes], problem.parent
    font_size = 8.0 if problem.nodes <= 40 else 7.0
    row = float(np.clip(360 / problem.nodes, 1.45 * font_size, 40))
    canvas = np.array([72 * style.WIDTH, row * (problem.nodes - 1) + 2 * MARGIN])
    height, y = np.zeros((2, problem.vertices))
    y[leaf_order(parent)] = canvas[1] - MARGIN - row * np.arange(problem.nodes)
    for vertex in range(problem.nodes, problem.vertices):
        children = np.flatnonzero(parent == vertex)
        height[vertex] = max(height[children].max(), 0.6) + 1
        y[vertex] = (y[children].min() + y[children].max()) / 2
    right = canvas[0] - fonts.widths(labels, font_size).max() - 2 * MARGIN
    x = right - (right - MARGIN) * height / height[-1]
    branches = np.stack([np.c_[x[parent], y[parent]], np.c_[x[parent], y[:-1]], np.c_[x[:-1], y[:-1]]], 1)
    if not problem.rooted:  # unrelated families are not joined
        branches[parent == len(parent), 0] = branches[parent == len(parent), 1]

    # A branch shares its length out among the arrows that meet it, the longest of them nearest the root.
    ends = {number: np.array(each.link.ends) for number, each in shown.items()}
    meetings, met = Counter(np.ravel(list(ends.values())).tolist()), Counter[int]()
    most, arrows = max((each.traits for each in shown.values()), default=0) + 1e-9, []
    for number in sorted(ends, key=lambda number: np.ptp(y[ends[number]])):
        met.update(ends[number].tolist())
        room = np.minimum(x[ends[number]] - x[parent[ends[number]]], 150)
        share = [met[end] / (meetings[end] + 1) for end in ends[number].tolist()]
        places = np.c_[x[ends[number]] - room * share, y[ends[number]]]
        across, up = places[1] - places[0]
        bow = np.array([-min(0.2 * abs(up), 40), max(12 - abs(up), 0) * (abs(across) > 12)])
        arrows.append(arrow(number, shown[number], most, places, bow, np.array([0, 0.5])))
    return TreeDrawing(canvas, np.c_[x, y], branches, labels, font_size, arrows)


def map_arrows(scene: Scene, shown: dict[int, Carried]) -> list[Arrow]:
    """A lineage lies in the middle of its nodes. A link is left out if one side has none on the map."""
    most, arrows = max((each.traits for each in shown.values()), default=0) + 1e-9, []
    for number, each in shown.items():
        sides = [scene.points[side[scene.nodes]] for side in (each.link.donor, each.link.recipient)]
        if all(len(side) for side in sides):
            ends = np.array([side.mean(0) for side in sides])
            gaps = np.array([(RADIUS + 0.5) * (len(side) == 1) for side in sides])
            arrows.append(arrow(number, each, most, ends, 0.2 * (ends[1] - ends[0])[::-1] * [1, -1], gaps))
    return arrows
