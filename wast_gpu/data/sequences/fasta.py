"""FASTA: a line with > and a name, then that node's cells on as many lines as they need."""

import re
from collections import Counter

from wast_gpu.data import limits
from wast_gpu.data.sequences.symbols import FILLERS, Sequence, Symbols, clean_name, to_table
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError


def _name_in(line: str) -> str | None:
    bare = line.strip(" \t,;|")
    bare = bare[1:-1].replace('""', '"') if bare.startswith('">') and bare.endswith('"') else bare
    return clean_name(bare[1:]) if bare.startswith(">") else None


def is_fasta(text: str) -> bool:
    """A trait may be called '>5' too, but then its cells follow on the same line."""
    lines = [line for line in text[:20_000].split("\n")[:50] if line.strip(FILLERS) and line[0] not in ";#"]
    first = next((i for i, line in enumerate(lines[:4]) if _name_in(line) is not None), len(lines))
    below = [line.strip(FILLERS) for line in lines[first + 1 : first + 2]]
    if not below or (first and not re.fullmatch(r"[0-9?\-]+", below[0])):
        return False
    return bool(re.fullmatch(r">.*|[\w?.*+(){}\-]+|[0-9?\-LN \t]+|[A-Z\- ]{20,}", below[0]))


def read_fasta(text: str, name: str, settings: DataSettings) -> Table:
    rows: list[Sequence] = []
    symbols, titles = Symbols(), []
    for number, line in enumerate(text.split("\n"), 1):
        if (node := _name_in(line)) is not None:
            rows.append(Sequence(node, number))
            limits.check(name, len(rows), limits.NODES, "nodes")
        elif line.startswith((";", "#")) or not line.strip(FILLERS):
            continue
        elif not rows:
            titles.append(line.strip(FILLERS))
        else:
            rows[-1].add(symbols(line), number)
            limits.check(f"{name}, line {number}", rows[-1].size, limits.TRAITS, "traits")
    if not rows:
        raise InputError(f"{name} is not FASTA: no line starts with > and a name.")
    for title in titles:
        if re.fullmatch(r"[01?\-]+", title):
            raise InputError(
                f"{name}: the FASTA sequence {quote(title)} has no line with > and a name above it."
            )
    usual = Counter(row.size for row in rows if row.size).most_common(1) or [(1, 0)]
    for row in rows:
        if row.size != usual[0][0]:
            others = f", but {usual[0][1]:,} of the others have {usual[0][0]:,}" if usual[0][1] else ""
            raise InputError(
                f"{name}, line {row.line}: the FASTA sequence {quote(row.name)} has {count(row.size, 'cell')}"
                f"{others}. Each node needs a cell for every trait; write ? where it is not known."
            )
    table = to_table(rows, symbols, name, "FASTA", settings)
    return table.noting(f"Skipped {count(len(titles), 'line')} above the first name.") if titles else table
