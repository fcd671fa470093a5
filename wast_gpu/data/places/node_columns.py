"""Which columns of a file of nodes hold their names and their places."""

import re

from wast_gpu.data import headings
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.names import Finder
from wast_gpu.data.places.degrees import are_degrees
from wast_gpu.data.records import Record, find_header, named_records
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

_COLUMNS = {
    "node": ("node", "name", *sorted(headings.NODE_NAMES)),
    "latitude": headings.LATITUDE,
    "longitude": headings.LONGITUDE,
    "group": ("group",),
    "age": ("age",),
    "glottocode": ("glottocode",),
}
_NAMING = headings.PLACE_NAMES | {"id", "name", "code", "label", "glottocode"}


def axes_among(header: dict[int, str]) -> dict[str, int]:
    """The columns of latitude and longitude. The plainest heading of each wins."""
    plain = (*headings.LATITUDE, *headings.LONGITUDE)
    ranked = sorted(header, key=lambda j: (*plain, stem(header[j])).index(stem(header[j])))
    return {axis: j for j in reversed(ranked) if (axis := headings.axis_of(header[j]))}


def node_records(grid: Grid, finder: Finder, notes: list[str]) -> tuple[int, list[Record]]:
    """The row of the header, and the rows below it. There is at least one, with something to say."""
    # Beside coordinates, or for want of a better heading, an atlas's word for its nodes will do, or an ID.
    first_words = {word for row in range(min(len(grid.rows), 20)) for word in grid.row(row)[:200]}
    others = (*sorted(headings.PLACE_NAMES), *sorted(word for word in first_words if stem(word) in _NAMING))
    wider = _COLUMNS | {"node": (*_COLUMNS["node"], *others)}
    placed = find_header(grid, wider, ["node", "latitude"])
    spellings = wider if placed or not find_header(grid, _COLUMNS, ["node"]) else _COLUMNS
    records = named_records(grid, spellings, ["node"])
    header, columns = find_header(grid, spellings, ["node"]) or (0, {})
    titles = dict(enumerate(grid.row(header)))

    def matches(j: int) -> int:
        return len({finder.find(grid.text(record.row, j)) for record in records} - {None})

    naming = max(
        [columns["node"], *(j for j, title in titles.items() if stem(title) in _NAMING)], key=matches
    )
    if naming != columns["node"]:
        notes.append(f"{grid.name}: matched the nodes by the column {quote(titles[naming])}.")
    columns |= {"node": naming} | axes_among(titles)
    if ("latitude" in columns) != ("longitude" in columns):
        raise InputError(f"data.nodes: {grid.name} has only one of the columns latitude and longitude.")
    if "latitude" not in columns:
        columns |= _x_and_y(grid, records, titles, notes)
    unused = ""
    if "latitude" not in columns and (numbers := _unused_places(grid, header, columns)):
        unused = f" {listing(numbers)} gave no places, which need a latitude and a longitude in degrees."
        notes.append(f"Warning: in {grid.name},{unused}")
    if not records or len(set(columns.values())) < 2:
        raise InputError(
            f"data.nodes: {grid.name} needs a row per node, with latitude and longitude, group or age."
            + unused
        )
    return header, [Record(grid, record.row, columns) for record in records]


def _x_and_y(grid: Grid, records: list[Record], titles: dict[int, str], notes: list[str]) -> dict[str, int]:
    """The columns X and Y as those of longitude and latitude, if they can be degrees."""
    found = {headings.axis_of(title, also=("x", "y")): j for j, title in reversed(titles.items())}
    if "x" not in found or "y" not in found:
        return {}
    columns = {"longitude": found["x"], "latitude": found["y"]}
    rows = [Record(grid, record.row, columns) for record in records]
    if not all(are_degrees(rows, axis, axis) for axis in columns):
        return {}
    notes.append(
        f"{grid.name}: read {quote(titles[found['x']])} as the longitude and {quote(titles[found['y']])} "
        "as the latitude. If they are not in degrees, rename them."
    )
    return columns


def _unused_places(grid: Grid, header: int, used: dict[str, int]) -> list[str]:
    """The headings of what may be coordinates, by themselves or by the decimals below them."""
    unused = []
    for j, title in enumerate(grid.row(header)):
        texts = grid.column(j)[header + 1 :]
        decimals = sum(bool(re.search(r"[0-9]([.,][0-9]|°)", text)) for text in texts)
        if j not in used.values() and (headings.is_coordinate(title) or 2 * decimals > len(texts)):
            unused.append(title)
    return unused
