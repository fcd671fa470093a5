"""What is tabulated of a run. Each function gives a few cells of its row."""

from collections.abc import Callable

import numpy as np

from experiments.studies import design
from experiments.truth import FOUND, by_pair, strength_error
from wast_gpu import Posterior
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH

Cells = dict[str, object]
Measure = Callable[[Posterior], Cells]

STUCK = 2  # deviations of the log score


def stuck_chains(log_score: np.ndarray) -> int:
    """How many of the (chain, draw) traces lie well below the best one, which is how the paper spots them."""
    mean = log_score.mean(1)
    return int((mean < mean.max() - STUCK * np.median(log_score.std(1))).sum())


def half_sets(chance: np.ndarray) -> np.ndarray:
    """(trait, node) the fewest nodes that hold half of each trait's chance (trait, node)."""
    order = np.argsort(-chance, axis=1, kind="stable")
    ranked = np.take_along_axis(chance, order, 1)
    return np.take_along_axis(ranked.cumsum(1) - ranked < 0.5, order.argsort(1), 1)


def cost(posterior: Posterior) -> Cells:
    summary, mixing = posterior.summary, posterior.diagnostics
    rhat, ess = np.array([(mixing.max_rhat, mixing.min_ess), *mixing.rates.values()]).T
    return {
        "converged": "yes" if posterior.converged else "**no**",
        "chains × sweeps": f"{summary['chains']} × {summary['sweeps']:,}",
        "worst R-hat": f"{rhat.max():.2f}",
        "ESS: worst, median": f"{ess.min():.0f}, {mixing.median_ess:.0f}",
        "edges settled": f"{mixing.settled.sum()} of {len(mixing.settled)}",
        "stuck chains": stuck_chains(posterior.parameters["log_score"]),
        "CPU seconds": f"{summary['cpu_seconds']:.0f}",
    }


def _interval(posterior: Posterior, name: str) -> str:
    value = posterior.summary[name]
    return "∞" if value is None else "{mean:.2g} ({low:.2g}–{high:.2g})".format(**value)


def groups(posterior: Posterior) -> Cells:
    if not posterior.groups.clear:
        return {"groups": "none clear"}
    nodes, member = np.array(posterior.nodes), posterior.groups.membership
    comma = ", " * (max(map(len, nodes)) > 1)
    return {"groups": " · ".join(comma.join(nodes[member == group]) for group in np.unique(member))}


def graph(posterior: Posterior) -> Cells:
    """Against the simulated design."""
    matrix, truth = posterior.matrix("strength"), design.true_strength()
    found, exists = by_pair(matrix) >= FOUND, truth > 0
    return {
        "true edges found": f"{(found & exists).sum()} of {exists.sum()}",
        "false edges": (found & ~exists).sum(),
        "error of the strengths": f"{strength_error(by_pair(matrix), truth):.2f}",
        "B–D": f"{matrix[design.NODES.index('B'), design.NODES.index('D')]:.2f}",
    }


def rates(posterior: Posterior) -> Cells:
    names = {"μ": "mu", "ν": "nu", "ν/μ": "nu_over_mu", "μT": "mu_horizon"}
    return {label: _interval(posterior, name) for label, name in names.items()}


def sources(posterior: Posterior) -> Cells:
    chance = posterior.histories.source
    truth = np.array([posterior.nodes.index(node) for node in posterior.table.descriptions["true_source"]])
    sets = half_sets(chance)
    group = (chance @ np.eye(design.GROUP.max() + 1)[design.GROUP]).argmax(1)
    return {
        "50% sets that hold the source": f"{sets[np.arange(len(truth)), truth].mean():.0%}",
        "their mean probability": f"{(chance * sets).sum(1).mean():.0%}",
        "source's group right": f"{(group == design.GROUP[truth]).mean():.0%}",
    }


def fit(posterior: Posterior) -> Cells:
    return {
        "inherited, parallel": ", ".join(
            f"{posterior.summary[share]['mean']:.0%}" for share in ("inherited", "parallel")
        ),
        "Jaccard misfit": f"{posterior.check.jaccard_rms:.2f}",
        "misfit flagged": "yes" if posterior.check.flagged else "no",
    }


def shape(posterior: Posterior) -> Cells:
    nodes = posterior.flows.nodes
    busiest = nodes.take(np.argsort(-nodes["crossroads"])[:3])
    return {
        f"edges of strength ≥ {JUDGED_STRENGTH}": (posterior.edges["strength"] >= JUDGED_STRENGTH).sum(),
        "crossroads": ", ".join(f"{row['node']} {row['crossroads']:.2f}" for row in busiest),
    }


def ties(*nodes: str) -> Measure:
    """Each of these nodes' strongest edges."""

    def measure(posterior: Posterior) -> Cells:
        cells: Cells = {}
        for node in nodes:
            strength = posterior.matrix("strength")[posterior.nodes.index(node)]
            best = [other for other in np.argsort(-strength)[:4] if strength[other] >= JUDGED_STRENGTH]
            listed = ", ".join(f"{posterior.nodes[other]} {strength[other]:.2f}" for other in best)
            cells[f"strongest ties of {node}"] = listed or "none"
        return cells

    return measure
