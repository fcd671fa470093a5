"""The cells and the borders between them as GeoJSON, for a GIS such as QGIS."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from wast_gpu.models.atlas.results.cells import Cells
from wast_gpu.models.atlas.results.posterior import AtlasPosterior
from wast_gpu.report.drawing.atlas import Projection
from wast_gpu.report.tables import rounded


def layers(posterior: AtlasPosterior, cells: Cells) -> dict[str, str]:
    """The two files by name, or none if the places are not on a map."""
    if cells.projection is None:
        return {}
    places: dict[str, list] = {"node": list(posterior.nodes)}
    for count, area in enumerate(posterior.divisions.area, 2):
        places[f"area_of_{count}"] = (area + 1).tolist()
        places[f"support_of_{count}"] = rounded(posterior.divisions.support[count - 2])
    first, second = posterior.problem.ends
    edges: dict[str, list] = {
        "a": [posterior.nodes[node] for node in first],
        "b": [posterior.nodes[node] for node in second],
    }
    for heading in ("strength", "strength_low", "strength_high"):
        edges[heading] = rounded(posterior.matrix(heading)[first, second])
    return {
        "cells.geojson": _collection(cells.shapes, places, cells.projection),
        "borders.geojson": _collection(cells.borders, edges, cells.projection),
    }


def _collection(shapes: Iterable[shapely.Geometry], columns: dict[str, list], projection: Projection) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": _in_degrees(shape, projection),
            "properties": {heading: values[row] for heading, values in columns.items()},
        }
        for row, shape in enumerate(shapes)
        if not shape.is_empty
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _in_degrees(shape: shapely.Geometry, projection: Projection) -> dict[str, Any]:
    """As RFC 7946 asks, it is cut in two where it crosses 180°, and its outer rings run anticlockwise."""
    shape = shapely.transform(
        shape, lambda at: (at - projection.canvas / 2) / projection.scale + projection.centre
    )
    parts = []
    for turn in (-360, 0, 360):
        piece = shapely.intersection(translate(shape, turn), shapely.box(-180, -90, 180, 90))
        parts += [part for part in shapely.get_parts(piece) if not part.is_empty]
    parts = [part for part in parts if shapely.get_dimensions(part) == shapely.get_dimensions(shape)]
    whole = shapely.orient_polygons(type(shape)(parts))
    return shapely.geometry.mapping(shapely.transform(whole, lambda at: np.round(at, 6)))
