"""What a chain holds, and each trait's factor in the target."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.state import Parameters
from wast_gpu.models.finished.tuning import Tuning


@dataclass(eq=False)
class Chain:
    """The steps change it in place.

    The target is the prior of the parameters, times a factor for each trait with its row D. That is

        (1 - ε)(1 - φ) w_class π_source P(pattern | class) F(D, R) / K(R)   for a wave with the reach R,
        ε g(D) + (1 - ε) φ h(D)                                             for any other trait.

    Only the edges that touch R have a say in F / K. The others are summed out until the end of the step on
    the mixture, and so is all of the pattern of a trait that is no wave: their entries in `opened` mean
    nothing.
    """

    problem: Problem
    tuning: Tuning
    parameters: Parameters  # with no leading axis
    opened: np.ndarray  # (trait, pair) booleans
    source: np.ndarray  # (trait,)
    grade: np.ndarray  # (trait,) the class
    wave: np.ndarray  # (trait,) booleans

    def components(self, opened: np.ndarray) -> np.ndarray:
        """(node,) a label for each node's component in one pattern (pair,)."""
        label = np.arange(self.problem.nodes)
        for first, second in self.problem.ends.T[opened]:
            label[label == label[second]] = label[first]
        return label

    def reach(self, trait: int) -> np.ndarray:
        """(node,) booleans: the source's component."""
        label = self.components(self.opened[trait])
        return label == label[self.source[trait]]

    def fit(self, trait: int, reach: np.ndarray) -> float:
        """F(D, R) / K(R): the chance of the trait's row, given its reach and that some node shows a 1."""
        missed = float(self.parameters.missed)
        stray = float(self.parameters.stray)
        cells = self.problem.cells[trait]
        # By cell: 0, 1, ?, L and N.
        inside = np.array([missed, 1 - missed, 1, missed, 0])
        beyond = np.array([1 - stray, stray, 1, 0, 1 - stray])
        blank = missed ** reach.sum() * (1 - stray) ** (~reach).sum()
        return np.where(reach, inside[cells], beyond[cells]).prod() / (1 - blank)
