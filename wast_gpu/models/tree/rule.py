"""The part of a recording rule's sum that does not depend on the tree."""

import numpy as np
from scipy.stats import hypergeom

from wast_gpu.base.recording import Recording, fewest_ones


def parallel_unrecorded(rule: Recording, known: np.ndarray) -> np.ndarray:
    """(mask,) the chance that the rule leaves out a parallel trait, judged by known cells (mask, node).

    Its number of ones is uniform on 1 to n, and the number of them in known cells is hypergeometric.
    """
    nodes = known.shape[1]
    sizes, mask = np.unique(known.sum(-1), return_inverse=True)
    shown = hypergeom(nodes, sizes[:, None], np.arange(1, nodes + 1))
    chance = sum(shown.pmf(ones) for ones in range(fewest_ones(rule))) + shown.pmf(sizes[:, None]) * (
        not rule.all_ones
    )
    return chance.mean(-1)[mask]
