"""Where traits go: between each two nodes, along each edge, and through each node."""

from dataclasses import dataclass, replace

import numpy as np

from wast_gpu.network.histories import Histories
from wast_gpu.stats.columns import Columns, largest_first, pair_names, text
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import evenly

GRAPHS = 200
BATCHES = 8  # of successive draws, for the errors


@dataclass(frozen=True, eq=False)
class Flows:
    """reach: (node, node) the chance that a wave born at the first had reached the second when recorded.
    pairs: `reach` as a table, each way between the nodes of each pair that may be an edge. `connected` is the
        chance that an open path joins the two at all.
    edges: the expected number of the table's traits that first came to a node along each edge:
        `forward` from a to b, `backward`, and their sum, `crossings`.
    nodes: the expected numbers that were `born` at each, `received` from elsewhere, and `relayed`, that is
        received and handed on. `crossroads` is `relayed` over the number of waves born elsewhere.

    A column such as `reach_error` holds the Monte Carlo standard error of `reach`.
    """

    reach: np.ndarray
    pairs: Columns
    edges: Columns
    nodes: Columns


def measure_flows(sample: Sample, histories: Histories | None = None) -> Flows:
    """Pairs speak of a new trait on the posterior's graphs; edges and nodes, of the traits in the table."""
    histories = histories or sample.model.histories(sample)
    nodes, error = text(sample.table.nodes), histories.error
    reach, connected, reach_error = _simulate_reach(sample)
    source, target = others = np.nonzero(sample.problem.pair_number >= 0)
    pairs = {"source": nodes[source], "target": nodes[target], "reach": reach[others]}
    pairs |= {"connected": connected[others], "reach_error": reach_error[others]}
    edges = pair_names(sample.table.nodes, histories.ends) | {"crossings": histories.traffic}
    edges |= dict(zip(("forward", "backward"), histories.crossings, strict=True))
    edges["crossings_error"] = error["traffic"]
    edges |= dict(zip(("forward_error", "backward_error"), error["crossings"], strict=True))
    roles = ("born", "received", "relayed", "crossroads")
    through = {"node": nodes} | {name: getattr(histories, name) for name in roles}
    return Flows(
        reach=reach,
        pairs=Columns(pairs),
        edges=largest_first(Columns(edges), "crossings"),
        nodes=Columns(through | {f"{name}_error": error[name] for name in roles}),
    )


def _simulate_reach(sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(node, node) reach, connection and the reach's error, whatever the rule for recording waves."""
    nodes, rng = sample.problem.nodes, np.random.default_rng(0)
    chains, each = sample.draws.shape
    born = np.zeros((BATCHES, nodes, 1))
    reached = np.zeros((BATCHES, nodes, nodes))
    paths = np.zeros((nodes, nodes))
    # Chain after chain. A run with few draws uses each several times.
    for index, place in enumerate(evenly(GRAPHS * chains * each, GRAPHS) // GRAPHS):
        draw = replace(sample.draws[divmod(place, each)], inherited=np.zeros(()), parallel=np.zeros(()))
        batch = index * BATCHES // GRAPHS
        totals = born[batch, :, 0], reached[batch], paths
        for sums, counts in zip(totals, sample.model.spread(draw, rng), strict=True):
            sums += counts
    waves = born.sum(0)
    reach = reached.sum(0) / waves
    reached -= reach * born
    error = reached.std(0, ddof=1) * np.sqrt(BATCHES) / waves
    return reach, (paths + paths.T) / (waves + waves.T), error
