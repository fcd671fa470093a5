"""The model's unknowns, as NumPy arrays with any leading axes, such as (chain,) or (chain, draw).

The **pair** of donor u and recipient v has the number u × vertices + v. A draw lists its contacts in
`Problem.slots` slots, in the order of their pairs, and fills the rest with the pair EMPTY.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wast_gpu.models.contact.problem import Problem
from wast_gpu.sampling.arrays import Arrays
from wast_gpu.sampling.snapshot import require

EMPTY = 0  # a lineage with itself


@dataclass(eq=False)
class Draws(Arrays):
    """Nothing is latent, so a draw is also a chain's whole state. The last three follow from the others."""

    length: np.ndarray  # (..., vertex - 1) b
    gain: np.ndarray  # (..., vertex) logit π
    level: np.ndarray  # (...) h
    class_shares: np.ndarray  # (..., 4) w
    missed: np.ndarray  # (...) δ
    marginal: np.ndarray  # (...) δ₂
    repeat: np.ndarray  # (...) B
    thinning: np.ndarray  # (...) λ of geography, or 0
    pair: np.ndarray  # (..., slot) int32
    weight: np.ndarray  # (..., slot) x
    carried: np.ndarray  # (..., slot) how many of the table's traits the contact is expected to have carried
    borrowed: np.ndarray  # (...) 1 - 1 / Z
    log_score: np.ndarray  # (...) the log likelihood

    def flat(self) -> Self:
        """With the leading axes made into one."""
        return self.map(lambda array: array.reshape(self.level.size, *array.shape[self.level.ndim :]))

    def weights(self) -> np.ndarray:
        """(donor, recipient) x of a single draw."""
        matrix = np.zeros((len(self.gain), len(self.gain)))
        matrix.flat[self.pair] = self.weight
        return matrix


def in_slots(weights: np.ndarray, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """`pair` and `weight` of one draw, from (donor, recipient) x."""
    pair = np.full(slots, EMPTY, np.int32)
    present = np.flatnonzero(weights)[:slots]
    pair[: len(present)] = present
    return pair, weights.flat[pair]


def stack(draws: list[Draws]) -> Draws:
    return Draws(**{name: np.array([getattr(each, name) for each in draws]) for name in draws[0].arrays()})


def held(draws: Draws) -> np.ndarray:
    """(chain, pair) the share of each chain's (chain, draw) draws that have the contact."""
    pairs = draws.gain.shape[-1] ** 2
    counts = np.array([np.bincount(own[own != EMPTY], minlength=pairs) for own in draws.pair])
    return counts / max(draws.shape[1], 1)


def by_pair(draws: Draws, pairs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(pair, ...) the values (..., slot) of some pairs, or 0 in the draws (...) that lack one."""
    wanted, index = np.unique(pairs, return_inverse=True)
    found = np.zeros((len(wanted), draws.level.size))
    listed = draws.flat().pair
    draw, slot = np.nonzero(np.isin(listed, wanted) & (listed != EMPTY))
    found[np.searchsorted(wanted, listed[draw, slot]), draw] = values.reshape(listed.shape)[draw, slot]
    return found[index].reshape(len(pairs), *draws.shape)


def are_contacts(problem: Problem, pair: np.ndarray) -> bool:
    """Whether (..., slot) pairs are allowed, and in their order."""
    if pair.dtype.kind != "i" or not ((pair >= 0) & (pair < problem.vertices**2)).all():
        return False
    used = pair != EMPTY
    in_order = (np.diff(pair) > 0) & used[..., :-1] | ~used[..., 1:]
    return bool(in_order.all() and problem.allowed.flat[pair[used]].all())


def check_draws(problem: Problem, draws: Draws) -> None:
    """Raises a ValueError unless the draws are states of this problem. Compiled code trusts its indices."""

    def between(values: np.ndarray, low: float, high: float) -> bool:
        return bool(((low < values) & (values < high)).all())

    used = draws.pair != EMPTY
    fixed = problem.repeat
    require(
        {
            "contact": are_contacts(problem, draws.pair) and not draws.weight[~used].any(),
            "weight": between(draws.weight[used], 0, np.inf),
            "length": between(draws.length, 0, np.inf),
            "gain": between(draws.gain, -100, 100) and between(draws.level, -100, 100),
            "share of a class": between(draws.class_shares, 0, 1),
            "missed": between(draws.missed, 0, 1) and between(draws.marginal, 0, 1),
            "repeat": between(draws.repeat, 0, np.inf) if fixed is None else (draws.repeat == fixed).all(),
            "thinning": between(draws.thinning, -1e-300, np.inf),
        }
    )
