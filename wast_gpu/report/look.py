"""The user's choices for figures. Like Matplotlib's own settings, they hold inside a `with` block."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, Self

from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.tables.delimited import split
from wast_gpu.data.text import listing
from wast_gpu.errors import InputError

FORMATS = ("png", "pdf", "svg")
SMALLEST, LARGEST = 1.5, 40.0  # inches
GREYS = ("#ffffff", "#bbbbbb", "#555555", "#e0e0e0", "#888888")
KEYS = {
    "width": "The width in inches, such as 3.3 for one column of a journal.",
    "height": "The height in inches. A network, a map or a matrix keeps its shape, and fits inside.",
    "cut": "The least strength of an edge that is drawn, or the least support of a clade.",
    "labels": "A CSV with the columns node and label, or false for a network with no names.",
    "colours": "The groups' colours in order, such as gold,teal,tomato, or `grey` for print.",
    "formats": "Which of pdf and svg to write beside each PNG. By default both.",
}


@dataclass(frozen=True)
class Look:
    """None leaves a choice to the figure. labels: the text for a node, where that is not its name."""

    width: float | None = None
    height: float | None = None
    cut: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: tuple[str, ...] = ()
    formats: tuple[str, ...] = FORMATS

    @classmethod
    def checked(cls, nodes: Sequence[str], keys: Mapping[str, Any], prefix: str = "") -> Self:
        """From the `KEYS` as a user gives them. A message names a key with `prefix` before it."""
        if unknown := [key for key in keys if key not in KEYS]:
            raise InputError(f"A figure has no option {unknown[0]!r}. It has {', '.join(KEYS)}.")
        readers: dict[str, Any] = {
            "width": _inches,
            "height": _inches,
            "cut": _cut,
            "labels": lambda key, value: _labels(key, value, nodes),
            "colours": _colours,
            "formats": _formats,
        }
        given = {key: value for key, value in keys.items() if value is not None}
        return cls(**{key: readers[key](prefix + key, value) for key, value in given.items()})


_IN_FORCE: ContextVar[Look | None] = ContextVar("look", default=None)


def current() -> Look:
    return _IN_FORCE.get() or Look()


@contextmanager
def using(look: Look) -> Iterator[None]:
    token = _IN_FORCE.set(look)
    try:
        yield
    finally:
        _IN_FORCE.reset(token)


def _between(key: str, value: Any, low: float, high: float, unit: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{key} must be a number{unit} from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def _inches(key: str, value: Any) -> float:
    return _between(key, value, SMALLEST, LARGEST, " of inches")


def _cut(key: str, value: Any) -> float:
    return _between(key, value, 0.01, 1)


def _labels(key: str, value: Any, nodes: Sequence[str]) -> dict[str, str]:
    if isinstance(value, bool):
        return {} if value else dict.fromkeys(nodes, "")
    if isinstance(value, str | os.PathLike):
        value = _read_labels(key, Path(value).expanduser())
    if not isinstance(value, Mapping):
        raise InputError(f"{key} takes a CSV, a dictionary from nodes to labels, or false, not {value!r}.")
    if strangers := [str(node) for node in value if node not in nodes]:
        raise InputError(f"{key} names {listing(strangers)}, but the nodes are {listing(nodes)}.")
    return {node: str(label) for node, label in value.items()}


def _read_labels(key: str, path: Path) -> dict[str, str]:
    grid = split(decode(read_bytes(path), str(path), None, []), str(path), None, [])
    rows = [grid.row(row) for row in range(len(grid.rows))] or [[]]
    headings = [heading.lower() for heading in rows[0]]
    if "node" not in headings or "label" not in headings:
        raise InputError(f"{key}: {path} needs the columns node and label, and has {listing(rows[0])}.")
    node, label = headings.index("node"), headings.index("label")
    return {row[node]: row[label] for row in rows[1:] if row[node] and row[label]}


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _colours(key: str, value: Any) -> tuple[str, ...]:
    from matplotlib.colors import is_color_like, to_hex

    colours = _several(value)
    if colours in (["grey"], ["gray"]):
        return GREYS
    for colour in colours:
        if not is_color_like(colour):
            raise InputError(f"{key}: {colour!r} is not a colour. Give names such as teal, or '#44bb99'.")
    return tuple(map(to_hex, colours))


def _formats(key: str, value: Any) -> tuple[str, ...]:
    chosen = _several(value)
    if wrong := [name for name in chosen if name not in FORMATS]:
        raise InputError(f"{key} takes any of {', '.join(FORMATS)}, not {wrong[0]!r}.")
    return tuple(name for name in FORMATS if name in chosen or name == "png")
