"""`simulate` and `log_likelihood`: the model on a given tree."""

import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from wast_gpu.base.model import LogLikelihood
from wast_gpu.base.problem import recording_rule
from wast_gpu.base.recording import Recording, check_rule, known_needed
from wast_gpu.base.settings import number
from wast_gpu.data import limits
from wast_gpu.data.keys import whole
from wast_gpu.data.remarks import WARNING
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import PRESENT, Table
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.models.tree.build import UNDATED
from wast_gpu.models.tree.given import read_tree
from wast_gpu.models.tree.problem import MIDDLE_CLASS, RATES
from wast_gpu.models.tree.simulate import PARALLEL, simulate_traits
from wast_gpu.models.tree.state import Trees, members


def simulate(
    tree: str | PathLike[str],
    traits: int = 200,
    *,
    stem: float = 1.0,
    classes: str | Sequence[float] = "one",
    missed: float = 0.0,
    stray: float = 0.0,
    parallel: float = 0.0,
    nodes: Sequence[str] | None = None,
    age: Any = None,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    unknown: float = 0.0,
    seed: int | None = None,
    **others: Any,
) -> Table:
    """Traits that descend on a tree, with their true class, birthplace and rate of loss as descriptions.

    Parameters
    ----------
    tree
        Newick text, or a file of Newick or NEXUS. Its lengths count expected losses.
    traits
        The number of rows.
    stem
        s, the weight of being present at the root.
    classes
        The shares of the traits that are lost at the rates ¼, 1 and 4, or "one" for the middle class alone.
    missed, stray, parallel
        δ, γ and ε.
    nodes, age
        The order of the columns, by default that of the leaves. Their ages are not used, and a note says so.
    min_present, all_ones, unknown_hides
        The recording rule, as in the `data.*` keys.
    unknown
        The share of cells that are hidden.
    seed
        By default each call differs.

    Examples
    --------
    >>> simulate("((A:0.1,B:0.2):0.3,C:0.4);", 50, seed=0).cells.shape
    (50, 3)
    """
    _refuse(others)
    notes: list[str] = []
    names, given = _tree(tree, nodes, stem, classes, missed, stray, parallel, notes)
    traits = whole("traits", traits, 1)
    limits.check_shape("The simulation", traits, len(names))
    data = DataSettings(min_present=min_present, all_ones=all_ones, unknown_hides=unknown_hides)
    rule = Recording(data.min_present, data.all_ones, data.unknown_hides)
    check_rule(rule, len(names))
    rng = np.random.default_rng(None if seed is None else whole("seed", seed, 0))
    chance = rng.random((traits, len(names)))
    # Each row keeps enough known cells to be recordable.
    spared = chance.argsort(-1).argsort(-1) >= len(names) - max(1, known_needed(rule))
    drawn = simulate_traits(given, (chance < number("unknown", unknown, "share")) & ~spared, rule, rng)

    clades = ["; ".join(np.array(names, object)[below]) for below in members(given.parent)[:-1]]
    # A parallel trait's index, -1, takes the last of each.
    descriptions = {
        "true_class": tuple("parallel" if birth == PARALLEL else "descent" for birth in drawn.birth),
        "true_source": tuple(np.array([*clades, "the root", ""], object)[drawn.birth]),
        "true_rate": tuple(np.array([*(f"{rate:g}" for rate in RATES), ""], object)[drawn.rate]),
    }
    hidden = int((~(drawn.cells == PRESENT).any(-1)).sum())
    note = f"No known 1 in {count(hidden, 'trait')}, which a fit drops. unknown_hides=true draws others."
    labels = tuple(f"t{trait + 1}" for trait in range(traits))
    return Table(
        drawn.cells,
        names,
        labels,
        descriptions,
        notes=tuple(notes) + (note,) * bool(hidden) + (UNDATED,) * (age is not None),
    )


def log_likelihood(
    table: Table,
    tree: str | PathLike[str],
    *,
    stem: float = 1.0,
    classes: str | Sequence[float] = "one",
    missed: float = 0.0,
    stray: float = 0.0,
    parallel: float = 0.0,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    **others: Any,
) -> LogLikelihood:
    """The exact log p(table | tree), with each trait's birth and losses summed out. L and N are read as 0.

    Parameters
    ----------
    table
        Its nodes must be the tree's leaves.
    tree, stem, classes, missed, stray, parallel, min_present, all_ones, unknown_hides
        As for `simulate`.

    Examples
    --------
    >>> tree = "((A:0.1,B:0.2):0.3,C:0.4);"
    >>> log_likelihood(simulate(tree, 50, seed=0), tree).by_trait.shape
    (50,)
    """
    from wast_gpu.models.tree.likelihood import log_rows

    _refuse(others)
    data = DataSettings(min_present=min_present, all_ones=all_ones, unknown_hides=unknown_hides)
    rule = recording_rule(table, data)
    notes: list[str] = []
    _, given = _tree(tree, table.nodes, stem, classes, missed, stray, parallel, notes)
    for note in notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=2)
    by_trait = log_rows(given, table.cells, rule).numpy()
    if np.isnan(by_trait).any():
        raise InputError("This tree almost never gives a row that the recording rule keeps.")
    total = LogLikelihood(by_trait.sum())
    total.error, total.exact, total.by_trait = 0.0, True, by_trait
    return total


def _refuse(others: dict[str, Any]) -> None:
    if others:
        raise InputError(f"{next(iter(others))} has no meaning with model=tree. Leave it out.")


def _shares(classes: Any) -> np.ndarray:
    if isinstance(classes, str) and classes == "one":
        return np.array(MIDDLE_CLASS)
    given = list(classes) if np.iterable(classes) and not isinstance(classes, str) else []
    shares = np.array([number("Each of classes", share, "nonnegative") for share in given])
    if len(shares) != len(RATES) or not shares.any():
        raise InputError(f"classes must be one, or a share for each of the three classes, not {classes!r}.")
    shares /= shares.max()
    return shares / shares.sum()


def _tree(
    tree: Any,
    nodes: Sequence[str] | None,
    stem: Any,
    classes: Any,
    missed: Any,
    stray: Any,
    parallel: Any,
    notes: list[str],
) -> tuple[tuple[str, ...], Trees]:
    names, parent, length = read_tree(tree, nodes, notes)
    return names, Trees(
        parent=parent,
        length=length,
        stem=np.array(number("stem", stem, "positive")),
        class_shares=_shares(classes),
        missed=np.array(number("missed", missed, "share")),
        stray=np.array(number("stray", stray, "share")),
        parallel=np.array(number("parallel", parallel, "fraction")),
    )
