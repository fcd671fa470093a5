"""Distances between nodes, for the prior on edges."""

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError

EARTH_RADIUS_KM = 6371.0


def great_circle(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """(node, node) kilometres from (node,) degrees, by the haversine. NaN where a place is unknown."""
    north, east = np.radians(latitude), np.radians(longitude)
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    haversine = np.sin((north[:, None] - north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def relative_distance(table: Table, allowed: np.ndarray | None = None) -> np.ndarray:
    """(pair,) z, the cost or else the distance, over its median.

    A pair whose distance is unknown gets z = 1, which is the prior without geography. With `allowed`,
    so does a pair that may not be an edge, and the routes' own costs come first.
    """
    if allowed is not None and table.routes is not None and table.route_cost is not None:
        matrix = np.full((len(table.nodes),) * 2, np.nan)
        matrix[*table.routes] = table.route_cost
    elif table.cost is not None:
        matrix = np.asarray(table.cost, float)
    elif table.latitude is not None and table.longitude is not None:
        matrix = great_circle(table.latitude, table.longitude)
    else:
        raise InputError(
            "model.geography=true needs places: give latitude and longitude in data.nodes, "
            "or costs in data.cost."
        )
    distance = by_pair(matrix) if allowed is None else np.where(allowed, by_pair(matrix), np.nan)
    known = distance[~np.isnan(distance)]
    if (known < 0).any() or np.isinf(known).any():
        raise InputError("model.geography=true needs costs in data.cost that are finite and not negative.")
    if not known.any():
        raise InputError("model.geography=true needs at least two nodes in different places.")
    # The median is 0 when most nodes share one place.
    median = np.median(known) or np.median(known[known > 0])
    return np.nan_to_num(distance / median, nan=1.0)
