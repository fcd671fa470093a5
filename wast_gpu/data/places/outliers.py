"""Places that lie far from all the rest, which is most often a slip in their coordinates."""

from collections.abc import Iterator

import numpy as np

from wast_gpu.data.table import Table
from wast_gpu.data.text import count, quote

_RADIUS_KM = 6371.0
# A place is far beyond this many kilometres, and this many times the radius that holds most of the places.
_FAR_KM, _FAR_RADII = 300, 8
# So many radii are enough, if mending a slip would bring the place five times as near.
_SLIP_RADII = 3
_SHOWN = 5


def _vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    north = np.radians(latitude)
    east = np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def on_outliers(table: Table) -> Iterator[str]:
    if table.latitude is None or table.longitude is None:
        return
    latitude, longitude = np.array([table.latitude, table.longitude], float)
    placed = np.isfinite(latitude + longitude)
    at_zero = (latitude == 0) & (longitude == 0)
    if (placed & ~at_zero).sum() < 3:
        return
    middle = np.median(_vectors(latitude, longitude)[placed & ~at_zero], axis=0)
    middle /= np.linalg.norm(middle) or 1

    def distance(north: np.ndarray, east: np.ndarray) -> np.ndarray:
        return _RADIUS_KM * np.arccos(np.clip(_vectors(north, east) @ middle, -1, 1))

    away = distance(latitude, longitude)
    radius = np.quantile(away[placed & ~at_zero], 0.8, method="lower")
    slips = {
        "Its two numbers may be swapped": np.where(
            abs(longitude) <= 90, distance(longitude, latitude), np.inf
        ),
        "Its latitude may have the wrong sign": distance(-latitude, longitude),
        "Its longitude may have the wrong sign": distance(latitude, -longitude),
    }
    doubts = []
    for i in np.flatnonzero(away > max(_FAR_KM, radius)).tolist():
        slip = min(slips, key=lambda name: slips[name][i])
        if at_zero[i]:
            cause = "If its place is not known, leave it blank"
        elif away[i] > _SLIP_RADII * radius and slips[slip][i] < away[i] / 5:
            cause = slip
        elif away[i] > _FAR_RADII * radius:
            cause = "Check its coordinates"
        else:
            continue
        doubts.append(
            f"{quote(table.nodes[i])}, at {latitude[i]:g}, {longitude[i]:g}, lies far from the rest: "
            f"{away[i]:,.0f} km from their middle. {cause}."
        )
    if doubts[_SHOWN:]:
        doubts[_SHOWN - 1] += f" So do {count(len(doubts) - _SHOWN, 'more place')}."
    yield from doubts[:_SHOWN]
