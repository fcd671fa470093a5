"""The MATRIX command: plain, wrapped or interleaved."""

import re
from dataclasses import dataclass, field

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.coding.recoding import Value
from wast_gpu.data.nexus.commands import QUOTED, Command, unquote
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError

_WORD = re.compile(rf"{QUOTED}|\S+")
_GROUP = re.compile(r"\([^(){}]*\)|\{[^(){}]*\}")
# A group such as (01) is replaced by one private-use character, so that every cell is one character.
_FIRST_GROUP, _MOST_GROUPS = 0xF0000, 60_000


class Alphabet:
    """The FORMAT command's symbols, and the value of each."""

    def __init__(self, options: dict[str, str]) -> None:
        self.fold = "respectcase" not in options
        binary = options.get("datatype", "").lower() in ("binary", "restriction")
        declared = self.cased("".join(options.get("symbols", "").split()))
        # The standard lets SYMBOLS add to 0 and 1. Files that declare none use any digit.
        self.symbols = "".join(
            dict.fromkeys(declared + ("01" if binary or declared else "0123456789") + "LN")
        )
        self.gap, self.match = self.cased(options.get("gap", "-")), self.cased(options.get("matchchar", ""))
        self.values = {symbol: Value((symbol,)) for symbol in self.symbols}
        for symbol in ("?", self.cased(options.get("missing", "?")), self.gap, self.match):
            if len(symbol) == 1 and not (symbol == "-" and "-" in declared and "gap" not in options):
                self.values[symbol] = Value()
        self._groups: dict[str, str] = {}
        self._plain = dict.fromkeys(map(ord, self.values))

    def cased(self, text: str) -> str:
        return text.upper() if self.fold and text.isascii() else text

    def cells(self, text: str) -> str:
        """One character per cell."""
        text = self.cased(text.translate({32: None, 9: None, 0xA0: None}))
        return _GROUP.sub(self._group, text) if "(" in text or "{" in text else text

    def stray(self, cells: str) -> str:
        """The first character that is no cell, if there is one."""
        return cells.translate(self._plain)[:1]

    def _group(self, match: re.Match[str]) -> str:
        if match[0] not in self._groups:
            members = set(match[0][1:-1]) - {","}
            if not members or not members <= self.values.keys() or len(self._groups) >= _MOST_GROUPS:
                return min(members - self.values.keys(), default=match[0])
            symbol = self._groups[match[0]] = chr(_FIRST_GROUP + len(self._groups))
            known = all(self.values[member].states for member in members)
            self.values[symbol] = Value(tuple(sorted(members)), match[0][0] == "(") if known else Value()
            self._plain[ord(symbol)] = None
        return self._groups[match[0]]


@dataclass
class Row:
    name: str
    line: int
    size: int = 0
    parts: list[str] = field(default_factory=list)


def read_rows(
    command: Command,
    alphabet: Alphabet,
    height: int,
    width: int,
    labelled: bool,
    interleaved: bool,
    turned: bool,
) -> list[Row]:
    """`height` rows of `width` cells. A row is a node, or a character if the matrix is `turned`."""
    down, across = ("NCHAR", "NTAX") if turned else ("NTAX", "NCHAR")
    lines = [(n, text) for n, text in enumerate(command.text.split("\n"), command.line) if text.strip()]
    if lines and lines[-1][1].strip().lower() in ("end", "endblock"):  # the matrix lacks its own semicolon
        lines.pop()
    if labelled and len(lines) == 1 and len(words := command.tokens(_WORD)) == 2 * height:  # all on one line
        lines = [(lines[0][0], f"{words[i]} {words[i + 1]}") for i in range(0, len(words), 2)]
    rows: list[Row] = []
    named: dict[str, Row] = {}

    def wrong_size(row: Row, line: int) -> InputError:
        return InputError(
            f"{command.source}, line {line}: row {quote(row.name)} has {count(row.size, 'cell')}, "
            f"but {across} is {width:,}."
            + (
                " If the matrix is interleaved, FORMAT must say so."
                if row.size < width and not interleaved
                else ""
            )
        )

    for i, (line, text) in enumerate(lines):
        limits.check(f"{command.source}, line {line}", len(text), 20 * limits.TRAITS, "characters")
        name, start = str(i % height + 1 if interleaved else len(rows) + 1), 0
        fresh = interleaved or not rows or rows[-1].size == width
        if fresh and labelled and (label := _WORD.search(text)):
            name, start = unquote(label[0]), label.end()
        if not fresh:
            row = rows[-1]
        elif len(rows) < height:
            rows.append(row := Row(name, line))
            named[name] = row
        elif interleaved and name in named:
            row = rows[i % height] if rows[i % height].name == name else named[name]
        else:
            raise InputError(
                f"{command.source}, line {line}: row {quote(name)} is one more than {down}={height:,}"
                + (", or is spelled otherwise in the first block." if interleaved else ".")
            )
        cells = alphabet.cells(text[start:])
        if stray := alphabet.stray(cells):
            if (
                not fresh
                and row.size
                and alphabet.stray(alphabet.cells(text.split()[0]))
                and text.split()[1:]
            ):
                raise wrong_size(row, row.line)  # this line starts with the next row's name
            column = max(text.find(stray, start), text.lower().find(stray.lower(), start), 0)
            raise InputError(
                f"{command.source}, line {line}, column {column + 1} (row {quote(row.name)}, cell "
                f"{row.size + cells.index(stray) + 1}): {quote(text[column : column + 1])} is not among the "
                f"symbols {quote(alphabet.symbols)}. Correct it or add it to SYMBOLS; a name with a space "
                "needs quotes."
            )
        row.parts.append(cells)
        row.size += len(cells)
        if row.size > width:
            if not fresh and row.size > len(cells):
                row.size, line = row.size - len(cells), row.line
            raise wrong_size(row, line)
    for row in rows:
        if row.size != width:
            raise wrong_size(row, row.line)
    if len(rows) < height:
        raise InputError(f"{command.where()}: it has {count(len(rows), 'row')}, but {down} is {height:,}.")
    return rows


def to_codes(
    rows: list[Row], alphabet: Alphabet, turned: bool, source: str, notes: list[str]
) -> tuple[np.ndarray, list[Value]]:
    """(character, node) indices into the values that occur."""
    text = "".join(part for row in rows for part in row.parts)
    points = np.frombuffer(text.encode("utf-32-le"), "<u4").reshape(len(rows), -1)
    points = points if turned else points.T
    if len(alphabet.match) == 1 and alphabet.match in text:
        matches = points == ord(alphabet.match)
        if matches[:, 0].any():
            at = int(matches[:, 0].argmax())
            raise InputError(
                f"{source}, line {rows[at if turned else 0].line}, character {at + 1}: "
                f"the first node has the match character {quote(alphabet.match)}, with nothing to match."
            )
        points = np.where(matches, points[:, :1], points)
    uses = np.bincount(points.ravel())
    gap = alphabet.gap
    if len(gap) == 1 and gap != "?" and gap in text and not alphabet.values[gap].states:
        notes.append(f"Read {count(int(uses[ord(gap)]), 'gap')} ({gap}) as unknown.")
    lookup = (np.cumsum(uses > 0) - 1).astype(np.int32)
    return lookup[points], [alphabet.values[chr(point)] for point in np.flatnonzero(uses)]
