"""Which places are neighbours, and how far apart they are."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from wast_gpu.data.table import Table
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

SAME_PLACE = 1e-7  # radians, which is about half a metre
THIN = 1e-3  # places lie on a line if they stray from it by no more than this share of its length


def edges_of(table: Table) -> np.ndarray:
    """(2, edge) the lower and the higher node of each edge, sorted: the routes, or else the neighbours."""
    if table.routes is not None:
        if not table.routes.size:
            raise InputError("model=atlas needs at least one pair of nodes in data.routes.")
        return np.asarray(table.routes, np.int64)
    if table.latitude is None or table.longitude is None:
        raise InputError(
            "model=atlas needs to know which places are neighbours. Give their latitude and longitude in "
            "data.nodes, or list the pairs in data.routes."
        )
    unplaced = [table.nodes[node] for node in np.flatnonzero(np.isnan(table.latitude + table.longitude))]
    if unplaced:
        who = f"{quote(unplaced[0])} has" if len(unplaced) == 1 else f"{listing(unplaced)} have"
        raise InputError(
            f"model=atlas finds the neighbours from the coordinates, and {who} none. Add them in data.nodes, "
            "leave such places out, or list the pairs of neighbours in data.routes."
        )
    return neighbours(table.latitude, table.longitude)


def neighbours(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """(2, edge) the Delaunay triangulation on the sphere of (node,) places in degrees, in sorted order.

    Places on a line are joined in a chain. Places that coincide are joined, and share out their neighbours.
    """
    points = _on_sphere(latitude, longitude)
    flat = _stereographic(points)
    first = np.array([min(near) for near in KDTree(points).query_ball_point(points, SAME_PLACE)])
    if not first.any() and len(first) > 2:
        raise InputError(
            f"All {len(first)} places have the same coordinates, so model=atlas cannot tell which are "
            "neighbours. Correct them in data.nodes, or list the pairs in data.routes."
        )
    east = (longitude - longitude[0] + 180) % 360 - 180
    # A parallel is a line only in degrees, and a great circle only in the projection.
    order = _along_line(flat)
    if order is None:
        order = _along_line(np.column_stack([east, latitude]))
    if order is None:
        corners = Delaunay(_parted(flat, first)).simplices
        pairs = corners[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    else:
        pairs = np.column_stack([order[:-1], order[1:]])
    return np.unique(np.sort(pairs), axis=0).T.astype(np.int64)


def distances(table: Table, ends: np.ndarray) -> np.ndarray | None:
    """(edge,) the costs, or else the great-circle distances in radians. None unless all are known."""
    if table.route_cost is not None:
        found = np.asarray(table.route_cost, float)
    elif table.cost is not None:
        found = np.asarray(table.cost, float)[ends[0], ends[1]]
    elif table.latitude is not None and table.longitude is not None:
        a, b = _on_sphere(table.latitude, table.longitude)[ends]
        found = 2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    else:
        return None
    for edge in np.flatnonzero((found < 0) | np.isinf(found)):
        a, b = (quote(table.nodes[end]) for end in ends[:, edge])
        raise InputError(
            f"model=atlas needs costs that are finite and not negative, and that between {a} and {b} is "
            f"{found[edge]:g}."
        )
    return None if np.isnan(found).any() else found


def remoteness(distance: np.ndarray) -> np.ndarray:
    """(edge,) z: log(d + 0.1 × the median d), less its mean."""
    if not distance.any():
        return np.zeros(len(distance))
    # The median is 0 when most edges join places that coincide.
    median = np.median(distance) or np.median(distance[distance > 0])
    logs = np.log(distance / median + 0.1)
    return logs - logs.mean()


def _on_sphere(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _stereographic(points: np.ndarray) -> np.ndarray:
    """(node, 2) about the places' centre. It keeps circles, and so it keeps the Delaunay triangles."""
    centre = points.mean(0)
    if np.linalg.norm(centre) < 1e-6 or (points @ centre).min() < (1e-9 - 1) * np.linalg.norm(centre):
        centre = np.array([0.41, 0.53, 0.74])  # a place opposite the centre would go to infinity
    centre /= np.linalg.norm(centre)
    across = np.linalg.svd(centre[None])[2][1:]
    return points @ across.T / (1 + points @ centre)[:, None]


def _along_line(flat: np.ndarray) -> np.ndarray | None:
    """(node,) the places in their order along a line, or None if they do not lie on one."""
    centred = flat - flat.mean(0)
    along, across = np.linalg.svd(centred, full_matrices=False)[2] @ centred.T
    return np.argsort(along, kind="stable") if np.ptp(across) <= THIN * np.ptp(along) else None


def _parted(flat: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Sets places that coincide on a small spiral. first: (node,) the first node at each one's place."""
    distinct = flat[np.unique(first)]
    parted = flat.copy()
    for place in np.flatnonzero(np.bincount(first) > 1):
        sharing = np.flatnonzero(first == place)
        gap = np.partition(np.linalg.norm(distinct - flat[place], axis=1), 1)[1]
        turn = np.arange(len(sharing))
        spiral = np.sqrt(turn / len(turn)) * np.exp(2.4j * turn)
        parted[sharing] = flat[place] + 0.01 * gap * np.column_stack([spiral.real, spiral.imag])
    return parted
