"""What a run says of the tie between two sets of nodes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np

from wast_gpu.data.table import Table
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError
from wast_gpu.stats.parameters import INTERVAL

Side: TypeAlias = str | Iterable[str]
NamedGroups: TypeAlias = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Tie:
    """The tie between two sets of nodes, as `posterior.tie` gives it.

    Attributes
    ----------
    probability : float
        The share of the draws in which anything joins the two sets, however weakly.
    strength, low, high : float
        The mean of `draws`, and the ends of their central 90% interval.
    draws : numpy.ndarray
        (chain, draw) the tie's strength in each draw.
    """

    probability: float
    strength: float
    low: float
    high: float
    draws: np.ndarray = field(repr=False)

    @classmethod
    def of(cls, draws: np.ndarray, exists: np.ndarray) -> Self:
        low, high = np.quantile(draws, INTERVAL).tolist()
        return cls(float(exists.mean()), float(draws.mean()), low, high, draws)


def sides(
    table: Table, a: Side, b: Side, named: Callable[[], NamedGroups] = dict
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of each side's nodes. A name is a node's, or else that of a group of the table, or else
    that of one of the groups that the model has found. `named` gives those, and is called only at need.
    """

    def members(name: str) -> np.ndarray:
        for labels in (table.nodes, table.group or ()):
            if name and name in labels:
                return np.flatnonzero([label == name for label in labels])
        if name in (found := named()):
            return found[name]
        groups = [group for group in dict.fromkeys([*(table.group or ()), *found]) if group]
        raise InputError(
            f"{quote(name)} is not one of the nodes: {listing(table.nodes)}."
            + (f" Nor is it one of the groups: {listing(groups)}." if groups else "")
        )

    def nodes(side: Side) -> np.ndarray:
        names = [side] if isinstance(side, str) or not isinstance(side, Iterable) else list(side)
        if not names:
            raise InputError("Each side of a tie needs at least one node.")
        return np.unique(np.concatenate([members(str(name)) for name in names]))

    one, other = nodes(a), nodes(b)
    if both := [table.nodes[node] for node in np.intersect1d(one, other)]:
        raise InputError(f"The two sides of a tie must not share a node, but both have {listing(both)}.")
    return one, other
