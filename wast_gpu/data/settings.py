"""The `data.*` keys."""

import codecs
from dataclasses import dataclass, fields
from numbers import Integral
from os import PathLike, fspath
from typing import Any

from wast_gpu.data.keys import one_of, setting, whole
from wast_gpu.data.text import loose
from wast_gpu.errors import InputError

CHOICES = {
    "format": ("auto", "table", "nexus", "cldf", "wordlist", "long", "atlas", "phylip", "fasta"),
    "traits_in": ("auto", "rows", "columns"),
    "blank": ("refuse", "absent", "unknown"),
}
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}

# Some keys take one name or a list of them. OmegaConf has no such union, so they are typed Any.


def _names(text: str) -> Any:
    return setting(None, text, names=True)


@dataclass
class DataSettings:
    """How a file is read, which part of it is used, and how it was collected."""

    format: str = setting(
        "auto",
        "`auto`, `table`, `long`, `atlas`, `nexus`, `phylip`, `fasta`, `cldf` or `wordlist`. "
        "An atlas is never guessed.",
    )
    traits_in: str = setting("auto", "Whether a table's traits are its `rows` or its `columns`, or `auto`.")
    sheet: str | None = setting(
        None, "The sheet of a workbook or matrix of a NEXUS file, by name or number, if there are several."
    )
    encoding: str | None = setting(
        None, "The encoding of a text file, such as `cp1250`. Detected if not set."
    )
    separator: str | None = setting(
        None, "`comma`, `semicolon`, `tab`, `bar` or `space`. Detected if not set."
    )
    blank: str = setting("refuse", "What a blank cell is: `absent`, `unknown`, or an error (`refuse`).")
    present: Any = _names("Further spellings of a present cell, such as `[x]`.")
    absent: Any = _names("Further spellings of an absent cell.")
    unknown: Any = _names("Further spellings of an unknown cell.")
    descriptions: Any = _names("Headings that hold descriptions, though their values look like cells.")
    multistate: bool = setting(False, "Read a table's cells as states, and make a trait of each state.")
    ordered: Any = _names(
        "The characters whose states are ordered, and give a trait per threshold: "
        "`true` for all, or their labels, character sets or descriptions."
    )
    cognates: str | None = setting(
        None,
        "The column of a word list with the cognate sets; COGID if not set. "
        "Or the name of one coding, where there are several.",
    )
    keep_nodes: Any = _names("Use only these nodes.")
    drop_nodes: Any = _names("Leave out these nodes.")
    keep_traits: Any = _names(
        "Use only the traits with one of these labels, character sets or descriptions. "
        "`Type:Lex` looks in the column Type alone."
    )
    drop_traits: Any = _names("Leave out these traits, named as for `data.keep_traits`.")
    sample: int | None = setting(None, "Use a random sample of this many traits.")
    sample_seed: int = setting(0, "The seed of that sample. It is apart from `seed`, so that runs share it.")
    min_present: int = setting(1, "The fewest ones that a row needs to have been recorded.")
    all_ones: bool = setting(True, "False if rows whose known cells are all ones were not recorded.")
    unknown_hides: bool = setting(
        False, "True if rows whose only ones fall in unknown cells were not recorded."
    )
    types: str | None = setting(None, "The description column that gives each trait's type.")
    nodes: str | None = setting(
        None,
        "A CSV with a `node` column and any of `latitude`, `longitude`, `group`, `age`; "
        "or a KML or GeoJSON file of named points or areas.",
    )
    cost: str | None = setting(
        None,
        "Costs between the nodes, to stand in for distance: a CSV with a matrix, "
        "or with the columns `a`, `b` and `cost`.",
    )
    sets: str | None = setting(
        None,
        "The description column whose traits belong together, such as a meaning. Word lists, atlases and "
        "recoded characters give it by themselves; `trait` makes each trait a set of its own.",
    )
    counts: bool = setting(False, "Read a table's cells as counts: any count above 0 is present.")
    states: Any = _names("Words that are states as they stand, though they look like a mark or a list.")
    columns: Any = _names(
        "The headings of a long table's nodes, traits and values, in that order; "
        "or of a word list's languages, meanings and cognate sets."
    )
    routes: str | None = setting(
        None, "A CSV with the columns `a`, `b` and, if wanted, `cost`: the only pairs that may be edges."
    )
    tree: str | None = setting(
        None,
        "A Newick or NEXUS file with the family tree of the nodes, or a sample of such trees. "
        "Trees with no tip in common are unrelated families.",
    )

    def __post_init__(self) -> None:
        for key in fields(self):
            value = getattr(self, key.name)
            if key.metadata.get("names") and not (key.name == "ordered" and isinstance(value, bool)):
                setattr(self, key.name, _as_names(key.name, value))
            elif key.type == str | None and value is not None:
                setattr(self, key.name, _as_text(key.name, value))
            elif key.type is bool and not isinstance(value, bool):
                raise InputError(f"data.{key.name} must be true or false, not {value!r}.")
        self.blank = {"0": "absent", "?": "unknown"}.get(str(self.blank), self.blank)
        for name, choices in CHOICES.items():
            one_of(f"data.{name}", getattr(self, name), choices)
        self.min_present = whole("data.min_present", self.min_present, 1)
        self.sample_seed = whole("data.sample_seed", self.sample_seed, 0)
        if self.sample is not None:
            self.sample = whole("data.sample", self.sample, 1)
        if self.columns is not None and len(set(self.columns)) not in (2, 3):
            raise InputError(
                "data.columns takes the headings of the nodes, the traits and, if there are any, the values, "
                f"not {self.columns!r}."
            )
        if self.counts and self.ordered:
            raise InputError(
                "data.counts reads any count above 0 as present, and data.ordered makes a trait of each "
                "threshold. Set only one of them."
            )
        self._check_text_keys()

    def has_states(self) -> bool:
        """Whether a table's cells are states of characters."""
        return bool(self.multistate or self.ordered) and not self.counts

    def described(self) -> set[str]:
        """The headings that the keys name as descriptions, in their loose form."""
        sets = None if self.sets == "trait" else self.sets
        return {loose(name) for name in (*(self.descriptions or ()), self.types, sets) if name}

    def _check_text_keys(self) -> None:
        if self.separator is not None and self.separator not in (*SEPARATORS, *SEPARATORS.values()):
            raise InputError(
                f"data.separator must be one of {', '.join(SEPARATORS)}, not {self.separator!r}."
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"data.encoding: {self.encoding!r} is not a known encoding.") from None
        meant: dict[str, str] = {}
        for name in ("present", "absent", "unknown"):
            for word in getattr(self, name) or ():
                if meant.setdefault(word.casefold(), name) != name:
                    raise InputError(f"{word!r} is in both data.{meant[word.casefold()]} and data.{name}.")


def _as_text(name: str, value: Any) -> str:
    if isinstance(value, PathLike):
        return str(fspath(value))
    if not isinstance(value, str | int | float | Integral):
        raise InputError(f"data.{name} takes text, not {value!r}.")
    return str(value)


def _as_names(name: str, value: Any) -> list[str] | None:
    if value is None:
        return None
    if hasattr(value, "items"):
        raise InputError(f"data.{name} takes a name or a list of names, not {value!r}.")
    several = hasattr(value, "__iter__") and not isinstance(value, str)
    return [_as_text(name, item) for item in (value if several else [value])]
