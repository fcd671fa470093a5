"""The named points and areas of a KML, KMZ or GeoJSON file, as a grid with a row for each place."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.files import decode
from wast_gpu.data.grid import Grid, make_grid
from wast_gpu.data.names import Finder
from wast_gpu.data.places.map_features import Feature, Ring, geojson_features, kml_features
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError


def read_map(raw: bytes, name: str, nodes: Sequence[str], notes: list[str]) -> Grid | None:
    """None if the file is no map. nodes: the names that show which property names the places."""
    raw = _unpacked(raw, name)
    start = raw[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not re.match(rb'<(\?xml|!|(\w+:)?kml)|\{\s*"', start):
        return None
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](iso-8859-[0-9]|windows-125[0-8])["']""", start, re.I)
    text = decode(raw, name, declared[1].decode() if declared and not _is_utf8(raw) else None, notes)
    unit = "feature" if start.startswith(b"{") else "placemark"
    marks = text.count("[") + text.count("{") if unit == "feature" else text.count("<")
    limits.check(name, marks, limits.MAP_PARTS, "elements")
    features = list((geojson_features if unit == "feature" else kml_features)(text, name))
    return make_grid(name, _rows(features, name, unit, nodes, notes), unit)


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _unpacked(raw: bytes, name: str) -> bytes:
    """The KML inside a KMZ. Any other file is given back as it is."""
    if not raw.startswith(b"PK\x03\x04") or b".kml" not in raw[-100_000:]:
        return raw
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = [member for member in archive.namelist() if member.endswith(".kml")]
            if not members:
                return raw
            with archive.open(members[0]) as stream:
                raw = stream.read(limits.FILE_BYTES + 1)
    except Exception as error:  # each compression method has errors of its own
        raise InputError(f"{name} cannot be unpacked ({error}).") from None
    limits.check(name, len(raw), limits.FILE_BYTES, "bytes unpacked")
    return raw


def _rows(
    features: list[Feature], name: str, unit: str, nodes: Sequence[str], notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    finder, matches = Finder(nodes), dict[str, set[int | None]]()
    placed = [(number, f) for number, f in enumerate(features, 1) if f.points or any(map(any, f.areas))]
    for _, feature in placed:
        for key, text in feature.properties.items():
            if text:
                matches.setdefault(key, set()).add(finder.find(text))
    if not matches:
        raise InputError(f"data.nodes: {name} has no point or area with a name.")
    naming = max(matches, key=lambda key: (len(matches[key] - {None}), loose(key) in ("name", "node")))
    if loose(naming) not in ("name", "node"):
        notes.append(f"{name}: took the places' names from {quote(naming)}.")
    extras = {loose(key): key for key in matches if loose(key) in ("group", "age")}
    places: dict[str, list[tuple[int, Feature]]] = {}
    for number, feature in placed:
        places.setdefault(feature.properties.get(naming, ""), []).append((number, feature))
    places.pop("", None)  # such as the outline of the map
    yield 0, ["node", "latitude", "longitude", *extras]
    centred = []
    for place, parts in places.items():
        number, where = parts[0][0], f"{name}, {unit} {parts[0][0]} ({quote(place)})"
        if finder.find(place) is None:
            yield number, [place]
            continue
        pointed = [(n, feature) for n, feature in parts if feature.points]
        if rival := next((n for n, feature in pointed if feature.points != pointed[0][1].points), None):
            raise InputError(f"{where}: {unit} {rival} has the same name, and another place.")
        areas = [[pointed[0][1].points]] if pointed else [a for _, feature in parts for a in feature.areas]
        east, north = centre(areas, where, flat=bool(pointed))
        centred += [] if pointed else [place]
        about = (parts[0][1].properties.get(key, "") for key in extras.values())
        yield number, [place, repr(north), repr(east), *about]
    if centred:
        notes.append(f"{name}: took the centres of {count(len(centred), 'area')}: {listing(centred, 3)}.")


def centre(areas: list[list[Ring]], where: str, flat: bool = False) -> tuple[float, float]:
    """The longitude and latitude of the centre of mass, or of the mean point if `flat` or there is no area.

    A ring's signed area is half the sum of the cross products of successive corners, and its centroid is
    the mean of (corner + next corner) / 3 weighted by them: the ring is a fan of triangles about the origin.
    """
    rings = [(np.array(ring), k > 0) for area in areas for k, ring in enumerate(area) if ring]
    origin, mass, moment, corners = rings[0][0][0], 0.0, np.zeros(2), []
    for ring, hole in rings:
        for east, north in ring[~((np.abs(ring[:, 1]) <= 90) & (np.abs(ring[:, 0]) <= 360))][:1].tolist():
            raise InputError(
                f"{where}: {east:g}, {north:g} is not a longitude and a latitude in degrees. "
                "Save the map in WGS 84, with the longitude first."
            )
        ring = ring - origin
        ring[:, 0] -= 360 * np.round(ring[:, 0] / 360)  # an area may lie across the 180th meridian
        after = np.roll(ring, -1, axis=0)
        cross = ring[:, 0] * after[:, 1] - after[:, 0] * ring[:, 1]
        cross *= np.sign(cross.sum()) * (-1 if hole else 1)
        mass, moment = mass + cross.sum(), moment + cross @ (ring + after) / 3
        corners.append(ring)
    shift = np.concatenate(corners).mean(0) if flat or mass < 1e-14 else moment / mass
    east, north = (origin + shift).tolist()
    return east - 360 * round(east / 360) if abs(east) > 180 else east, north
