"""From a NEXUS file's blocks to a table."""

import re
from dataclasses import replace

from wast_gpu.data import limits
from wast_gpu.data.coding.states import recode
from wast_gpu.data.names import Finder, check_nodes, label_traits
from wast_gpu.data.nexus.commands import Block, Command, read_blocks, unquote
from wast_gpu.data.nexus.labels import read_labels, words
from wast_gpu.data.nexus.matrix import Alphabet, Row, read_rows, to_codes
from wast_gpu.data.nexus.sets import Sets
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.workbook import pick
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError


def is_nexus(text: str) -> bool:
    """A trait may be named #NEXUS too, but then its cells follow."""
    start = r"^\s{0,20}(#nexus\b(?![,;\t|][^\s\[])|begin\s+(data|taxa|characters)\s*;\s*$)"
    return bool(re.search(start, text[:20_000], re.IGNORECASE | re.MULTILINE))


def read_nexus(text: str, name: str, settings: DataSettings) -> Table:
    notes: list[str] = []
    blocks = read_blocks(text, name, notes)
    block, matrix, alone = _matrix_block(blocks, name, settings.sheet)
    earlier = [b for b in blocks[: blocks.index(block)] if b.name == "taxa"]
    linked = [
        b for b in earlier if b.title and loose(b.title) == loose(block.options("link").get("taxa", ""))
    ]
    taxa = [block, *(linked or earlier)[-1:]]
    n_nodes, n_characters = _dimension(taxa, "ntax", matrix), _dimension([block], "nchar", matrix)
    limits.check_shape((block.get("dimensions") or matrix).where(), n_characters, n_nodes)

    options = _format(block)
    flags = {key for key, value in options.items() if value.lower() not in ("no", "false")}
    turned = "transpose" in flags
    labelled = "nolabels" not in flags and ("labels" in flags or "labels" not in options)
    alphabet = Alphabet(options)
    shape = (n_characters, n_nodes) if turned else (n_nodes, n_characters)
    rows = read_rows(matrix, alphabet, *shape, labelled, "interleave" in flags, turned)
    codes, values = to_codes(rows, alphabet, turned, name, notes)

    nodes = _nodes(taxa, rows if labelled and not turned else None, n_nodes, matrix, notes)
    labels, declared = read_labels(block, n_characters, alphabet.symbols, notes)
    if turned and labelled:
        labels = [label or row.name for label, row in zip(labels, rows, strict=True)]
    sets = Sets(labels)
    for other in blocks:
        link = other.options("link").get("characters", "")
        if alone or other is block or (link and loose(link) == loose(block.title)):
            for command in other.commands:
                sets.read(command, notes)
    traits = label_traits([label or f"c{i + 1}" for i, label in enumerate(labels)], notes)
    table = recode(name, Table(codes, nodes, traits, sets.descriptions()), values, declared, settings)
    return replace(table, notes=(*notes, *table.notes))


def _matrix_block(blocks: list[Block], name: str, chosen: str | None) -> tuple[Block, Command, bool]:
    """The block to read, its matrix, and whether the file has no other."""
    found = [(b, m) for b in blocks if b.name in ("data", "characters") and (m := b.get("matrix"))]
    if not found:
        raise InputError(
            f"{name} has no DATA or CHARACTERS block with a MATRIX. Its blocks are: "
            f"{listing(b.name.upper() for b in blocks) or 'none'}. "
            "Check too that each command ends in a semicolon."
        )
    titles = [block.title or str(i + 1) for i, (block, _) in enumerate(found)]
    if chosen is None and len(found) > 1:
        raise InputError(f"{name} has {len(found)} matrices: {listing(titles)}. Choose one with data.sheet.")
    return *found[0 if chosen is None else pick(titles, chosen, name)], len(found) == 1


def _dimension(blocks: list[Block], key: str, matrix: Command) -> int:
    for block in blocks:
        if (command := block.get("dimensions")) and key in (options := block.options("dimensions")):
            return command.whole(options[key], key.upper())
    raise InputError(f"{matrix.where()}: no DIMENSIONS command before it gives {key.upper()}.")


def _format(block: Block) -> dict[str, str]:
    options = block.options("format")
    if command := block.get("format"):
        datatype = options.get("datatype", "standard").lower()
        mixed = datatype.startswith("mixed") and not re.search(
            "dna|rna|protein|continuous", command.text.lower()
        )
        if datatype not in ("standard", "restriction", "binary") and not mixed:
            raise InputError(
                f"{command.where()}: DATATYPE is {quote(datatype)}. "
                "Only STANDARD, RESTRICTION and BINARY hold traits."
            )
        if options.get("tokens", "no").lower() != "no":
            raise InputError(f"{command.where()}: TOKENS is not supported. Write each state as one symbol.")
    return options


def _nodes(
    blocks: list[Block], rows: list[Row] | None, size: int, matrix: Command, notes: list[str]
) -> tuple[str, ...]:
    command = next((found for block in blocks if (found := block.get("taxlabels"))), None)
    listed = [unquote(token) for token in words(command)] if command else []
    if rows is None:
        if len(listed) != size:
            raise InputError(
                f"{(command or matrix).where()}: the matrix does not name its nodes, and TAXLABELS has "
                f"{count(len(listed), 'name')} for NTAX={size:,}."
            )
        return check_nodes(listed, (command or matrix).where(), lambda i: f"name {i + 1}")
    names = [row.name for row in rows]
    if listed:
        finder, by_number = Finder(listed), {str(i + 1): name for i, name in enumerate(listed)}
        if all(name in by_number and finder.find(name) is None for name in names):
            names = [by_number[name] for name in names]
        if strangers := [name for name in names if finder.find(name) is None]:
            notes.append(f"The matrix has nodes that TAXLABELS does not list: {listing(strangers)}.")
    return check_nodes(names, matrix.source, lambda i: f"line {rows[i].line}")
