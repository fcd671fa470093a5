"""One fit in a process of its own, and whether two fits agree.

python -m scripts.cards.fits KEYS FILE    fits with these keys, given as JSON, and pickles a `Fit` there
"""

import json
import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import wast_gpu
from scripts.cards.cases import patches
from wast_gpu.data.text import count
from wast_gpu.sampling import guard
from wast_gpu.sampling.hardware import interpreting
from wast_gpu.stats.mixing import mixing
from wast_gpu.stats.sample import Effort

PASSED, FAILED, UNDECIDED = "passed", "FAILED", "undecided"
LIMIT = 5.0  # standard errors. Of some 30 means, one is so far out in about one check of 50,000
LEAST_ESS = 100
LEAST_ERROR = 1e-3  # of a mean whose draws hardly move, and so understate it


class Fit(NamedTuple):
    model: Any
    draws: Any
    effort: Effort
    judged: np.ndarray  # the numbers of the features that convergence was judged on
    ess: float  # their median
    converged: bool
    failures: list[str]  # why its kernels gave way to plain torch, if they did

    def __str__(self) -> str:
        effort = self.effort
        work = (
            f"{count(self.draws.shape[0], 'chain')} × {effort.sweeps:,} sweeps in {effort.wall_seconds:.1f} s"
        )
        worth = (
            f", ESS {self.ess / effort.wall_seconds:,.0f} a second" if self.converged else ", not converged"
        )
        return f"{effort.backend} on {effort.device}: {work}{worth}"


def fit(nodes: int, traits: int, **keys: Any) -> Fit:
    with guard.watching() as failures:
        posterior = wast_gpu.fit(patches(nodes, traits), progress=False, **keys)
    sample, found = posterior.sample, posterior.diagnostics
    converged = bool(posterior.converged)
    return Fit(sample.model, sample.draws, sample.effort, found.pairs, found.median_ess, converged, failures)


def same_chain(one: Fit, other: Fit) -> tuple[str, str]:
    """A verdict and its grounds, for two fits in float64 with the same seed and moves."""
    try:
        guard.require_same(one.draws.arrays(), other.draws.arrays(), "float64")
    except guard.WrongAnswer as error:
        return FAILED, str(error)
    return PASSED, "the chains are the same"


def same_posterior(one: Fit, other: Fit) -> tuple[str, str]:
    """The same for any two fits, by the means of the parameters and of the features that matter."""
    which = np.union1d(one.judged, other.judged)
    first, second = _quantities(one, which), _quantities(other, which)
    found = mixing(first), mixing(second)
    # A run does not wait for every parameter, and the error of one that has hardly mixed means little.
    compared = np.minimum(found[0].ess, found[1].ess) >= LEAST_ESS
    compared[: len(which)] = True
    error = np.hypot(*(np.fmax(each.error[compared], LEAST_ERROR) for each in found))
    worst = (np.abs(first[compared].mean((1, 2)) - second[compared].mean((1, 2))) / error).max()
    grounds = f"{compared.sum()} means differ by at most {worst:.1f} standard errors, where {LIMIT:g} pass"
    if not (one.converged and other.converged):
        return UNDECIDED, f"a fit did not converge; {grounds}"
    return PASSED if worst <= LIMIT else FAILED, grounds


def _quantities(fitted: Fit, which: np.ndarray) -> np.ndarray:
    """(quantity, chain, draw) these features, the log score, and the main parameters."""
    model, draws = fitted.model, fitted.draws
    features = [values for _, values in model.features(draws, which)]
    numbers = [each.of(draws) for each in model.parameters() if not each.minor and not each.per_type]
    return np.concatenate([*features, np.stack([draws.log_score, *numbers])])


if __name__ == "__main__":
    # Under its own name, so that what is pickled can be read elsewhere.
    from scripts.cards import fits, interpreter

    if interpreting():
        interpreter.quicken()
    Path(sys.argv[2]).write_bytes(pickle.dumps(fits.fit(**json.loads(sys.argv[1]))))
