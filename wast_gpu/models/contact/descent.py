"""What a draw's numbers say of descent on each branch, and what a row's cells say of each leaf."""

import numpy as np
from scipy.special import expit

from wast_gpu.data.table import ABSENT, PRESENT
from wast_gpu.models.contact.problem import RATES, Problem
from wast_gpu.models.contact.state import Draws


def redrawn(length: np.ndarray) -> np.ndarray:
    """(vertex, class) the chance that a trait's state is drawn afresh, as it always is at the root."""
    return -np.expm1(-np.append(length, np.inf)[:, None] * RATES)


def gain_chance(problem: Problem, gain: np.ndarray) -> np.ndarray:
    """(vertex, 1) π."""
    chance = expit(gain)[:, None]
    chance[-1] *= problem.rooted
    return chance


def transitions(problem: Problem, draw: Draws) -> np.ndarray:
    """(vertex, class, parent's state, own state) T. The root's parent is taken to lack every trait."""
    fresh, chance = redrawn(draw.length), gain_chance(problem, draw.gain)
    gained, lost = fresh * chance, fresh * (1 - chance)
    return np.stack([1 - gained, gained, lost, 1 - lost], -1).reshape(*fresh.shape, 2, 2)


def misses(draw: Draws) -> np.ndarray:
    """(class,) the chance that a leaf which has a trait shows a 0."""
    return np.array([draw.missed, draw.missed, draw.missed, draw.marginal])


def showings(cells: np.ndarray) -> np.ndarray:
    """(..., node, 2) the weight of a leaf's showing a 0, and a 1. An unknown cell counts both."""
    return np.stack([cells != PRESENT, cells != ABSENT], -1).astype(float)
