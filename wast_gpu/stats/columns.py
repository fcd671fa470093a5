"""A small table of results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

_SHOWN_ROWS = 12


class Columns:
    """Named columns of one length. `table["strength"]` is a NumPy array, and iterating gives rows as dicts.

    Headings may repeat, since a node may be called "trait"; a name then finds the first.
    """

    def __init__(self, columns: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]]) -> None:
        named = list(columns.items() if isinstance(columns, Mapping) else columns)
        self.headings: tuple[str, ...] = tuple(heading for heading, _ in named)
        self.arrays: tuple[np.ndarray, ...] = tuple(np.asarray(values) for _, values in named)
        if len({array.shape for array in self.arrays}) != 1:
            raise ValueError("columns must have one length")

    def __len__(self) -> int:
        return len(self.arrays[0])

    def __contains__(self, heading: str) -> bool:
        return heading in self.headings

    def __getitem__(self, heading: str) -> np.ndarray:
        if heading not in self.headings:
            raise KeyError(f"no column {heading!r}; there are {', '.join(self.headings)}")
        return self.arrays[self.headings.index(heading)]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in self.rows():
            record: dict[str, Any] = {}
            for heading, value in zip(self.headings, row, strict=True):
                record.setdefault(heading, value)
            yield record

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Each row as a tuple of plain Python values, in the order of `headings`."""
        return zip(*(array.tolist() for array in self.arrays), strict=True)

    def take(self, rows: np.ndarray | slice) -> Self:
        """The rows picked by indices, a mask or a slice."""
        return type(self)(zip(self.headings, (array[rows] for array in self.arrays), strict=True))

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with copies of the columns.

        Examples
        --------
        >>> strong = posterior.edges.to_pandas().query("strength > 0.2")
        >>> list(strong.columns[:4])
        ['a', 'b', 'probability', 'strength']
        """
        frame = optional("pandas").DataFrame(dict(enumerate(self.arrays)), copy=True)
        return frame.set_axis(list(self.headings), axis="columns")

    def _repr_html_(self) -> str:
        def row(tag: str, values: Iterable[object]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(_cell(value))}</{tag}>" for value in values) + "</tr>"

        body = "".join(row("td", values) for values in self.take(slice(_SHOWN_ROWS)).rows())
        more = f"<p>{len(self):,} rows in all.</p>" if len(self) > _SHOWN_ROWS else ""
        # Without these classes, a notebook reads a name between dollar signs as mathematics.
        table = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{table}<thead>{row('th', self.headings)}</thead><tbody>{body}</tbody></table>{more}"

    def __repr__(self) -> str:
        lines = [self.headings]
        for row in self.take(slice(_SHOWN_ROWS)).rows():
            lines.append(tuple(_cell(value) for value in row))
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        shown = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        if len(self) > _SHOWN_ROWS:
            shown.append(f"... {len(self)} rows in all")
        return "\n".join(shown)


def optional(name: str) -> Any:
    """A library that WaST hands results to, but does not need."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(f"This needs {name}: run `pip install {name}`.", name=name) from None


def text(values: Iterable[str]) -> np.ndarray:
    """A column of Python strings. NumPy's own would pad all to the longest and drop trailing NULs."""
    return np.array(list(values), dtype=object)


def largest_first(table: Columns, heading: str) -> Columns:
    return table.take(np.argsort(-table[heading], kind="stable"))


def pair_names(nodes: Sequence[str], ends: np.ndarray) -> dict[str, np.ndarray]:
    """The columns `a` and `b` of a table with a row for each of the (2, pair) pairs."""
    return dict(zip("ab", text(nodes)[ends], strict=True))


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.1f}" if abs(value) >= 100 else f"{value:.4g}"
