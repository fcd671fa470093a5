"""The points, areas and properties in the text of a KML or GeoJSON file."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from wast_gpu.data import limits
from wast_gpu.data.text import quote, tidy
from wast_gpu.errors import InputError

Ring = list[list[float]]


@dataclass
class Feature:
    """points: longitudes and latitudes. areas: for each, its outline and then its holes."""

    properties: dict[str, str]
    points: Ring = field(default_factory=list)
    areas: list[list[Ring]] = field(default_factory=list)


def kml_features(text: str, name: str) -> Iterator[Feature]:
    if "<!ENTITY" in text:
        raise InputError(f"{name} declares XML entities, which KML has no use for. They are not read.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", lambda m: "\n" * m[0].count("\n"), text))
    except ElementTree.ParseError as error:
        line, column = error.position
        raise InputError(
            f"{name}, line {line}, column {column + 1}: not KML ({ErrorString(error.code)})."
        ) from None
    number, unseen = 0, [root]
    while unseen:
        element = unseen.pop()
        if element.tag.rpartition("}")[2] == "Placemark":
            yield _placemark(element, f"{name}, placemark {(number := number + 1)}")
        else:
            unseen += reversed(element)


def _placemark(mark: ElementTree.Element, where: str) -> Feature:
    feature = Feature({"name": tidy(mark.findtext("{*}name") or "")})
    rings: list[Ring] = []
    shape = ""
    for element in mark.iter():  # in the file's order, so coordinates follow the shape that they belong to
        tag = element.tag.rpartition("}")[2]
        if tag in ("Data", "SimpleData"):
            value = element.findtext("{*}value") if tag == "Data" else element.text
            key = element.get("name", "")
            feature.properties[key] = feature.properties.get(key) or tidy(value or "")
        elif tag in ("Point", "LineString", "Polygon", "outerBoundaryIs", "innerBoundaryIs"):
            shape = tag
            if tag == "Polygon":
                feature.areas.append(rings := [])
        elif tag == "coordinates" and shape == "Point":
            feature.points += _kml_positions(element.text or "", where)
        elif tag == "coordinates" and shape.endswith("BoundaryIs"):
            rings.insert(0 if shape[0] == "o" else len(rings), _kml_positions(element.text or "", where))
    return feature


def _kml_positions(text: str, where: str) -> Ring:
    limits.check(where, text.count(","), limits.MAP_PARTS, "coordinates")
    positions = []
    for word in ",".join(map(str.strip, text.split(","))).split():
        try:
            east, north, *height = map(float, word.split(","))
        except ValueError:
            height = [0.0, 0.0]
        if height[1:]:
            raise InputError(
                f"{where}: {quote(word)} is not a longitude and a latitude, with decimal points."
            )
        positions.append([east, north])
    return positions


def geojson_features(text: str, name: str) -> Iterator[Feature]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name} is not GeoJSON: it is nested too deeply, or has an endless number."
        ) from None
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list):
        raise InputError(f"{name} is not GeoJSON: it has no list of features.")
    for number, entry in enumerate(features, 1):
        try:
            about = {**(entry.get("properties") or {})}
            about.setdefault("id", entry.get("id"))
            texts = {k: tidy(str(v)) for k, v in about.items() if isinstance(v, str | int | float)}
            _add_geometry(feature := Feature(texts), entry.get("geometry"))
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(f"{name}, feature {number}: this is not a valid GeoJSON feature.") from None
        yield feature


def _add_geometry(feature: Feature, geometry: Any) -> None:
    def positions(ring: Any) -> Ring:
        return [[float(east), float(north)] for east, north, *_ in ring]

    shape = geometry["type"] if geometry else ""
    if shape == "GeometryCollection":
        for part in geometry["geometries"]:
            _add_geometry(feature, part)
    elif shape.endswith(("Point", "Polygon")) and geometry["coordinates"]:
        parts = geometry["coordinates"] if shape.startswith("Multi") else [geometry["coordinates"]]
        if shape.endswith("Point"):
            feature.points += positions(parts)
        else:
            feature.areas += [[positions(ring) for ring in area] for area in parts]
