"""What the draws say of each pair of nodes."""

from collections.abc import Iterator

import numpy as np

from wast_gpu.network.problem import EdgeProblem
from wast_gpu.network.state import EdgeParameters
from wast_gpu.sampling.sparse import SparseRows, concatenate
from wast_gpu.stats.columns import Columns, pair_names
from wast_gpu.stats.layout import DRAW, Dataset, Variables
from wast_gpu.stats.mixing import mixing
from wast_gpu.stats.parameters import INTERVAL
from wast_gpu.stats.sample import Sample


def strength_blocks(
    draws: EdgeParameters, problem: EdgeProblem, pairs: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A few pairs at a time, with their (pair, chain, draw) strengths."""
    for block, part in draws.blocks(pairs):
        yield block, np.ascontiguousarray(np.moveaxis(part.strength(problem.kind), -1, 0))


def mean_strength(draws: EdgeParameters, problem: EdgeProblem) -> np.ndarray:
    """(pair,) from (draw,) draws."""
    return np.concatenate([strength.mean(1) for _, strength in strength_blocks(draws, problem)])


def tie_draws(draws: EdgeParameters, problem: EdgeProblem, pairs: np.ndarray) -> tuple[np.ndarray, ...]:
    """(...) the chance that at least one of the pairs is open to a trait, and whether any is an edge."""
    return draws.any_open(pairs) @ problem.kind_shares, draws.edge_count(pairs) > 0


def summarise_pairs(sample: Sample) -> Columns:
    """The columns of `edges.csv`, with the pairs in their own order."""
    problem, blocks = sample.problem, []
    for _, draws in sample.draws.blocks():
        strength = np.ascontiguousarray(np.moveaxis(draws.strength(problem.kind), -1, 0))
        present = np.isfinite(draws.length)
        low, high = np.quantile(strength, INTERVAL, axis=(1, 2))
        rhat, ess, error = mixing(strength)
        if sample.effort.sampler == "smc" and strength.shape[1] > 1:
            # Particles share ancestors, and only the spread between repeats is sure to show it.
            error = np.fmax(error, strength.mean(2).std(1, ddof=1) / np.sqrt(strength.shape[1]))
        with np.errstate(invalid="ignore"):
            length = draws.length.sum((0, 1), where=present) / present.sum((0, 1))
        block = {
            "probability": present.mean((0, 1)),
            "strength": strength.mean((1, 2)),
            "strength_low": low,
            "strength_high": high,
            "length": length * problem.time_unit,
            "error": error,
            "rhat": rhat,
            "ess": ess,
        }
        if len(problem.kinds) > 1:
            for kind, mean in zip(problem.kinds, draws.strength_by_kind().mean((0, 1)), strict=True):
                block[f"strength ({kind})"] = mean
        blocks.append(block)
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return Columns(pair_names(sample.table.nodes, problem.ends) | columns)


def pair_draws(sample: Sample) -> Dataset:
    """Each pair's strength and length in each draw. A length is NaN where there is no edge."""
    problem, draws = sample.problem, sample.draws
    names = pair_names(sample.table.nodes, problem.ends)

    def kept(values: np.ndarray, fill: float) -> np.ndarray | SparseRows:
        values = values.astype(np.float32)
        return SparseRows.of(values, fill) if isinstance(draws.length, SparseRows) else values

    parts: dict[str, list] = {"strength": [], "length": []}
    for _, part in draws.blocks():
        parts["strength"].append(kept(part.strength(problem.kind), 0))
        with np.errstate(over="ignore"):
            length = np.where(np.isfinite(part.length), part.length * problem.time_unit, np.nan)
            parts["length"].append(kept(length, np.nan))
    variables: Variables = {name: ((*DRAW, "pair"), concatenate(parts[name], -1)) for name in parts}
    variables |= {name: (("pair",), nodes) for name, nodes in names.items()}
    # "coordinates" makes xarray take each pair's two nodes for labels, not for draws.
    return Dataset({"pair": names["a"] + "–" + names["b"]}, variables, {"coordinates": "a b"})
