"""The trees in a file of Newick or NEXUS, not yet parsed."""

import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from wast_gpu.data import limits
from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.nexus.commands import QUOTED as NEXUS_QUOTED
from wast_gpu.data.nexus.commands import Block, Command, read_blocks, unquote
from wast_gpu.data.nexus.reader import is_nexus
from wast_gpu.data.phylogeny.newick import BARE, COMMENT, EXAMPLE, QUOTED, Written
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError

# Up to a semicolon. What is never closed takes all the rest, for the parser to refuse.
_STATEMENT = re.compile(rf"(?:[\s(),:\]]++|{COMMENT}|{QUOTED}|{BARE})*+(?:;|.*)", re.DOTALL)
_NOTHING = re.compile(rf"(?:\s++|{COMMENT})*+;?")
_LONE_TIP = re.compile(rf"(?:{QUOTED}|{BARE})\s*(?::[^;]*)?;")
_NAMED = re.compile(rf"\s*+\*?\s*+({NEXUS_QUOTED}|[^=]*+)\s*+=")
_ANNOTATION = re.compile(r"\[&[^][\n]*+\]")
_ENTRY = re.compile(rf"{NEXUS_QUOTED}|,|[^\s,]+")
# What BEAST and MrBayes call the tree that a chain starts from.
_FIRST_OF_CHAIN = ("state_0", "gen.0", "gen.1", "rep.1")
BURN_IN = 0.1


def read_trees(path: str | PathLike[str], notes: list[str]) -> list[Written]:
    source = str(path)
    text = decode(read_bytes(Path(path).expanduser()), source, None, notes)
    if is_nexus(text):
        return _nexus_trees(text, source, notes)
    start = text.lstrip()
    if start[0] not in "([" and not _LONE_TIP.match(start):
        raise InputError(f"{source} is not a Newick tree, such as {EXAMPLE} Nor is it a NEXUS file.")
    return newick_trees(text, source)


def newick_trees(text: str, source: str) -> list[Written]:
    limits.check(source, text.count(";"), limits.TREES, "trees")
    found = (match for match in _STATEMENT.finditer(text) if not _NOTHING.fullmatch(match[0]))
    return [Written(match[0], source, match.start()) for match in found] or [Written("", source)]


def _nexus_trees(text: str, source: str, notes: list[str]) -> list[Written]:
    limits.check(source, text.count(";"), limits.TREES, "trees and commands")
    # BEAST annotates every branch, which would soon pass the limit on comments.
    limits.check(source, text.count("[&"), limits.ANNOTATIONS, "annotations")
    blocks = read_blocks(_ANNOTATION.sub(" ", text), source, notes)
    named = list(_named_trees(blocks))
    if not named:
        network = any(block.name in ("network", "networks", "splits", "st_splits") for block in blocks)
        holds = "a network, and no tree" if network else "no TREE in a TREES block"
        raise InputError(f"{source} is a NEXUS file with {holds}.")
    trees = [tree for _, tree in named]
    if len(trees) > 1 and trees[-1].text.count("(") > trees[-1].text.count(")"):
        notes.append(f"Left out the last tree of {source}, which is cut short.")
        trees.pop()
    if named[0][0].lower() in _FIRST_OF_CHAIN and (early := int(BURN_IN * len(trees))):
        notes.append(f"Left out the first {count(early, 'tree')} of {source}, as the chain's burn-in.")
        trees = trees[early:]
    if re.search(r"\[&U\]", text, re.IGNORECASE):
        notes.append(
            f"Warning: {source} marks its trees as unrooted, and they were rooted as they are written. "
            "If that is not where the family began, root them first."
        )
    return trees


def _named_trees(blocks: list[Block]) -> Iterator[tuple[str, Written]]:
    taxa: list[str] = []
    for block in blocks:
        if block.name == "taxa" and (labels := block.get("taxlabels")):
            taxa = [unquote(token) for token in labels.tokens(_ENTRY)]
        if block.name != "trees":
            continue
        # With no TRANSLATE, a number is a taxon's place in the list, unless it is a taxon's name.
        translation = {str(i): name for i, name in enumerate(taxa, 1)} | {name: name for name in taxa}
        for command in block.commands:
            if command.name == "translate":
                translation = translation | _translation(command)
            elif command.name in ("tree", "utree"):
                if not (name := _NAMED.match(command.text)):
                    raise InputError(f"{command.where()}: a tree needs a name and an = before it.")
                tree = Written(command.text[name.end() :], command.where(), None, translation)
                yield unquote(name[1].strip()), tree


def _translation(command: Command) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for token in command.tokens(_ENTRY):
        if token == ",":
            entries.append([])
        else:
            entries[-1].append(unquote(token))
    translation: dict[str, str] = {}
    for entry in filter(None, entries):
        if len(entry) != 2 or entry[0] in translation:
            raise InputError(
                f"{command.where(entry[0])}: {quote(' '.join(entry))} is not a new label and its name. "
                "Commas part the entries, and a name with spaces needs 'quotation marks'."
            )
        translation[entry[0]] = entry[1]
    return translation
