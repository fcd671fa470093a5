"""The tables of the study: simulated from a tree, from waves or from both, and those of the data folder."""

from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse.csgraph import shortest_path

import wast_gpu
from experiments.recovery.trials import NOISE, RATES, planar_graph
from wast_gpu.base.pairs import by_pair, pair_ends, square
from wast_gpu.data.table import Table
from wast_gpu.models.tree import newick
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.problem import BRANCH_PRIOR, Problem

NODES, TRAITS = 15, 800
NAMES = [f"n{node}" for node in range(NODES)]
SET_COLUMNS = ("meaning", "concept")
HARD_SIZES = [(8, 500), (10, 500), (8, 250), (13, 500)]
INNOVATION_SIZES = [  # nodes and traits
    *((8, 50), (8, 500), (11, 100), (11, 300), (14, 200)),
    *((14, 70), (17, 150), (17, 400), (20, 500), (20, 50)),
]


def _on_tree(parent: np.ndarray, length: np.ndarray, traits: int, seed: int, **more: object) -> Table:
    text = newick.write(parent, length, NAMES + [""] * (NODES - 1))
    return wast_gpu.simulate(text, traits, model="tree", nodes=NAMES, seed=seed, **NOISE, **more)


def _graph(number: int) -> np.ndarray:
    return planar_graph(NODES, np.random.default_rng([NODES, number]))


def _on_graph(length: np.ndarray, traits: int, seed: int, **more: object) -> Table:
    edges = [(NAMES[a], NAMES[b], d) for a, b, d in zip(*pair_ends(NODES), length, strict=True) if d < np.inf]
    return wast_gpu.simulate(edges, traits, nodes=NAMES, seed=seed, **more)


def tree(number: int) -> Table:
    """The tree, its stem and its shares of the classes come from the prior."""
    drawn = draw_prior(Problem(np.ones((1, NODES), np.uint8)), np.random.default_rng([1, number]), 1)[0]
    more = {"stem": float(drawn.stem), "classes": drawn.class_shares.tolist()}
    return _on_tree(drawn.parent, drawn.length, TRAITS, number, **more)


def timed(number: int) -> Table:
    return _on_graph(_graph(number), TRAITS, number, **RATES)


def finished(number: int, traits: int = TRAITS) -> Table:
    return _on_graph(_graph(10 + number), traits, number, model="finished", mu=RATES["mu"], **NOISE)


def mixture(number: int, share: float) -> Table:
    """That share of the traits are finished waves. The rest descend on a tree that joins near nodes."""
    length, waves = _graph(10 + number), round(share * TRAITS)
    apart = by_pair(shortest_path(square(np.where(np.isfinite(length), length, 0))))
    parent = np.argsort(linkage(apart, "average")[:, :2].ravel()) // 2 + NODES
    branches = BRANCH_PRIOR.draw(np.random.default_rng([2, number]), parent.shape)
    parts = [finished(number, waves).cells] if waves else []
    parts += [_on_tree(parent, branches, TRAITS - waves, number).cells] if waves < TRAITS else []
    return Table(np.concatenate(parts), tuple(NAMES), tuple(f"t{trait}" for trait in range(TRAITS)))


def innovations(number: int) -> Table:
    """The numbers 0 to 39 take ten sizes, each with and without traits of one node, and each perfect and with
    2% of its cells wrong. At every other size the clades' shares of the traits are equal.
    """
    size = number // 4
    singles, wrong, equal = number % 2 == 0, 0.02 * (number % 4 > 1), size % 2 == 0
    return _innovations(*INNOVATION_SIZES[size], singles, wrong, equal, number)


def hard_innovations(number: int) -> Table:
    """Where the tree's prior suits least: many traits, none of them of one node, in unequal shares."""
    wrong = 0.02 if number % 8 < 4 else 0.002
    return _innovations(*HARD_SIZES[number % 4], False, wrong, False, 807 + 8 * number)


def _innovations(nodes: int, traits: int, singles: bool, wrong: float, equal: bool, seed: int) -> Table:
    """Shared innovations: each trait marks one clade of a random tree, and is never lost."""
    rng = np.random.default_rng([3, seed])
    clades = list(np.eye(nodes, dtype=bool))
    tops = list(range(nodes))
    while len(tops) > 2:
        first, second = (tops.pop(rng.integers(len(tops))) for _ in range(2))
        tops.append(len(clades))
        clades.append(clades[first] | clades[second])
    marked = np.array(clades if singles else clades[nodes:])
    shares = None if equal else rng.dirichlet(np.ones(len(marked)))
    rows = rng.choice(marked, 2 * traits, p=shares) ^ (rng.random((2 * traits, nodes)) < wrong)
    cells = rows[rows.sum(1) >= (1 if singles else 2)][:traits].astype(np.uint8)
    return Table(cells, tuple(f"n{n}" for n in range(nodes)), tuple(f"t{t}" for t in range(traits)))


def public(folder: Path) -> dict[str, Path]:
    """Every table of the data folder, by name."""
    return {path.parent.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("matrix.csv"))}


def data_keys(path: Path) -> dict[str, str | None]:
    """The words for one meaning are held out together."""
    columns = wast_gpu.read(path).descriptions
    return {"sets": next((name for name in SET_COLUMNS if name in columns), None)}
