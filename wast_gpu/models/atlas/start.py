"""Where the chains begin. They differ in their classes, since chains that begin alike can agree in error."""

from dataclasses import replace

import numpy as np

from wast_gpu.data.table import LOST, PRESENT
from wast_gpu.models.atlas.plan import SHIFT, Plan, pack
from wast_gpu.models.atlas.problem import CLASSES, MIDDLE, SLOPE
from wast_gpu.models.atlas.simulate import components
from wast_gpu.models.atlas.state import Chains

_FIRST = {"sources": 1.0, "missed": 0.02, "stray": 0.003}
UNUSED = 0.05  # the shares of the traits below which a class is out of use, and above which it is in use
USED = 0.1


def start(plan: Plan, chains: int, rng: np.random.Generator) -> Chains:
    """Each reach is its row's ones, with all its edges open and a source in each of its parts."""
    problem = plan.problem
    cells = problem.cells[plan.order]
    reach = (cells == PRESENT) | (cells == LOST)
    reach[:, 0] |= ~reach.any(1)  # a simulated row may have all its ones hidden
    opened = reach[:, problem.ends[0]] & reach[:, problem.ends[1]]
    source = np.zeros(reach.size, bool)
    source[np.unique(components(problem.ends, problem.nodes, opened), return_index=True)[1]] = True
    rows = {"reach": reach, "source": source.reshape(reach.shape) & reach, "opened": opened}

    grade = np.array([_classes(problem.traits, chain, rng) for chain in range(chains)], np.int8)
    level = rng.normal(-0.2, 0.2, chains)
    log_rate = rng.normal(level[:, None] + SLOPE[0] * problem.remoteness, min(problem.spread, 0.5))
    numbers = {
        name: first * np.exp(rng.uniform(-1, 1, chains))
        if name in problem.priors
        else np.full(chains, getattr(problem, name), float)
        for name, first in _FIRST.items()
    }
    found = Chains(
        length=np.exp(log_rate),
        shares=np.full((chains, CLASSES), 1 / CLASSES),
        level=level,
        slope=np.full(chains, SLOPE[0]),
        grade=grade,
        **numbers,
        **{name: np.tile(pack(bits.T), (chains, 1, 1)) for name, bits in rows.items()},
    )
    if problem.classes:
        return found
    return replace(found, grade=np.full_like(grade, MIDDLE), shares=np.eye(CLASSES)[[MIDDLE] * chains])


def rescued(chains: Chains) -> Chains:
    """Shifts the chains that have run out of classes at one end, if another chain finds a use for all three.

    Such a chain has all its rates too low or too high. The exact shift seldom helps on a large table, where
    the class that it empties is slow to fill. This step is not exact, so it belongs to the warm-up. If two
    classes do suffice, the shifted chain leaves the third empty, and still disagrees.
    """
    shares = (chains.grade[..., None] == np.arange(CLASSES)).mean(1)
    step = (shares[:, -1] < UNUSED).astype(np.int8) - (shares[:, 0] < UNUSED)
    if not step.any() or not (shares > USED).all(1).any():
        return chains
    grade = (chains.grade + step[:, None]).clip(0, CLASSES - 1)
    # The smallest traits are spread over all the classes, or the exact shift might go straight back.
    smallest = int(USED * grade.shape[1])
    grade[step != 0, grade.shape[1] - smallest :] = np.arange(smallest) % CLASSES
    return replace(
        chains,
        grade=grade,
        shares=np.where(step[:, None], 1 / CLASSES, chains.shares),
        length=chains.length * SHIFT ** -step[:, None].astype(float),
        level=chains.level - np.log(SHIFT) * step.astype(float),
    )


def _classes(traits: int, chain: int, rng: np.random.Generator) -> np.ndarray:
    """(trait,) for traits that are sorted by size, the largest first."""
    match chain % 4:
        case 0:
            return CLASSES * np.arange(traits) // traits
        case 1:
            return np.full(traits, MIDDLE)
        case 2:
            return np.zeros(traits)
    return rng.integers(CLASSES, size=traits)
