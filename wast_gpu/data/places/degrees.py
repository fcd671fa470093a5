"""Latitudes and longitudes as people write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.grid import Grid
from wast_gpu.data.records import NOT_GIVEN, Record, to_number
from wast_gpu.data.text import listing

# The letters of the two sides, the positive first, and the range.
_AXES = {"latitude": ("NS", -90, 90), "longitude": ("EW", -180, 360)}
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-+−NSEW]?) ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?[°º˚:] ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?['′’:] ?| )(?P<seconds>{_NUMBER}) ?(?:[\"″”]|''|′′|’’)?| ?['′’])?| ?[°º˚])?"
    r" ?(?P<after>[NSEW]?)"
)


def to_degrees(text: str, axis: str) -> float:
    """From '-4.5', '4.5 S', 'S 4°30′' or '4 30 00 S'. NaN if it is none of these, or is out of range."""
    sides, low, high = _AXES[axis]
    value = to_number(text)
    if found := _ANGLE.fullmatch(text.upper()):
        parts = [to_number(part) for part in found.group("degrees", "minutes", "seconds") if part]
        side = found["before"] + found["after"]
        # Only the last part has a fraction, so '47.5 8' is no angle.
        proper = all(part.is_integer() for part in parts[:-1]) and all(part < 60 for part in parts[1:])
        if not proper or side not in ("", "+", "-", "−", *sides):
            return math.nan
        value = sum(part / 60**place for place, part in enumerate(parts))
        value = -value if side in ("-", "−", sides[1]) else value
    return value if low <= value <= high else math.nan


def _given(record: Record | None, key: str) -> str:
    return "" if record is None or record[key].casefold() in NOT_GIVEN else record[key]


def are_degrees(records: Sequence[Record | None], key: str, axis: str) -> bool:
    texts = (_given(record, key) for record in records)
    return not any(math.isnan(to_degrees(text, axis)) for text in texts if text)


def _column(records: Sequence[Record | None], axis: str) -> np.ndarray:
    values = np.full(len(records), np.nan)
    for i, record in enumerate(records):
        if record is not None and (text := _given(record, axis)):
            values[i] = to_degrees(text, axis)
            if math.isnan(values[i]):
                _, low, high = _AXES[axis]
                raise record.error(
                    axis, f"is not a {axis} in degrees, from {low} to {high}{_swap(records, record)}"
                )
    return values


def _swap(records: Sequence[Record | None], faulty: Record) -> str:
    def fit_swapped(rows: Sequence[Record | None]) -> bool:
        return are_degrees(rows, "latitude", "longitude") and are_degrees(rows, "longitude", "latitude")

    unfit = sum(not are_degrees([record], "latitude", "latitude") for record in records)
    if unfit > 1 and fit_swapped(records):
        return ". The two columns look swapped"
    return ". The two numbers of this row may be swapped" if fit_swapped([faulty]) else ""


def coordinates(
    records: Sequence[Record | None], nodes: Sequence[str], notes: list[str], header: int | None = None
) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    """(node,) latitudes and longitudes, NaN where either is not given; None if there are none at all.

    header: the row of the headings, if one may give a side, as 'Longitude (°W)' does.
    """
    points = np.array([_column(records, axis) for axis in _AXES])
    first = next(filter(None, records), None)
    for values, (axis, (sides, _, _)) in zip(points, _AXES.items(), strict=True):
        if first is None or header is None or axis not in first.columns:
            continue
        heading = first.grid.text(header, first.columns[axis])
        # A column with signs of its own has no use for its heading's side.
        if headings.counts_backwards(heading) and not any(_given(r, axis)[:1] in ("-", "−") for r in records):
            bare = [not set(sides) & set(_given(record, axis).upper()) for record in records]
            values[bare] *= -1
    if len(halves := np.flatnonzero(np.isnan(points).sum(0) == 1)):
        points[:, halves] = np.nan
        names = listing(nodes[i] for i in halves.tolist())
        notes.append(f"{names} {'have' if halves[1:].size else 'has'} no place, for lack of one coordinate.")
    return (None, None) if np.isnan(points).all() else (points[0], points[1])


def holds_coordinates(grid: Grid, column: int) -> bool:
    """By its heading in row 0, and by numbers that are too long to be cells or states."""
    if not headings.is_coordinate(grid.text(0, column)):
        return False
    texts = [text for text in grid.column(column)[1:] if text.casefold() not in NOT_GIVEN]
    pattern = r"(?:[-+−]|[NSEW] ?|(?i:point) ?\(-?)?[0-9][-+−0-9.,:°º˚'′’″”\" NSEWe)]*"
    numbers = [text for text in texts if re.fullmatch(pattern, text)]
    long = any(not re.fullmatch(r"[NSEW]?[0-9]([.,]0+)?", text) for text in numbers)
    return long and 2 * len(numbers) > len(texts)
