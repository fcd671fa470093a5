"""Positions for nodes and curves for edges."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from wast_gpu.stats.spectrum import two_largest

BENDS = np.array([0, 0.12, -0.12, 0.22, -0.22, 0.34, -0.34, 0.5, -0.5])
MOST_STEPS = 300  # of the layout, each of which looks at every pair
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _sunflower(count: int) -> np.ndarray:
    """(count, 2) unit vectors that all differ, to break ties without a random number."""
    angle = GOLDEN_ANGLE * np.arange(count)
    return np.stack([np.cos(angle), np.sin(angle)], 1)


def arrange(strength: np.ndarray, group: np.ndarray | None = None) -> np.ndarray:
    """(node, 2) positions with strongly tied nodes close, the long axis level and the first node leftmost.

    strength: (node, node). group: (node,). Kamada and Kawai's stress layout, started from classical scaling.
    """
    nodes = len(strength)
    # Weak edges are all but ignored: there are many, and together they would crumple the picture.
    distance = shortest_path(np.where(strength >= 0.03, 0.6 - 1.2 * np.log(strength.clip(0.03, 1)), 0))
    apart = np.isinf(distance)
    distance[apart] = max(distance[~apart].max(), 3) + 1
    if group is not None:
        distance += 0.25 * distance.mean() * (group[:, None] != group)
    centred = distance**2 - (distance**2).mean(0)
    values, vectors = two_largest((centred.mean(1, keepdims=True) - centred) / 2)
    start = vectors * np.sqrt(values.clip(0)) + 0.05 * _sunflower(nodes)
    np.fill_diagonal(distance, np.inf)
    found = minimize(
        _stress, start.ravel(), (1 / distance,), "L-BFGS-B", True, options={"maxiter": MOST_STEPS}
    )
    points = found.x.reshape(nodes, 2)
    points -= points.mean(0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points * np.where(points[0] > 0, -1, 1)


def _stress(flat: np.ndarray, weight: np.ndarray) -> tuple[float, np.ndarray]:
    """½ Σ (gap / distance - 1)², and its gradient, from (node, node) 1 / distance. A weak spring holds the
    points' centre. networkx has the same function, but takes ten times as long over it.
    """
    points = flat.reshape(-1, 2)
    gap = cdist(points, points)
    miss = gap * weight - 1
    np.fill_diagonal(miss, 0)
    pull, centre = miss * weight / gap.clip(1e-12), points.sum(0)
    gradient = 2 * (pull.sum(1)[:, None] * points - pull @ points) + 1e-3 * centre
    return (np.vdot(miss, miss) + 1e-3 * centre @ centre) / 2, gradient.ravel()


def separate(points: np.ndarray, gap: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Nudges (node, 2) points apart, within low..high, until none is inside another's ellipse `gap`."""
    points = (points + 1e-3 * _sunflower(len(points))) / gap
    for _ in range(400):
        a, b = KDTree(points).query_pairs(1, output_type="ndarray").T
        offset = points[a] - points[b]
        distance = np.linalg.norm(offset, axis=-1)
        if distance.min(initial=1) > 0.98:
            break
        push = 0.4 * offset * ((1 - distance) / distance.clip(1e-9))[:, None]
        np.add.at(points, a, push)
        np.add.at(points, b, -push)
        points = points.clip(low / gap, high / gap)
    return points * gap


def along(start: np.ndarray, control: np.ndarray, end: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(..., step, 2) points on the quadratic curves given by (..., 2) arrays."""
    step = steps[:, None]
    start, control, end = start[..., None, :], control[..., None, :], end[..., None, :]
    return (1 - step) ** 2 * start + 2 * step * (1 - step) * control + step**2 * end


def bend(points: np.ndarray, ends: np.ndarray, clearance: float) -> np.ndarray:
    """(edge, 2) control points that curve each edge round the nodes it would seem to end on.

    points: (node, 2). ends: (2, edge).
    """
    controls = np.zeros((ends.shape[1], 2))
    steps = np.linspace(0, 1, 48)
    for edge, (a, b) in enumerate(ends.T):
        chord = points[b] - points[a]
        across = np.array([-chord[1], chord[0]]) * min(1, 16 * clearance / np.linalg.norm(chord))
        choices = (points[a] + points[b]) / 2 + BENDS[:, None] * across
        curves = along(points[a], choices, points[b], steps)
        near = ((points > curves.min((0, 1)) - clearance) & (points < curves.max((0, 1)) + clearance)).all(1)
        near[[a, b]] = False
        nearest = np.linalg.norm(curves[:, :, None] - points[near], axis=-1).min(1)
        cost = (1 - nearest / clearance).clip(0).sum(-1) + 1.2 * np.abs(BENDS)
        controls[edge] = choices[cost.argmin()]
    return controls
