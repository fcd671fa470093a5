"""What PHYLIP and FASTA share: a name and a string of symbols for each node."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.coding.cells import read_cells
from wast_gpu.data.coding.spelling import Spelling
from wast_gpu.data.names import check_nodes
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, quote, restore, tidy
from wast_gpu.errors import InputError

# A spreadsheet that saves such a file again adds separators and quotation marks.
FILLERS = ' \t\xa0,;|"'
_BARE = dict.fromkeys(map(ord, FILLERS))
_GROUP = re.compile(r"\(\w{1,10}\)|\{\w{1,10}\}")
# A group such as (01) is replaced by one private-use character, so that every cell is one character.
_FIRST_GROUP, _MOST_GROUPS = 0xF0000, 60_000


class Symbols:
    """Turns text into one character per cell."""

    def __init__(self) -> None:
        self._groups: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        text = text.translate(_BARE)
        return _GROUP.sub(self._group, text) if "(" in text or "{" in text else text

    def _group(self, match: re.Match[str]) -> str:
        if len(self._groups) >= _MOST_GROUPS:
            return match[0]
        return self._groups.setdefault(match[0], chr(_FIRST_GROUP + len(self._groups)))

    def words(self, symbols: list[str]) -> list[str]:
        """Each symbol as a table would write it."""
        spelled = {
            s: ("&" if group[0] == "(" else "/").join(group[1:-1]) for group, s in self._groups.items()
        }
        return [spelled.get(symbol, symbol) for symbol in symbols]


@dataclass
class Sequence:
    """parts: its cells line by line, with the number of each line in `lines`."""

    name: str
    line: int
    size: int = 0
    parts: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, cells: str, line: int) -> None:
        self.parts.append(cells)
        self.lines.append(line)
        self.size += len(cells)


def clean_name(text: str) -> str:
    name = tidy(text.strip(" \t,;|"))
    if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"":
        name = name[1:-1].replace(name[0] * 2, name[0])
    return tidy(restore(name))


def to_table(rows: list[Sequence], symbols: Symbols, name: str, form: str, settings: DataSettings) -> Table:
    """rows: of equal sizes. Neither format declares its states, so they are read as a table's are."""
    limits.check_shape(name, rows[0].size, len(rows))
    nodes = check_nodes([row.name for row in rows], name, lambda i: f"line {rows[i].line}")
    text = "".join(part for row in rows for part in row.parts)
    points = np.frombuffer(text.encode("utf-32-le", "replace"), "<u4").reshape(len(rows), -1).T
    uses = np.bincount(points.ravel())
    held = {chr(point): int(uses[point]) for point in np.flatnonzero(uses).tolist()}
    _refuse_molecules(held, name, form)
    words, notes = symbols.words(list(held)), []
    if "-" in held and Spelling(settings).meaning("-") is None and "-" not in (settings.states or ()):
        words[words.index("-")] = "?"
        notes.append(f"Read {count(held['-'], 'gap')} (-) as unknown.")
    codes = (np.cumsum(uses > 0) - 1).astype(np.int32)[points]

    def where(trait: int, node: int) -> str:
        row = rows[node]
        line = row.lines[bisect_right(list(accumulate(map(len, row.parts))), trait)]
        return f"{name}, line {line} ({form} sequence {quote(row.name)}, cell {trait + 1:,})"

    coded = Table(codes, nodes, tuple(f"c{i + 1}" for i in range(len(codes))), notes=tuple(notes))
    return read_cells(name, coded, words, where, replace(settings, blank="refuse"), worded=False)


def _refuse_molecules(held: dict[str, int], name: str, form: str) -> None:
    letters = {symbol.upper() for symbol in held if symbol.isalpha()}
    bases = sum(n for symbol, n in held.items() if symbol in "ACGTUNacgtun")
    known = sum(n for symbol, n in held.items() if symbol not in "-?.")
    dna = len(letters & set("ACGTU")) > 2 and bases >= 0.9 * known
    if dna or (len(letters) >= 15 and not any(map(str.isdecimal, held))):
        raise InputError(
            f"{name} is a {form} file of {'DNA or RNA' if dna else 'protein'}. Molecular data is not read: "
            "the cells must be 1 and 0, or the states of traits."
        )
