"""Placing a label by each node so that none covers another, or a node.

A box is (left, bottom, right, top), in points.
"""

import numpy as np
from scipy.spatial import KDTree

ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
REACHES = np.array([0, 7, 15, 26, 42, 64])  # how far a label may stand off; any but the first gets a leader
COLLISION = 1e4
CELL = 2.0


def overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(box, other) booleans."""
    low = np.maximum(boxes[:, None, :2], others[:, :2])
    high = np.minimum(boxes[:, None, 2:], others[:, 2:])
    return (high > low).all(-1)


def nearest(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 2) the point of each box that is nearest to its point."""
    return np.clip(points, boxes[..., :2], boxes[..., 2:])


def _candidates(point: np.ndarray, size: np.ndarray, radius: float) -> np.ndarray:
    direction = np.stack([np.cos(ANGLES), np.sin(ANGLES)], 1)
    anchor = point + (radius + 1.5 + REACHES[:, None, None]) * direction
    centre = (anchor + (3 * direction).clip(-1, 1) * size / 2).reshape(-1, 2)
    return np.hstack([centre - size / 2, centre + size / 2])


def _ink_table(ink: np.ndarray, weight: np.ndarray, canvas: np.ndarray) -> np.ndarray:
    """A summed-area table of weighted (point, 2) ink, so that four look-ups give the ink under a box."""
    bins = [np.arange(0, side + 2 * CELL, CELL) for side in canvas]
    grid = np.histogram2d(ink[:, 0], ink[:, 1], bins, weights=weight)[0]
    return np.pad(grid.cumsum(0).cumsum(1), ((1, 0), (1, 0)))


def _ink_under(boxes: np.ndarray, table: np.ndarray) -> np.ndarray:
    left, bottom, right, top = np.round(boxes / CELL).astype(int).clip(0, np.tile(table.shape, 2) - 1).T
    return table[right, top] - table[left, top] - table[right, bottom] + table[left, bottom]


def _leaders(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(box, step, 2) points on the way from each node to its label."""
    steps = np.linspace(0.15, 0.9, 7)[:, None]
    return points[..., None, :] + steps * (nearest(boxes, points) - points)[:, None]


def _inside(points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """(line, box) whether any of a line's (line, step, 2) points is in a box."""
    x, y = points[..., 0, None], points[..., 1, None]
    within = (x > boxes[:, 0]) & (x < boxes[:, 2]) & (y > boxes[:, 1]) & (y < boxes[:, 3])
    return np.asarray(within.any(1))


def place_labels(
    points: np.ndarray,
    sizes: np.ndarray,
    radius: float,
    canvas: np.ndarray,
    ink: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Returns (node, 4) boxes, and whether they are all clear of each other, the nodes and the border.

    points, sizes: (node, 2). ink: (point, 2) samples of the edges, with the cost `weight` of covering each.
    Each label in turn takes its cheapest place given the others, the most crowded first, until none moves.
    """
    count = len(points)
    discs = np.hstack([points - radius, points + radius])
    table = _ink_table(ink, weight, canvas)
    reach = np.repeat(REACHES, len(ANGLES))
    # Nodes that are further apart than this along either axis cannot get in each other's way.
    apart = 2 * (radius + 1.5 + REACHES[-1] + sizes.max()) + 5
    neighbours = [
        np.setdiff1d(near, node)
        for node, near in enumerate(KDTree(points).query_ball_point(points, apart, np.inf))
    ]
    options, fixed = [], []
    for node, point in enumerate(points):
        boxes = _candidates(point, sizes[node], radius)
        others = discs[neighbours[node]]
        outside = (boxes[:, :2] < 0).any(1) | (boxes[:, 2:] > canvas).any(1)
        cost = COLLISION * (outside + overlaps(boxes, others).sum(1))
        cost += _ink_under(boxes, table) + 0.6 * reach + 6 * (reach > 0)
        cost += np.tile(np.abs(np.sin(2 * ANGLES)) + 0.3 * (1 - np.cos(ANGLES)), len(REACHES))
        cost += 7 * overlaps(boxes, others + np.array([-5, -4, 5, 4])).sum(1)  # it could be read as theirs
        cost += 25 * _inside(_leaders(boxes, point), others).sum(1)
        options.append(boxes)
        fixed.append(cost)

    placed = np.full((count, 4), -1e3)
    order = np.argsort([-(cost >= COLLISION).sum() for cost in fixed], kind="stable")
    costs = np.zeros(count)
    for _ in range(6):
        before = placed.copy()
        for node in order:
            rest = neighbours[node]
            boxes, others = options[node], placed[rest]
            cost = fixed[node] + COLLISION * overlaps(boxes, others + np.array([-3, 0, 3, 0])).sum(1)
            cost += 25 * _inside(_leaders(boxes, points[node]), others).sum(1)
            cost += 25 * _inside(_leaders(others, points[rest]), boxes).sum(0)
            placed[node], costs[node] = boxes[cost.argmin()], cost.min()
        if (placed == before).all():
            break
    return placed, bool(costs.max() < COLLISION)
