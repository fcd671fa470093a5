"""CSV, TSV and their kin."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from wast_gpu.data import limits
from wast_gpu.data.grid import MAX_COLUMNS, MAX_FIELDS, Grid, make_grid
from wast_gpu.data.headings import is_known
from wast_gpu.data.settings import SEPARATORS
from wast_gpu.errors import InputError

_QUOTED = r' *"(?:[^"]++|"")*+" *'


def split(text: str, name: str, separator: str | None, notes: list[str]) -> Grid:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0], separator = "", separator or declared[1].strip('"') or None
    separator = SEPARATORS.get(separator, separator) if separator else _detect(lines)
    if separator != " ":
        limits.check(name, text.count(separator), MAX_FIELDS, "fields")
    limits.check(name, max(line.count(separator) for line in lines), MAX_COLUMNS, "columns")
    for i, line in enumerate(lines):
        if separator == " ":
            lines[i] = line.replace("\t", " ").strip()
        elif line.startswith("#") and line.count('"') % 2:  # a comment's lone quote opens nothing
            lines[i] = line.replace('"', "")
    rows = _rows(lines, name, separator, notes)
    return make_grid(name, _with_corner(rows, notes) if separator in " \t" else rows)


def _rows(
    lines: list[str], name: str, separator: str, notes: list[str] | None
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line. Without `notes` it is a trial, in which a stray quote is no error."""
    feed = _Feed(lines)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True)
    width, spaced, literal = 0, False, 0
    while (start := feed.at) < len(lines):
        try:
            fields, fault = next(reader), ""
        except csv.Error as error:
            fields, fault = [], f"line {start + 1}: {error}. Look for a quotation mark that is not closed."
        taken = lines[start : feed.at]
        if not fault and '"' in taken[0] and (separator == "\t" or taken[1:] or feed.at == len(lines)):
            fault = _quote_fault(fields, taken, start + 1, separator, width, spaced)
        if fault and separator == "\t" and '"' in taken[0]:
            # Programs that write tabs seldom quote, and " marks stress in X-SAMPA.
            literal = literal or start + 1
            yield from (
                (i, list(map(_unquoted, line.split("\t")))) for i, line in enumerate(taken, start + 1)
            )
            width = max(width, taken[0].count("\t") + 1)
            continue
        if fault and notes is not None:
            raise InputError(f"{name}, {fault}")
        if len(fields) > width:
            width, spaced = len(fields), separator + " " in taken[0]
        yield start + 1, fields
    if literal and notes is not None:
        notes.append(f"Quotation marks that enclose no whole cell, as on line {literal}, were read as text.")


class _Feed:
    """Hands out lines, and knows how many have been taken."""

    def __init__(self, lines: list[str]) -> None:
        self.lines, self.at = lines, 0

    def __iter__(self) -> "_Feed":
        return self

    def __next__(self) -> str:
        if self.at == len(self.lines):
            raise StopIteration
        self.at += 1
        return self.lines[self.at - 1] + "\n"


def _unquoted(field: str) -> str:
    return field.strip()[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, field) else field


def _quote_fault(
    fields: list[str], lines: list[str], number: int, separator: str, width: int, spaced: bool
) -> str:
    """Why a row's quotes cannot be meant as they were read, if they cannot.

    A quote that is never closed swallows whole rows, which would otherwise just go missing. Prose on several
    lines is closed where its cell ends, and its lines do not each look like a row.
    spaced: whether the file puts a space after a separator, as prose does.
    """
    mark = re.escape(separator)
    cell = rf'(?:{_QUOTED}|(?! *")[^{mark}\n]*+)' if separator != " " else r'(?:"(?:[^"]|"")*+"|(?!")\S*+)'
    valid = re.fullmatch(rf"{cell}(?:{mark}{cell})*+", "\n".join(lines))
    cuts = re.compile(mark if spaced or separator in " \t" else rf"{mark}(?! )")
    rows = [len(cuts.findall(line)) >= max(width - 1, 1) for line in lines if line]
    swallowed = len(fields) < width and any(separator in field for field in fields)
    opened = next((j for j, field in enumerate(fields) if "\n" in field), None)
    if opened is None:
        return (
            "a stray quotation mark" if separator == "\t" and (not valid or (swallowed and rows[0])) else ""
        )
    if not width:
        rows = [len(cuts.findall(line)) >= max(len(fields) - 1, 2) for line in lines if line]
    if valid and not all(rows) and not (swallowed and any(rows)):
        return ""
    if (
        not valid
        and not any(rows[1:])
        and not swallowed
        and lines[-1].count('"')
        and separator != "\t"
        and lines[1:]
    ):
        return ""  # closed, with a remark after it
    first = fields[opened].partition("\n")[0]
    return f"line {number}, column {opened + 1}: the quotation mark before {first[:20]!r} is not closed."


def _detect(lines: list[str]) -> str:
    """The separator that cuts the most lines, and the most of them into equally many fields."""
    sample = [line[:20_000] for line in lines[:400] if line.strip()]
    sample = [line for line in sample if not line.startswith("#")][:60] or sample[:60]

    def score(separator: str) -> tuple[int, int]:
        widths: Counter[int] = Counter()
        with suppress(InputError):
            widths.update(len(fields) for _, fields in _rows(sample, "", separator, None))
        del widths[0], widths[1]
        width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return widths.total() + agreeing, width

    best = max(",\t;|", key=score)
    if score(best)[0] >= len(sample) or score(" ")[0] < 1.5 * len(sample):
        return best
    return best if score(best)[1] >= score(" ")[1] else " "


def _with_corner(rows: Iterator[tuple[int, list[str]]], notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """R's write.table puts no heading over the row names, so its header is one field short."""
    head = [row for _, row in zip(range(20), rows, strict=False) if row[1]]
    if len(head) > 2:
        number, header = head[0]
        short = all(len(fields) == len(header) + 1 for _, fields in head[1:])
        short &= 2 * sum(bool(fields[-1].strip()) for _, fields in head[1:]) > len(head) - 1
        if short and len(header) > 1 and header[0].strip() and not is_known(header[0]):
            head[0] = number, ["", *header]
            notes.append("The header is one field short, as R writes it: it was read from the second column.")
    yield from head
    yield from rows
