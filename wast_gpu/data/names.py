"""Names of nodes and labels of traits."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches

from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError


def check_nodes(names: Sequence[str], source: str, place: Callable[[int], str]) -> tuple[str, ...]:
    """Refuse a node with no name, or with another's."""
    seen: dict[str, int] = {}
    for i, name in enumerate(names):
        if not name:
            raise InputError(f"{source}, {place(i)}: this node has no name.")
        if seen.setdefault(name, i) != i:
            raise InputError(
                f"{source}, {place(i)}: node {quote(name)} is repeated from {place(seen[name])}."
            )
    return tuple(names)


def numbered(names: Sequence[str]) -> tuple[str, ...]:
    """Distinct names: those that repeat become name#1, name#2 and so on."""
    uses, last, taken, result = Counter(names), Counter[str](), set(names), []
    for name in names:
        new = name
        while uses[name] > 1 and new in taken:
            last[name] += 1
            new = f"{name}#{last[name]}"
        taken.add(new)
        result.append(new)
    return tuple(result)


def label_traits(labels: Sequence[str], notes: list[str]) -> tuple[str, ...]:
    """A distinct label for every trait, since results are looked up by label."""
    if 0 < (missing := sum(not label for label in labels)) < len(labels):
        notes.append(f"{count(missing, 'trait')} had no label, and got t and its position as one.")
    labels = [label or f"t{i + 1}" for i, label in enumerate(labels)]
    if repeated := [label for label, uses in Counter(labels).items() if uses > 1]:
        notes.append(f"Traits that share a label were numbered #1, #2 and so on: {listing(repeated, 3)}.")
    return numbered(labels)


class Finder:
    """Finds a name as it is written or, failing that, the only one that differs just in form.

    aliases: as in `Table`. Failing both, it finds the only name that has such an alias.
    """

    def __init__(self, names: Sequence[str], aliases: Mapping[str, Mapping[str, str]] | None = None) -> None:
        self.names = names
        forms = [loose(name) for name in names]
        uses = Counter(forms)
        self._exact = {name: i for i, name in enumerate(names)}
        self._loose = {form: i for i, form in enumerate(forms) if uses[form] == 1}
        others = {
            (loose(other), i)
            for i, name in enumerate(names)
            for other in (aliases or {}).get(name, {}).values()
        }
        uses.update(form for form, _ in others)
        self._loose |= {form: i for form, i in others if uses[form] == 1}

    def find(self, name: str) -> int | None:
        return self._exact.get(name, self._loose.get(loose(name)))

    def hint(self, name: str) -> str:
        close = get_close_matches(name[:100], [other for other in self.names[:5000] if len(other) < 100], 1)
        return f"Did you mean {quote(close[0])}?" if close else f"There are {listing(self.names, 12)}."


class FirstSpelling(dict):
    """Maps a name to its first spelling. Typed on many rows, it drifts in case and punctuation."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __missing__(self, name: str) -> str:
        form = " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").rstrip(".").split())
        self[name] = self._first.setdefault(form, name)
        return self[name]

    def notes(self) -> list[str]:
        merged = [f"{quote(name)} as {quote(first)}" for name, first in self.items() if name != first]
        return [f"Read {', '.join(merged[:6])}{' and more' if merged[6:] else ''}."] if merged else []
