"""What a back end does for the sampler of finished waves."""

from typing import Protocol

import numpy as np

from wast_gpu.models.finished.state import Draws, State
from wast_gpu.models.finished.tuning import Tuning

# Rows that a recording rule rejects get this much room: a multiple of the traits, and some more.
UNRECORDED_ROOM = (16, 256)
HELD_DRAWS = 32  # a torch device hands its draws to the host after so many sweeps at most


class Engine(Protocol):
    """Sweeps chains, each with its own stream of random numbers. It is made from (chain,) keys.

    A sweep depends only on the state, the tuning, the chain's key and the sweep's number.
    """

    def load(self, state: State) -> None:
        """Sets each chain's state: (chain,)."""

    def state(self) -> State:
        """(chain,)."""

    def tune(self, tuning: Tuning) -> None:
        """Obeys `inverse_temperature`, `mixture` and each 0 in `repeats` that holds a parameter still."""

    def run(self, first: int, sweeps: int) -> Draws:
        """Does the sweeps numbered from `first`, and gives a draw after each: (chain, sweeps)."""

    def collect(self) -> np.ndarray:
        """(chain, Move, 2) int64 counts of (tried, accepted) since the last call. Gibbs moves may give 0."""
