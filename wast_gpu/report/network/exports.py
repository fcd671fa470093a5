"""The network for other programs: GraphML for Gephi, igraph and networkx, and GeoJSON for a GIS."""

import io
import json
import math
import re
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from wast_gpu.network.edge_posterior import EdgePosterior
from wast_gpu.report.drawing.atlas import wrap
from wast_gpu.report.tables import rounded

# Every pair has a row in edges.csv. Here they would make a complete graph, which no viewer can lay out.
WEAKEST = 0.01
_CONVERGED = re.compile(rb"(True|False)(?=</data>\s*</graph>)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _known(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if not _unknown(value)}


def _unknown(value: object) -> bool:
    return value is None or value == "" or (isinstance(value, float) and not math.isfinite(value))


def _nodes(posterior: EdgePosterior) -> dict[str, dict[str, Any]]:
    table = posterior.table
    given = {
        "given_group": table.group,
        "latitude": table.latitude,
        "longitude": table.longitude,
        "age": table.age,
    }
    found = {key: rounded(column) for key, column in posterior.node_columns().items()}
    # A node's group comes first, and its other findings after what the table gave.
    values = {key: found[key] for key in list(found)[:1]}
    values |= {
        key: np.asarray(column).tolist() for key, column in given.items() if column is not None
    } | found
    return {name: _known({key: values[key][node] for key in values}) for node, name in enumerate(table.nodes)}


def _edges(posterior: EdgePosterior) -> list[dict[str, Any]]:
    edges = posterior.edges.take(posterior.edges["strength"] >= WEAKEST)
    rows = zip(*map(rounded, edges.arrays), strict=True)
    return [_known(dict(zip(edges.headings, row, strict=True))) for row in rows]


def _xml(record: dict[str, Any]) -> dict[str, Any]:
    def clean(value: Any) -> Any:
        return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value

    return {clean(key): clean(value) for key, value in record.items()}


def as_graph(posterior: EdgePosterior, clean: Callable[[dict[str, Any]], dict[str, Any]] = dict) -> nx.Graph:
    graph = nx.Graph(converged=posterior.converged)
    for name, record in _nodes(posterior).items():
        attributes = clean({"label": name, **record})
        graph.add_node(attributes["label"], **attributes)
    for edge in map(clean, _edges(posterior)):
        graph.add_edge(edge.pop("a"), edge.pop("b"), weight=edge["strength"], **edge)
    return graph


def graphml(posterior: EdgePosterior) -> bytes:
    content = io.BytesIO()
    nx.write_graphml_xml(as_graph(posterior, _xml), content, named_key_ids=False)
    # networkx spells a boolean as Python does, and GraphML as XML Schema does. The graph's own come last.
    return _CONVERGED.sub(lambda found: found[0].lower(), content.getvalue())


def line(start: list[float], end: list[float]) -> dict[str, Any]:
    """The short way between two (longitude, latitude) points, cut in two if it crosses 180°."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    side = math.copysign(180, start[0])
    latitude = start[1] + (end[1] - start[1]) * (side - start[0]) / (end[0] + 2 * side - start[0])
    return {"type": "MultiLineString", "coordinates": [[start, [side, latitude]], [[-side, latitude], end]]}


def geojson(posterior: EdgePosterior) -> str | None:
    """A point for each node with coordinates and a line for each edge between them; None if none has."""
    places, features = {}, []
    for name, record in _nodes(posterior).items():
        if "latitude" in record and "longitude" in record:
            places[name] = [round(float(wrap(record.pop("longitude"))), 8), record.pop("latitude")]
            features.append(({"type": "Point", "coordinates": places[name]}, {"node": name, **record}))
    for edge in _edges(posterior):
        if edge["a"] in places and edge["b"] in places:
            features.append((line(places[edge["a"]], places[edge["b"]]), edge))
    if not features:
        return None
    collection = [{"type": "Feature", "geometry": shape, "properties": about} for shape, about in features]
    return json.dumps({"type": "FeatureCollection", "features": collection}, ensure_ascii=False) + "\n"
