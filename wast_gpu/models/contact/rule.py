"""The sum of λ over the rows that are recorded, as a weighted sum of λ at a few **probes**.

A probe is a row whose leaves weigh a 0 and a 1 in any way. If each known 1 weighs z, then λ is a polynomial
in z, whose first r terms are the rows with fewer than r known ones. Those terms come from interpolation at 4r
Chebyshev points about 0. So the sampler needs no second pruning for a rule: it only has more rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from wast_gpu.base.recording import Recording, fewest_ones
from wast_gpu.data.table import UNKNOWN

ANYTHING, NOTHING = 0, 1  # the first two probes: a row of unknown cells, and one of zeros
MOST_PRESENT = 8  # the relative error is about 1e-9 up to r = 4, and 1e-5 here


class Probes(NamedTuple):
    shows: np.ndarray  # (probe, node, 2)
    mask: np.ndarray  # (trait,) which set of known cells each has
    probe: np.ndarray  # (mask, term)
    factor: np.ndarray  # (term,) the sum is Σ factor × λ(probe)


def _first_terms(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points z, and the factors on a polynomial's values there that give the sum of its first terms."""
    if count == 1:
        return np.zeros(1), np.ones(1)
    points, radius = chebyshev.chebpts1(4 * count), (count - 1) / 12
    powers = [chebyshev.cheb2poly(basis)[:count] for basis in np.eye(len(points))]
    wanted = [(terms / radius ** np.arange(len(terms))).sum() for terms in powers]
    return radius * points, np.linalg.solve(chebyshev.chebvander(points, len(points) - 1).T, wanted)


def probes(rule: Recording, cells: np.ndarray) -> Probes:
    # Without a rule, a row's unknown cells make no difference to the sum.
    known, mask = np.unique((cells != UNKNOWN) | (not rule.active), axis=0, return_inverse=True)
    shared, weights, factors = [ANYTHING, NOTHING], np.empty((0, 2)), [1.0, -1.0]
    if fewest := fewest_ones(rule):
        points, terms = _first_terms(fewest)
        shared, weights, factors = [ANYTHING], np.c_[np.ones_like(points), points], [1.0, *-terms]
    if not rule.all_ones:
        weights, factors = np.r_[weights, [[0.0, 1.0]]], [*factors, -1.0]

    nodes = cells.shape[1]
    first = np.repeat([[[1.0, 1.0]], [[1.0, 0.0]]], nodes, 1)
    own = np.where(known[:, None, :, None], weights[:, None], 1.0).reshape(-1, nodes, 2)
    places = len(first) + np.arange(len(own)).reshape(len(known), len(weights))
    probe = np.c_[np.tile(shared, (len(known), 1)), places]
    return Probes(np.r_[first, own], mask.ravel(), probe, np.array(factors))
