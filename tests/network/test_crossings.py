"""The crossings that a fit gives, against those that really happened in a simulation."""

from dataclasses import replace

import networkx
import numpy as np
import pytest
from scipy.spatial import Delaunay

import wast_gpu
from tests.runs.support import QUICK
from wast_gpu.base.pairs import by_pair, unpack
from wast_gpu.data.table import NEVER, PRESENT, Table
from wast_gpu.models.finished import simulate as finished
from wast_gpu.models.timed import simulate as timed
from wast_gpu.runs.settings import Settings

NODES, TRAITS = 15, 300
NAMES, LABELS = tuple(f"n{node}" for node in range(NODES)), tuple(f"t{trait}" for trait in range(TRAITS))
# Timed waves have the defaults of `simulate`. Finished ones have three classes, and a little noise.
MODELS = {
    "default": (timed, {"mu": 0.3, "nu": 0.01, "horizon": 3.5}),
    "finished": (finished, {"mu": 1.0, "missed": 0.03, "stray": 0.01, "shares": 1 / 3, "births": 1 / NODES}),
}


def planar(rng):
    """(pair,) lengths: the shortest tree of random points, and seven more edges of their triangulation."""
    points, graph = rng.random((NODES, 2)), networkx.Graph()
    for triangle in Delaunay(points).simplices.tolist():
        for a, b in zip(triangle, np.roll(triangle, 1).tolist(), strict=True):
            graph.add_edge(a, b, weight=np.linalg.norm(points[a] - points[b]))
    tree = networkx.minimum_spanning_tree(graph)
    tree.add_edges_from(rng.permutation(sorted(graph.edges - tree.edges))[:7].tolist())
    joined = by_pair(networkx.to_numpy_array(tree, range(NODES), weight=None)) > 0
    return np.where(joined, rng.uniform(0.3, 1.8, len(joined)), np.inf)


def simulated(model, seed):
    """A table, and the (trait, a, b) of every crossing in it."""
    (module, values), rng = MODELS[model], np.random.default_rng(seed)
    blank = Table(np.ones((TRAITS, NODES), np.uint8), NAMES, LABELS)
    problem = Settings.from_keys({"model": model}).model_of(blank).problem
    truth = module.draw_parameters(problem, rng, 1)[0]
    values = values | {"inherited": 0, "parallel": 0, "length": planar(rng)}
    truth = replace(
        truth, **{name: np.full(getattr(truth, name).shape, x, float) for name, x in values.items()}
    )
    made = module.simulate_traits(problem, truth, rng, marked=True)
    came, crossings = made.reach if model == "finished" else made.cells != NEVER, set()
    for trait, opened in enumerate(unpack(made.pattern, problem.pairs)):
        graph = networkx.empty_graph(NODES)
        graph.add_weighted_edges_from(
            zip(*problem.ends[:, opened].tolist(), truth.length[opened], strict=True)
        )
        for node, path in networkx.single_source_dijkstra_path(graph, made.source[trait]).items():
            if len(path) > 1 and came[trait, node]:
                crossings.add((LABELS[trait], *(NAMES[end] for end in sorted(path[-2:]))))
    return replace(blank, cells=(made.cells == PRESENT).astype(np.uint8)), crossings


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("model", MODELS)
def test_likely_crossings_are_true_and_true_ones_are_likely(model, seed):
    table, true = simulated(model, seed)
    posterior = wast_gpu.fit(table, model=model, sampler={"sweeps": 1000, "warmup": 300}, seed=seed, **QUICK)
    given = {(row["trait"], row["a"], row["b"]): row["probability"] for row in posterior.crossings}
    sure = {crossing for crossing, chance in given.items() if chance >= 0.8}
    found = np.mean([given.get(crossing, 0) >= 0.5 for crossing in true])
    print(
        f"{model}: {len(sure & true) / len(sure):.1%} of {len(sure)} true; {found:.1%} of {len(true)} found"
    )
    assert len(sure & true) >= 0.8 * len(sure) and found >= 0.5
    # The right edges with the wrong traits do not pass.
    others = {(LABELS[LABELS.index(trait) - 1], a, b) for trait, a, b in sure}
    assert len(others & true) < 0.8 * len(sure)
