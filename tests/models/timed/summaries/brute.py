"""A trait's history by enumerating every pattern and source, and integrating the age on a fine grid."""

import itertools
from collections import defaultdict
from math import comb

import networkx
import numpy as np

from wast_gpu.base.pairs import pack
from wast_gpu.models.timed.state import State

_X, _W = np.polynomial.legendre.leggauss(60)


def spreads(problem, parameters, kind=0):
    """Each pattern and source with its prior chance, shortest paths, and ages with their weights / K."""
    edges = np.flatnonzero(np.isfinite(parameters.length))
    strength = np.exp(-parameters.mu[kind] * parameters.length[edges])
    nu = parameters.nu[kind]
    end = min(parameters.horizon[kind], 30 / nu)
    for state in itertools.product([False, True], repeat=len(edges)):
        opened = np.isin(np.arange(problem.pairs), edges[list(state)])
        graph = networkx.empty_graph(problem.nodes)
        graph.add_weighted_edges_from(
            zip(*problem.ends[:, opened].tolist(), parameters.length[opened], strict=True)
        )
        chance = np.where(state, strength, 1 - strength).prod() / problem.nodes
        for source in range(problem.nodes):
            distance, paths = networkx.single_source_dijkstra(graph, source)
            travel = np.array([distance.get(node, np.inf) for node in range(problem.nodes)])
            cuts = np.unique(np.minimum([*travel, *(travel + problem.age), end], end))
            t = (cuts[:-1, None] + np.diff(cuts)[:, None] * (_X + 1) / 2).ravel()
            weight = (np.diff(cuts)[:, None] * _W / 2).ravel()
            come = t[:, None] > travel + problem.age
            has = come * np.exp(-nu * np.maximum(t[:, None] - travel - problem.age, 0))
            alive = 1 - (1 - has).prod(1)
            yield opened, source, paths, travel, t, chance * weight / (weight @ alive), come, has, alive


def history(problem, parameters, trait):
    """Expectations given the row, as `Histories` defines them, and the chance of each pattern."""
    row, n = problem.cells[trait], problem.nodes
    sums, patterns = defaultdict(float), {}
    for opened, source, paths, travel, t, weight, come, has, _ in spreads(
        problem, parameters, problem.kind[trait]
    ):
        mass = weight * np.choose(row, [1 - has, has, np.ones_like(has), come - has, ~come]).prod(1)
        present = np.where(row == 2, has, row == 1)
        reached = np.where(row == 0, (come - has) / np.maximum(1 - has, 1e-300), come)
        crossed, relayed = np.zeros((n, n)), np.zeros((len(t), n), bool)
        for node, path in paths.items():
            if node != source:
                crossed[path[-2], node] = mass @ (t > travel[node])
                relayed[:, path[1:-1]] |= (t > travel[node])[:, None]
        terms = {"total": mass.sum(), "source": mass.sum() * np.eye(n)[source], "crossed": crossed}
        terms |= {"age": mass @ t, "square": mass @ t**2, "present": mass @ present}
        terms |= {"reached": mass @ reached, "lost": mass @ (reached - present), "relayed": mass @ relayed}
        for name, value in terms.items():
            sums[name] = sums[name] + value
        patterns[opened.tobytes()] = patterns.get(opened.tobytes(), 0) + mass.sum()
    result = {name: value / sums["total"] for name, value in sums.items()}

    # The floor, over every way of filling in the unknown cells.
    fills = np.array(list(itertools.product(*[[0, 1] if cell == 2 else [int(cell == 1)] for cell in row])))
    ones, rho, share = fills.sum(1), parameters.loss, parameters.parallel
    inherited = rho ** (n - ones) * (1 - rho) ** ones / (1 - rho**n) * (4 not in row)
    inherited = (1 - share) * parameters.inherited * inherited
    parallel = share * np.array([1 / n / comb(n, k) for k in ones]) / 2.0 ** (row > 2).sum()
    w = (1 - share) * (1 - parameters.inherited)
    classes = np.array([w * sums["total"], inherited.sum(), parallel.sum()])
    result["present"] = (classes[0] * result["present"] + (inherited + parallel) @ fills) / classes.sum()
    strength = np.exp(-parameters.mu[problem.kind[trait]] * parameters.length)
    every = np.array([np.frombuffer(key, bool) for key in patterns])
    prior = np.where(every, strength, 1 - strength).prod(1)
    chance = (w * np.array(list(patterns.values())) + prior * classes[1:].sum()) / classes.sum()
    return result | {"classes": classes / classes.sum(), "patterns": (every, chance), "p_wave": sums["total"]}


def exact_states(parameters, histories, count):
    """(1, count) states whose patterns are spread over each trait's exact posterior as evenly as can be."""
    marks = (np.arange(count) + 0.5) / count
    opened = [
        every[np.searchsorted(chance.cumsum(), marks)] for every, chance in (h["patterns"] for h in histories)
    ]
    pattern = pack(np.stack(opened, axis=1))[None]
    values = parameters.map(lambda array: np.broadcast_to(array, (1, count, *array.shape)))
    return State(**values.arrays(), pattern=pattern, source=np.zeros(pattern.shape[:3], int))


def reach(problem, parameters):
    """(node, node) the chance that a surviving wave has reached a node, and that a path is open to it."""
    reached, connected = np.zeros((2, problem.nodes, problem.nodes))
    for _, source, _, travel, _, weight, come, _, alive in spreads(problem, parameters):
        reached[source] += problem.nodes * (weight * alive) @ come
        connected[source] += problem.nodes * (weight @ alive) * np.isfinite(travel)
    return reached, connected
