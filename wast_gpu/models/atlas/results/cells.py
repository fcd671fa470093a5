"""Each place's cell: the part of the surveyed land that is nearer to it than to any other place."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from wast_gpu.data.table import Table
from wast_gpu.report.drawing.atlas import SMALLEST_SPAN, Backdrop, Projection, unwrap
from wast_gpu.report.drawing.layout import GOLDEN_ANGLE, arrange

WIDTH, MARGIN = 504.0, 24.0  # points
TALLEST = 1.25  # times the width
DETAIL = 0.15  # points; an outline keeps no finer bends


@dataclass(frozen=True, eq=False)
class Cells:
    """In points, with y upwards.

    points: (node, 2). shapes: (node,) polygons. borders: (edge,) the line between the cells of an edge's
    two places, which is empty where they do not touch.
    projection, backdrop: None unless every place has coordinates. The places are then laid out by their ties.
    """

    canvas: np.ndarray
    points: np.ndarray
    shapes: np.ndarray
    borders: np.ndarray
    projection: Projection | None
    backdrop: Backdrop | None


def lay_out(table: Table, ends: np.ndarray, strength: np.ndarray) -> Cells:
    """ends: (2, edge). strength: (edge,)."""
    mapped = False
    if table.latitude is not None and table.longitude is not None:
        mapped = bool(np.isfinite(table.latitude + table.longitude).all())
        places = np.stack([unwrap(table.longitude), table.latitude], 1)
    if not mapped:
        ties = np.zeros((len(table.nodes),) * 2)
        ties[ends[0], ends[1]] = ties[ends[1], ends[0]] = strength.clip(0.05)
        places = arrange(ties)
        places -= (places.min(0) + places.max(0)) / 2
    projection = _fitting(places)
    backdrop = projection.backdrop() if mapped else None
    points = _apart(projection(places))
    whole = _nearest_parts(points, projection.canvas)
    shapes = shapely.intersection(whole, _surveyed(points) & shapely.box(0, 0, *projection.canvas))
    if backdrop and backdrop.rings:
        shapes = _on_land(shapes, points, backdrop)
    shapes = np.array([_polygons(shape) for shape in shapes], object)
    sides = shapely.intersection(whole[ends[0]], whole[ends[1]])
    # A side is cut to where both its cells are. They are widened a little, since it lies on their outlines.
    widened = shapely.buffer(shapes, 0.01, quad_segs=1)
    sides = shapely.intersection(shapely.intersection(sides, widened[ends[0]]), widened[ends[1]])
    borders = np.array([shapely.MultiLineString(lines(side)) for side in sides], object)
    return Cells(projection.canvas, points, shapes, borders, projection if mapped else None, backdrop)


def _fitting(places: np.ndarray) -> Projection:
    centre = (places.min(0) + places.max(0)) / 2
    shape = np.array([max(np.cos(np.radians(centre[1])), 0.05), 1])
    span = np.maximum(np.ptp(places, axis=0) * shape, SMALLEST_SPAN)
    margin = np.clip(WIDTH / np.sqrt(len(places)), MARGIN, WIDTH / 4)  # few places have large cells
    scale = ((np.array([1, TALLEST]) * WIDTH - 2 * margin) / span).min()
    return Projection(centre, shape * scale, np.maximum(span * scale + 2 * margin, 0.55 * WIDTH))


def _apart(points: np.ndarray) -> np.ndarray:
    """Places that coincide are set round their spot, so that each has a cell."""
    _, spot, sharing = np.unique(points.round(2), axis=0, return_inverse=True, return_counts=True)
    points = points.copy()
    for shared in np.flatnonzero(sharing > 1):
        angle = GOLDEN_ANGLE * np.arange(sharing[shared])
        points[spot.ravel() == shared] += 0.8 * np.stack([np.cos(angle), np.sin(angle)], 1)
    return points


def _nearest_parts(points: np.ndarray, canvas: np.ndarray) -> np.ndarray:
    """(node,) the Voronoi cells."""
    frame = shapely.box(0, 0, *canvas)
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    return shapely.get_parts(diagram)


def _surveyed(points: np.ndarray) -> shapely.Geometry:
    """A disc round each place, as wide as the gaps between the places there, with holes filled in."""
    gaps = KDTree(points).query(points, min(4, len(points)))[0][:, 1:].mean(1)
    usual = max(float(np.median(gaps)), 3)
    discs = shapely.buffer(shapely.points(points), 0.75 * gaps.clip(usual, 3 * usual), quad_segs=6)
    parts = shapely.get_parts(shapely.union_all(discs).buffer(3 * usual).buffer(-3 * usual))
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts))).simplify(DETAIL)


def _on_land(shapes: np.ndarray, points: np.ndarray, backdrop: Backdrop) -> np.ndarray:
    """Lakes count as land. A place on an island that the shorelines lack keeps a small disc."""
    rings = [shapely.Polygon(ring).simplify(DETAIL) for ring, is_land in backdrop.rings if is_land]
    land = shapely.union_all([_polygons(shapely.make_valid(ring)) for ring in rings])
    spots = shapely.points(points)
    ashore = shapely.dwithin(spots, land, 4)
    if ashore.mean() < 0.8:  # the shorelines are too coarse for this survey
        return shapes
    clipped = np.array([_polygons(shape) for shape in shapely.intersection(shapes, land)], object)
    discs = shapely.intersection(shapely.buffer(spots, 3, quad_segs=4), shapes)
    lost = shapely.area(clipped) < 0.5 * shapely.area(discs)
    return np.where(lost, discs, clipped)


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that cutting can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def lines(shape: shapely.Geometry) -> list[np.ndarray]:
    """The (point, 2) lines of a shape. A polygon gives its rings, with its holes running the other way."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shape)))
    found = [*shapely.get_rings(parts), *(part for part in parts if part.geom_type == "LineString")]
    return [shapely.get_coordinates(line) for line in found if not line.is_empty]
