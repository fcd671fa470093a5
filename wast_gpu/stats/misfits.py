"""How far each table lies from the mean of all the others, by seven statistics.

The observed table comes first and is treated like the simulated ones, so its rank among them is a p-value.
"""

from collections.abc import Iterator

import numpy as np

from wast_gpu.base.pairs import square
from wast_gpu.stats.likeness import Measures

ROWS, NODES, JACCARD, CLOSE, NEAREST, DELTA, CROSSING = (
    *("ones per row", "ones per node", "Jaccard similarity"),
    *("close pairs", "nearest neighbours", "delta score", "crossing isoglosses"),
)
CLOSEST = 3  # the pairs of each node that count as close
_UNBANDED = 20


def misfits(tables: Measures, known: np.ndarray) -> dict[str, np.ndarray]:
    """(table,) for each statistic. known: (node,) the numbers of known cells."""
    rows = np.add.reduceat(tables.row_ones, bands(len(known)), axis=1)
    mean, count = tables.jaccard.mean(0), len(tables.jaccard)
    return {
        ROWS: np.abs(_gap(rows)).sum(1) / (2 * rows[0].sum()),
        NODES: _root_mean_square(_gap(tables.node_ones) / np.maximum(known, 1)),
        JACCARD: np.array([_root_mean_square((own - mean) * count / (count - 1)) for own in tables.jaccard]),
        CLOSE: np.array([_close(*each) for each in _beside_the_rest(tables.jaccard)]),
        NEAREST: np.array([_nearest(*each) for each in _beside_the_rest(tables.rare_jaccard)]),
        DELTA: np.abs(_gap(tables.delta)),
        CROSSING: np.abs(_gap(tables.crossing)),
    }


def bands(nodes: int) -> np.ndarray:
    """The first count of ones in each band. Single counts would hold too few rows each on a wide table, so
    there the bands widen by half at each step from either end.
    """
    if nodes <= _UNBANDED:
        return np.arange(nodes + 1)
    starts = [0, 1, 2]
    while starts[-1] * 3 // 2 <= nodes // 2:
        starts.append(starts[-1] * 3 // 2)
    return np.union1d(starts, nodes + 1 - np.array(starts[1:]))


def _gap(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(0)) * len(values) / (len(values) - 1)


def _root_mean_square(gaps: np.ndarray) -> np.ndarray:
    return np.sqrt((gaps**2).mean(-1))


def _beside_the_rest(similarity: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each table: (node, other node) its similarities, and the mean of the other tables'."""
    total = similarity.sum(0, dtype=float)
    pairs = square(np.arange(len(total)))
    pairs = pairs[~np.eye(len(pairs), dtype=bool)].reshape(len(pairs), -1)
    for own in similarity:
        yield own[pairs], ((total - own) / (len(similarity) - 1))[pairs]


def _close(own: np.ndarray, rest: np.ndarray) -> float:
    """The root mean square gap over the pairs that are among a node's closest, on either side."""
    count = min(CLOSEST, own.shape[1])
    close = np.hstack([np.argpartition(-each, count - 1)[:, :count] for each in (own, rest)])
    return float(_root_mean_square(np.take_along_axis(own - rest, close, 1).ravel()))


def _nearest(own: np.ndarray, rest: np.ndarray) -> float:
    """0 if each node's nearest is the one that the other tables give it, and 1 if they make it no nearer
    than an average node. A node that shares no trait has no nearest.
    """
    rest, nearest = rest[own.max(1) > 0], own.argmax(1)[own.max(1) > 0]
    best = rest.max(1)
    room = (best - rest.mean(1)).sum()
    return float((best - rest[np.arange(len(rest)), nearest]).sum() / room) if room > 1e-9 else 0.0
