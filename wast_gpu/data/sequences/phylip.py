"""PHYLIP: the numbers of nodes and traits, then a name and its cells for each node.

The format does not say whether names are ten characters wide or end at a space, nor whether the rows are
wrapped or interleaved. So each way is tried, and the file is read only if one of them fits best.
"""

import re
from collections.abc import Callable
from contextlib import suppress

from wast_gpu.data import limits
from wast_gpu.data.sequences.symbols import FILLERS, Sequence, Symbols, clean_name, to_table
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError

Line = tuple[int, str]
Cut = Callable[[str], tuple[str, str]]

_HEADER = re.compile(r'"?([0-9]{1,12})[ \t,;|"]+([0-9]{1,12})(?:[ \t]+[ISis])?')
_FIRST_WORD = re.compile(r"""\s*('[^']*'(?!\S)|"[^"]*"|[^\s,;|]*)(.*)""", re.DOTALL)
_WIDE_GAP = re.compile(r"\t|  |[,;|]")
_TWO_CELLS = re.compile(r"[^\s,;|]+[\s,;|]+[01?LN][\s,;|]+[01?LN]\s*")
_USUAL = dict.fromkeys(map(ord, "0123456789?-"))


def _relaxed(line: str) -> tuple[str, str]:
    found = _FIRST_WORD.match(line)
    return (found[1], found[2]) if found else (line, "")


def _aligned(line: str) -> tuple[str, str]:
    """A name with single spaces in it, set off by a tab or several spaces."""
    name, *rest = _WIDE_GAP.split(line.lstrip(), 1)
    return name, "".join(rest)


def _last_word(line: str) -> tuple[str, str]:
    name, *rest = line.rstrip(FILLERS).rsplit(None, 1)
    return name, "".join(rest)


def _strict(line: str) -> tuple[str, str]:
    return line[:10], line[10:]


def _lines(text: str) -> list[Line]:
    return [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip(FILLERS) and line[0] != "#"]


def _header(lines: list[Line]) -> tuple[int, int, int] | None:
    """Its position, below any title, and the numbers of nodes and traits."""
    for i, (_, line) in enumerate(lines[:3]):
        if found := _HEADER.fullmatch(line.strip(FILLERS)):
            return i, int(found[1]), int(found[2])
    return None


def is_phylip(text: str) -> bool:
    lines = _lines(text[:20_000])
    if (header := _header(lines)) is None or header[1] < 2 or len(lines) < header[0] + 2:
        return False
    if header[2] != 2 and all(_TWO_CELLS.fullmatch(line) for _, line in lines[header[0] + 1 : 20]):
        return False  # a table of two nodes that have numbers for names
    # Two numbers may also be the cells of a table, but then the next line is numbers alone.
    at, below = header[0], lines[header[0] + 1][1].strip(FILLERS)
    return not at or (
        header[2] > 1 and not _HEADER.fullmatch(below) and bool(re.search(r"[01?\-]{3}", below))
    )


def read_phylip(text: str, name: str, settings: DataSettings) -> Table:
    notes: list[str] = []
    lines, symbols = _lines(text), Symbols()
    if (header := _header(lines)) is None:
        lines, shape = _without_header(lines, symbols, name, notes)
    else:
        if header[0]:
            notes.append(f"Skipped {count(header[0], 'line')} above the numbers of nodes and traits.")
        limits.check_shape(f"{name}, line {lines[header[0]][0]}", header[2], header[1])
        lines, shape = lines[header[0] + 1 :], header[1:]
    if not all(shape) or not lines:
        raise InputError(f"{name}: this PHYLIP file has no cells.")
    return to_table(_best(lines, shape, symbols, name), symbols, name, "PHYLIP", settings).noting(*notes)


def _without_header(
    lines: list[Line], symbols: Symbols, name: str, notes: list[str]
) -> tuple[list[Line], tuple[int, int]]:
    """A name and a whole sequence on each line, perhaps under headings."""
    if lines[1:] and not re.search(r"[01?\-]{2}", symbols(_relaxed(lines[0][1])[1])):
        notes.append(f"Skipped the heading {quote(lines[0][1])}.")
        lines = lines[1:]
    ends = (symbols(cut(line)[1]) for _, line in lines[:1] for cut in (_relaxed, _aligned, _last_word))
    size = max((len(cells) for cells in ends if not cells.translate(_USUAL).strip("LN")), default=0)
    if not size:
        raise InputError(f"{name} is not PHYLIP: it should start with the numbers of nodes and of traits.")
    limits.check_shape(name, size, len(lines))
    return lines, (len(lines), size)


def _best(lines: list[Line], shape: tuple[int, int], symbols: Symbols, name: str) -> list[Sequence]:
    """The reading that takes the fewest letters for cells, as a name would be if it were misplaced."""
    layouts = (_wrapped,) if len(lines) <= shape[0] else (_wrapped, _interleaved)
    readings, faults = [], []
    for cut in (_relaxed, _aligned, _strict, _last_word):
        for layout in layouts:
            rows = layout(lines, shape, cut, symbols)
            if len(rows) == shape[0] and all(row.size == shape[1] for row in rows):
                letters = sum(len(part.translate(_USUAL)) for row in rows for part in row.parts)
                readings.append((letters, rows))
            else:
                faults.append(rows)
        if any(not letters for letters, _ in readings):
            break
        if cut is _relaxed and _header_is_wrong(faults):  # another cut could only hide cells in the names
            break
    if not readings:
        raise _fault(max(faults, key=lambda rows: sum(row.size == shape[1] for row in rows)), shape, name)
    fewest = min(letters for letters, _ in readings)
    best, *rivals = (rows for letters, rows in readings if letters == fewest)
    if any(_content(rival) != _content(best) for rival in rivals):
        raise InputError(
            f"{name}: this PHYLIP file can be read in several ways, such as wrapped or interleaved. "
            "Put each node's name and all its cells on one line, with a tab between them."
        )
    return best


def _content(rows: list[Sequence]) -> list[tuple[str, str]]:
    return [(row.name, "".join(row.parts)) for row in rows]


def _header_is_wrong(faults: list[list[Sequence]]) -> bool:
    """Whether the rows agree with each other, and only not with the header."""
    return any(
        len({row.size for row in rows}) == 1
        and len({row.name for row in rows}) == len(rows) > 1
        and all(row.size and not "".join(row.parts).translate(_USUAL) for row in rows)
        for rows in faults
    )


def _start(line: Line, cut: Cut, symbols: Symbols) -> Sequence:
    name, cells = cut(line[1])
    row = Sequence(clean_name(name), line[0])
    row.add(symbols(cells), line[0])
    return row


def _wrapped(lines: list[Line], shape: tuple[int, int], cut: Cut, symbols: Symbols) -> list[Sequence]:
    rows: list[Sequence] = []
    for line in lines:
        if (
            not rows
            or rows[-1].size >= shape[1]
            or len(lines) <= shape[0]
            or rows[-1].size + len(cells := symbols(line[1])) > shape[1]
        ):
            rows.append(_start(line, cut, symbols))
        else:
            rows[-1].add(cells, line[0])
        if len(rows) > shape[0]:
            break
    return rows


def _interleaved(lines: list[Line], shape: tuple[int, int], cut: Cut, symbols: Symbols) -> list[Sequence]:
    rows = [_start(line, cut, symbols) for line in lines[: shape[0]]]
    later = lines[shape[0] :]
    named = all(clean_name(cut(line)[0]) == row.name for (_, line), row in zip(later, rows, strict=False))
    for i, (number, line) in enumerate(later):
        row = rows[i % len(rows)]
        name, cells = cut(line) if named else (row.name, line)
        # A line under another's name is left whole, so that it cannot pass for this node's.
        row.add(symbols(cells if not named or clean_name(name) == row.name else line), number)
    return rows


def _fault(rows: list[Sequence], shape: tuple[int, int], name: str) -> InputError:
    with suppress(StopIteration):
        row = next(row for row in rows[: shape[0]] if row.size != shape[1])
        return InputError(
            f"{name}, line {row.line}: the PHYLIP sequence {quote(row.name)} has {count(row.size, 'cell')}, "
            f"where {shape[1]:,} are expected. A name with a space must be followed by a tab."
        )
    if len(rows) > shape[0]:
        return InputError(
            f"{name}, line {rows[-1].line}: {quote(rows[-1].name)} is one more than the "
            f"{count(shape[0], 'node')} that the PHYLIP header gives. A file holds one table only."
        )
    return InputError(
        f"{name} has {count(len(rows), 'sequence')}, but its PHYLIP header gives {shape[0]:,}. "
        "It may be cut short."
    )
