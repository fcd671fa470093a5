"""One trial: a random planar graph, traits that spread on it, and what each method makes of them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

import wast_gpu
from experiments.clock import clock_for
from experiments.recovery.baselines import best_threshold, jaccard, spanning_tree
from experiments.truth import FOUND, by_pair, f1, strength_error

RATES = {"mu": 0.4, "nu": 0.05, "horizon": 3.5}
NOISE = {"missed": 0.02, "stray": 0.005, "parallel": 0.02}
PROCESSES: dict[str, dict[str, Any]] = {
    "timed": RATES,
    "finished": {"model": "finished", "mu": RATES["mu"], **NOISE},
}
METHODS = ("WaST", "spanning tree", "best threshold")
QUIET: dict[str, Any] = {"threads": 1, "device": "cpu", "progress": False, "wandb": "disabled"}


class Case(NamedTuple):
    """The waves that make a table, and those that are fitted to it."""

    simulated: str
    fitted: str


CASES = (Case("timed", "timed"), Case("timed", "finished"), Case("finished", "finished"))


def planar_graph(nodes: int, rng: np.random.Generator) -> np.ndarray:
    """(pair,) lengths of the Gabriel graph of random points in a square, with mean 1; inf for no edge."""
    distance = pdist(rng.random((nodes, 2)))
    squared = squareform(distance**2)
    # Two points are joined unless a third lies in the circle that has them as its diameter.
    joined = by_pair((squared[:, None] + squared[None]).min(-1) >= squared)
    return np.where(joined, distance / distance[joined].mean(), np.inf)


def trial(case: Case, nodes: int, traits: int, graph: int, sampler: dict[str, Any]) -> dict[str, float]:
    """Each method's F1 on the edges; and how near WaST's strengths are, its convergence and its cost."""
    rng = np.random.default_rng([nodes, graph])
    length = planar_graph(nodes, rng)
    exists, names = np.isfinite(length), [f"n{node}" for node in range(nodes)]
    edges = [(names[a], names[b], d) for a, b, d in zip(*np.triu_indices(nodes, 1), length, strict=True)]
    seed, process = int(rng.integers(2**31)) + traits, PROCESSES[case.simulated]
    table = wast_gpu.simulate([e for e in edges if e[2] < np.inf], traits, nodes=names, seed=seed, **process)
    keys: dict[str, Any] = {"model": "finished"} if case.fitted == "finished" else {}
    with clock_for(threads=1):
        posterior = wast_gpu.fit(table, sampler=sampler, seed=seed, **QUIET, **keys)
    strength, distance = by_pair(posterior.matrix("strength")), jaccard(table.cells)
    found = strength >= FOUND, spanning_tree(distance), best_threshold(distance, exists)
    truth = np.exp(-RATES["mu"] * length)
    return {method: float(f1(pairs, exists)) for method, pairs in zip(METHODS, found, strict=True)} | {
        "error": strength_error(strength, truth),
        "correlation": float(np.corrcoef(strength, truth)[0, 1]),
        "converged": posterior.converged,
        "settled": int(posterior.diagnostics.settled.sum()),
        "judged": len(posterior.diagnostics.settled),
        "seconds": posterior.summary["cpu_seconds"],
    }
