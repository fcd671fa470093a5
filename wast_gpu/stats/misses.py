"""What the model misses, in words: a sentence or two for each statistic of the check of fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wast_gpu.base.pairs import pair_ends, square
from wast_gpu.data.text import count
from wast_gpu.stats.likeness import Measures
from wast_gpu.stats.misfits import CLOSE, CROSSING, DELTA, JACCARD, NEAREST, NODES, ROWS, bands
from wast_gpu.stats.parameters import INTERVAL


def describe_miss(row: Mapping[str, Any], tables: Measures, nodes: Sequence[str]) -> str:
    """row: of `Check.statistics`. tables: the observed one, and then the simulated ones."""
    statistic, misfit, chance = row["statistic"], row["misfit"], row["expected"]
    if statistic == ROWS:
        return _rows(tables.row_ones, len(nodes))
    if statistic == NODES:
        node = _worst(tables.node_ones)
        return (
            f"Some nodes have more or fewer traits than they should: {nodes[node]} has "
            f"{tables.node_ones[0, node]:,}, and the model expects {_range(tables.node_ones[:, node])}."
        )
    if statistic in (JACCARD, CLOSE):
        pair, which = _worst(tables.jaccard), "the nodes" if statistic == JACCARD else "close pairs of nodes"
        a, b = (nodes[end] for end in pair_ends(len(nodes))[:, pair])
        return (
            f"The model misses the Jaccard similarities of {which} by about {misfit:.2f}, where chance alone "
            f"gives {chance:.2f}. The worst pair of all is {a}–{b}: your table has "
            f"{tables.jaccard[0, pair]:.2f}, and the model expects {_range(tables.jaccard[:, pair], 2)}."
        )
    if statistic == NEAREST:
        return _nearest(tables.rare_jaccard, nodes)
    if statistic == CROSSING:
        fewer = tables.crossing[0] < tables.crossing[1:].mean()
        return (
            f"Where two local traits overlap, their isoglosses cross in {tables.crossing[0]:.0%} of the "
            f"cases, and the model expects {_range(100 * tables.crossing)}%."
        ) + " Descent on a tree makes such crossings rarer." * bool(fewer)
    assert statistic == DELTA
    more = "more" if tables.delta[0] < tables.delta[1:].mean() else "less"
    return (
        f"Your table is {more} like a tree than the model's tables are: its delta score is "
        f"{tables.delta[0]:.2f}, and the model expects {_range(tables.delta, 2)}."
    )


def _worst(values: np.ndarray) -> int:
    return int(np.abs(values[0] - values[1:].mean(0)).argmax())


def _range(values: np.ndarray, digits: int = 0) -> str:
    """The 90% range of the simulated tables."""
    ends = (f"{end:,.{digits}f}" for end in np.quantile(values[1:], INTERVAL))
    return " to ".join(dict.fromkeys(ends))


def _rows(row_ones: np.ndarray, nodes: int) -> str:
    starts = bands(nodes)
    rows = np.add.reduceat(row_ones, starts, axis=1)
    band = _worst(rows)
    first, last = starts[band], np.append(starts, nodes + 1)[band + 1] - 1
    where = (
        f"{first} to {last} nodes" if first < last else "one node only" if first == 1 else f"{first} nodes"
    )
    return (
        f"Your table has {count(int(rows[0, band]), 'trait')} found at {where}, and the model expects "
        f"{_range(rows[:, band])}."
    )


def _nearest(similarity: np.ndarray, nodes: Sequence[str]) -> str:
    own, model = (square(each) - np.eye(len(nodes)) * 2 for each in (similarity[0], similarity[1:].mean(0)))
    lost = model.max(1) - model[np.arange(len(nodes)), own.argmax(1)]
    node = int(np.where(own.max(1) > 0, lost, -1).argmax())
    return (
        f"The model gives some nodes the wrong neighbours. In your table {nodes[node]} is most like "
        f"{nodes[own[node].argmax()]}, but the model makes it most like {nodes[model[node].argmax()]}."
    )
