"""Users' files with named columns: nodes, graphs, word lists."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.grid import Grid
from wast_gpu.data.tables.delimited import split
from wast_gpu.data.tables.workbook import is_workbook, read_sheets
from wast_gpu.data.text import listing, loose, quote
from wast_gpu.errors import InputError

NOT_GIVEN = ("", "?", "na", "n/a", "nan", "-")


@dataclass(frozen=True, slots=True)
class Record:
    """One row, by heading. A column that the file lacks is blank."""

    grid: Grid
    row: int
    columns: Mapping[str, int]

    def __getitem__(self, key: str) -> str:
        return self.grid.text(self.row, self.columns[key]) if key in self.columns else ""

    @property
    def where(self) -> str:
        return f"{self.grid.name}, {self.grid.unit} {self.grid.rows[self.row]}"

    def error(self, key: str, problem: str) -> InputError:
        place = self.grid.where(self.row, self.columns[key]) if key in self.columns else self.where
        return InputError(f"{place} ({key}): {quote(self[key]) if self[key] else 'a blank'} {problem}.")

    def number(self, key: str) -> float:
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", self[key]):
            both = f"{self[key].replace(',', '')} or {self[key].replace(',', '.')}"
            raise self.error(key, f"may mean {both}; write one of those")
        if math.isnan(value := to_number(self[key])):
            raise self.error(key, "is not a number")
        return value


def to_number(text: str) -> float:
    """With a decimal point or comma. NaN if it is no number."""
    try:
        return float(
            unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-").replace("_", "x")
        )
    except ValueError:
        return math.nan


def on_points(path: str, texts: list[str]) -> list[str]:
    """A note if every number with a point in it could be one with its thousands marked."""
    pointed = [text for text in texts if re.fullmatch(r"[0-9]*\.[0-9]+", text)]
    if pointed and all(re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text) for text in pointed):
        return [
            f"{path}: read the point in {listing(pointed, 2)} as a decimal point, not as marking thousands."
        ]
    return []


def read_grid(path: str | PathLike[str], notes: list[str], encoding: str | None = None) -> Grid:
    """A delimited file, or the first sheet of a workbook."""
    return to_grid(read_bytes(Path(path).expanduser()), str(path), notes, encoding)


def to_grid(raw: bytes, name: str, notes: list[str], encoding: str | None = None) -> Grid:
    if not is_workbook(raw):
        return split(decode(raw, name, encoding, notes), name, None, notes)
    first, *others = read_sheets(raw, name, None).values()
    if others:
        notes.append(f"Read {first.name}, the first of {len(others) + 1}.")
    return first


def find_header(
    grid: Grid, spellings: Mapping[str, Sequence[str]], required: Sequence[str]
) -> tuple[int, dict[str, int]] | None:
    """The first row with every required heading, and each key's column. Earlier spellings win."""
    for row in range(min(len(grid.rows), 200) if grid.codes.shape[1] < 1000 else 1):
        header = [loose(heading) for heading in grid.row(row)]
        found = {
            key: [word for word in map(loose, words) if word in header] for key, words in spellings.items()
        }
        if all(found[key] for key in required):
            for words in found.values():
                if words and header.count(words[0]) > 1:
                    column = header.index(words[0], header.index(words[0]) + 1)
                    raise InputError(f"{grid.where(row, column)}: heading {quote(words[0])} is repeated.")
            return row, {key: header.index(words[0]) for key, words in found.items() if words}
    return None


def records_of(grid: Grid, columns: Mapping[str, int], header: int = 0) -> list[Record]:
    return [Record(grid, row, columns) for row in range(header + 1, len(grid.rows))]


def named_records(
    grid: Grid, spellings: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[Record]:
    """The rows below the header, without comment lines."""
    if (found := find_header(grid, spellings, required)) is None:
        raise InputError(
            f"{grid.name} needs a header with {listing(spellings[key][0] for key in required)}. "
            f"Its first row has {listing(grid.row(0) if len(grid.rows) else [], 12) or 'nothing'}."
        )
    header, columns = found
    remark = [word.startswith(("#", "```")) for word in grid.words]
    records = [
        record
        for record in records_of(grid, columns, header)
        if not remark[grid.codes[record.row, 0]] or grid.codes[record.row, 1:].any()
    ]
    last = int(grid.codes[header].nonzero()[0][-1]) + 1
    for record in records if last < grid.codes.shape[1] else ():
        if len(extra := grid.codes[record.row, last:].nonzero()[0]):
            at = record.row, last + int(extra[0])
            raise InputError(
                f"{grid.where(*at)}: {quote(grid.text(*at))} stands under no heading. "
                "Look for a separator too many, such as a decimal comma."
            )
    return records


def read_records(path: str | PathLike[str], required: Sequence[str]) -> list[Record]:
    """The rows of a user's CSV or workbook that has the required headings, in any case and order."""
    return named_records(read_grid(path, []), {key: (key,) for key in required}, required)
