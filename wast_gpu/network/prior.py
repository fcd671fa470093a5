"""The prior on the graph and the rates: its density, and draws from it."""

import numpy as np

from wast_gpu.network.problem import USUAL_LOSS, GraphProblem
from wast_gpu.network.state import GraphParameters


def default_theta(nodes: int, allowed: np.ndarray | None = None) -> float:
    """0.5 while a node has up to 15 possible partners. Beyond that, the θ at which it expects 6 edges."""
    partners = nodes - 1 if allowed is None else 2 * allowed.sum() / nodes
    return max(0.5, float(np.log(max(partners - 6, 1) / 6)))


def _remoteness(problem: GraphProblem) -> np.ndarray:
    return np.zeros(problem.pairs) if problem.distance is None else problem.distance - 1


def pair_theta(problem: GraphProblem, thinning: np.ndarray) -> np.ndarray:
    """(..., pair) θ + λ (z - 1), from λ: (...). An edge's prior probability is 1 / (1 + exp of this)."""
    return problem.thetas + np.asarray(thinning)[..., None] * _remoteness(problem)


def pair_length_scale(problem: GraphProblem, stretch: np.ndarray) -> np.ndarray:
    """(..., pair) mean length, or the bound of a uniform length, times exp(κ (z - 1)), from κ: (...)."""
    base = problem.length_mean if problem.length_max is None else problem.length_max
    # The cap keeps a length finite, since inf would mean no edge.
    return base * np.exp(np.minimum(np.asarray(stretch)[..., None] * _remoteness(problem), 600))


def draw_lengths(problem: GraphProblem, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A length for each entry of `scale`, which comes from `pair_length_scale`."""
    if problem.length_max is None:
        return scale * rng.exponential(size=scale.shape)
    return scale * (1 - rng.random(scale.shape))


def log_length_density(problem: GraphProblem, length: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Log density of each length, given that its edge exists."""
    if problem.length_max is None:
        return -length / scale - np.log(scale)
    return np.where(length <= scale, -np.log(scale), -np.inf)


def draw_prior(
    problem: GraphProblem, rng: np.random.Generator, shapes: dict[str, tuple[int, ...]]
) -> dict[str, np.ndarray]:
    """Independent draws of `length` and of each number in `shapes`. Fixed ones take their values."""
    values = {name: prior.draw(rng, shapes[name]) for name, prior in problem.priors.items()}
    unused = {"loss": USUAL_LOSS, "thinning": 0.0, "stretch": 0.0}
    for name in shapes.keys() - values.keys():
        values[name] = np.full(
            shapes[name], unused[name] if name in unused else getattr(problem, name), float
        )
    theta = pair_theta(problem, values["thinning"])
    present = rng.logistic(size=theta.shape) > theta
    length = draw_lengths(problem, pair_length_scale(problem, values["stretch"]), rng)
    return values | {"length": np.where(present, length, np.inf)}


def log_density(problem: GraphProblem, parameters: GraphParameters) -> np.ndarray:
    """(...) normalised log prior of the graph, its lengths and the numbers in `problem.priors`."""
    theta = pair_theta(problem, parameters.thinning)
    length = log_length_density(problem, parameters.length, pair_length_scale(problem, parameters.stretch))
    total = (np.where(np.isfinite(parameters.length), length - theta, 0) - np.logaddexp(0, -theta)).sum(-1)
    for name, prior in problem.priors.items():
        total = total + prior.log_density(getattr(parameters, name)).reshape(*np.shape(total), -1).sum(-1)
    return total
