"""What a wave model says of single traits."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Attribution:
    """wave, inherited, parallel: (trait,) chances. source: (trait, node), given that the trait is a wave."""

    wave: np.ndarray
    inherited: np.ndarray
    parallel: np.ndarray
    source: np.ndarray


@dataclass(frozen=True, eq=False)
class Histories(Attribution):
    """Given that the trait is a wave, and NaN where no graph can make it one:

    age, age_sd: (trait,) in the user's unit. Finished waves have no ages, so theirs are all NaN.
    reached, lost: (trait, node) the chance that it had arrived, and that it had arrived and is not there.
    crossed: (trait, 2, edge) the chance that it came to the second node of each of `pairs` from the
        first, and to the first from the second. `pairs` holds the busiest edges.

    Whatever the trait is:

    present: (trait, node) the chance of a 1, which is 0 or 1 in a known cell.
    crossings: (2, pair) the expected number of traits that crossed each edge, each way. `ends` has its nodes.
    relayed: (node,) the expected number that came to each node from another and went on to a third.

    states: how many states of the chains all this rests on.
    error: the Monte Carlo standard error of each name in WITH_ERRORS, or NaN where the states cannot tell.
    """

    age: np.ndarray
    age_sd: np.ndarray
    reached: np.ndarray
    lost: np.ndarray
    pairs: np.ndarray
    crossed: np.ndarray
    present: np.ndarray
    crossings: np.ndarray
    relayed: np.ndarray
    ends: np.ndarray
    states: int = 0
    error: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def traced(self) -> np.ndarray:
        """(trait,) whether some graph makes the trait a wave."""
        return ~np.isnan(self.reached[:, 0])

    @property
    def carried(self) -> np.ndarray:
        """(trait, edge) the chance that the trait is a wave and crossed each of `pairs`, either way."""
        return np.minimum(self.as_wave(self.crossed[:, 0] + self.crossed[:, 1]), 1)

    @property
    def missed(self) -> np.ndarray:
        """(trait, node) the chance that the trait is a wave that came to the node and is not there."""
        return self.as_wave(self.lost)

    @property
    def unreached(self) -> np.ndarray:
        """(trait, node) the chance that the trait is a wave that never came to the node."""
        return self.as_wave(1 - self.reached)

    @property
    def traffic(self) -> np.ndarray:
        """(pair,) the expected number of traits that crossed each edge, either way."""
        return self.crossings.sum(0)

    @property
    def born(self) -> np.ndarray:
        """(node,) the expected number of waves that began at each node."""
        return self.wave @ self.source

    @property
    def received(self) -> np.ndarray:
        """(node,) the expected number that came to it from another."""
        return np.bincount(self.ends[::-1].ravel(), self.crossings.ravel(), len(self.relayed))

    @property
    def crossroads(self) -> np.ndarray:
        """(node,) `relayed` over the number of waves that began elsewhere."""
        elsewhere = self.wave.sum() - self.born
        return self.relayed / np.where(elsewhere > 1e-9, elsewhere, 1)

    def as_wave(self, chance: np.ndarray) -> np.ndarray:
        """Turns (trait, column) chances given a wave into the chances of being a wave and doing so."""
        return np.where(self.traced[:, None], self.wave[:, None] * chance, 0)


# Those that hold given a wave, and then those that hold whatever the trait is.
GIVEN_A_WAVE = ("source", "age", "reached", "lost")
WITH_ERRORS = (
    *GIVEN_A_WAVE,
    *("wave", "inherited", "parallel", "present", "carried", "missed", "unreached"),
    *("crossings", "traffic", "born", "received", "relayed", "crossroads"),
)
